"""--update, --skip-existing, and rows for the outputs that they leave."""

import json
import os
from pathlib import Path

import pytest

from idid_cli.cli import COMMANDS, cli
from tests.support import error_line, files_in, idid, load, photo, rows, save

WRITERS = ["downsample", "upsample", "decompress", "mips", "compress --bpp 8 --effort fast"]


@pytest.fixture(autouse=True)
def images(in_scratch_folder):
    save("in/a.png", photo(16, 24)), save("in/b.png", photo(24, 16))


def edit(path, pixels):
    """As it would be a minute later."""
    for name in files_in("."):
        os.utime(name, (then := os.path.getmtime(name) - 60, then))
    save(path, pixels)


def test_whatever_skips_also_updates():
    for name in COMMANDS:
        flags = {flag for option in cli.get_command(None, name).params for flag in option.opts}
        assert ("--skip-existing" in flags) == ("--update" in flags)


@pytest.mark.parametrize("output", ["out", "out/{name}-{width}"])
@pytest.mark.parametrize("command", WRITERS)
def test_update_makes_again_what_is_stale_or_missing(command, output):
    run = *command.split(), "in", "-o", output
    first, second = (Path(row["output"]) for row in rows(*run, "--update"))
    assert rows(*run, "--update") == []
    stale = first.read_bytes()
    edit("in/a.png", 255 - photo(16, 24))
    assert rows(*run, "--skip-existing") == []
    assert [Path(row["output"]) for row in rows(*run, "--update")] == [first]
    assert first.read_bytes() != stale
    second.unlink()
    assert [Path(row["output"]) for row in rows(*run, "--update")] == [second]


def test_a_newer_mask_or_a_pipe_makes_an_output_stale():
    run = "downsample", "in/a.png", "--mask", save("mask.png", photo(16, 24)), "--update"
    assert (len(rows(*run)), len(rows(*run))) == (1, 0)
    edit("mask.png", photo(16, 24) // 2)
    assert len(rows(*run)) == 1
    idid("downsample", "-", "-o", "in/a.down.png", "--update", stdin=Path("in/b.png").read_bytes())
    assert load("in/a.down.png").shape == (12, 8, 3)


@pytest.mark.parametrize("other", ["--overwrite", "--skip-existing"])
def test_one_way_at_a_time(other):
    assert "not both" in error_line("downsample", "in", "--update", other, status=2)


@pytest.mark.parametrize("flag", ["--update", "--skip-existing"])
@pytest.mark.parametrize(
    "command",
    [
        "downsample -o out",
        "downsample --fit 4,8 -o in/{name}-{width}.webp",
        "upsample",
        "mips -o out --format ktx2",
        "mips -o out/{name}-{level}.png",
    ],
)
def test_a_resumed_run_can_give_the_whole_manifest(command, flag):
    whole = rows(*command.split(), "in")
    os.remove(whole[-1]["output"])
    resumed = rows(*command.split(), "in", flag, "--list-skipped")
    assert [row.pop("skipped") for row in resumed] == [True] * (len(whole) - 1) + [False]
    assert resumed == whole


def test_a_row_of_compress_tells_of_the_file_that_was_left():
    run = "compress", "in/a.png", "-o", "a.jpg", "--bpp", 20, "--effort", "fast", "--factor"
    (made,), (left,) = rows(*run, 2), rows(*run, 1, "--update", "--list-skipped")
    keys = "image", "output", "bytes", "width", "height", "shown_width", "shown_height"
    assert [left[key] for key in keys] == [made[key] for key in keys]
    assert (left["skipped"], left["psnr"]) == (True, None)
    assert "a.png" in idid(*run, 1, "--update", "--list-skipped").stdout


def test_a_damaged_output_that_is_listed_is_said():
    Path("in/a.down.png").write_text("mine")
    result = idid("downsample", "in/a.png", "--skip-existing", "--list-skipped", "--json")
    assert "in/a.down.png is left, but cannot be read" in result.stderr
    assert json.loads(result.stdout)[0]["width"] is None
