"""Samples that are stored with fewer bits than their type has."""

import numpy as np

from idid_cli.core.samples import Array, peak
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


def narrowed(pixels: Array, depth: int) -> Array:
    """From 16 bits to `depth`."""
    table = np.rint(np.arange(65536) * ((2**depth - 1) / 65535)).astype(np.uint16)
    return np.asarray(table[pixels])
