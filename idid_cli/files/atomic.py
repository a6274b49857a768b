"""Writes that leave either the whole file under its name, or nothing."""

import errno
import io
import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from idid_cli.errors import DiskFull, IdidError

STANDARD_STREAM = "-"

_partials: set[str] = set()
_lock = threading.RLock()


def is_file(path: str) -> bool:
    return path != STANDARD_STREAM and os.path.isfile(path)


def abandon_writes() -> None:
    """For a process about to exit from any thread. The lock is kept, so no write starts or ends."""
    _lock.acquire()
    for partial in list(_partials):
        with suppress(OSError):
            os.unlink(partial)


@contextmanager
def writing(path: str, source: str | None = None) -> Iterator[BinaryIO]:
    """A seekable file that takes `path`'s place once the block ends without an error.

    A new file is closed to those who may not read the file `source`, from which it is made.
    """
    try:
        special = path == STANDARD_STREAM or (os.path.exists(path) and not os.path.isfile(path))
        with _streaming(path) if special else _replacing(os.path.realpath(path), source) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _write_error(path, error) from None


@contextmanager
def confirming(path: str, refusal: str) -> Iterator[BinaryIO]:
    """In the place of `writing`, for a file that must stay: the block must give its bytes."""
    yield (buffer := io.BytesIO())
    with open(path, "rb") as file:
        if file.read() != buffer.getbuffer():
            raise IdidError(refusal)


def check_writable(path: str) -> None:
    """Before long work. The write itself can still fail."""
    try:
        _refuse_protected(path)
        if not os.path.exists(path) or os.path.isfile(path):
            with _probe_near(path):
                pass
    except OSError as error:
        raise _write_error(path, error) from None


def _write_error(path: str, error: OSError) -> IdidError:
    kind = DiskFull if error.errno in (errno.ENOSPC, errno.EDQUOT) else IdidError
    return kind(f"cannot write {path}: {error.strerror or error}")


def ignores_case(path: str) -> bool:
    """Whether the disk that will hold `path` does. It can differ from folder to folder."""
    with suppress(OSError), _probe_near(path) as probe:
        return os.path.exists(os.path.join(os.path.dirname(probe), os.path.basename(probe).upper()))
    return False


@contextmanager
def _probe_near(path: str) -> Iterator[str]:
    folder = os.path.dirname(os.path.realpath(path))
    # A drive that is missing is its own parent.
    while not os.path.lexists(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    io.FileIO(probe := _partial_name(folder), "x").close()
    try:
        yield probe
    finally:
        os.unlink(probe)


def _refuse_protected(path: str) -> None:
    """Renaming would replace a read-only file, which `cp` would not."""
    if os.path.isdir(path):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def _partial_name(folder: str) -> str:
    # The dot hides what a killed process leaves, from people and from our own search for inputs.
    return os.path.join(folder, f".idid-{os.urandom(6).hex()}.part")


@contextmanager
def _streaming(path: str) -> Iterator[BinaryIO]:
    buffer = io.BytesIO()
    yield buffer
    if path == STANDARD_STREAM:
        sys.stdout.buffer.write(buffer.getbuffer())
        sys.stdout.buffer.flush()
    else:
        with open(path, "wb") as device:
            device.write(buffer.getbuffer())


class _Checked(io.BufferedRandom):
    """Hides the descriptor. Pillow and NumPy would write to it directly and miss a short write."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


def _new_mode(source: str | None) -> int:
    """Before the umask."""
    if not source or not is_file(source):
        return 0o666
    mode = os.stat(source).st_mode
    return 0o600 | 0o060 * bool(mode & stat.S_IRGRP) | 0o006 * bool(mode & stat.S_IROTH)


@contextmanager
def _replacing(path: str, source: str | None) -> Iterator[BinaryIO]:
    folder = os.path.dirname(path)
    _refuse_protected(path)
    os.makedirs(folder, exist_ok=True)
    partial, mode = _partial_name(folder), _new_mode(source)
    try:
        with _lock:
            _partials.add(partial)
            raw = io.FileIO(partial, "x+", opener=lambda name, flags: os.open(name, flags, mode))
        with _Checked(raw) as file:
            yield file
        # Windows has no such bits, and on a Samba share the dot's hidden flag would stick.
        if sys.platform != "win32":
            with suppress(FileNotFoundError):
                os.chmod(partial, stat.S_IMODE(os.stat(path).st_mode))
        with _lock:
            os.replace(partial, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial)
        raise
    finally:
        _partials.discard(partial)
