"""Fit a picture to a format, saying what is lost, and write it atomically."""

from dataclasses import dataclass, replace

import numpy as np

from idid_cli.errors import IdidError, Warn
from idid_cli.files.atomic import writing
from idid_cli.files.fitting import Colour, fit_frame
from idid_cli.files.formats import BY_SUFFIX, Format, suffix_of
from idid_cli.files.labels import fit_labels
from idid_cli.files.metadata.exporting import fit_metadata
from idid_cli.files.palettes import kept_small
from idid_cli.files.picture import Frame, Picture


@dataclass(frozen=True)
class Encoding:
    quality: int | None = None
    background: Colour = (255, 255, 255)
    strip: bool = False


def write_picture(
    picture: Picture, path: str, target: Format, encoding: Encoding, warn: Warn
) -> None:
    if target.name == "pnm" and target.goes_by(suffix_of(path)):
        target = BY_SUFFIX[suffix_of(path)]
    fitted = fit(picture, target, encoding, warn)
    coded = kept_small(fitted, target, encoding.quality, warn)
    with writing(path) as file:
        if coded:
            file.write(coded)
        else:
            target.codec.encode(fitted, file, encoding.quality)


def fit(picture: Picture, target: Format, encoding: Encoding, warn: Warn) -> Picture:
    poster = picture.poster and target.name == "png"
    frames = picture.frames[picture.poster and not poster :]
    if len(frames) > 1 and not target.can_hold("frames"):
        raise IdidError(f"{target} cannot hold its {len(frames)} frames; use PNG, TIFF or WebP")
    for frame in frames:
        if max(frame.size) > target.largest_side:
            raise IdidError(
                f"{target} holds at most {target.largest_side} pixels a side, not {frame.size}"
            )
    if target.name == "jxl" and picture.metadata.icc:
        picture, frames = in_srgb(picture, frames[0], warn)
    held = narrowed(target, picture, len(frames) > 1)
    frames = [
        fit_labels(frame, held, encoding.quality, warn)
        if frame.labels
        else fit_frame(frame, held, encoding.background, warn)
        for frame in frames
    ]
    if not target.can_hold("pages") and len({(f.pixels.shape, f.pixels.dtype) for f in frames}) > 1:
        raise IdidError(f"{target} cannot hold pages of different sizes or kinds; use TIFF")
    if picture.poster and not poster:
        warn(f"{target} cannot hold the still that stands in for the animation; it is dropped")
    if len(frames) > 1 and picture.plays and target.name == "avif":
        warn("AVIF is written without the loop count; it repeats for ever")
    if any(frame.milliseconds for frame in frames[1:]) and target.can_hold("pages"):
        warn(f"{target} cannot hold the animation's timing")
    return fit_metadata(
        replace(picture, frames=frames, poster=poster), target, encoding.strip, warn
    )


def in_srgb(picture: Picture, frame: Frame, warn: Warn) -> tuple[Picture, list[Frame]]:
    """Our JPEG XL encoder takes no profile, and calls what it gets sRGB."""
    from idid_cli.files.pillow_bridge import to_srgb

    profile, pixels = picture.metadata.icc or b"", frame.pixels
    is_photograph = pixels.dtype == np.uint8 and not (frame.labels or frame.alpha_is_data)
    rgb = to_srgb(pixels[..., :3], "RGB", profile) if is_photograph and frame.colours == 3 else None
    if rgb is None:
        return picture, [frame]
    warn("JXL is written without the ICC profile; colours are converted to sRGB")
    picture = replace(picture, metadata=replace(picture.metadata, icc=None, colour={}))
    return picture, [replace(frame, pixels=np.dstack([rgb, pixels[..., 3:]]))]


def narrowed(target: Format, picture: Picture, animated: bool) -> Format:
    """The format with what it holds of this picture."""
    first = picture.frames[0]
    # Most programs ignore a BMP's alpha, so it is written only for those known to want it.
    if target.name == "bmp" and (picture.format == "bmp" or first.alpha_is_data or first.labels):
        return replace(target, holds=f"{target.holds} alpha")
    if target.name == "avif" and animated:
        return replace(target, holds=target.holds.replace("10-bit", ""))
    return target
