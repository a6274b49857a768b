"""A TIFF page's samples, through tifffile, or through libtiff where that reads more."""

import re
import struct
from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TIFF

from idid_cli.core.samples import Array, peak
from idid_cli.errors import IdidError
from idid_cli.files import palettes
from idid_cli.files.codecs.samples import frame_of, straightened, stretched
from idid_cli.files.host_settings import captured_log
from idid_cli.files.picture import Frame, Reading

FAX = (2, 3, 4, 32771)
JPEG = (COMPRESSION.OJPEG, COMPRESSION.JPEG)
LOSSY = (*JPEG, 33003, 33005, 34712, 34892, 34933, 50001, 50002)
ORIENTATION, INK_SET, CMYK_INKS = 274, 332, 1
ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
SIGNS_OF_DAMAGE = re.compile(
    r"premature|length mismatch|bad code|corrupt|not enough|truncated", re.I
)
ENDS_EARLY = re.compile(r"Premature EO. at line (\d+)")


class MissingRows(IdidError):
    def __init__(self) -> None:
        super().__init__("truncated or damaged TIFF: some of its rows are missing")


def complaints_in(log: list[str]) -> list[str]:
    """Both decoders go on after bad data, and only log it."""
    return list(filter(SIGNS_OF_DAMAGE.search, log))


def by_libtiff(data: bytes, page: Any, reading: Reading, as_rgb: bool = False) -> Array:
    if as_rgb and (tag := page.tags.get(ORIENTATION)):
        # Its conversion to RGB would apply half of the orientation.
        upright = struct.pack(page.parent.byteorder + "H", 1)
        data = data[: tag.valueoffset] + upright + data[tag.valueoffset + 2 :]
    with captured_log("imagecodecs") as log:
        try:
            samples: Array = imagecodecs.tiff_decode(data, page.index, asrgb=as_rgb, verbose=True)
        except imagecodecs.TiffError:
            if complaints_in(log):
                raise MissingRows from None
            raise
    if complaints := complaints_in(log):
        # Group 3 starts afresh on each row. In Group 4 the rest of the strip is gone.
        end = ENDS_EARLY.search(complaints[-1])
        if page.compression == COMPRESSION.CCITT_T6 and end and int(end[1]) + 1 < page.chunks[0]:
            raise MissingRows
        reading.warn("some of its rows are damaged, and may be wrong or blank")
    size = page.imagelength, page.imagewidth
    # Planes come as stored, except where libtiff has converted them.
    is_planar = samples.ndim == 3 and samples.shape[:2] != size
    samples = np.moveaxis(samples, 0, 2) if is_planar else np.atleast_3d(samples)
    if samples.shape[:2] != size or samples.shape[2] < page.samplesperpixel:
        raise ValueError("its samples are laid out in a way that is not read")
    return samples[..., : page.samplesperpixel]


def stored_samples(data: bytes, page: Any, reading: Reading) -> Array:
    if page.compression in FAX:
        return by_libtiff(data, page, reading)
    try:
        with captured_log("tifffile") as log:
            # Its default is to hold 256 MB of the file at a time, beside our own copy.
            samples = page.asarray(squeeze=False, maxworkers=1, buffersize=1 << 24)[:, 0]
        if complaints_in(log):
            raise MissingRows
    except (ValueError, RuntimeError) as error:
        try:
            return by_libtiff(data, page, reading)
        except (ValueError, RuntimeError):
            if page.compression not in TIFF.DECOMPRESSORS:
                name = getattr(page.compression, "name", page.compression)
                raise IdidError(f"TIFFs with the compression {name} are not read") from None
            raise error from None
    return np.moveaxis(samples[..., 0], 0, 2) if len(samples) > 1 else np.asarray(samples[0])


def check_jpeg_strips(data: bytes, page: Any) -> None:
    """libjpeg would paint what is missing grey."""
    from idid_cli.files.codecs import jpeg, jpeg_stream

    tables = (page.jpegtables or b"\xff\xd8..")[:-2]
    for at, length in zip(page.dataoffsets, page.databytecounts, strict=True):
        if length and data.startswith(b"\xff\xd8", at):
            stream = jpeg_stream.parse(tables + data[at + 2 : at + length])
            if stream.width * stream.height > 4 * np.prod(page.chunks) + 65536:
                raise IdidError("damaged TIFF: a strip is larger than its page allows")
            if stream.channels != 2:
                jpeg.decode_pixels(stream)


