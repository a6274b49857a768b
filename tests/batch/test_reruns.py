"""A second run, whose results lie among its inputs."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from idid_cli.cli import cli
from tests.support import (
    coffee,
    error_line,
    files_in,
    idid,
    load,
    needs_symlinks,
    noise,
    photo,
    read,
    rows,
    save,
)


@pytest.mark.parametrize("again", ["--skip-existing", "--overwrite"])
@pytest.mark.parametrize(
    ("command", "template"),
    [
        ("downsample --fit 20,200", "ph/{name}-{width}.jpg"),
        ("downsample --fit 20", "./ph/{name}{width}x{height}.png"),
        ("downsample -r --fit 20", "ph/{width}/{name}.jpg"),
        ("downsample", "ph/{name}-small.png"),
        ("upsample", "ph/{name}@{height}.png"),
        ("compress --bpp 2 --factor 2 --tables standard", "ph/{name}-{width}.jpg"),
    ],
)
def test_a_second_run_leaves_the_results_among_its_inputs(command, template, again):
    # The second has a result's name, but not the size that this states.
    save("ph/a.jpg", photo(32, 48)), save("ph/a-2.jpg", photo(32, 48))
    first = rows(*command.split(), "ph", "-o", template, "-j", 1)
    made = files_in("ph")
    assert len(made) == 2 + len(first) >= 4
    for inputs in (["ph"], [f"ph/{name}" for name in made]):
        said = idid(*command.split(), *inputs, "-o", template, again, "-j", 1).stderr
        assert f"passed over {len(first)} results of an earlier run" in said
        assert (f"skipped {len(first)} existing" in said) == (again == "--skip-existing")
        assert files_in("ph") == made


def test_a_file_is_not_taken_for_its_own_result():
    save("96/a.png", photo()), save("96/b.png", photo())
    idid("downsample", "96", "-o", "{width}/{name}.png", "-j", 1)
    assert files_in("48") == ["a.png", "b.png"]


def test_a_name_that_merely_fits_a_template_is_not_overwritten():
    save("a.png", photo()), save("a2.png", photo())
    line = error_line("downsample", ".", "-o", "{name}2.png", "--overwrite", status=2)
    assert "also an input" in line


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in files_in(folder)}


@pytest.mark.parametrize("flag", ["--overwrite", "--update", "--skip-existing"])
def test_a_photograph_with_a_results_name_and_size_is_an_input(flag):
    save("u/party-100.png", coffee()[:75, :100]), save("u/party.png", photo(150, 200))
    os.utime("u/party-100.png", (1e9, 1e9))
    mine = Path("u/party-100.png").read_bytes()
    command = "downsample", "u", "-o", "u/{name}-{width}.png", "--fit", "100x", flag
    said = idid(*command, status=int(flag != "--skip-existing")).stderr
    assert "earlier run" not in said and ("also an input" in said) == (flag != "--skip-existing")
    assert Path("u/party-100.png").read_bytes() == mine
    assert Path("u/party-100-100.png").exists()


def test_our_copy_of_another_picture_is_not_replaced():
    save("u/party.png", photo())
    idid("downsample", save("camera.png", coffee()), "-o", "u/party-48.png", "--fit", 48)
    before = contents("u")
    said = idid("downsample", "u", "-o", "u/{name}-{width}.png", "--overwrite", status=1).stderr
    assert "nothing proves that idid made it from this one" in said and contents("u") == before


@pytest.mark.parametrize("again", ["--overwrite", "--update", "--update -o d/{name}-s.png"])
def test_a_source_that_was_cropped_gets_its_result_again(again):
    save("d/a.png", photo())
    (row,) = rows("downsample", "d", *again.split())
    os.utime(row["output"], (1e9, 1e9))
    save("d/a.png", photo(20, 30))
    idid("downsample", "d", *again.split())
    assert load(row["output"]).shape == (10, 15, 3)


@needs_symlinks
def test_a_link_does_not_lead_a_result_onto_an_input():
    save("u/a.png", photo()), save("u/b.png", photo(8, 8)), os.mkdir("out")
    os.symlink("../u/b.png", "out/a-48.png")
    before = contents("u")
    idid("downsample", "u", "-o", "out/{name}-{width}.png", "--overwrite", status=1)
    assert contents("u") == before


@pytest.mark.parametrize(
    "command",
    [
        "downsample",
        "downsample -o d --format webp",
        *(
            f"upsample -o d/{{name}}-big.{suffix}"
            for suffix in ("jpg", "tif", "webp", "gif", "avif")
        ),
        "upsample",
        "decompress -o d/{name}@{width}.png",
        "mips -o d",
        "mips -o d --format ktx2",
        "mips -o d/{name}-{level}.png",
        "compress -o d --bpp 4 --effort fast --factor 2",
    ],
)
def test_every_command_runs_again_in_its_own_folder(command):
    def make_source(pixels):
        # With a recipe, or decompress would only copy it.
        idid("downsample", save("large.png", pixels), "-o", "d/a.png")

    make_source(photo())
    run = *command.split(), "d"
    made, first = rows(*run), contents("d")
    # A name that holds a size is refused by its job, and any other before the work.
    by_size = "{width}" in command or "{level}" in command
    assert "use --update" in idid(*run, status=1 if by_size else 2).stderr
    for flag in "--skip-existing", "--update", "--overwrite":
        assert len(rows(*run, flag)) == len(made) * (flag == "--overwrite")
        assert contents("d") == first
    for row in made:
        os.utime(row["output"], (1e9, 1e9))
    make_source(255 - photo())
    assert len(rows(*run, "--update")) == len(made)
    assert contents("d").keys() == first.keys() and not contents("d").items() & first.items()


@pytest.mark.parametrize("output", [[], ["-o", "d/{name}-{width}.bmp"]])
def test_a_result_that_can_hold_no_proof_is_never_changed(output):
    save("d/a.bmp", photo())
    idid("downsample", "d", *output)
    first = contents("d")
    idid("downsample", "d", *output, "--overwrite")
    said = idid("downsample", "d", *output, "--overwrite", "--for", "bilinear", status=1).stderr
    assert "nothing proves" in said and contents("d") == first


def test_an_enlargement_from_an_earlier_release_is_not_enlarged_again():
    idid("upsample", save("d/a.png", photo()), "-o", "d/a-192.png")
    assert not read("d/a-192.png").signed
    said = idid("upsample", "d", "-o", "d/{name}-{width}.png", "--skip-existing").stderr
    assert "a-192.png: warning: it has the name of another input's result" in said
    assert files_in("d") == ["a-192.png", "a.png"]


NAMESAKES = [
    *("a.jpg", "a.bmp", "a.dds", "a.down.png", "a.up.png", "a-8.png", "a-8.bmp", "a-32.png"),
    *("a-0.png", "a-1.png", "a-s.png", "a8.png", "A-8.PNG", "8/a.png", "32/a.png", "sub/a.png"),
]
OUTPUTS = [
    *("", "u", "u/{name}-{width}.png", "./u//{name}-{height}", "u/{name}{width}.png"),
    *("u/{name}-{width}.bmp", "u/{width}/", "u/{dir}/{name}-s.png", "u/{name}.jpg"),
]
RUNS = [
    *(
        f"{name} {output and '-o'} {output}"
        for name in ("downsample", "upsample")
        for output in OUTPUTS
    ),
    *(f"compress --bpp 40 --effort fast --fit 8 -o {output}" for output in OUTPUTS[1:3]),
    *("mips -o u", "mips -o u/{name}-{level}.png", "decompress -o u"),
]


@settings(max_examples=80)
@given(
    st.lists(st.sampled_from(NAMESAKES), min_size=1, max_size=5, unique_by=str.lower),
    st.booleans(),
    st.sampled_from(RUNS),
    st.sampled_from(["-r u", "u/**", "--files-from list"]),
    st.lists(
        st.sampled_from(["--overwrite", "--update", "--skip-existing"]), min_size=1, max_size=2
    ),
)
def test_no_input_is_ever_changed(names, alike, run, inputs, flags):
    """The user's files have our results' names and sizes, and may even show the same picture."""
    shutil.rmtree("u", ignore_errors=True)
    original = Image.open(save("u/a.png", photo(16, 16)))
    for seed, name in enumerate(names):
        side = int(next(iter(re.findall(r"8|32", name)), 8 if "-1" in name else 16))
        pixels = (
            np.asarray(original.resize((side, side)))
            if alike
            else noise((side, side, 3), seed=seed)
        )
        os.utime(save(f"u/{name}", pixels), (1e9, 1e9))
    original.close()
    before = contents("u")
    for flag in flags:
        Path("list").write_text("\n".join(f"u/{name}" for name in files_in("u")))
        result = CliRunner().invoke(cli, f"{run} {inputs} {flag}".split(), catch_exceptions=False)
        assert "unexpected" not in result.stderr
        assert contents("u").items() >= before.items()
