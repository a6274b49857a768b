import io

import numpy as np
import pytest
from PIL import Image

from benchmarks.compress.drawings import drawn
from tests.features.compress.test_for_the_eye import compress
from tests.support import load, noise, photo

PICTURES = {
    "palette art": lambda: np.asarray(drawn("chart-indexed").convert("RGB"))[:170, :280],
    "dithered": lambda: noise((4, 3))[noise((90, 120)) // 64],
    "fade": lambda: np.asarray(drawn("gradient-fade"))[1:],
    "far repeats": lambda: np.tile(photo(40, 60), (6, 1, 1)),
}


@pytest.mark.parametrize("kind", PICTURES)
def test_it_wins_wherever_pillows_smallest_would_fit(kind):
    image, file = PICTURES[kind](), io.BytesIO()
    Image.fromarray(image).save(file, "WEBP", lossless=True, method=6, quality=100)
    found = compress(image, format="webp", max_bytes=file.tell())
    assert found.bytes <= file.tell()
    assert np.array_equal(load(io.BytesIO(found.data)), image)


def test_it_wins_under_a_score_only_if_it_is_smaller():
    keywords = {"format": "webp", "min_psnr": 25, "effort": "fast"}
    assert compress(PICTURES["dithered"](), **keywords).settings == "lossless"
    assert compress(photo(), **keywords).settings != "lossless"
