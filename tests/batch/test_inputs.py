"""From files, folders and patterns to a list of images."""

import os
from pathlib import Path

import pytest

from idid_cli.batch.inputs import expanded
from idid_cli.errors import IdidError
from tests.support import (
    WINDOWS,
    error_line,
    files_in,
    idid,
    needs_fifos,
    needs_symlinks,
    photo,
    rows,
    save,
)
from tests.workers import TREE


def test_the_output_mirrors_the_input(tree):
    for stray in (".DS_Store", "._a.jpg", "sub/notes.txt"):
        Path("in", stray).write_text("not an image")
    save("in/no-extension", photo(), format="PNG")
    assert "passed over 3 files" in idid("downsample", "in", "-r", "-o", "out").stderr
    assert files_in("out") == sorted([*TREE, "no-extension"])
    assert "-r looks inside" in idid("downsample", "in", "-o", "top", "--format", "webp").stderr
    assert files_in("top") == ["a.webp", "no-extension.webp"]
    assert not idid("downsample", "in", "-o", "quiet", "-q").stderr


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [("in/*.png", ["a.png"]), ("in/**/*.tif", [TREE[2]]), ("in/*/B.*", [TREE[1]]), ("in/**", TREE)],
)
def test_patterns(tree, pattern, expected):
    if not WINDOWS:
        os.symlink("..", "in/sub/loop")
    idid("downsample", pattern, "-o", "out")
    assert files_in("out") == expected


def test_brackets_in_a_real_name_and_a_pattern_without_matches():
    idid("downsample", save("a[1].png", photo()))
    assert "*.gif: no images found" in error_line("downsample", "*.gif", status=1)


@pytest.mark.parametrize("loops", [False, pytest.param(True, marks=needs_symlinks)])
def test_loops_end_and_outputs_are_not_read_back(tree, loops):
    if loops:
        os.symlink("../..", "in/sub/deep/loop")
        os.symlink("..", "in/above")
    for _ in range(2):
        idid("downsample", "in", "-r", "-o", "in/small", "--overwrite")
    assert files_in("in/small") == TREE
    for _ in range(2):
        idid("downsample", "in/sub", "--skip-existing")
    assert sorted(path.name for path in Path("in/sub").glob("B*")) == ["B.JPG", "B.down.JPG"]


@needs_fifos
def test_a_pipe_in_a_folder_is_not_waited_for(tree):
    os.mkfifo("in/pipe.png")
    assert "passed over 1 file " in idid("downsample", "in", "-r", "-o", "out").stderr


@pytest.mark.parametrize("inputs", ["-r in", "in/**", "-r in/@eaDir in/a.png", "--files-from list"])
def test_what_a_nas_or_a_mac_leaves_is_no_input(inputs):
    litter = ["in/@eaDir/a.png/SYNOPHOTO_THUMB_M.jpg", "in/#recycle/b.png", "in/__MACOSX/c.png"]
    for name in "in/a.png", *litter:
        save(name, photo(8, 8))
    Path("in/._a.png").write_bytes(b"\0\x05\x16\x07\0\x02\0\0Mac OS X        " + bytes(64))
    Path("list").write_text("\n".join(f"in/{name}" for name in files_in("in")))
    found = rows("downsample", *inputs.split(), "-o", "out")
    assert [Path(row["input"]) for row in found] == [Path("in/a.png")]


def test_such_a_folder_is_read_when_it_alone_is_named():
    save("#recycle/a.png", photo(8, 8))
    assert len(rows("downsample", "#recycle", "-o", "out")) == 1


def test_patterns_for_files_that_are_no_images():
    os.makedirs("runs/old")
    for name in "b.csv", "a.csv", "[a].csv", "old/c.csv", "d.json":
        Path("runs", name).touch()
    found = expanded(["runs/?.csv", "runs/[a].csv", "-", "runs/**/c.*"])
    assert [Path(path).name for path in found] == ["a.csv", "b.csv", "[a].csv", "-", "c.csv"]
    with pytest.raises(IdidError, match=r"runs/\*.tsv: no such file"):
        list(expanded(["runs/*.tsv"]))
