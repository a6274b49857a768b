"""The JPEG encoder's parts, against libjpeg, mozjpeg, brute force and finite differences."""

import io
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest
import simplejpeg
from hypothesis import given
from hypothesis import strategies as st
from mozjpeg_lossless_optimization import optimize
from PIL import Image
from scipy.fft import idctn

from idid_cli.core.compress import perceptual_loss
from idid_cli.core.compress.jpeg import (
    blocks,
    chroma,
    encoder,
    huffman,
    perceptual,
    stream,
    trellis,
)
from idid_cli.core.compress.jpeg.blocks import ACROSS, DOWN, QuantisedPlane, planes_of
from idid_cli.core.compress.jpeg.decoder import Decoder
from idid_cli.core.compress.jpeg.distortion import SquaredError
from idid_cli.core.compress.jpeg.perceptual import PerceptualError
from idid_cli.core.compress.jpeg.scans import ONE_BAND, bands_of, cheapest_bands
from idid_cli.core.compress.perceptual_loss import PerceptualLoss
from idid_cli.core.geometry import Axis, Size
from idid_cli.core.kernels import BILINEAR
from idid_cli.core.parallel import running
from idid_cli.core.ssimulacra2 import ssimulacra2
from tests.support import largest_difference, load, noise, photo, psnr, text

SEEDS = st.integers(0, 2**32)
SUBSAMPLINGS = [None, "420", "422", "444"]


def random_quantised(plane, rng, density, largest=3, step=4):
    dense = rng.integers(-largest, largest + 1, (plane.count, 64))
    dense *= rng.random(dense.shape) < density
    dense[:, 0] = 0
    found = np.nonzero(dense)
    dc = rng.integers(-largest, largest + 1, plane.count)
    ac = QuantisedPlane.compact(*found, dense[found])
    return QuantisedPlane(plane, rng.integers(1, step + 1, 64), dc, *ac)


def by_scipy(quantised):
    cosines = np.zeros((quantised.plane.count, 8, 8))
    cosines[:, DOWN, ACROSS] = quantised.coefficients()
    tiles = idctn(cosines, axes=(1, 2), norm="ortho").reshape(*quantised.plane.grid, 8, 8)
    return np.block([list(row) for row in tiles])[
        : quantised.plane.size[1], : quantised.plane.size[0]
    ]


def centred(pixels):
    return np.moveaxis(np.atleast_3d(pixels), 2, 0).astype(np.float32, order="C") - 128


@given(
    st.builds(Size, st.integers(1, 70), st.integers(1, 50)),
    st.sampled_from(SUBSAMPLINGS),
    st.sampled_from([0, 0.004, 0.05, 1]),
    st.sampled_from([3, 1023]),
    st.sets(st.integers(2, 63), max_size=3),
    SEEDS,
)
def test_both_kinds_of_file_hold_the_coefficients(size, subsampling, density, largest, cuts, seed):
    rng, bands = np.random.default_rng(seed), (1, *sorted(cuts), 64)
    picture = [random_quantised(p, rng, density, largest) for p in planes_of(size, subsampling)]
    files = stream.baseline(picture), stream.progressive(picture, [bands] * len(picture))
    assert optimize(files[0]) == optimize(files[1])
    decoded = [simplejpeg.decode_jpeg(data, "RGB", strict=True) for data in files]
    assert np.array_equal(*decoded)
    if largest == 3:
        luma = simplejpeg.decode_jpeg(files[1], "GRAY", strict=True)[..., 0]
        assert largest_difference(luma, by_scipy(picture[0]) + 128) <= 1.01


def test_more_empty_blocks_in_a_row_than_one_symbol_can_say():
    (plane,) = planes_of(Size(2400, 1800), None)
    ac = QuantisedPlane.compact(np.array([0, 66000]), np.array([63, 1]), np.array([9, -9]))
    quantised = QuantisedPlane(plane, np.full(64, 20), np.zeros(plane.count, int), *ac)
    decoded = simplejpeg.decode_jpeg(
        stream.progressive([quantised], [ONE_BAND]), "GRAY", strict=True
    )
    assert largest_difference(decoded[..., 0], plane.samples(quantised.coefficients()) + 128) <= 1


def test_codes_stay_within_16_bits_and_spare_all_ones():
    counts = np.zeros(256, int)
    counts[:30] = 2 ** np.arange(30)
    lengths = huffman.code_lengths(counts)
    assert lengths.max() == 16
    assert (np.diff(lengths[:30]) <= 0).all()
    words = [f"{code:0{n}b}" for code, n in zip(huffman.codes(lengths), lengths, strict=True) if n]
    assert all("0" in word for word in words)
    assert not any(b.startswith(a) for a, b in pairwise(sorted(words)))


