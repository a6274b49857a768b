"""Samples that are stored with fewer bits than their type has, or premultiplied."""

import numpy as np

from idid_cli.core.samples import FAINTEST_ALPHA, Array, Coding, peak
from idid_cli.files.picture import Frame, Reading


def stretched(samples: Array, white: int) -> Array:
    """From 0..white to the whole range of their type."""
    if white == peak(samples.dtype):
        return samples
    if samples.itemsize > 2:
        return np.asarray(np.rint(samples * (peak(samples.dtype) / white)), samples.dtype)
    table = np.rint(np.arange(white + 1) * (peak(samples.dtype) / white)).astype(samples.dtype)
    return np.asarray(table[samples.clip(max=white)])


def frame_of(samples: Array, depth: int, alpha: bool, reading: Reading) -> Frame:
    pixels = np.atleast_3d(samples if reading.labels else stretched(samples, 2**depth - 1))
    return Frame(pixels, alpha, depth=depth if depth < 8 * samples.itemsize else None)


def masked(words: Array, masks: tuple[int, ...], alpha: bool) -> Frame:
    """From pixels that are one number each, in which each channel has the bits of its mask."""
    depth = max(mask.bit_count() for mask in masks)
    pixels = np.zeros((*words.shape, len(masks)), np.uint8 if depth <= 8 else np.uint16)
    for channel, mask in enumerate(masks):
        if mask:
            shift = max((mask & -mask).bit_length() - 1, mask.bit_length() - 8 * pixels.itemsize)
            pixels[..., channel] = stretched(
                ((words & mask) >> shift).astype(pixels.dtype), mask >> shift
            )
    return Frame(pixels, alpha, depth=depth if 8 < depth < 16 else None)


def straightened(pixels: Array, reading: Reading, spare: int = 0) -> Array:
    """From premultiplied colour, then spare channels, then alpha. Floats may come back wider."""
    own = [*range(pixels.shape[2] - spare - 1), -1]
    is_float = pixels.dtype.kind == "f"
    work_type = np.dtype(np.float64 if pixels.itemsize > 2 else np.float32)
    values, dtype = pixels[..., own].astype(work_type), pixels.dtype
    light, alpha = np.abs(values[..., :-1]).max(axis=2), values[..., -1]
    # Rounding and lossy coding leave whole numbers a little above their alpha.
    slack = FAINTEST_ALPHA if is_float else peak(dtype) / 100
    if (light[alpha <= FAINTEST_ALPHA] > slack).any():
        reading.warn("it has premultiplied colour under an alpha of 0, which cannot be kept")
    elif not is_float and (light > alpha + slack).any():
        reading.warn("it has premultiplied colour that is brighter than its alpha; that is clipped")
    Coding(work_type if is_float else dtype, alpha=True).store(values, values)
    # A resize divides by alpha again, and needs room above these values.
    if is_float and np.nanmax(np.abs(values)) > np.sqrt(np.finfo(dtype).max):
        dtype = work_type
    straight = pixels.astype(dtype)
    straight[..., own] = values
    return straight


def narrowed(pixels: Array, depth: int) -> Array:
    """From 16 bits to `depth`."""
    table = np.rint(np.arange(65536) * ((2**depth - 1) / 65535)).astype(np.uint16)
    return np.asarray(table[pixels])
