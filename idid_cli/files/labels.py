"""Fit a frame of labels to a format: its values arrive exactly, or there is an error."""

from dataclasses import replace

import numpy as np

from idid_cli.core.samples import with_depth
from idid_cli.errors import IdidError, Warn
from idid_cli.files.fitting import BYTE, WORD, fit_channels, same_values
from idid_cli.files.formats import Format
from idid_cli.files.picture import Frame


def fit_labels(frame: Frame, target: Format, quality: int | None, warn: Warn) -> Frame:
    if target.can_hold("lossless") and quality not in (None, 100):
        raise IdidError(f"{target} at --quality {quality} would change the labels; leave it out")
    if target.lossy and not (target.can_hold("lossless") or target.can_hold("palette")):
        raise IdidError(f"{target} is lossy and would change the labels; use PNG or TIFF")
    frame = fit_channels(frame, target, warn)
    pixels = frame.pixels
    if not (
        pixels.dtype == BYTE or target.can_hold("16-bit" if pixels.dtype == WORD else "integers")
    ):
        frame = replace(frame, pixels=(pixels := same_values(pixels, target)))
    if frame.nodata is not None and not (frame.nodata_is_given or target.can_hold("nodata")):
        warn(f"{target} cannot mark {frame.nodata:g} as no-data; those cells keep that value")
    if frame.alpha and not target.can_hold("alpha"):
        raise IdidError(f"{target} cannot hold the labels' alpha channel; use PNG or TIFF")
    if frame.colours == 3 and target.name in ("pgm", "pbm"):
        raise IdidError(f"{target} cannot hold labels that are colours; use PNG or PPM")
    if target.name == "pbm" and pixels.max() > 1:
        raise IdidError(f"PBM cannot hold labels up to {pixels.max()}; use PNG or PGM")
    if frame.palette is not None:
        frame = fit_palette(frame, target, warn)
    if target.name == "ppm" and frame.colours == 1:
        return replace(frame, pixels=pixels.repeat(3, axis=2), depth=None)
    if target.module == "pnm":
        return replace(frame, depth=1 if target.name == "pbm" else None)
    return frame


def fit_palette(frame: Frame, target: Format, warn: Warn) -> Frame:
    palette = frame.palette
    assert palette is not None
    if target.name != "tiff":
        if not target.can_hold("palette") or frame.pixels.dtype != BYTE or frame.alpha:
            warn(f"{target} cannot hold its palette; the indices are written as values")
            return replace(frame, palette=None)
        palette = with_depth(palette[:256], BYTE)
    alpha = palette[:, 3]
    see_through = alpha < np.iinfo(palette.dtype).max
    as_gif_has_it = target.name == "gif" and see_through.sum() == 1 and not alpha.min()
    if see_through.any() and target.name != "png" and not as_gif_has_it:
        warn(f"{target} cannot hold the transparency of its palette; it is left out")
        palette = np.column_stack([palette[:, :3], alpha | np.iinfo(palette.dtype).max])
    return replace(frame, palette=palette)
