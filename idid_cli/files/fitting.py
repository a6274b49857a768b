"""Fit a frame's channels and samples to a format, saying what is lost."""

from dataclasses import replace

import numpy as np

from idid_cli.core.samples import BT601, Array, as_channels, holds_value, peak, quantise, with_depth
from idid_cli.errors import IdidError, Warn
from idid_cli.files.formats import Format
from idid_cli.files.picture import Frame

Colour = tuple[int, int, int]
BYTE, WORD = np.dtype(np.uint8), np.dtype(np.uint16)
STRIP_ROWS = 64
"""Worked on at a time, so that no float copy of the whole picture is made."""
SHORTEST_GIF_DELAY, DEFAULT_GIF_DELAY = 20, 100
"""In milliseconds. Browsers play any shorter delay as the default."""


def fit_frame(frame: Frame, target: Format, background: Colour, warn: Warn) -> Frame:
    if frame.pixels.dtype.kind == "f":
        check_finite(frame)
    frame = fit_channels(frame, target, warn)
    if frame.nodata is not None and not target.can_hold("nodata"):
        frame = without_nodata(frame, target, warn)
    if not is_picture_type(frame.pixels) and not target.can_hold("integers"):
        stored, frame = frame.pixels.dtype, replace(frame, pixels=same_values(frame.pixels, target))
        warn(
            f"{target} cannot hold {stored} samples; their values are kept as {frame.pixels.dtype}"
        )
    if frame.alpha and not target.can_hold("alpha"):
        if frame.pixels[..., -1].min() < peak(frame.pixels.dtype):
            colour = bytes(background).hex()
            warn(f"{target} cannot hold alpha; it is flattened on #{colour} (--background)")
        frame = flattened(frame, background)
    if frame.colours == 3 and target.name in ("pgm", "pbm"):
        frame = greyed(frame, target, warn)
    frame = fit_depth(frame, target, warn)
    if frame.alpha and target.name == "gif" and (frame.pixels[..., -1] % 255).any():
        warn("GIF cannot hold soft alpha; it is cut at half")
    if target.name == "pbm":
        if (frame.pixels % 255).any():
            warn("PBM holds only black and white; grey is cut at half (.pgm keeps it)")
        frame = replace(frame, pixels=frame.pixels >> 7, depth=1, labels=True)
    if frame.colours == 1 and target.name in ("ppm", "hdr"):
        frame = replace(frame, pixels=frame.pixels.repeat(3, axis=2))
    return frame


def check_finite(frame: Frame) -> None:
    try:
        as_channels(frame.pixels, nodata=frame.nodata)
    except IdidError:
        raise IdidError("its values are too large to compute with; scale them down") from None


def with_gif_delays(frames: list[Frame], from_gif: bool, warn: Warn) -> list[Frame]:
    """A GIF has always been played at the default, and so goes on; a page has no delay at all."""

    def delay(frame: Frame) -> float:
        if frame.milliseconds >= SHORTEST_GIF_DELAY:
            return frame.milliseconds
        raised = DEFAULT_GIF_DELAY if from_gif or not frame.milliseconds else SHORTEST_GIF_DELAY
        warn(
            f"browsers play no GIF delay under {SHORTEST_GIF_DELAY} ms; such frames get {raised} ms"
        )
        return raised

    return [replace(frame, milliseconds=delay(frame)) for frame in frames]


def fit_channels(frame: Frame, target: Format, warn: Warn) -> Frame:
    count = frame.pixels.shape[2]
    if frame.alpha_is_data and count in (2, 4):
        if frame.spare and target.name == "tiff":
            return frame
        if target.can_hold("alpha") and target.name != "gif":
            return replace(frame, alpha=True, spare=0)
        warn(f"{target} cannot hold the data in its last channel; it is left out")
        return replace(frame, pixels=frame.pixels[..., :-1], alpha=False, spare=0)
    if target.can_hold("channels"):
        return frame
    if frame.spare and (frame.colours - frame.spare == 3 or frame.colours == 2):
        as_alpha = count in (2, 4) and not frame.alpha and target.can_hold("alpha")
        keeper = "--alpha data or TIFF" if as_alpha and target.name != "gif" else "TIFF"
        warn(f"{target} cannot hold its spare channels; they are left out ({keeper} keeps them)")
        spare = slice(frame.colours - frame.spare, frame.colours)
        return replace(frame, pixels=np.delete(frame.pixels, spare, axis=2), spare=0)
    if frame.colours not in (1, 3):
        raise IdidError(f"{target} cannot hold {frame.colours} colour channels; use TIFF or .npy")
    if frame.spare:
        warn(f"{target} takes its three bands for red, green and blue")
    return replace(frame, spare=0)


