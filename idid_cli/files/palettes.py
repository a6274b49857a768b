"""Pictures as indices into a table of colours."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import Warn
from idid_cli.files.formats import Format
from idid_cli.files.picture import Frame, Picture, Reading

ALLOWED_GROWTH = 2
"""How many times its source's bytes a shrunk palette picture may take."""
TOO_SMALL_TO_MATTER = 1024
"""In bytes. A file below this is left in full colour, however it grew."""
LEAST_PSNR = 38
"""In dB, for a palette of under 256 colours: an error of about 3 levels."""
LARGEST_SAMPLE = 1 << 15
"""The distinct colours that a palette is chosen from, which leaves 128 for each entry."""
PIXELS_AT_ONCE, COLOURS_AT_ONCE = 1 << 20, 4096
"""Each keeps a temporary array to 8 MB."""
REFINEMENTS = 3
"""Rounds of k-means after the first split. Each costs a pass over the sample."""


def rgba(frame: Frame) -> Array:
    """Of an 8-bit frame."""
    if frame.palette is not None:
        return frame.palette[frame.pixels[..., 0]]
    pixels = np.full((*frame.pixels.shape[:2], 4), 255, np.uint8)
    pixels[..., :3] = frame.pixels[..., : frame.colours]
    if frame.alpha:
        pixels[..., 3] = frame.pixels[..., -1]
    return pixels


def packed(colours: Array) -> Array:
    """RGBA as one number each."""
    return np.ascontiguousarray(colours).view("<u4")[..., 0]


def unpacked(numbers: Array) -> Array:
    return np.ascontiguousarray(numbers, "<u4")[..., None].view(np.uint8)


def opaque(colours: Array) -> Array:
    """A palette from RGB entries."""
    return np.column_stack(
        [colours, np.full(len(colours), np.iinfo(colours.dtype).max, colours.dtype)]
    )


def covering(palette: Array, indices: Array) -> Array:
    """Readers show an index beyond the palette as black."""
    lacking = max(0, int(indices.max()) + 1 - len(palette))
    return np.vstack([palette, opaque(np.zeros((lacking, 3), palette.dtype))])


def indexed_frame(indices: Array, palette: Array, depth: int, reading: Reading) -> Frame:
    """What a decoder returns for (height, width) indices."""
    palette = covering(palette, indices)
    if reading.labels:
        return Frame(indices[..., None], False, palette=palette, depth=depth if depth < 8 else None)
    alpha = bool(palette[:, 3].min() < np.iinfo(palette.dtype).max)
    return Frame(palette[:, : 3 + alpha][indices], alpha)


def as_seen(colours: Array) -> Array:
    """Premultiplied, so that a distance is what shows on some background."""
    values = colours.astype(np.float32)
    values[:, :3] *= values[:, 3:] / 255
    return values


def nearest(colours: Array, palette: Array) -> Array:
    """Indices for a list of distinct RGBA colours."""
    entries = as_seen(palette).astype(np.float64)
    lengths, found = np.square(entries).sum(axis=1) / 2, np.empty(len(colours), np.uint8)
    for at in range(0, len(colours), COLOURS_AT_ONCE):
        part = as_seen(colours[at : at + COLOURS_AT_ONCE])
        found[at : at + COLOURS_AT_ONCE] = (lengths - part @ entries.T).argmin(axis=1)
    return found


def matches(numbers: Array, palette: Array) -> Array:
    """Indices for sorted, distinct, packed colours."""
    found = nearest(unpacked(numbers), palette)
    # Invisible colours are all equally near, so an entry that is the colour itself goes first.
    _, mine, theirs = np.intersect1d(numbers, packed(palette), return_indices=True)
    found[mine] = theirs
    return found


def indices_of(pixels: Array, palette: Array) -> Array:
    """The same colour always gets the same entry: there is no dither to crawl between frames."""
    numbers, _ = census(pixels)
    return looked_up(pixels, numbers, matches(numbers, palette))


def looked_up(pixels: Array, numbers: Array, found: Array) -> Array:
    flat = packed(pixels).ravel()
    indices = np.empty(len(flat), np.uint8)
    for at in range(0, len(flat), PIXELS_AT_ONCE):
        part = slice(at, at + PIXELS_AT_ONCE)
        indices[part] = found[np.searchsorted(numbers, flat[part])]
    return indices.reshape(pixels.shape[:-1])


def census(pixels: Array) -> tuple[Array, Array]:
    """The distinct colours, packed and sorted, and how often each occurs."""
    return np.unique(packed(pixels), return_counts=True)


