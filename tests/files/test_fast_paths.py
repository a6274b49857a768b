"""What is done for speed alone must give what the plain way does."""

import io

import numpy as np
import png
import pytest
import simplejpeg
from PIL import Image

from idid_cli import downsample, running
from idid_cli.files.codecs import jpeg, jpeg_bands, png_deflate, png_pixels
from tests.support import coffee, idid, load, noise, photo, psnr, read, rows, save, text


@pytest.fixture
def reductions(monkeypatch):
    seen, real = [], jpeg.decode_pixels
    monkeypatch.setattr(jpeg, "decode_pixels", lambda *a: seen.append(a[1]) or real(*a))
    return seen


@pytest.mark.parametrize(
    ("flags", "orientation", "reduction"),
    [
        ("--factor 5", 1, 2),
        ("--factor 10 --for browser", 3, 4),
        ("--factor 20 --for pillow-lanczos", 1, 8),
        ("--cover 71x63 --for vips", 8, 2),
        ("--factor 5.3 --align corner", 1, 2),
        ("--fit 100x", 1, 2),
        ("--fit 100x", 6, 1),
        ("--factor 4.5", 1, 1),
        ("--factor 8 --refine", 1, 1),
        ("--factor 8 --for gpu-srgb", 1, 1),
        ("--factor 8 --for nearest", 1, 1),
        ("--factor 8 --method lanczos3", 1, 1),
    ],
)
def test_a_reduced_decode_costs_next_to_nothing(flags, orientation, reduction, reductions):
    exif = Image.Exif()
    exif[0x0112] = orientation
    save("a.jpg", coffee(), quality=92, exif=exif, dpi=(300, 300))
    idid("downsample", "a.jpg", *flags.split(), "-o", "quick.png")
    idid("downsample", "a.jpg", *flags.split(), "-o", "full.png", "--full-decode")
    idid("roundtrip", "a.jpg", "--factor", 20)
    assert reductions == [reduction, 1, 1]
    quick, full = read("quick.png"), read("full.png")
    assert (quick.recipe, quick.metadata) == (full.recipe, full.metadata)
    assert psnr(load("full.png"), load("quick.png") + 1e-3) > 43
    if "cover" not in flags:
        idid("upsample", "quick.png", "full.png")
        ours, best = (rows("compare", "a.jpg", f"{n}.up.png")[0]["psnr"] for n in ("quick", "full"))
        assert ours > best - 0.03


def test_a_list_is_decoded_for_its_largest_size_and_odd_sides_in_full(reductions):
    save("a.jpg", coffee("L")), save("b.jpg", coffee()[:399])
    idid("downsample", "a.jpg", "--factor", "20,5", "-o", "{name}-{width}.png")
    idid("downsample", "b.jpg", "--factor", 20)
    assert reductions == [2, 1]
    assert psnr(load("a-30.png"), downsample(load("a.jpg"), factor=20) + 1e-3) > 50


@pytest.mark.parametrize(("mode", "subsampling"), [("RGB", "444"), ("RGB", "420"), ("L", "420")])
@pytest.mark.parametrize("threads", [1, 3])
def test_jpeg_bands_decode_as_one_scan_does(mode, subsampling, threads, monkeypatch):
    monkeypatch.setattr(jpeg_bands, "PAIR_PIXELS", 20_000)
    pixels = np.ascontiguousarray(np.atleast_3d(coffee(mode)[:391, :597]))
    with running(threads=threads):
        data = jpeg_bands.coded_in_bands(pixels, 85, subsampling)
    spaces = ("RGB", subsampling) if mode == "RGB" else ("GRAY", "Gray")
    whole = simplejpeg.encode_jpeg(pixels, 85, *spaces, fastdct=False)
    assert data.count(b"\xff\xd0") >= 2
    assert np.array_equal(load(io.BytesIO(data)), load(io.BytesIO(whole)))
    simplejpeg.decode_jpeg(data, strict=True)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("limits", [(1 << 22, 1 << 26), (3000, 5000), (40, 5000)])
def test_png_bands_hold_every_sample(dtype, channels, limits, monkeypatch):
    for name, value in zip(
        ("BAND_BYTES", "SMALL_BYTES", "LARGEST_AT_ONCE"), (900, *limits), strict=True
    ):
        monkeypatch.setattr(png_deflate, name, value)
    picture = np.dstack([photo(70, 61), text(70, 61)])[..., -channels:] * dtype(
        np.iinfo(dtype).max // 255
    )
    pixels = np.vstack([picture, noise((30, 61, channels), dtype)])[:, ::-1]
    with running(threads=3):
        data = png_pixels.encode_pixels(pixels)
    assert np.array_equal(
        np.array(list(png.Reader(bytes=data).read()[2])).reshape(pixels.shape), pixels
    )


@pytest.mark.parametrize("image", [coffee(), text(300, 600)], ids=["photograph", "text"])
def test_png_packs_as_well_as_libpng(image):
    import imagecodecs

    ours = png_pixels.encode_pixels(np.atleast_3d(image))
    assert len(ours) <= len(imagecodecs.png_encode(image, level=4))
