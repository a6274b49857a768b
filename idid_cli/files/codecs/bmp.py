"""BMP. Pillow knows only a few channel masks and no profiles, so those are handled here."""

import io
import struct
from typing import BinaryIO

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.files import palettes, pillow_bridge
from idid_cli.files.codecs.samples import masked
from idid_cli.files.formats import check_trailer
from idid_cli.files.metadata import colour
from idid_cli.files.picture import DISPUTED, Frame, Metadata, Picture, Reading, Truncated

FILE_HEADER, INFO_HEADER, V4_HEADER, V5_HEADER = 14, 40, 108, 124
INFO = struct.Struct("<IiiHHIIiiII")
OS2_HEADERS = (12, 64)
PLAIN, MASKS, ALPHA_MASKS = 0, 3, 6
UNREAD_CODINGS = {4: "JPEG-coded", 5: "PNG-coded", 11: "CMYK", 12: "CMYK", 13: "CMYK"}
UNREAD_OS2_CODINGS = {3: "Huffman-coded", 4: "run-length-coded 24-bit"}
BGRA = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
CALIBRATED, HAS_PROFILE, LINKS_PROFILE, SRGB = bytes(4), b"DEBM", b"KNIL", b"BGRs"
INCHES_PER_METRE = 1 / 0.0254


def decode(data: bytes, reading: Reading) -> Picture:
    head = data[FILE_HEADER : FILE_HEADER + V5_HEADER].ljust(V5_HEADER, b"\0")
    size, width, height, _, bits, coding, _, x, y, entries, _ = INFO.unpack_from(head)
    check_is_read(size, bits, coding)
    picture = Picture([], lossless=True)
    masks = struct.unpack_from("<4I", head, INFO_HEADER)
    if size <= 52 and coding != ALPHA_MASKS:
        masks = masks[:3]
    elif (coding, bits, masks[3]) == (PLAIN, 32, BGRA[3]):
        coding, masks = MASKS, BGRA
    if coding in (MASKS, ALPHA_MASKS) and size not in OS2_HEADERS and bits in (16, 32):
        reading.admit(abs(width * height))
        picture.frames = [masked_frame(data, width, height, bits, masks)]
    elif (bits, coding) == (2, PLAIN) and size >= INFO_HEADER:
        reading.admit(abs(width * height))
        picture.frames = [two_bit_frame(data, size, width, height, entries or 4, reading)]
        picture.paletted = True
    else:
        image = pillow_bridge.open_image(data, "Bmp")
        picture.frames = pillow_bridge.read_frames(image, reading)
        picture.paletted = image.mode in ("1", "P")
    if size >= INFO_HEADER and x > 0 and y > 0:
        picture.metadata.dpi = x / INCHES_PER_METRE, y / INCHES_PER_METRE
    if size >= V4_HEADER:
        read_colour(data, head[:size], picture.metadata, reading)
    if data.startswith(b"BM", end := int.from_bytes(data[2:6], "little")) and end:
        check_trailer(data, end, picture.metadata)
    return picture


def check_is_read(header_size: int, bits: int, coding: int) -> None:
    if header_size < INFO_HEADER:
        return
    codings = UNREAD_OS2_CODINGS if header_size in OS2_HEADERS else UNREAD_CODINGS
    if name := codings.get(coding) or (bits == 64 and "64-bit"):
        raise IdidError(f"a BMP of {name} pixels is not read")


def stored_rows(data: bytes, width: int, height: int, bits: int) -> Array:
    """The bytes of each row, from the top."""
    start, stride = int.from_bytes(data[10:14], "little"), (width * bits + 31) // 32 * 4
    if start + stride * abs(height) > len(data):
        raise Truncated
    rows = np.ndarray((abs(height), stride), np.uint8, data, start)
    return rows[::-1] if height > 0 else rows


def two_bit_frame(
    data: bytes, header_size: int, width: int, height: int, entries: int, reading: Reading
) -> Frame:
    """Windows CE's kind."""
    fours = stored_rows(data, width, height, 2)[..., None] >> np.array([6, 4, 2, 0], np.uint8) & 3
    table = np.ndarray((min(entries, 4), 4), np.uint8, data, FILE_HEADER + header_size)
    indices = fours.reshape(len(fours), -1)[:, :width]
    return palettes.indexed_frame(indices, palettes.opaque(table[:, 2::-1]), 2, reading)


def masked_frame(data: bytes, width: int, height: int, bits: int, masks: tuple[int, ...]) -> Frame:
    rows = stored_rows(data, width, height, bits).view(f"<u{bits // 8}")[:, :width]
    masks = tuple(mask & (2**bits - 1) for mask in masks)
    # An alpha that is zero throughout was never filled in, and viewers ignore it.
    alpha = len(masks) == 4 and bool((rows & masks[3]).any())
    return masked(rows, masks[: 3 + alpha], alpha)


def read_colour(data: bytes, head: bytes, metadata: Metadata, reading: Reading) -> None:
    space = head[56:60]
    if space == HAS_PROFILE and len(head) == V5_HEADER:
        at, length = struct.unpack_from("<II", head, 112)
        metadata.icc = data[FILE_HEADER + at :][:length]
        if len(metadata.icc) < max(length, 1):
            reading.damaged("ICC profile")
            metadata.icc = None
    elif space == LINKS_PROFILE:
        metadata.leave_out("link to an ICC profile")
    elif space == CALIBRATED:
        *ends, gamma = struct.unpack_from("<10I", head, 60)
        if all(sum(ends[at : at + 3]) for at in (0, 3, 6)):
            points = [ends[at + n] / sum(ends[at : at + 3]) for at in (0, 3, 6) for n in (0, 1)]
            metadata.colour[b"cHRM"] = colour.chromaticities((*colour.D65, *points))
        if gamma > 0x8000:
            metadata.colour[b"gAMA"] = struct.pack(">I", round(100_000 * 65536 / gamma))
        if not colour.is_srgb(metadata.colour):
            reading.warn(f"its header gives a gamma and primaries; {DISPUTED}")


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    frame, metadata = picture.frames[0], picture.metadata
    if frame.alpha:
        frame = Frame(palettes.rgba(frame), True)
    image = pillow_bridge.to_image(frame)
    if frame.labels and frame.depth == 1 and frame.palette is None:
        image = image.point(lambda value: 255 * value).convert("1")
    options = {"dpi": tuple(min(dpi, 1e7) for dpi in metadata.dpi or (0, 0))}
    if not (frame.alpha or metadata.icc):
        image.save(file, "BMP", **options)
        return
    image.save(buffer := io.BytesIO(), "BMP", **options)
    plain, profile, growth = buffer.getbuffer(), metadata.icc or b"", V5_HEADER - INFO_HEADER
    info = list(INFO.unpack_from(plain, FILE_HEADER))
    info[0], info[5] = V5_HEADER, MASKS * frame.alpha
    start, end = int.from_bytes(plain[10:14], "little") + growth, len(plain) + growth
    file.write(struct.pack("<2sI4xI", b"BM", end + len(profile), start) + INFO.pack(*info))
    file.write(struct.pack("<4I", *(mask * frame.alpha for mask in BGRA)))
    place = (end - FILE_HEADER if profile else 0), len(profile)
    file.write(struct.pack("<4s48x3I4x", HAS_PROFILE if profile else SRGB, 4, *place))
    file.writelines([plain[FILE_HEADER + INFO_HEADER :], profile])
