"""Writes that leave either the whole file under its name, or nothing."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from idid_cli.errors import IdidError

STANDARD_STREAM = "-"


@contextmanager
def writing(path: str) -> Iterator[BinaryIO]:
    """A seekable file that takes `path`'s place once the block ends without an error."""
    try:
        special = path == STANDARD_STREAM or (os.path.exists(path) and not os.path.isfile(path))
        with _streaming(path) if special else _replacing(os.path.realpath(path)) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise IdidError(f"cannot write {path}: {error.strerror or error}") from None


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


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    folder = os.path.dirname(path)
    os.makedirs(folder, exist_ok=True)
    # The dot hides what a killed process leaves, from people and from our own search for inputs.
    partial = os.path.join(folder, f".idid-{os.urandom(6).hex()}.part")
    try:
        with _Checked(io.FileIO(partial, "x+")) as file:
            yield file
        with suppress(FileNotFoundError):
            os.chmod(partial, stat.S_IMODE(os.stat(path).st_mode))
        os.replace(partial, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial)
        raise
