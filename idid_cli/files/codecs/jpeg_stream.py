"""A JPEG's markers and scans: what it carries, where it ends, and whether its pixels are all there.

libjpeg reports only the first thing that surprises it, and paints missing data grey. So it is
given a stream without the harmless oddities, and is checked where one remains.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from idid_cli.core.compress.jpeg.markers import (
    APP0,
    APP14,
    APP_MARKERS,
    COM,
    DAC,
    DHT,
    DNL,
    DQT,
    DRI,
    EOI,
    SOF0,
    SOF1,
    SOF2,
    SOF3,
    SOF9,
    SOF10,
    SOF_MARKERS,
    SOI,
    SOS,
    bare,
    segment,
)
from idid_cli.errors import IdidError
from idid_cli.files.picture import Truncated

TABLES = (DHT, DAC, DQT, DNL, DRI)
SEQUENTIAL, PROGRESSIVE, LOSSLESS = (SOF0, SOF1, SOF9), (SOF2, SOF10), (SOF3,)
ARITHMETIC = (SOF9, SOF10)
ALL_COEFFICIENTS = (1 << 64) - 1
MOST_SCANS = 1000
"""Real files have a few dozen at most, and each costs a pass over the picture."""
MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd7\xff]")
BREAK = re.compile(rb"(?<!\xff)\xff++(?:[\xd0-\xd7]|\Z)|\Z")
VIDEO = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
PADDING = bytes(range(37, 255, 7)) * 2


class Segment(NamedTuple):
    marker: int
    body: bytes
    coded: memoryview = memoryview(b"")
    """The data that follows a scan's header."""


@dataclass
class Stream:
    notes: list[Segment] = field(default_factory=list)
    """Application segments and comments."""
    early_notes: int = 0
    """How many of them precede the first scan. Browsers look no further."""
    parts: list[Segment] = field(default_factory=list)
    """What the decoder needs."""
    kind: int = 0
    bits: int = 0
    width: int = 0
    height: int = 0
    sampling: dict[int, tuple[int, int]] = field(default_factory=dict)
    channels: int = 0
    pending: int = 0
    """A bit for each coefficient that no scan has finished yet, 64 for each component's number."""
    scans: int = 0
    end: int = 0
    has_end_marker: bool = False

    def add_frame(self, marker: int, body: bytes) -> None:
        if self.kind or marker not in (*SEQUENTIAL, *PROGRESSIVE, *LOSSLESS):
            raise IdidError("damaged or hierarchical JPEG: it is not one ordinary frame")
        self.kind = marker
        self.bits, self.height, self.width, self.channels = struct.unpack_from(">BHHB", body)
        if not self.height:
            raise IdidError("a JPEG whose height follows its pixels (DNL) is not read")
        self.sampling = {n: divmod(s, 16) for n, s, _ in struct.iter_unpack("3B", body[6:])}
        self.pending = sum(ALL_COEFFICIENTS << 64 * number for number in self.sampling)
        self.parts.append(Segment(marker, body))

    def add_scan(self, body: bytes, coded: memoryview) -> None:
        self.scans += 1
        if self.scans > MOST_SCANS:
            raise IdidError(f"damaged JPEG: it has over {MOST_SCANS} scans")
        if self.kind in SEQUENTIAL:
            # Some cameras leave these three at zero. They have no other meaning here.
            body = body[:-3] + b"\0\x3f\0"
        first, last, precision = body[-3:] if self.kind in PROGRESSIVE else (0, 63, 0)
        if not precision & 15:
            finished = ((2 << last) - 1) >> first << first & ALL_COEFFICIENTS
            for number in body[1:-3:2]:
                self.pending &= ~(finished << 64 * number)
        self.parts.append(Segment(SOS, body, coded))

    def pieces(self, padded: bool = False) -> Iterator[bytes | memoryview]:
        """With padding after each run of coded data, which only a decoder short of data reads."""
        yield bare(SOI)
        for marker, body, _ in self.notes:
            # These two tell RGB from YCbCr.
            if marker == APP0 and body.startswith(b"JFIF\0"):
                yield segment(marker, b"JFIF\0\1\1\0\0\1\0\1\0\0")
            elif marker == APP14 and body.startswith(b"Adobe") and len(body) >= 12:
                transform = body[11] and (2 if self.channels == 4 else 1)
                yield segment(marker, body[:11] + bytes([transform]))
        for marker, body, coded in self.parts:
            yield segment(marker, body)
            yield (
                BREAK.sub(lambda found: PADDING + found[0], coded)
                if padded and marker == SOS
                else coded
            )
        yield bare(EOI)

    def lacks_scans(self) -> bool:
        """A progressive file may stop short of full precision, but then it says so by ending."""
        seen = {number for part in self.parts if part.marker == SOS for number in part.body[1:-3:2]}
        return (
            not seen
            or len(seen) < len(self.sampling)
            or (bool(self.pending) and not self.has_end_marker)
        )

    def lacks_restarts(self) -> bool:
        """Whether a run between restart markers is missing whole, which padding cannot show."""
        interval, unit = 0, 1 if self.kind in LOSSLESS else 8
        widest, tallest = map(max, zip(*self.sampling.values(), strict=True))
        for marker, body, coded in self.parts:
            if marker == DRI:
                interval = int.from_bytes(body)
            elif marker == SOS and interval:
                x, y = self.sampling.get(body[1], (1, 1)) if body[0] == 1 else (1, 1)
                units = -(-self.width * x // (unit * widest)) * -(
                    -self.height * y // (unit * tallest)
                )
                found = re.findall(rb"\xff([\xd0-\xd7])", coded)[: (units - 1) // interval]
                if len(found) < (units - 1) // interval:
                    return True
                if any(mark[0] & 7 != count & 7 for count, mark in enumerate(found)):
                    return True
        return False


def parse(data: bytes) -> Stream:
    stream, at = Stream(), 2
    while found := MARKER.search(data, at):
        marker, start = data[found.end() - 1], found.end() + 2
        if marker == EOI:
            stream.end, stream.has_end_marker = found.end(), True
            break
        stop = found.end() + int.from_bytes(data[found.end() : start])
        is_note = marker in APP_MARKERS or marker == COM
        if not (is_note or marker in SOF_MARKERS or marker in (*TABLES, SOS)) or stop > len(data):
            break
        if stream.scans and not stream.pending and marker in (*SOF_MARKERS, SOS):
            break
        body, at = data[start:stop], max(start, stop)
        if is_note:
            stream.notes.append(Segment(marker, body))
            stream.early_notes += not stream.scans
        elif marker in SOF_MARKERS:
            stream.add_frame(marker, body)
        elif marker == SOS:
            at, meets_video = end_of_scan(data, at)
            stream.add_scan(body, memoryview(data)[stop:at])
            stream.end = at
            if meets_video:
                break
        else:
            stream.parts.append(Segment(marker, body))
    if stream.lacks_scans():
        raise Truncated
    return stream


def end_of_scan(data: bytes, start: int) -> tuple[int, bool]:
    """Some phones write their video straight after the last pixel."""
    found = MARKER.search(data, start)
    stop = found.start() if found else len(data)
    video = None if stop + 2 == len(data) else VIDEO.search(data, start, stop)
    return (video.start(), True) if video else (stop, False)
