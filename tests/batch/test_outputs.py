"""Conflicts between names."""

import os
from pathlib import Path

from idid_cli.batch import outputs
from idid_cli.files import atomic
from tests.support import error_line, files_in, idid, load, native, photo, rows, save


def test_conflicts_are_refused_before_any_work(tree):
    save("in/a.bmp", photo())
    assert "would both be written" in error_line(
        "downsample", "in", "-r", "-o", "out", "--format", "png", status=2
    )
    assert "also an input" in error_line(
        "downsample", "in", "-r", "-o", "in", "--overwrite", status=2
    )
    os.link("in/a.png", "hard.png")
    assert "also an input" in error_line("downsample", "in/a.png", "-o", "hard.png", status=2)
    plan = idid("downsample", "in", "-r", "-o", "out", "--dry-run").stdout
    assert plan.splitlines()[2] == native("in/sub/B.JPG -> out/sub/B.JPG")
    assert not Path("out").exists()


def test_only_a_named_output_is_replaced_unasked(tree):
    Path("in/a.down.png").write_text("mine")
    assert "--overwrite" in error_line("downsample", "in/a.png", status=2)
    idid("downsample", "in/a.png", "--skip-existing")
    assert Path("in/a.down.png").read_text() == "mine"
    idid("downsample", "in/a.png", "-o", "in/a.down.png")
    assert load("in/a.down.png").shape == (32, 48, 3)


def test_names_that_differ_in_case_collide_where_the_disk_ignores_it(three, monkeypatch):
    save("in/A.jpg", photo())
    command = "downsample", "in", "-o", "out", "--format", "png", "--dry-run"
    if not outputs.ignores_case("out/a.png"):
        assert native("out/A.png") in idid(*command).stdout
    exists = os.path.exists
    monkeypatch.setattr(atomic.os.path, "exists", lambda p: exists(p) or exists(p.lower()))
    assert native("in/A.jpg and in/a.png would both be written") in error_line(*command, status=2)
    assert files_in(".") == ["in/A.jpg", "in/a.png", "in/b.png", "in/c.png"]


def test_a_disk_whose_inode_numbers_are_all_zero(three, monkeypatch):
    def stat(path, real=os.stat, **options):
        kind, (fields, named) = real(path, **options).__reduce__()
        return kind((fields[0], 0, *fields[2:]), named)

    monkeypatch.setattr(os, "stat", stat)
    assert os.path.samefile("in/a.png", "in/b.png")
    for output in "out", "out/{name}-{width}.png":
        for _ in range(2):
            assert len(rows("downsample", "in", "-o", output, "--overwrite")) == 3
    assert "also an input" in error_line("downsample", "in/a.png", "-o", "./in/a.png", status=2)