def read_page(data: bytes, page: Any, reading: Reading) -> Frame:
    if page.imagedepth > 1:
        raise IdidError("volume TIFFs are not read; save the slices as pages")
    kind = page.photometric
    if page.compression == COMPRESSION.JPEG and not page.jpegheader:
        check_jpeg_strips(data, page)
    if kind == PHOTOMETRIC.YCBCR and (
        page.compression != COMPRESSION.JPEG or page.planarconfig == 2
    ):
        if page.bitspersample != 8 or page.samplesperpixel != 3:
            raise IdidError("YCbCr TIFFs are read only with three samples of 8 bits")
        return Frame(by_libtiff(data, page, reading, as_rgb=True)[..., :3], False)
    bases = {PHOTOMETRIC.RGB: 3, PHOTOMETRIC.YCBCR: 3, PHOTOMETRIC.SEPARATED: 4}
    base = bases.get(kind, 1)
    is_known = kind in (*bases, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE)
    if not is_known or page.samplesperpixel - len(page.extrasamples) * (base == 4) < base:
        raise IdidError(f"TIFFs in the {getattr(kind, 'name', kind)} colour space are not read")
    if base == 4 and page.samplesperpixel - len(page.extrasamples) > 4:
        raise IdidError("TIFFs with more than four inks are not read")
    if base == 4 and page.tags.valueof(INK_SET, CMYK_INKS) != CMYK_INKS:
        raise IdidError("TIFFs with other inks than CMYK are not read")
    samples = stored_samples(data, page, reading)
    samples = samples.view(np.uint8) if samples.dtype == bool else samples
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * samples.itemsize
    if kind == PHOTOMETRIC.PALETTE:
        frame = palette_frame(samples, bits, page.colormap.T, reading)
    elif samples.dtype.kind == "u":
        frame = frame_of(samples, bits, False, reading)
    else:
        frame = Frame(samples, False)
    # First, since it is the stored inks or darkness that alpha was multiplied into.
    arrange_extras(frame, page, samples.shape[2] - base, reading)
    if kind == PHOTOMETRIC.MINISWHITE:
        invert(frame, bits, reading)
    elif base == 4:
        from idid_cli.files.pillow_bridge import cmyk_to_rgb

        rgb = cmyk_to_rgb(frame.pixels[..., :4], page.iccprofile, reading)
        frame.pixels = np.dstack([rgb, frame.pixels[..., 4:]])
    return frame


def is_converted(page: Any, reading: Reading) -> bool:
    """Whether `read_page` gives other values than the page stores."""
    is_inverted = page.photometric == PHOTOMETRIC.MINISWHITE and not reading.labels
    is_cmyk = page.photometric == PHOTOMETRIC.SEPARATED
    return bool(is_inverted or is_cmyk or EXTRASAMPLE.ASSOCALPHA in page.extrasamples)


def palette_frame(samples: Array, bits: int, colours: Array, reading: Reading) -> Frame:
    # Writers scale 8-bit colours by 257, by 256 or not at all.
    if colours.max() < 256:
        colours = colours.astype(np.uint8)
    elif ((colours % 257 == 0) | (colours % 256 == 0)).all():
        colours = (colours >> 8).astype(np.uint8)
    frame = palettes.indexed_frame(samples[..., 0], palettes.opaque(colours), bits, reading)
    if samples.shape[2] > 1:
        extra = stretched(samples[..., 1:], 2**bits - 1) * (
            peak(colours.dtype) / peak(samples.dtype)
        )
        frame = Frame(np.dstack([colours[samples[..., 0]], extra.astype(colours.dtype)]), False)
    return frame


def falling_greys(bits: int) -> Array:
    """The palette that stands for labels whose zero is white."""
    greys = stretched(
        np.arange(2**bits, dtype=np.uint8 if bits <= 8 else np.uint16)[::-1], 2**bits - 1
    )
    return palettes.opaque(greys[:, None].repeat(3, axis=1))


def invert(frame: Frame, bits: int, reading: Reading) -> None:
    grey = frame.pixels[..., 0]
    if not reading.labels:
        grey[...] = 1 - grey if grey.dtype.kind == "f" else ~grey
    elif grey.dtype.kind == "u" and bits <= 16 and frame.pixels.shape[2] == 1:
        frame.palette = falling_greys(bits)


def arrange_extras(frame: Frame, page: Any, count: int, reading: Reading) -> None:
    """Alpha is stored first among the extra samples, and is kept last."""
    kinds, channels = list(page.extrasamples)[:count], frame.pixels.shape[2]
    # Some writers, OpenCV among them, leave out the tag that declares the alpha.
    if not kinds and count == 1 and channels in (4, 5):
        kinds = [EXTRASAMPLE.UNASSALPHA]
    place = next((place for place, kind in enumerate(kinds) if kind in ALPHAS), None)
    frame.alpha, frame.spare = place is not None, count - (place is not None)
    if place is None:
        return
    at = channels - len(kinds) + place
    if at != channels - 1:
        frame.pixels = frame.pixels[..., [*range(at), *range(at + 1, channels), at]]
    if kinds[place] == EXTRASAMPLE.ASSOCALPHA:
        frame.pixels = straightened(frame.pixels, reading, frame.spare)
