import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from idid_cli import downsample
from tests.support import error_line, idid, load, noise, photo, psnr, save, text

pytestmark = pytest.mark.usefixtures("two_images")


def test_downsample_writes_beside_the_input():
    result = idid("downsample", "a.png", "--for", "Bilinear", "--size", "40x", "--strength", 0.5)
    assert (result.stdout, result.stderr) == ("", "")
    assert np.array_equal(
        load("a.down.png"), downsample(photo(), "bilinear", size=(40, 27), strength=0.5)
    )
    idid("upsample", "a.down.png")
    assert Image.open("a.down.up.png").size == (96, 64)


def test_a_mask_file():
    save("mask.png", text(64, 96))
    idid("downsample", "a.png", "--mask", "mask.png")
    assert psnr(load("a.down.png"), downsample(photo(), mask=text(64, 96) + 0.0) + 1e-3) > 55
    assert "the mask no.png: no such" in error_line(
        "downsample", "b.png", "--mask", "no.png", status=1
    )


def test_a_transparent_mask_pixel_is_ignored():
    mask = np.full((64, 96, 2), np.uint8(255))
    mask[20:40, 30:60, 1] = 0
    idid("downsample", "a.png", "--mask", save("mask.png", mask))
    assert np.array_equal(load("a.down.png"), downsample(photo(), mask=mask[..., 1]))


@pytest.mark.parametrize(("ground", "ink"), [("white", "black"), ("navy", "gold")])
def test_a_logo_is_not_taken_for_a_mask(ground, ink):
    draw = ImageDraw.Draw(logo := Image.new("RGB", (600, 200), ground))
    draw.fontmode = "1"
    draw.ellipse((20, 20, 180, 180), "red")
    draw.text((200, 60), "Example" * (ground != "white"), ink, ImageFont.load_default(90))
    logo.quantize(4).save("logo.png")
    assert "--labels" not in idid("downsample", "logo.png").stderr


def test_a_palette_mask_is_told_of_labels_and_not_of_quality():
    fields = ndimage.gaussian_filter(noise((5, 300, 400), float), (0, 12, 12))
    mask = Image.fromarray(fields.argmax(axis=0).astype(np.uint8))
    mask.putpalette(noise((5, 3)).tobytes())
    mask.save("mask.png")
    assert "--labels keeps them" in error_line("downsample", "mask.png", status=0)
    assert Image.open("mask.down.png").mode == "P"
