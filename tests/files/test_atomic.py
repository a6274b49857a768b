"""Writes that leave the whole file or nothing."""

import os
import stat
from pathlib import Path

import pytest

from tests.support import (
    WINDOWS,
    error_line,
    files_in,
    idid,
    load,
    needs_limits,
    needs_modes,
    photo,
    process,
    rows,
    save,
)


@pytest.fixture
def three():
    for name in "abc":
        save(f"in/{name}.png", photo())


@needs_modes
def test_permissions_are_ordinary(three):
    process("downsample", "in/a.png", "-o", "b.png", umask=0o027, check=True)
    assert Path("b.png").stat().st_mode & 0o777 == 0o640
    Path("b.png").chmod(0o604)
    os.symlink("b.png", "link.png")
    idid("downsample", "in/a.png", "-o", "link.png", "--factor", 4)
    assert (Path("b.png").stat().st_mode & 0o777, len(load("b.png"))) == (0o604, 16)


@needs_limits
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "npy", "webp"])
def test_a_full_disk_keeps_the_old_file(suffix):
    import resource

    save("a.png", photo(120, 160))
    Path(f"b.{suffix}").write_text("old")
    result = process(
        *("downsample", "a.png", "-o", f"b.{suffix}"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (result.returncode, result.stderr.decode()) == (
        1,
        f"idid: a.png: cannot write b.{suffix}: File too large\n",
    )
    assert files_in(".") == ["a.png", f"b.{suffix}"]
    assert Path(f"b.{suffix}").read_text() == "old"


def test_a_read_only_output_is_kept(three, monkeypatch):
    Path("b.png").write_text("mine")
    Path("b.png").chmod(0o444)
    if os.access("b.png", os.W_OK):
        # Root may write anything, with `cp` too.
        monkeypatch.setattr(os, "access", lambda path, _: bool(os.stat(path).st_mode & 0o200))
    assert "b.png: Permission denied" in error_line(
        "downsample", "in/a.png", "-o", "b.png", status=1
    )
    assert "b.png: Permission denied" in error_line(
        "roundtrip", "in", "--report", "b.png", status=1
    )
    assert Path("b.png").read_text() == "mine"


@pytest.mark.parametrize("report", ["in/a.png/r.html", "in"])
def test_an_unwritable_report_fails_before_the_work(three, report):
    line = error_line("roundtrip", "in", "--report", report, "--save", "kept", status=1)
    assert f"cannot write {report}" in line and not Path("kept").exists()


@needs_modes
@pytest.mark.parametrize(
    "command", ["downsample", "upsample --format bmp", "mips", "compress --bpp 8 --effort fast"]
)
def test_a_result_is_no_more_public_than_its_input(command):
    modes = {"a": (0o600, 0o600), "b": (0o640, 0o660), "c": (0o444, 0o664)}
    for name, (mode, _) in modes.items():
        save(f"in/{name}.png", photo(16, 16))
        os.chmod(f"in/{name}.png", mode)
    umask = os.umask(0o002)
    try:
        found = rows(*command.split(), "in", "-o", "out")
    finally:
        os.umask(umask)
    assert [os.stat(row["output"]).st_mode & 0o777 for row in found] == [
        result for _, result in modes.values()
    ]


@pytest.mark.skipif(not WINDOWS, reason="only Windows has the flag")
def test_a_file_that_was_replaced_is_not_hidden(three):
    for _ in range(2):
        idid("downsample", "in/a.png", "-o", "b.png")
    assert not os.stat("b.png").st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN


def test_a_missing_drive_is_an_error(three, monkeypatch):
    if WINDOWS:
        path = next(f"{d}:\\r.html" for d in "QRSTUVW" if not os.path.exists(f"{d}:\\"))
    else:
        # A relative path without a parent stands in for the drive.
        path = "drive/r.html"
        monkeypatch.setattr(os.path, "realpath", lambda path, **_: path)
        monkeypatch.setattr(os.path, "dirname", lambda _: "drive")
    assert f"cannot write {path}" in error_line("roundtrip", "in", "--report", path, status=1)
