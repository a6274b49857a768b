"""Files that describe their colour or orientation twice, or in a way that browsers ignore."""

import io
import struct
import zlib
from functools import cache
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

from idid_cli.files.codecs.heif_items import ESSENTIAL, HeifItems
from tests.file_support import exif_block, png_chunk, pointer, segment, text_entry, with_segments

SIDE = 16
RED, DARK, MID, BLUE = (200, 60, 50), (30, 30, 30), (128, 128, 128), (90, 160, 220)
PIXELS = np.uint8([[RED, DARK], [MID, BLUE]]).repeat(SIDE // 2, 0).repeat(SIDE // 2, 1)
GREYS = PIXELS[..., 1].copy()
# The top left patch in Chromium, under each description.
AS_ADOBE_RGB, AS_P3, AS_LINEAR = (231, 57, 46), (217, 42, 39), (229, 133, 122)
AS_VIDEO, AS_PLAIN_GAMMA, TURNED = (197, 49, 39), (201, 57, 46), MID
ADOBE_RGB, LINEAR = map(imagecodecs.cms_profile, ("adobergb", "linearrgb"))
LINEAR_GREY = imagecodecs.cms_profile("gray", gamma=1.0)
SRGB_POINTS = 0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06
P3_POINTS = 0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06
TURN, OTHER_TURN = (0x112, 3, 1, b"\6\0"), (0x112, 3, 1, b"\3\0")
EXIF, OTHER_EXIF = exif_block({8: [TURN]}), exif_block({8: [OTHER_TURN]})
CAMERA_MARK = exif_block(
    {
        8: [pointer(0x8769, 60)],
        60: [(0xA001, 3, 1, b"\xff\xff"), pointer(0xA005, 100)],
        100: [text_entry(1, b"R03")],
    }
)
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="6"/>'
    b"</rdf:RDF></x:xmpmeta>"
)
DIFFER = "Chromium and Firefox"


class Conflict(NamedTuple):
    data: bytes
    corner: tuple[int, int, int]
    """The right colour of the top left patch, in sRGB."""
    said: str = ""
    """A part of the warnings. Empty if there must be none."""
    defies_browsers: bool = False
    """The specification is clear, and neither browser follows it."""


def coded(format_name, pixels=PIXELS, palette=False, **options):
    image = Image.fromarray(pixels)
    (image.quantize(4) if palette else image).save(file := io.BytesIO(), format_name, **options)
    return file.getvalue()


def png(*chunks, late=b"", **options):
    data = coded("PNG", **options)
    at = data.index(b"IDAT") - 4
    return data[:at] + b"".join(chunks) + data[at:-12] + late + data[-12:]


def iccp(profile):
    return png_chunk(b"iCCP", b"p\0\0" + zlib.compress(profile))


def cicp(primaries, curve, matrix=0, full=1):
    return png_chunk(b"cICP", bytes([primaries, curve, matrix, full]))


def gama(gamma):
    return png_chunk(b"gAMA", round(1e5 / gamma).to_bytes(4))


def chrm(points):
    return png_chunk(b"cHRM", struct.pack(">8I", *(round(1e5 * value) for value in points)))


def in_text(kind, data):
    text = b"Raw profile type %s\0\n%s\n%8d\n%s\n" % (kind, kind, len(data), data.hex().encode())
    return png_chunk(b"tEXt", text)


