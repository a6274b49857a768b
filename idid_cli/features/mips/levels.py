"""From a texture to its levels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from idid_cli.core.brightness import keep_brightness
from idid_cli.core.fill import bleed_colour
from idid_cli.core.geometry import Size
from idid_cli.core.mips import means, normals
from idid_cli.core.mips.coverage import Coverage
from idid_cli.core.mips.levels import (
    FLOATS,
    WORD,
    area_means,
    filtered,
    level_sizes,
    stored,
    texture_geometry,
)
from idid_cli.core.mips.ranges import CellRanges
from idid_cli.core.options import AlphaUse, Layout
from idid_cli.core.parallel import report_progress, running, thread_count
from idid_cli.core.samples import Array, Coding, to_linear, with_depth
from idid_cli.core.shrink import shrink
from idid_cli.errors import keep_quiet
from idid_cli.features.mips.texture import Texture


def levels_of(texture: Texture, dtype: np.dtype[Any]) -> list[Array]:
    """From the top down to 1×1, each from the original and with its channels."""
    if texture.islands is not None:
        return levels_of_islands(texture, dtype)
    request, sizes, levels = texture.request, level_sizes(texture.top), list[Array]()
    light, coverage = texture.pixels[..., : texture.lit_channels], coverage_of(texture)
    for size, ranges in zip(sizes, cell_ranges(texture, sizes), strict=True):
        report_progress("filtering", len(levels), len(sizes))
        if size == Size.of(texture.pixels):
            levels.append(with_depth(with_clear_filled(texture.pixels, texture), dtype).copy())
            continue
        # The stages within a level would interrupt the bar.
        with running(thread_count()):
            if request.is_idid and size == texture.top:
                level = shrunk_top(texture, ranges)
            else:
                is_final = not (ranges or request.is_relit)
                level = filtered_level(texture, size, ranges, dtype if is_final else WORD)
            # A top level that is not held has its light from the solver.
            if request.is_relit and (ranges or size != texture.top):
                light = area_means(light, size, request.edge, texture.hides_colour)
                level = relit(with_depth(level, WORD), light, ranges, texture)
            level = with_depth(held(level, ranges, texture) if ranges else level, dtype)
            if coverage:
                tested = texture.tested_channels
                span = ranges.span(tested.start) if ranges else (0.0, 1.0)
                level[..., tested] = coverage.restored(level[..., tested.start], span)[..., None]
        levels.append(level)
    report_progress("filtering", len(sizes), len(sizes))
    return levels


def levels_of_islands(texture: Texture, dtype: np.dtype[Any]) -> list[Array]:
    """Empty texels count for nothing and are filled, just as clear ones are."""
    assert texture.islands is not None
    request, whole = texture.request, replace(texture, islands=None)
    pixels = np.dstack([texture.pixels[..., :3], texture.islands])
    untested = replace(request, alpha_test=None)
    vectors = levels_of(replace(whole, pixels=pixels, alpha="opacity", request=untested), dtype)
    if not texture.alpha:
        return [level[..., :3].copy() for level in vectors]
    as_data = replace(request, kind="data")
    mask = replace(whole, pixels=texture.pixels[..., 3:], alpha=None, request=as_data)
    for level, alpha in zip(vectors, levels_of(mask, dtype), strict=True):
        level[..., 3:] = alpha
    return vectors


def coverage_of(texture: Texture) -> Coverage | None:
    threshold, tested = texture.request.alpha_test, texture.tested_channels
    if threshold is None or not tested:
        return None
    return Coverage.of(texture.pixels[..., tested.start], threshold, texture.request.edge)


def cell_ranges(texture: Texture, sizes: list[Size]) -> Iterator[CellRanges | None]:
    """For each size. None where a level is not held, or is the original itself."""
    pixels, ranges = texture.pixels, None
    hues = texture.request.kind == "colour" and pixels.shape[2] > 2
    for size in sizes:
        if not texture.request.is_held or size == Size.of(pixels):
            ranges = None
        elif ranges and not np.remainder(ranges.size, size).any():
            ranges = ranges.merged(size)
        else:
            ranges = CellRanges.of(pixels, size, texture.hides_colour, hues)
        yield ranges


def filtered_level(
    texture: Texture, size: Size, ranges: CellRanges | None, dtype: np.dtype[Any]
) -> Array:
    """A plain kernel filters colour in linear light. Ours would ring there, and gain 0.6 dB
    less, so it filters the encoded values and the light is put back afterwards.
    """
    request, pixels = texture.request, texture.pixels
    coding = Coding(
        pixels.dtype,
        texture.hides_colour,
        linear=request.kind == "colour" and not request.is_idid,
        ends_in_data=texture.lit_channels < pixels.shape[2],
    )

    def span(channel: int) -> tuple[Array, Array]:
        assert ranges
        low, high = ranges.span(channel)
        is_light = coding.linear and channel < pixels.shape[2] - bool(texture.alpha)
        return (to_linear(low), to_linear(high)) if is_light else (low, high)

    level = filtered(pixels, size, request.kernel, request.edge, coding)
    if request.kind == "normal":
        normals.normalise(level, texture.faces_outward)
    if ranges:
        means.hold_keeping_mean(level, averaged_channels(texture), span, request.edge)
    elif request.is_idid:
        means.clip_keeping_mean(level, request.edge)
    return stored(level, replace(coding, dtype=dtype))


def averaged_channels(texture: Texture) -> range:
    """Those whose plain mean is to be kept. Of colour, `relit` keeps the light."""
    request, channels = texture.request, texture.pixels.shape[2]
    only_alpha = request.is_relit or request.kind == "normal" or texture.hides_colour
    return range(channels - bool(texture.alpha) if only_alpha else 0, channels)


def relit(level: Array, light: Array, ranges: CellRanges | None, texture: Texture) -> Array:
    geometry = texture_geometry(Size.of(light), Size.of(level), texture.request.edge)
    lit = level[..., : texture.lit_channels]
    ends = ranges.ends(texture.lit_channels) if ranges else None
    start = lit.clip(*ends) if ends else lit
    lit[...] = keep_brightness(start, light, geometry, texture.hides_colour, cells=ends)
    return level


def shrunk_top(texture: Texture, ranges: CellRanges | None) -> Array:
    request, pixels = texture.request, texture.pixels
    use: AlphaUse = "opacity" if texture.hides_colour else "data"
    layout = Layout(size=texture.top, edge=request.edge, alpha=use)
    asked = request.top_request(layout, texture.factor)
    if ranges and request.kind != "colour" and not texture.hides_colour:
        # Given three channels together, the solver would hold their hues.
        channels = np.split(pixels, pixels.shape[2], axis=2)
        top = np.dstack([shrink(one, asked, False, keep_quiet).pixels for one in channels])
    else:
        top = shrink(pixels, asked, bool(texture.alpha), keep_quiet).pixels
    if not ranges:
        return with_clear_filled(top, texture)
    top = with_depth(top, FLOATS.dtype)
    for channel in averaged_channels(texture):
        means.restore_mean(
            top[..., channel], pixels[..., channel], ranges.span(channel), request.edge
        )
    return top


def with_clear_filled(level: Array, texture: Texture) -> Array:
    """A GPU blends the colour of clear texels into the edge, so they get that of visible ones."""
    if texture.hides_colour:
        level = bleed_colour(level)
    if texture.request.kind == "normal" and level is not texture.pixels:
        level = normals.with_unit_length(level, texture.faces_outward)
    return level


def held(level: Array, ranges: CellRanges, texture: Texture) -> Array:
    """Floats that lie within the ranges."""
    level = with_depth(level, FLOATS.dtype)
    ranges.hold(level)
    if texture.hides_colour:
        level = bleed_colour(level)
    if texture.request.kind == "normal":
        normals.normalise(level, texture.faces_outward)
        if texture.faces_outward:
            normals.hold_tilt(level, ranges.span(0), ranges.span(1))
    return level
