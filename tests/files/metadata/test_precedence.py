"""Where a file describes itself twice, the result shows what browsers show of the input."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks.viewers.programs import PROGRAMS, screenshot
from idid_cli.files.codecs import av1
from idid_cli.files.picture import Reading
from idid_cli.files.reader import decode_picture
from tests.file_support import copied, run, write, written
from tests.files.metadata import conflicts as built
from tests.files.metadata.conflicts import DIFFER, SIDE, conflicts
from tests.support import load, photo, read, save

BROWSERS = "chromium", "firefox"
TARGETS = "png", "jpg", "webp", "avif"
LEVELS_OF_ROUNDING = 3


def converted(conflict, path):
    """Returns the warnings."""
    said = []
    picture = decode_picture(conflict.data, Reading(10**6, said.append))
    return " ".join([*said, write(picture, path, quality=100)]).strip()


@pytest.mark.parametrize("name", conflicts())
def test_the_right_description_wins_and_no_other_comes_along(name):
    conflict = conflicts()[name]
    said = converted(conflict, "b.webp")
    assert conflict.said in said if conflict.said else not said
    converted(conflict, "b.jpg")
    for path in ("b.webp", "b.jpg"):
        # TGA describes nothing, so its pixels are what a viewer would have to show.
        write(read(path), "c.tga")
        assert load("c.tga", "RGB")[4, 4].tolist() == pytest.approx(conflict.corner, abs=2)


def test_real_browsers_show_each_result_as_its_input():
    for browser in BROWSERS:
        if reason := PROGRAMS[browser].missing():
            (pytest.fail if os.environ.get("IDID_REQUIRE_VIEWERS") else pytest.skip)(reason)
    files, said = [], {}
    for name, conflict in conflicts().items():
        files += [written(name, conflict.data), *(f"{name}.{suffix}" for suffix in TARGETS)]
        said[name] = [converted(conflict, path) for path in files[-len(TARGETS) :]]
    shots = [screenshot(each, list(map(Path, files)), (SIDE, SIDE), bare=True) for each in BROWSERS]
    patches = np.array(shots, int)[:, :, 4:SIDE:8, 4:SIDE:8].reshape(2, len(said), -1, 12)

    def alike(a, b):
        return np.abs(a - b).max() <= LEVELS_OF_ROUNDING

    wrong = []
    for name, shown in zip(said, patches.swapaxes(0, 1), strict=True):
        inputs = shown[:, 0]
        for at, (suffix, warnings) in enumerate(zip(TARGETS, said[name], strict=True), 1):
            results = shown[:, at]
            if not alike(*inputs):
                # The result behaves as the input does, or shows one of the two readings in both.
                is_right = DIFFER in warnings and any(
                    alike(results, wanted) for wanted in (inputs, *inputs)
                )
            else:
                is_excused = conflicts()[name].defies_browsers and "browsers" in warnings
                is_right = is_excused or alike(results, inputs)
            if not is_right:
                wrong.append(f"{name} as {suffix}: {inputs.tolist()} > {results.tolist()}")
    assert not wrong, "\n".join(wrong)


def test_a_video_curve_stays_in_the_formats_where_it_means_the_same():
    assert not copied(written("a.avif", built.avif((9, 1))), "b.avif", "--quality", 99)
    assert b"nclx\0\x09\0\x01" in Path("b.avif").read_bytes()
    copied(written("a.png", built.png(built.cicp(9, 1))), "b.png", "--strip")
    assert built.cicp(9, 1) in Path("b.png").read_bytes()


def test_a_profile_stands_beside_an_hdr_curve_only_if_it_names_it_too():
    pq, naming = built.cicp(9, 16), built.ADOBE_RGB + b"cicp\0\0\0\0\x09\x10\0\1"
    for profile in (built.ADOBE_RGB, naming):
        said = copied(
            written("a.png", built.png(pq, built.iccp(profile))), "b.avif", "--overwrite"
        ) + copied("b.avif", "c.png", "--overwrite")
        assert pq in Path("c.png").read_bytes()
        assert (
            ("icc_profile" in Image.open("b.avif").info)
            == (profile is naming)
            == ("overrule" not in said)
        )


@pytest.mark.parametrize(
    "options",
    [
        "-pix_fmt yuv420p",
        "-pix_fmt yuv444p10le -aom-params timing-info=model",
        "-pix_fmt yuv422p12le -aom-params timing-info=constant",
        "-pix_fmt gray -still-picture 1",
    ],
)
def test_code_points_are_found_in_every_form_of_av1s_header(options):
    if b"libaom" not in run("ffmpeg", "-encoders"):
        pytest.skip("this ffmpeg has no AV1 encoder")
    points = ["-color_primaries", "smpte432", "-color_trc", "arib-std-b67", "-colorspace", "bt709"]
    coder = ["-c:v", "libaom-av1", "-cpu-used", 8, *options.split()]
    stream = run("ffmpeg", "-i", save("a.png", photo(16, 24)), *points, *coder, "-f", "obu", "-")
    assert av1.code_points(stream) == (12, 18)
    assert av1.code_points(stream[:9]) == (2, 2)