def without_nodata(frame: Frame, target: Format, warn: Warn) -> Frame:
    pixels = frame.pixels
    assert frame.nodata is not None
    keeps_values = target.can_hold("integers") or pixels.dtype in (BYTE, WORD)
    if not keeps_values:
        pixels = np.where(holds_value(pixels, frame.nodata), 0, pixels)
    fate = "keep that value" if keeps_values else "become 0"
    if keeps_values and target.lossy:
        fate = "may not keep that value; use PNG or TIFF"
    if target.lossy or not (keeps_values and frame.nodata_is_given):
        warn(f"{target} cannot mark {frame.nodata:g} as no-data; those cells {fate}")
    return replace(frame, pixels=pixels, nodata=None)


def is_picture_type(pixels: Array) -> bool:
    return pixels.dtype in (BYTE, WORD) or pixels.dtype.kind == "f"


def same_values(pixels: Array, target: Format) -> Array:
    """Numbers that are not shades, in the narrowest type that has room for them."""
    low, high = pixels.min(), pixels.max()
    dtype = WORD if high > 255 and target.can_hold("16-bit") else BYTE
    if low < 0 or high > peak(dtype) or (pixels.dtype.kind == "f" and (pixels % 1).any()):
        raise IdidError(
            f"{target} cannot hold {pixels.dtype} values of {low} to {high}; use TIFF or .npy"
        )
    return pixels.astype(dtype)


def fit_depth(frame: Frame, target: Format, warn: Warn) -> Frame:
    dtype = frame.pixels.dtype
    kind = "float" if dtype.kind == "f" else f"{frame.depth or 16}-bit"
    if target.name == "hdr":
        if frame.pixels.min() < 0:
            warn("HDR cannot hold negative samples; they are clipped to 0")
        return replace(frame, pixels=np.maximum(with_depth(frame.pixels, np.dtype("f4")), 0))
    if dtype == BYTE or target.can_hold("float" if kind == "float" else "16-bit"):
        return frame
    bits = 16 if target.can_hold("16-bit") else 10 if target.can_hold("10-bit") else 8
    if bits == 10 and frame.depth in (10, 12):
        return frame
    clipped = ", clipped to 0..1" if kind == "float" else ""
    warn(f"{target} cannot hold {kind} samples; writing {bits} bits{clipped}")
    # Clipped first, since scaling a huge value would overflow.
    pixels = frame.pixels.clip(0, 1) if kind == "float" else frame.pixels
    pixels = with_depth(pixels, BYTE if bits == 8 else WORD)
    return replace(frame, pixels=pixels, depth=10 if bits == 10 else None)


def flattened(frame: Frame, background: Colour) -> Frame:
    dtype, white = frame.pixels.dtype, peak(frame.pixels.dtype)
    stays_grey = frame.colours == 1 and len(set(background)) == 1
    behind = np.array(background[:1] if stays_grey else background, np.float32) * (white / 255)
    flat = np.empty((*frame.pixels.shape[:2], len(behind)), dtype)
    for top in range(0, len(flat), STRIP_ROWS):
        strip = frame.pixels[top : top + STRIP_ROWS].astype(np.float32)
        mixed = behind + (strip[..., :-1] - behind) * (strip[..., -1:] / white)
        flat[top : top + STRIP_ROWS] = quantise(mixed, dtype)
    return replace(frame, pixels=flat, alpha=False)


def greyed(frame: Frame, target: Format, warn: Warn) -> Frame:
    grey = frame.pixels[..., :1].copy()
    if (frame.pixels != grey).any():
        warn(f"{target} cannot hold colour; it is turned to grey (.ppm keeps it)")
        for top in range(0, len(grey), STRIP_ROWS):
            luma = frame.pixels[top : top + STRIP_ROWS] @ BT601
            grey[top : top + STRIP_ROWS, :, 0] = quantise(luma, grey.dtype)
    return replace(frame, pixels=grey)


def needs_big_tiff(frames: list[Frame]) -> bool:
    return sum(frame.pixels.nbytes for frame in frames) > 2**32 - 2**28
