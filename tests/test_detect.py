import shlex
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from idid_cli import upsample
from idid_cli.core.detect import detect
from support import coffee, idid, kodak, load, needs_data, noise, photo, psnr, rows, save, text


def detected(image):
    return detect(np.atleast_3d(image), alpha=False)


@pytest.mark.parametrize(
    ("size", "resample", "kernels"),
    [
        ((397, 249), Image.BILINEAR, ["bilinear"]),
        ((602, 378), Image.BICUBIC, ["bicubic", "pillow-bicubic"]),
        ((602, 378), Image.BILINEAR, ["bilinear"]),
        ((880, 401), Image.LANCZOS, ["lanczos3", "pillow-lanczos"]),
        ((1204, 756), Image.NEAREST, ["nearest"]),
        ((450, 189), Image.BILINEAR, ["bilinear"]),
    ],
)
def test_pillows_enlargements(size, resample, kernels):
    found = detected(np.asarray(Image.fromarray(photo(189, 301)).resize(size, resample)))
    assert found.size == (301, 189)
    assert found.kernel in kernels


def test_the_printed_command_recovers_the_image():
    small = photo(150, 200)
    name = save("it's big.png", cv2.resize(small, (333, 250), interpolation=cv2.INTER_CUBIC))
    (row,) = rows("detect", name, "--plot", "curve.png")
    assert (row["upscaled"], row["width"], row["height"], row["kernel"]) == (
        True,
        200,
        150,
        "opencv-cubic",
    )
    assert load("curve.png").std() > 5
    idid(*shlex.split(idid("detect", name).stdout.splitlines()[1])[1:])
    assert psnr(load("it's big.down.png"), small + 1e-3) > 52


def test_through_jpeg():
    save("a.jpg", upsample(photo(189, 301), factor=1.7), quality=90)
    assert detected(load("a.jpg")).size == (301, 189)


@pytest.mark.parametrize(
    "image",
    [
        coffee(),
        text(200, 400),
        noise((200, 200)),
        np.zeros((90, 90), np.uint8),
        noise((1, 1)),
        noise((14, 300)),
    ],
)
@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_no_sign_of_enlargement(image, suffix):
    name = save(f"a.{suffix}", image)
    assert idid("detect", name).stdout == f"{name}: no sign of enlargement\n"
    (row,) = rows("detect", name, "--plot", "curve.svg")
    assert (row["upscaled"], row["height"], row["kernel"]) == (False, len(image), None)
    assert "<svg" in Path("curve.svg").read_text()


@needs_data
def test_no_kodak_original_is_flagged():
    assert not any(map(detected, kodak("RGB")))
