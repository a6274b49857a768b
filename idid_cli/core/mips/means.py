"""Clip a level and keep its mean.

Plain clipping lifts the dark ring around every bright line, so thin leaves would gain alpha.
"""

from collections.abc import Callable

import numpy as np

from idid_cli.core.brightness import CLOSE_ENOUGH, averaging, blurring
from idid_cli.core.geometry import Edge, Size
from idid_cli.core.linear.engine import resample
from idid_cli.core.mips.levels import FLOATS, texture_geometry
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array, Coding, peak


def hold_keeping_mean(
    level: Array, channels: range, span: Callable[[int], tuple[Array, Array]], edge: Edge
) -> None:
    """In place. `span` gives the lowest and the highest for each texel of a channel."""

    def hold(channel: int) -> None:
        plane, (low, high) = level[..., channel], span(channel)
        level[..., channel] = with_mean_of(plane, plane.clip(low, high), low, high, edge)

    parallel_map(hold, channels)


def restore_mean(plane: Array, original: Array, span: tuple[Array, Array], edge: Edge) -> None:
    """In place, for one channel of floats that a solver has clipped, from its stored original."""
    columns, rows = map(averaging, texture_geometry(Size.of(original), Size.of(plane), edge))
    wanted = resample(original[..., None], rows, columns, Coding(original.dtype), FLOATS)[..., 0]
    wanted /= peak(original.dtype)
    if abs(plane.mean() - wanted.mean()) > CLOSE_ENOUGH * wanted.mean():
        plane[...] = with_mean_of(wanted, plane, *span, edge)


def with_mean_of(wanted: Array, plane: Array, low: Array, high: Array, edge: Edge) -> Array:
    """`plane` with the local mean of `wanted`. Texels take a share by the room that they have."""
    columns, rows = map(blurring, texture_geometry(Size.of(plane), Size.of(plane), edge))

    def local_mean(values: Array) -> Array:
        return resample(values[..., None], rows, columns, FLOATS)[..., 0]

    missing, result = local_mean(wanted - plane), plane.copy()
    for part, room in (np.minimum(missing, 0), plane - low), (np.maximum(missing, 0), high - plane):
        result += room * local_mean(part / np.maximum(local_mean(room), abs(part) + 1e-9))
    return result


def clip_keeping_mean(level: Array, edge: Edge) -> None:
    """Without cells: clip to 0..1 in place, and let each texel's neighbours make up for it."""

    def neighbourhood(plane: Array) -> Array:
        padded = np.pad(plane, 1, "wrap" if edge == "wrap" else "edge")
        rows = padded[:-2] + padded[1:-1] + padded[2:]
        return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:])

    def clip(channel: int) -> None:
        plane = level[..., channel].copy()
        clipped = plane.clip(0, 1)
        excess = plane - clipped
        plane[...] = clipped
        for part, room in (np.minimum(excess, 0), clipped), (np.maximum(excess, 0), 1 - clipped):
            if part.any():
                plane += room * neighbourhood(part / np.maximum(neighbourhood(room), 1e-6))
        level[..., channel] = plane.clip(0, 1, out=plane)

    parallel_map(clip, range(level.shape[2]))
