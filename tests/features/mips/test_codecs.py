"""The block codecs' worst cases, as Pillow decodes them."""

import numpy as np
import pytest
from PIL import Image

from benchmarks.mips import drawn
from benchmarks.mips.peers import by_nvcompress, by_pillow
from idid_cli import mips
from idid_cli.core.mips.blocks import to_blocks
from tests.features.mips.programs import require_programs
from tests.support import noise, photo, psnr, sprite


def flat_blocks(colours):
    return np.kron(colours.reshape(16, -1, 3), np.ones((4, 4, 1), np.uint8))


def as_decoded(chain):
    """By Pillow, which rounds down, and by imagecodecs, which rounds to the nearest."""
    return [level[..., :3].astype(int) for level in (by_pillow(chain), chain.levels[0])]


@pytest.mark.parametrize("codec", ["bc1", "bc3"])
def test_flat_colours_are_within_a_level_and_greys_stay_grey(codec):
    greys, colours = (
        flat_blocks(np.arange(256, dtype=np.uint8).repeat(3)),
        flat_blocks(noise((512, 3))),
    )
    for image in greys, colours:
        for found in as_decoded(mips(image, codec=codec)):
            assert abs(found - image).max() <= 1
            assert image is colours or np.ptp(found, axis=2).max() <= 1
    flat = np.full((32, 32, 3), 20, np.uint8)
    assert all(abs(level[..., :3] - 20.0).max() <= 1 for level in mips(flat, codec=codec).levels)


@pytest.mark.parametrize("codec", ["bc1", "bc3"])
def test_nearly_flat_colours_keep_their_mean(codec):
    image = flat_blocks(noise((512, 3)) // 2 * 2) + noise((64, 128, 3), seed=1) // 128
    for found in as_decoded(mips(image, codec=codec)):
        assert abs(to_blocks(found - image).mean(axis=(1, 2))).max() <= 1.5


@pytest.mark.parametrize("options", [{}, {"factor": 2}], ids=str)
def test_a_grey_picture_gets_no_bands_of_colour_in_any_level(options):
    for image in drawn.ramp((5, 5, 5), (60, 60, 60))[:32], photo(mode="L"):
        for level in mips(image, codec="bc1", **options).levels:
            assert np.ptp(level, axis=2).max() <= 2


def test_bc1_has_no_clear_texel():
    image = np.where(noise((64, 64, 1)) > 200, noise((64, 64, 3)), noise((64, 64, 3)) // 128)
    for picture in image, image // 64, drawn.panel():
        assert by_pillow(mips(picture, codec="bc1"))[..., 3].min() == 255


@pytest.mark.parametrize("codec", ["bc1", "bc3"])
def test_ramps_flat_colours_and_art_are_within_a_decibel_of_nvcompress(codec):
    require_programs("nvcompress")
    for image in *drawn.smooth().values(), drawn.panel():
        image = np.ascontiguousarray(image[64:96])
        ours = by_pillow(mips(image, codec=codec))[..., :3]
        assert psnr(ours, image) > psnr(by_nvcompress(image, codec), image) - 1


@pytest.mark.parametrize("codec", ["bc3", "bc7"])
@pytest.mark.parametrize("options", [{}, {"factor": 2}, {"alpha_test": 0.5}], ids=str)
def test_clear_and_opaque_blocks_are_exactly_that(codec, options):
    image = np.asarray(Image.fromarray(sprite()).resize((128, 128), Image.NEAREST))
    exact, coded = (mips(image, codec=name, **options).levels for name in ("rgba", codec))
    for wanted, found in zip(exact[:2], coded, strict=False):
        wanted, found = to_blocks(wanted[..., 3:]), to_blocks(found[..., 3:])
        for value in 0, 255:
            whole = (wanted == value).all(axis=(1, 2, 3))
            assert whole.any() and (found[whole] == value).all()


def test_every_clear_texel_of_a_hard_sprite_is_clear_in_bc7():
    image = np.zeros((32, 32, 4), np.uint8)
    image[5:22, 10:27] = 201, 31, 31, 255
    assert np.array_equal(by_pillow(mips(image, codec="bc7"))[..., 3], image[..., 3])