def png_conflicts():
    srgb, exif, adobe = png_chunk(b"sRGB", b"\0"), png_chunk(b"eXIf", EXIF), iccp(ADOBE_RGB)
    broken = iccp(ADOBE_RGB[:140])
    return {
        "two-profiles": (png(adobe, iccp(LINEAR)), AS_ADOBE_RGB, "second iCCP"),
        "broken-then-whole": (png(broken, iccp(LINEAR)), RED, DIFFER),
        "two-gammas": (png(gama(1), gama(1.5)), AS_LINEAR, "second gAMA"),
        "two-code-points": (png(cicp(12, 13), cicp(1, 8)), AS_P3, "second cICP"),
        "late-profile": (png(late=adobe), RED, "iCCP chunk after the pixels"),
        "late-gamma": (png(late=gama(1)), RED, "gAMA chunk after the pixels"),
        "late-code-points": (png(late=cicp(12, 13)), RED, "cICP chunk after the pixels"),
        "profile-after-palette": (png(adobe, palette=True), RED, DIFFER),
        "profile-in-text": (png(in_text(b"icc", ADOBE_RGB)), RED, "in a text chunk"),
        "code-points-and-profile": (png(adobe, cicp(12, 13)), AS_P3, "overrule"),
        "srgb-points-and-profile": (png(cicp(1, 13), adobe), RED, "overrule"),
        "empty-points-and-profile": (png(cicp(2, 2), adobe), AS_ADOBE_RGB, "cICP"),
        "half-empty-points": (png(cicp(12, 2)), RED, "cICP"),
        "points-with-a-matrix": (png(cicp(12, 13, matrix=1)), RED, DIFFER),
        "profile-and-srgb": (png(srgb, adobe), AS_ADOBE_RGB),
        "profile-and-gamma": (png(adobe, gama(1)), AS_ADOBE_RGB),
        "broken-profile-and-gamma": (png(broken, gama(1)), AS_LINEAR, "damaged"),
        "srgb-and-gamma": (png(srgb, gama(1)), RED, DIFFER),
        "srgb-and-primaries": (png(srgb, gama(2.2), chrm(P3_POINTS)), RED, "sRGB overrules"),
        "srgb-and-its-stand-ins": (png(srgb, gama(2.2), chrm(SRGB_POINTS)), RED),
        "primaries-alone": (png(chrm(P3_POINTS)), RED, "without a gamma"),
        "gamma-near-srgb": (png(gama(2.12)), RED),
        "plain-gamma": (png(gama(2.2), chrm(SRGB_POINTS)), AS_PLAIN_GAMMA),
        "video-curve": (png(cicp(1, 1), chrm(SRGB_POINTS), gama(1.961)), AS_VIDEO, DIFFER),
        "narrow-range": (png(cicp(1, 13, full=0)), (214, 51, 40), "narrow range", True),
        "grey-with-rgb-profile": (png(iccp(LINEAR), pixels=GREYS), (60, 60, 60), DIFFER),
        "grey-profile-and-gamma": (png(iccp(LINEAR_GREY), gama(1)), AS_LINEAR, DIFFER),
        "camera-mark": (png(png_chunk(b"eXIf", CAMERA_MARK)), RED, "mark for Adobe RGB"),
        "two-exifs": (png(exif, png_chunk(b"eXIf", OTHER_EXIF)), TURNED, "second EXIF"),
        "late-exif": (png(late=exif), RED, "EXIF orientation is ignored"),
        "prefixed-exif": (png(png_chunk(b"eXIf", b"Exif\0\0" + EXIF)), RED, "EXIF orientation"),
        "exif-in-text": (png(in_text(b"exif", b"Exif\0\0" + EXIF)), RED, "EXIF orientation"),
        "xmp": (png(png_chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + XMP)), RED, "XMP orien"),
    }


def jpeg(*segments, late=b"", **options):
    data = coded("JPEG", quality=100, subsampling=0, **options)
    return with_segments(data[:-2] + late + data[-2:], *segments)


def app1(block):
    return segment(0xE1, b"Exif\0\0" + block)


def app2(profile, number=1, count=1):
    return segment(0xE2, b"ICC_PROFILE\0" + bytes([number, count]) + profile)


def jpeg_conflicts():
    xmp, adobe = segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0" + XMP), app2(ADOBE_RGB)
    resource = b"Photoshop 3.0\0" + b"8BIM" + struct.pack(">HHI", 1058, 0, len(EXIF)) + EXIF
    srgb, camera = app2(imagecodecs.cms_profile("srgb")), pointer(0x8769, 60)
    return {
        "two-profiles": (jpeg(adobe, app2(LINEAR)), AS_ADOBE_RGB, DIFFER),
        "miscounted-profile": (jpeg(app2(ADOBE_RGB, count=2)), RED, "damaged"),
        "late-profile": (jpeg(late=adobe), RED, "after the pixels"),
        "grey-with-rgb-profile": (jpeg(app2(LINEAR), pixels=GREYS), (133, 133, 133)),
        "camera-mark": (jpeg(app1(CAMERA_MARK)), AS_ADOBE_RGB, "paler", True),
        "camera-mark-and-profile": (jpeg(app1(CAMERA_MARK), srgb), RED),
        "two-exifs": (jpeg(app1(EXIF), app1(OTHER_EXIF)), TURNED, "second EXIF"),
        "late-exif": (jpeg(late=app1(EXIF)), RED, "EXIF orientation is ignored"),
        "exif-of-photoshop": (jpeg(segment(0xED, resource)), RED, "EXIF orientation"),
        "exif-of-another-type": (
            jpeg(app1(exif_block({8: [(0x112, 4, 1, b"\6\0\0\0")]}))),
            RED,
            "EXIF orientation",
        ),
        "exif-among-the-cameras": (jpeg(app1(exif_block({8: [camera], 60: [TURN]}))), TURNED),
        "exif-in-both-places": (
            jpeg(app1(exif_block({8: [TURN, camera], 60: [OTHER_TURN]}))),
            TURNED,
            DIFFER,
        ),
        "xmp": (jpeg(xmp), RED, "XMP orientation is ignored"),
        "exif-then-xmp": (jpeg(app1(OTHER_EXIF), xmp), BLUE),
        "xmp-then-exif": (jpeg(xmp, app1(OTHER_EXIF)), BLUE, DIFFER),
    }