def test_the_counted_bits_are_the_written_ones():
    (plane,) = planes_of(Size(200, 160), None)
    quantised = random_quantised(plane, np.random.default_rng(0), 0.1)
    sizes = {}
    for bands in {ONE_BAND, (1, 6, 21, 64), cheapest_bands(quantised)}:
        written = sum(
            len(s) - s.count(b"\xff\0") for _, s in stream.band_scans(0, quantised, bands)
        )
        sizes[bands] = sum(band.bits() for band in bands_of(quantised, bands)) / 8
        assert 0 <= written - sizes[bands] < len(bands)
    assert min(sizes, key=sizes.get) == cheapest_bands(quantised)


@given(SEEDS)
def test_the_trellis_keeps_the_cheapest_set(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 8, 5)
    lanes = np.repeat(np.arange(5), counts)
    offsets = np.concatenate([np.sort(rng.choice(62, n, replace=False)) + 1 for n in counts])
    rows = 64 * rng.integers(0, 3, len(lanes))
    gains, closing, table = (rng.integers(0, 12, n) * 1.0 for n in (len(lanes), len(lanes), 192))

    def cost(kept):
        zeros = np.diff(offsets[kept], prepend=0) - 1
        return (table[rows[kept] + zeros] - gains[kept]).sum() + closing[kept[-1:]].sum()

    found = trellis.cheapest_paths(lanes, offsets, rows, gains, closing, table)
    for lane in range(5):
        own = np.flatnonzero(lanes == lane)
        least = min(cost(own[list(pick)]) for pick in product((False, True), repeat=len(own)))
        assert cost(found[lanes[found] == lane]) == least


def test_dc_values_give_way_to_their_neighbours():
    wanted = 10.5 + np.random.default_rng(0).uniform(-0.2, 0.2, 100)
    wanted[40:] += 20
    rates = np.array([1.0, *range(4, 15)])
    cheap = trellis.dc_values(8 * wanted, 8, np.full(100, 1.0), rates)
    assert np.count_nonzero(np.diff(cheap)) <= 4
    assert np.abs(cheap - wanted).max() < 1
    assert np.array_equal(
        trellis.dc_values(8 * wanted, 8, np.full(100, 1e6), rates), wanted.round()
    )


