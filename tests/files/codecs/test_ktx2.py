"""KTX2 as an input: what `mips` writes, and the kinds that are refused."""

import numpy as np
import pytest

from idid_cli import mips
from tests.file_support import copied, written
from tests.support import error_line, load, pixels_of, sprite


def edited(place, number):
    data = bytearray(mips(np.full((4, 8, 4), (20, 40, 60, 85), np.uint8)).to_ktx2())
    data[place] = number
    return written("a.ktx2", data)


def test_the_largest_level_is_read_and_the_others_are_said():
    chain = mips(sprite()[:37, :41])
    assert "mipmaps" in copied(written("a.ktx2", chain.to_ktx2()), "b.png")
    assert np.array_equal(load("b.png"), chain.levels[0])


def test_premultiplied_colour_is_made_straight():
    flags_of_the_descriptor = 80 + 4 * 24 + 15
    assert (pixels_of(edited(flags_of_the_descriptor, 1)) == (60, 120, 180, 85)).all()


@pytest.mark.parametrize(
    ("place", "number", "words"),
    [
        (12, 0, "Basis Universal"),
        (12, 157, "VkFormat 157"),
        (20, 16, "does not hold 16x4"),
        (28, 2, "volume"),
        (32, 3, "array"),
        (36, 6, "cube map"),
        (44, 2, "Zstandard"),
        (81, 99, "truncated"),
    ],
)
def test_other_kinds_are_refused_by_name(place, number, words):
    assert words in error_line("downsample", edited(place, number), "-o", "b.png", status=1)


def test_rows_from_the_bottom_up_are_refused():
    path = written("a.ktx2", mips(sprite()).to_ktx2().replace(b"\0rd\0", b"\0ru\0"))
    assert "KTXorientation is 'ru'" in error_line("downsample", path, "-o", "b.png", status=1)
