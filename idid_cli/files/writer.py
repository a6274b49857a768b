"""Fit a picture to a format, saying what is lost, and write it atomically."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import BinaryIO

from idid_cli.errors import IdidError, Warn
from idid_cli.files.atomic import writing
from idid_cli.files.fitting import Colour, fit_frame, with_gif_delays
from idid_cli.files.formats import BY_SUFFIX, Format, suffix_of
from idid_cli.files.metadata.exporting import fit_metadata
from idid_cli.files.picture import Frame, Picture


@dataclass(frozen=True)
class Encoding:
    quality: int | None = None
    background: Colour = (255, 255, 255)
    strip: bool = False


def write_picture(
    picture: Picture,
    path: str,
    target: Format,
    encoding: Encoding,
    warn: Warn,
    opening: Callable[[str], AbstractContextManager[BinaryIO]] = writing,
) -> None:
    if target.name == "pnm" and target.goes_by(suffix_of(path)):
        target = BY_SUFFIX[suffix_of(path)]
    fitted = fit(picture, target, encoding, warn)
    coded = None
    if picture.paletted:
        from idid_cli.files.palettes import kept_small

        coded = kept_small(fitted, target, encoding.quality, warn)
    with opening(path) as file:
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
    held, picture = narrowed(target, picture, len(frames) > 1), replace(picture, frames=frames)
    if target.name == "hdr" or picture.may_describe_colour:
        from idid_cli.files.colour_fitting import fit_colour

        picture = fit_colour(picture, held, encoding.background, encoding.strip, warn)
    frames = [fitted_frame(frame, held, encoding, warn) for frame in picture.frames]
    if not target.can_hold("pages") and len({(f.pixels.shape, f.pixels.dtype) for f in frames}) > 1:
        raise IdidError(f"{target} cannot hold pages of different sizes or kinds; use TIFF")
    if picture.poster and not poster:
        warn(f"{target} cannot hold the still that stands in for the animation; it is dropped")
    if len(frames) > 1 and picture.plays and target.name == "avif":
        warn("AVIF is written without the loop count; it repeats for ever")
    if len(frames) > 1 and target.name == "gif":
        frames = with_gif_delays(frames, picture.format == "gif", warn)
    if any(frame.milliseconds for frame in frames[1:]) and target.can_hold("pages"):
        warn(f"{target} cannot hold the animation's timing")
    return fit_metadata(
        replace(picture, frames=frames, poster=poster), target, encoding.strip, warn
    )


def fitted_frame(frame: Frame, target: Format, encoding: Encoding, warn: Warn) -> Frame:
    if not frame.labels:
        return fit_frame(frame, target, encoding.background, warn)
    from idid_cli.files.labels import fit_labels

    return fit_labels(frame, target, encoding.quality, warn)


def narrowed(target: Format, picture: Picture, animated: bool) -> Format:
    """The format with what it holds of this picture."""
    first = picture.frames[0]
    # Most programs ignore a BMP's alpha, so it is written only for those known to want it.
    if target.name == "bmp" and (picture.format == "bmp" or first.alpha_is_data or first.labels):
        return replace(target, holds=f"{target.holds} alpha")
    if target.name == "avif" and animated:
        return replace(target, holds=target.holds.replace("10-bit", ""))
    return target