def choose_palette(numbers: Array, counts: Array, size: int) -> Array:
    """From a census. Exact if there are few enough colours."""
    if len(numbers) <= size:
        return unpacked(numbers)
    # Of very many colours a sample will do, but never without the common ones.
    stride, common = -(-len(numbers) // LARGEST_SAMPLE), counts > counts.sum() / 4096
    chosen = (np.arange(len(numbers)) % stride == 0) | common
    colours, weights = unpacked(numbers[chosen]), np.where(common, counts / stride, counts)[chosen]
    groups = split_by_variance(as_seen(colours), weights, size)
    for _ in range(REFINEMENTS):
        groups = nearest(colours, representatives(colours, weights, groups))
    return representatives(colours, weights, groups)


def split_by_variance(points: Array, weights: Array, count: int) -> Array:
    """Cut the group with the most squared error in two, at its mean, until there are `count`."""

    def measured(members: Array) -> tuple[float, Array, Array]:
        share = weights[members]
        offsets = points[members] - share @ points[members] / share.sum()
        errors = share @ np.square(offsets)
        upper = offsets[:, errors.argmax()] > 0
        return (float(errors.sum()) if 0 < upper.sum() < len(upper) else 0), members, upper

    groups = [measured(np.arange(len(points)))]
    while len(groups) < count and max(group[0] for group in groups) > 0:
        _, members, upper = groups.pop(max(range(len(groups)), key=lambda n: groups[n][0]))
        groups += [measured(members[upper]), measured(members[~upper])]
    numbers = np.empty(len(points), np.intp)
    for number, (_, members, _) in enumerate(groups):
        numbers[members] = number
    return numbers


def representatives(colours: Array, weights: Array, groups: Array) -> Array:
    """Each group's mean. A colour with most of its group's pixels is a flat area, and is kept."""
    totals = np.bincount(groups, weights)
    sums = np.column_stack([np.bincount(groups, weights * channel) for channel in colours.T])
    palette = np.rint(sums / np.maximum(totals, 1e-9)[:, None]).astype(np.uint8)
    flat = weights > totals[groups] / 2
    palette[groups[flat]] = colours[flat]
    used: Array = palette[totals > 0]
    return used


def with_palette(frames: Sequence[Frame], size: int) -> tuple[list[Frame], float]:
    """The frames as indices into one palette, and their mean squared error."""
    each = [census(rgba(frame)) for frame in frames]
    numbers, places = np.unique(np.concatenate([n for n, _ in each]), return_inverse=True)
    counts = np.bincount(places, np.concatenate([c for _, c in each]))
    palette = choose_palette(numbers, counts, size)
    # PNG stores the alphas only up to the last entry that has one.
    palette = palette[np.argsort(palette[:, 3], kind="stable")]
    found = matches(numbers, palette)
    squares = np.square(as_seen(palette)[found] - as_seen(unpacked(numbers))).sum(axis=1) / 3
    depth = next((bits for bits in (1, 2, 4) if len(palette) <= 1 << bits), None)
    results = [
        replace(
            frame,
            pixels=looked_up(rgba(frame), numbers, found)[..., None],
            alpha=False,
            palette=palette,
            depth=depth,
        )
        for frame in frames
    ]
    return results, float(np.average(squares, weights=counts))


def kept_small(picture: Picture, target: Format, quality: int | None, warn: Warn) -> bytes | None:
    """The file for a shrunk palette picture, whose new shades could make it outgrow its source."""
    first = picture.frames[0]
    stays = target.name == picture.format in ("png", "gif")
    is_shrunk = math.prod(first.size) < picture.source_pixels
    # A checksum in the recipe stands for patterns that need every pixel as it is.
    is_data = first.labels or first.alpha_is_data or "crc=" in (picture.recipe or "")
    if not (stays and is_shrunk and first.colours == 3) or is_data or quality == 100:
        return None

    def coded(frames: list[Frame]) -> bytes:
        target.codec.encode(replace(picture, frames=frames), buffer := io.BytesIO(), quality)
        return buffer.getvalue()

    best, colours = coded(picture.frames), 0
    limit = max(ALLOWED_GROWTH * picture.source_bytes, TOO_SMALL_TO_MATTER)
    for size in (256, 64, 32, 16):
        if len(best) <= limit:
            break
        frames, error = with_palette(picture.frames, size)
        if size < 256 and error > 255**2 / 10 ** (LEAST_PSNR / 10):
            break
        if len(data := coded(frames)) < len(best):
            best, colours = data, size if error else 0
    if colours and target.name == "png" and not picture.looks_like_mask:
        warn(f"it stays a palette picture, of {colours} colours; --quality 100 keeps every shade")
    return best