@pytest.mark.parametrize("subsampling", SUBSAMPLINGS)
def test_weights_and_descents_are_the_screens_own(subsampling):
    """Pillow's bilinear stands for both the decoder's chroma enlargement and the viewer."""

    def enlarged(plane, size):
        return np.asarray(Image.fromarray(plane.astype("f4")).resize(size, Image.BILINEAR))

    ideal = centred(photo(96, 112, "RGB" if subsampling else "L")) / 2
    axes = (Axis.on_grid(3 * n // 2, n, Fraction(3, 2), "center", "clamp") for n in (96, 112))
    decoder = Decoder(Size(112, 96), subsampling)
    squared = SquaredError(ideal, decoder, tuple(map(BILINEAR.enlarging, axes)))
    picture = [random_quantised(p, np.random.default_rng(1), 0.2) for p in decoder.planes]

    def error(index, nudge):
        planes = [quantised.coefficients() for quantised in picture]
        planes[index][15, 4] += nudge
        y, *colour = (
            enlarged(p.samples(c), (112, 96)) for p, c in zip(decoder.planes, planes, strict=True)
        )
        rgb = [y]
        if colour:
            cb, cr = colour
            rgb = y + 1.402 * cr, y - 0.344136 * cb - 0.714136 * cr, y + 1.772 * cb
        planes = [enlarged(own, (168, 144)) for own in rgb - ideal]
        return np.square(planes, dtype=float).sum() / len(rgb)

    descents = decoder.descents(picture, squared.descend)
    for index, (descent, weights) in enumerate(zip(descents, squared.weights(), strict=True)):
        less, same, more = (error(index, nudge) for nudge in (-20, 0, 20))
        assert descent[15, 4] == pytest.approx((less - more) / 80, rel=0.01, abs=0.01)
        assert weights.dense()[0, 4] == pytest.approx((less + more - 2 * same) / 800, rel=0.06)


@pytest.mark.parametrize("factor", [1, Fraction(3, 2)])
@pytest.mark.parametrize("subsampling", [None, "420", "444"])
def test_the_perceptual_weights_and_descents_are_the_losss_own(subsampling, factor, monkeypatch):
    monkeypatch.setattr(perceptual, "WORST_SHARE", 0)
    original = np.atleast_3d(photo(96, 144, "RGB" if subsampling else "L") // 2 + 64)
    loss, small = PerceptualLoss(original), Size(144 // factor, 96 // factor)
    axes = [Axis.on_grid(n, n // factor, Fraction(factor), "center", "clamp") for n in (96, 144)]
    decoder = Decoder(small, subsampling)
    error = PerceptualError(loss, decoder, tuple(map(BILINEAR.enlarging, axes)))

    def resized(plane, size):
        return np.asarray(Image.fromarray(plane.astype("f4")).resize(size, Image.BILINEAR))

    own = encoder.Encoder(np.stack([resized(p, small) for p in centred(original)]), error)
    picture = own.quantised(12)

    def total(index, place, nudge):
        planes = [quantised.coefficients() for quantised in picture]
        planes[index][9, place] += nudge
        samples = (p.samples(c) for p, c in zip(decoder.planes, planes, strict=True))
        ycc = np.dstack([resized(resized(plane, small), (144, 96)) for plane in samples])
        return loss.mean(ycc @ decoder.to_rgb.T + 128) * 96 * 144

    descents = list(decoder.descents(picture, error.descend))
    for index, place in product(range(len(picture)), (0, 2, 12)):
        less, same, more = (total(index, place, nudge) for nudge in (-3, 0, 3))
        assert descents[index][9, place] == pytest.approx((less - more) / 12, rel=0.03, abs=0.02)
        # A block's weight is the mean over it, so it is only near the true curvature.
        curvature = (less + more - 2 * same) / 18
        assert error.weights()[index].dense()[9, place] == pytest.approx(curvature, rel=0.35)


def test_texture_masks_an_error_that_a_flat_area_shows():
    original = np.full((64, 128, 1), 120, np.uint8)
    original += noise(original.shape) // 100
    original[:, 64:] = noise((64, 64, 1)) // 2 + 60
    losses = []
    for left in (24, 88):
        damaged = original.copy()
        damaged[24:32, left : left + 8] += 6
        losses.append(PerceptualLoss(original).mean(damaged))
    assert losses[0] > 2 * losses[1]
    assert PerceptualLoss(original).mean(original) == 0


def encoded(pixels, subsampling, step, rounds, *, for_eye=False):
    decoder, ideal = Decoder(Size.of(pixels), subsampling), centred(pixels)
    distortion = SquaredError(ideal, decoder, None)
    if for_eye:
        distortion = PerceptualError(PerceptualLoss(np.atleast_3d(pixels)), decoder, None)
    own = encoder.Encoder(ideal, distortion)
    own.picture = own.quantised(step)
    for _ in range(rounds):
        own.learn(0.7)
        own.picture = own.quantised(step)
    return own.file(own.picture)


def test_learning_uses_the_decoders_clipping():
    first, later = (encoded(text(), None, 40, rounds) for rounds in (0, 6))
    scores = [
        psnr(text(), load(io.BytesIO(data))) - 10 * np.log(len(data)) for data in (first, later)
    ]
    assert scores[1] > scores[0] + 0.5


def test_feedback_converges_on_dark_saturated_colours():
    cells = noise((12, 16, 3)) > 160
    image = (cells * np.uint8(230)).repeat(11, axis=0).repeat(11, axis=1)
    first, later = (encoded(image, "420", 30, rounds, for_eye=True) for rounds in (0, 8))
    scores = [ssimulacra2(image, load(io.BytesIO(data))) for data in (first, later)]
    assert scores[1] > scores[0]
    assert len(later) < 1.15 * len(first)


def test_the_emphasis_moves_to_the_worst_spot():
    original = noise((32, 32, 1)) // 100 + 100
    error = PerceptualError(PerceptualLoss(original), Decoder(Size(32, 32), None), None)
    before, decoded = error.weights()[0].dense()[:, 63], centred(original)
    decoded[0, 8:16, 8:16] += 9
    error.descend(decoded)
    change = error.weights()[0].dense()[:, 63] / before
    assert change[5] > 1.2
    assert (np.delete(change, 5) < 1).all()


@pytest.mark.parametrize("for_eye", [False, True])
def test_strips_and_threads_change_nothing(monkeypatch, for_eye):
    whole = encoded(photo(101, 151), "420", 20, 1, for_eye=for_eye)
    monkeypatch.setattr(perceptual_loss, "STRIP_PIXELS", 2000)
    monkeypatch.setattr(encoder, "STRIP_BLOCKS", 37)
    monkeypatch.setattr(stream, "PACKED_AT_ONCE", 29)
    monkeypatch.setattr(blocks, "MIXED_AT_ONCE", 1024)
    with running(threads=3):
        assert encoded(photo(101, 151), "420", 20, 1, for_eye=for_eye) == whole


def test_chroma_for_an_averaging_encoder():
    def through_libjpeg(pixels):
        return simplejpeg.decode_jpeg(simplejpeg.encode_jpeg(pixels, 100, "RGB", "420", False))

    image = photo(63, 95)
    plain, shaped = map(through_libjpeg, (image, chroma.for_averaging(image, 1)))
    assert psnr(image, shaped) > psnr(image, plain) + 0.5


@pytest.mark.parametrize("for_eye", [False, True])
def test_what_the_viewer_will_add_is_taken_off_beforehand(for_eye):
    pixels, decoder = photo(32, 32, "L")[..., None] // 2 + 60, Decoder(Size(32, 32), None)
    distortion = SquaredError(centred(pixels), decoder, None)
    if for_eye:
        distortion = PerceptualError(PerceptualLoss(pixels), decoder, None)
    distortion.allow_for(np.full((1, 32, 32), 5, np.float32))
    distortion.descend(darker := centred(pixels) - 5)
    assert np.abs(darker).max() < 1e-3
