"""What the reader tells of a file besides its pixels, and what `compare` adds on request."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.support import error_line, idid, photo, read, rows, save, sprite


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif", "avif"])
@pytest.mark.parametrize("orientation", [1, 3])
def test_a_turned_picture_is_altered(suffix, orientation):
    (exif := Image.Exif())[0x112] = orientation
    assert read(save(f"a.{suffix}", photo(16, 16), exif=exif)).altered == (
        orientation != 1 and suffix != "webp"
    )


def test_converted_colour_is_altered():
    for path in ("a.jpg", "a.tif"):
        Image.fromarray(photo()).convert("CMYK").save(path)
        assert read(path).altered
    for kind in ("assocalpha", "unassalpha"):
        tifffile.imwrite("a.tif", sprite(), extrasamples=[kind])
        assert read("a.tif").altered == (kind == "assocalpha")


@pytest.mark.parametrize(
    ("dpi", "orientation", "shown"), [(36, 1, (192, 128)), (36, 6, (128, 192)), (72, 1, None)]
)
def test_the_size_that_a_jpeg_asks_for(dpi, orientation, shown):
    exif = Image.Exif()
    exif.update({0x112: orientation, 0x11A: dpi, 0x11B: dpi, 0x128: 2})
    exif[0x8769] = {0xA002: 192, 0xA003: 128}
    picture = read(save("a.jpg", np.zeros((64, 96), np.uint8), exif=exif))
    assert picture.metadata.shown == shown


def test_compare_adds_ssimulacra2_in_its_released_place_when_asked():
    pair = save("a.png", photo()), save("b.png", photo() // 16 * 16)
    (plain,), (row,) = rows("compare", *pair), rows("compare", *pair, "--ssimulacra2")
    assert list(row) == [*list(plain)[:7], "ssimulacra2", *list(plain)[7:]]
    assert 0 < row["ssimulacra2"] < 90
    assert idid("compare", *pair, "--ssimulacra2").stdout.splitlines()[0].endswith("SSIMULACRA2")
    assert "labels" in error_line("compare", *pair, "--ssimulacra2", "--labels", status=2)
