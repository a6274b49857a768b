"""What each release wrote and offered. None of it may be made again by later code.

Commit 7fe474b made the files directly in `released/`, and each later release has a folder there.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import idid_cli
from idid_cli import api
from idid_cli.api.compress import CompressKeywords
from idid_cli.cli import cli
from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.interpolators import find_interpolator
from tests.support import coffee, idid, largest_difference, photo, pixels_of, read, rows, save

FIRST = Path(__file__).parent / "released"
SECOND, THIRD = FIRST / "16f9702", FIRST / "7904e28"
INTERFACES = {
    folder.name: json.loads((folder / "interface.json").read_text())
    for folder in (FIRST, SECOND, THIRD)
}
ENLARGED = {
    f"{prefix}{key}": pixels
    for prefix in ("", f"{SECOND.name}/", f"{THIRD.name}/")
    for key, pixels in np.load(FIRST / prefix / "enlarged.npz").items()
}
FILES = sorted({key.partition("#")[0] for key in ENLARGED})
JSON_TYPES = {
    "null": [type(None)],
    "boolean": [bool],
    "integer": [int],
    "number": [int, float],
    "string": [str],
    "array": [list],
}


@pytest.fixture(params=INTERFACES)
def interface(request):
    return INTERFACES[request.param]


@pytest.mark.parametrize("name", FILES)
def test_its_files_enlarge_as_they_did(name):
    command = "decompress" if "compress" in name else "upsample"
    assert not idid(command, FIRST / name, "-o", "large.tif").stderr
    frames = read("large.tif").frames
    assert len(frames) == sum(key.startswith(f"{name}#") for key in ENLARGED)
    # Builds of a lossy decoder differ a little, and so does the rounding of floats.
    most = 3 if name.endswith(("jpg", "webp", "avif", "heic")) else 0 if "labels" in name else 1
    for index, frame in enumerate(frames):
        expected = ENLARGED[f"{name}#{index}"]
        assert largest_difference(frame.pixels, expected) <= most
        assert most > 1 or (frame.pixels != expected).mean() < 0.02


def test_its_jpeg_asks_for_its_shown_size_as_ours_does():
    def request(path):
        with Image.open(path) as image:
            exif = image.getexif()
            return image.size, exif[0x11A], exif[0x11B], exif[0x128], exif.get_ifd(0x8769)

    released = SECOND / "compress-shown.jpg"
    assert read(released).metadata.shown == (96, 64)
    flags = "--for browser --factor 2 --max-bytes 1200"
    idid("compress", save("a.png", photo()), "-o", "b.jpg", *flags.split())
    assert request("b.jpg") == request(released)


@pytest.mark.parametrize(("arguments", "released"), INTERFACES[SECOND.name]["bytes"].items())
def test_a_quality_keeps_its_scale(arguments, released):
    save("crop.png", photo(128, 192)), save("coffee.png", coffee(), compress_level=1)
    # A better encoder may spend its bytes otherwise, but not on another scale.
    assert rows("compress", *arguments.split())[0]["bytes"] == pytest.approx(released, rel=0.2)


def test_its_flags_stay(interface):
    for command, released in interface["flags"].items():
        parameters = cli.get_command(None, command).params
        flags = {flag for option in parameters for flag in option.opts + option.secondary_opts}
        assert set(released) - flags == set(), command


@pytest.mark.parametrize(
    ("command", "released"),
    [row for folder in (SECOND, THIRD) for row in INTERFACES[folder.name]["rows"].items()],
)
def test_its_rows_keep_their_keys_and_types(command, released):
    save("a.png", photo(40, 56)), save("a.jpg", photo(40, 56))
    save("up.png", idid_cli.upsample(photo(48, 64)))
    row = rows(*command.split())[0]
    assert list(row)[: len(released)] == list(released)
    # Whether a factor is whole depends on the search.
    kinds = released | ({"factor": "number"} if "factor" in released else {})
    assert [key for key, kind in kinds.items() if type(row[key]) not in JSON_TYPES[kind]] == []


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
def test_the_first_keys_stay_in_their_columns(arguments):
    save("a.png", photo(40, 56))
    released = INTERFACES[FIRST.name]["keys"][arguments[0]]
    assert list(rows(*arguments)[0])[: len(released)] == released


def test_its_method_names_keep_their_spelling(interface):
    spelt = interface["interpolators"]
    assert {name: find_interpolator(name).name for name in spelt} == spelt
    assert all(map(find_downsampler, interface["downsamplers"]))


def test_its_functions_and_their_arguments_stay(interface):
    assert set(interface["exports"]) <= set(idid_cli.__all__)
    for name, released in interface["parameters"].items():
        now = inspect.signature(getattr(idid_cli, name)).parameters
        assert [parameter for parameter in now if parameter in released] == released
        positional = [p.name for p in now.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert positional[: len(released)] == released[: len(positional)]
    assert set(interface["keywords"]["downsample"]) <= api.ShrinkOptions.__optional_keys__
    assert set(interface["keywords"]["upsample"]) <= api.GeometryOptions.__optional_keys__
    assert set(interface["keywords"].get("compress", ())) <= CompressKeywords.__optional_keys__


@pytest.mark.parametrize("container", ["dds", "ktx2"])
@pytest.mark.parametrize("codec", ["rgba", "bc1", "bc3", "bc4", "bc5", "bc7"])
def test_its_textures_are_read(codec, container):
    with np.load(THIRD / "top-levels.npz") as top_levels:
        assert np.array_equal(pixels_of(THIRD / f"mips-{codec}.{container}"), top_levels[codec])


@pytest.mark.parametrize("name", ["roundtrip.csv", "compare.json", "compress.csv"])
def test_its_rows_are_summarized_as_they_were(name):
    released = json.loads((THIRD / "summaries.json").read_text())[name]
    for old, new in zip(released, rows("summarize", THIRD / name), strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)


def test_an_interpolator_is_added_as_its_manual_showed():
    from idid_cli.core.interpolators.base import from_kernel
    from idid_cli.core.kernels import Kernel
    from idid_cli.core.names import Method, Parameter

    def tent(name, width):
        return from_kernel(name, Kernel(lambda x: 1 - abs(x) / width, width))

    method = Method("tent", "A triangle", tent, {"width": Parameter(1.0, 0.5, 2)})
    built = method.build("tent", method.parameters["width"].default)
    assert idid_cli.roundtrip(photo(), built) == idid_cli.roundtrip(photo(), "bilinear")
