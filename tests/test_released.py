"""Commit 7fe474b wrote all that is in `released/`. None of it may be made again by later code."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import idid_cli
from idid_cli import api
from idid_cli.cli import cli
from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.interpolators import find_interpolator
from support import idid, largest_difference, photo, read, rows, save

FOLDER = Path(__file__).parent / "released"
INTERFACE = json.loads((FOLDER / "interface.json").read_text())
ENLARGED = dict(np.load(FOLDER / "enlarged.npz"))
FILES = sorted({key.partition("#")[0] for key in ENLARGED})


@pytest.mark.parametrize("name", FILES)
def test_its_files_enlarge_as_they_did(name):
    command = "decompress" if name.startswith("compress") else "upsample"
    assert not idid(command, FOLDER / name, "-o", "large.tif").stderr
    frames = read("large.tif").frames
    assert len(frames) == sum(key.startswith(f"{name}#") for key in ENLARGED)
    # Builds of a lossy decoder differ a little, and so does the rounding of floats.
    most = 3 if name.endswith(("jpg", "webp", "avif", "heic")) else 1
    for index, frame in enumerate(frames):
        expected = ENLARGED[f"{name}#{index}"]
        assert largest_difference(frame.pixels, expected) <= most
        assert most > 1 or (frame.pixels != expected).mean() < 0.02


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_its_flags_stay(command):
    parameters = cli.get_command(None, command).params
    flags = {flag for option in parameters for flag in option.opts + option.secondary_opts}
    assert set(INTERFACE["flags"][command]) - flags == set()


@pytest.mark.parametrize(
    "arguments",
    [
        ["roundtrip", "a.png"],
        ["compare", "a.png", "a.png"],
        ["detect", "a.png"],
        ["compress", "a.png", "-o", "b.jpg", "--bpp", 4],
        ["methods"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_its_keys_stay_in_their_columns(arguments):
    save("a.png", photo(40, 56))
    released = INTERFACE["keys"][arguments[0]]
    assert list(rows(*arguments)[0])[: len(released)] == released


def test_its_method_names_keep_their_spelling():
    spelt = INTERFACE["interpolators"]
    assert {name: find_interpolator(name).name for name in spelt} == spelt
    assert all(map(find_downsampler, INTERFACE["downsamplers"]))


def test_its_functions_and_their_arguments_stay():
    assert set(INTERFACE["exports"]) <= set(idid_cli.__all__)
    for name, released in INTERFACE["parameters"].items():
        now = inspect.signature(getattr(idid_cli, name)).parameters
        assert [parameter for parameter in now if parameter in released] == released
        positional = [p.name for p in now.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert positional[: len(released)] == released[: len(positional)]
    assert set(INTERFACE["keywords"]["downsample"]) <= api.ShrinkOptions.__optional_keys__
    assert set(INTERFACE["keywords"]["upsample"]) <= api.GeometryOptions.__optional_keys__


def test_an_interpolator_is_added_as_its_manual_showed():
    from idid_cli.core.interpolators.base import from_kernel
    from idid_cli.core.kernels import Kernel
    from idid_cli.core.names import Method, Parameter

    def tent(name, width):
        return from_kernel(name, Kernel(lambda x: 1 - abs(x) / width, width))

    method = Method("tent", "A triangle", tent, {"width": Parameter(1.0, 0.5, 2)})
    built = method.build("tent", method.parameters["width"].default)
    assert idid_cli.roundtrip(photo(), built) == idid_cli.roundtrip(photo(), "bilinear")