def webp(flags, before=(), after=()):
    def riff(name, body):
        return struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2)

    header = riff(b"VP8X", struct.pack("<I", flags) + (SIDE - 1).to_bytes(3, "little") * 2)
    pixels = coded("WEBP", lossless=True)[12:]
    parts = [header, *(riff(*part) for part in before), pixels, *(riff(*part) for part in after)]
    return riff(b"RIFF", b"WEBP" + b"".join(parts))


def webp_conflicts():
    adobe = b"ICCP", ADOBE_RGB
    return {
        "two-profiles": (webp(0x20, [adobe, (b"ICCP", LINEAR)]), AS_ADOBE_RGB, "second ICC"),
        "late-profile": (webp(0x20, after=[adobe]), AS_ADOBE_RGB),
        "undeclared-profile": (webp(0, [adobe]), RED, "undeclared"),
        "camera-mark": (webp(8, after=[(b"EXIF", CAMERA_MARK)]), RED, "mark for Adobe RGB"),
        "exif": (webp(8, after=[(b"EXIF", EXIF)]), RED, "EXIF orientation is ignored"),
        "xmp": (webp(4, after=[(b"XMP ", XMP)]), RED, "XMP orientation"),
    }


def avif(stream=(1, 13), box=(), profile=None, exif=None, quarter_turns=0):
    """`box` gives the container other code points than the stream's, or with None no `colr` box."""
    options = {"primaries": stream[0], "transfer": stream[1], "matrix": 6, "pixelformat": "yuv444"}
    items = HeifItems(bytes(imagecodecs.avif_encode(PIXELS, 99, speed=10, **options)))
    at = [name for name, _ in items.properties].index(b"colr")
    if box is None:
        items.items[items.primary].properties.remove(at + 1)
    elif box:
        items.properties[at] = b"colr", b"nclx" + struct.pack(">3HB", *box, 6, 128)
    if profile:
        items.add_property(b"colr", b"prof" + profile)
    if quarter_turns:
        items.add_property(b"irot", bytes([quarter_turns]))
        items.items[items.primary].properties[-1] |= ESSENTIAL
    if exif:
        items.add_description(b"Exif", b"", bytes(4) + exif)
    return b"".join(items.serialised())


def avif_conflicts():
    return {
        "profile-and-code-points": (avif((12, 13), profile=ADOBE_RGB), AS_ADOBE_RGB),
        "profile-and-hdr": (avif((9, 16), profile=ADOBE_RGB), AS_ADOBE_RGB, "overrules"),
        "stream-alone": (avif((12, 13), box=None), AS_P3),
        "box-and-stream": (avif((12, 13), box=(1, 13)), RED),
        "empty-box-and-stream": (avif((12, 13), box=(2, 2)), RED, DIFFER),
        "video-curve": (avif((1, 1)), RED),
        "camera-mark": (avif(exif=CAMERA_MARK), RED, "mark for Adobe RGB"),
        "exif": (avif(exif=EXIF), RED),
        "rotation-and-exif": (avif(exif=OTHER_EXIF, quarter_turns=3), TURNED),
    }


def gif_conflicts():
    data, pieces = coded("GIF"), (ADOBE_RGB[at : at + 255] for at in range(0, len(ADOBE_RGB), 255))
    block = b"!\xff\x0bICCRGBG1012" + b"".join(bytes([len(p)]) + p for p in pieces) + b"\0"
    at = 13 + 3 * 2 ** ((data[10] & 7) + 1)
    return {"profile": (b"GIF89a" + data[6:at] + block + data[at:], RED, "browsers ignore")}


def bmp_conflicts():
    data, primaries = coded("BMP"), np.reshape(SRGB_POINTS[2:], (3, 2))
    ends = [round(value * 2**30) for x, y in primaries for value in (x, y, 1 - x - y)]
    head = struct.pack("<2sI4xII", b"BM", len(data) + 68, 122, 108) + data[18:54]
    space = struct.pack("<20x12I", *ends, *[1 << 16] * 3)
    return {"gamma": (head + space + data[54:], AS_LINEAR, DIFFER)}


@cache
def conflicts():
    kinds = {
        "png": png_conflicts,
        "jpg": jpeg_conflicts,
        "webp": webp_conflicts,
        "avif": avif_conflicts,
        "gif": gif_conflicts,
        "bmp": bmp_conflicts,
    }
    return {
        f"{name}.{suffix}": Conflict(*case)
        for suffix, cases in kinds.items()
        for name, case in cases().items()
    }
