"""Fit a picture to a format, saying what is lost, and write it atomically."""

import struct
from dataclasses import dataclass, replace

import numpy as np

from idid_cli.core.samples import peak, quantise, with_depth
from idid_cli.errors import IdidError
from idid_cli.files.atomic import writing
from idid_cli.files.formats import Format
from idid_cli.files.metadata import stripped
from idid_cli.files.picture import Chunk, Frame, Metadata, Picture, Warn

SRGB_GAMMA = 45455


@dataclass(frozen=True)
class Encoding:
    quality: int | None = None
    background: tuple[int, int, int] = (255, 255, 255)
    strip: bool = False


def write_picture(
    picture: Picture, path: str, target: Format, encoding: Encoding, warn: Warn
) -> None:
    fitted = fit(picture, target, encoding, warn)
    with writing(path) as file:
        target.codec.encode(fitted, file, encoding.quality)


def fit(picture: Picture, target: Format, encoding: Encoding, warn: Warn) -> Picture:
    poster = picture.poster and target.name == "png"
    frames = picture.frames[picture.poster and not poster :]
    if len(frames) > 1 and not target.can_hold("frames"):
        raise IdidError(f"{target} cannot hold its {len(frames)} frames; use PNG, TIFF or WebP")
    frames = [fit_frame(frame, target, encoding, warn) for frame in frames]
    if not target.can_hold("pages") and len({(f.pixels.shape, f.pixels.dtype) for f in frames}) > 1:
        raise IdidError(f"{target} cannot hold pages of different sizes or kinds; use TIFF")
    if picture.poster and not poster:
        warn(f"{target} cannot hold the still that stands in for the animation; it is dropped")
    if len(frames) > 1 and picture.plays and target.name == "avif":
        warn("AVIF is written without the loop count; it repeats for ever")
    if any(frame.milliseconds for frame in frames[1:]) and target.can_hold("pages"):
        warn(f"{target} cannot hold the animation's timing")
    metadata = stripped(picture.metadata) if encoding.strip else picture.metadata
    metadata = fit_metadata(metadata, frames[0], target, warn)
    return replace(picture, frames=frames, metadata=metadata, poster=poster)


def fit_frame(frame: Frame, target: Format, encoding: Encoding, warn: Warn) -> Frame:
    if max(frame.size) > target.largest_side:
        raise IdidError(
            f"{target} holds at most {target.largest_side} pixels a side, not {frame.size}"
        )
    if frame.colours not in (1, 3) and not target.can_hold("channels"):
        raise IdidError(f"{target} cannot hold {frame.colours} colour channels; use TIFF or .npy")
    if frame.alpha and not target.can_hold("alpha"):
        if frame.pixels[..., -1].min() < peak(frame.pixels.dtype):
            colour = bytes(encoding.background).hex()
            warn(f"{target} cannot hold alpha; it is flattened on #{colour} (--background)")
        frame = flattened(frame, encoding.background)
    dtype = frame.pixels.dtype
    kind = "float" if dtype.kind == "f" else "16-bit"
    if dtype != np.uint8 and not target.can_hold(kind):
        narrow = np.dtype(np.uint16 if target.can_hold("16-bit") else np.uint8)
        clipped = ", clipped to 0..1" if kind == "float" else ""
        warn(f"{target} cannot hold {kind} samples; writing {8 * narrow.itemsize} bits{clipped}")
        frame = replace(frame, pixels=with_depth(frame.pixels, narrow))
    if frame.alpha and target.name == "gif" and (frame.pixels[..., -1] % 255).any():
        warn("GIF cannot hold soft alpha; it is cut at half")
    return frame


def flattened(frame: Frame, background: tuple[int, int, int]) -> Frame:
    dtype, white = frame.pixels.dtype, peak(frame.pixels.dtype)
    stays_grey = frame.colours == 1 and len(set(background)) == 1
    behind = np.array(background[:1] if stays_grey else background, np.float32) * (white / 255)
    flat = np.empty((*frame.pixels.shape[:2], len(behind)), dtype)
    for top in range(0, len(flat), 64):
        strip = frame.pixels[top : top + 64].astype(np.float32)
        mixed = behind + (strip[..., :-1] - behind) * (strip[..., -1:] / white)
        flat[top : top + 64] = quantise(mixed, dtype)
    return replace(frame, pixels=flat, alpha=False)


def departs_from_srgb(chunk: Chunk) -> bool:
    name, body = chunk
    if name == b"gAMA":
        return abs(int.from_bytes(body) - SRGB_GAMMA) > 500
    if name == b"cHRM":
        return len(body) == 32 and abs(struct.unpack(">8I", body)[2] - 64000) > 500
    return name == b"cICP" and body[:2] != b"\x01\x0d"


def fit_metadata(metadata: Metadata, frame: Frame, target: Format, warn: Warn) -> Metadata:
    stored_grey = frame.colours == 1 and target.name != "webp"
    if metadata.icc and not target.can_hold("icc"):
        warn(f"{target} cannot hold the ICC profile; colours may shift")
    elif metadata.icc and metadata.icc[16:20] == b"GRAY" and not stored_grey:
        warn("the grey ICC profile does not fit an RGB file; it is dropped")
        metadata = replace(metadata, icc=None)
    if (
        target.name != "png"
        and not metadata.icc
        and any(map(departs_from_srgb, metadata.png_colour))
    ):
        warn(f"{target} gets no gamma or primaries, so colours may shift; PNG keeps them")
    if (metadata.exif or metadata.xmp) and not target.can_hold("exif"):
        warn(f"{target} cannot hold EXIF or XMP; they are dropped")
    return metadata
