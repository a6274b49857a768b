"""Output names with fields."""

import os
from pathlib import Path

import pytest

from tests.support import error_line, files_in, idid, photo, rows, save


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("o/{dir}/{name}-{width}.webp", ["cat/{width}-48.webp", "top-48.webp"]),
        ("o/{name}_{other}", ["top_{other}.png", "{width}_{other}.jpg"]),
        ("o/{height}/", ["32/cat/{width}.jpg", "32/top.png"]),
        ("o/{dir}/w{width}", ["cat/w48/{width}.jpg", "w48/top.png"]),
    ],
)
def test_templates(template, expected):
    save("in/top.png", photo()), save("in/cat/{width}.jpg", photo())
    plan = idid("downsample", "-r", "in", "-o", template, "--dry-run").stdout
    assert not Path("o").exists()
    idid("downsample", "-r", "in", "-o", template)
    assert files_in("o") == expected
    assert sorted(line.partition(" -> o/")[2] for line in plan.splitlines()) == expected


def test_a_srcset_has_each_size_once_and_can_be_finished():
    command = "downsample", save("a.png", photo()), "-o", "o/{name}-{width}.png", "--fit"
    assert [row["width"] for row in rows(*command, "48,100,200")] == [48, 96]
    assert "o/a-48.png exists" in error_line(*command, "24,48", status=1)
    assert files_in("o") == ["a-48.png", "a-96.png"]
    assert [row["width"] for row in rows(*command, "24,48", "--skip-existing")] == [24]
    assert error_line(*command, "24,48", "--skip-existing", status=0).endswith(
        "skipped 2 existing outputs"
    )
    assert len(rows(*command, "24,48", "--overwrite")) == 2


@pytest.mark.parametrize("command", ["downsample --fit 20,30", "upsample --fit 200,300"])
def test_a_list_that_fails_midway_shows_what_it_wrote(command):
    first, second = command.rpartition(" ")[2].split(",")
    Path(second).write_text("a file where a folder is needed")
    found = rows(*command.split(), save("a.png", photo()), "-o", "{width}/a.png", status=1)
    assert [row["output"] for row in found] == [f"{first}/a.png"]


def test_a_template_cannot_lose_a_file():
    save("a.png", photo()), save("a-48.png", photo(8, 8)), save("sub/a.png", photo())
    mine = Path("a-48.png").read_bytes()
    said = idid("downsample", ".", "-o", "{name}-{width}.png", "--overwrite", status=1).stderr
    assert "also an input" in said
    assert Path("a-48.png").read_bytes() == mine
    assert "both be written" in error_line(
        "downsample", "-r", ".", "-o", "o/{name}-{width}.png", status=2
    )
    sizes = "--size", "48x32,48x31", "-o", "o/{width}.png"
    assert "48x32 and 48x31 would both" in error_line("downsample", "a.png", *sizes, status=1)


@pytest.mark.parametrize("separator", sorted({"/", os.sep}))
def test_a_template_keeps_its_separator_and_knows_its_results(separator):
    save("in/cat/deep/a.png", photo())
    template = "in/{dir}/{width}/{name}.png".replace("/", separator)
    command = "downsample", "-r", "in", "-o", template, "--overwrite"
    for _ in range(2):
        (row,) = rows(*command)
        assert row["output"] == "in/cat/deep/48/a.png".replace("/", separator)
