"""The head of a JPEG XL codestream (ISO/IEC 18181-1), of which imagecodecs tells nothing."""

import struct
from dataclasses import dataclass, field

from idid_cli.errors import IdidError
from idid_cli.files.metadata import colour
from idid_cli.files.picture import Truncated

RATIOS = (None, (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
ALPHA, SPOT_COLOUR, BLACK, FILTER_ARRAY = 0, 2, 4, 5
EDITED_BYTES = 256
"""The fields that are rewritten here lie well within these."""
GREY, XYB = 1, 2
D65, CUSTOM = 1, 2
WHITES = {D65: colour.D65, 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
PRIMARIES = {1: 1, 9: 9, 11: 12}
"""To H.273's numbers, with a white of D65."""
INVERSE_GAMMAS: dict[int | None, int] = {colour.LINEAR_CURVE: 100_000, colour.DCI_CURVE: 38462}
"""As PNG gives them."""
DEPTHS = {12: "001", 16: "011111100"}
"""As bits, in the order in which they are read."""
RELATIVE_INTENT = 1
DEFAULT_PEAK = 255
"""In nits, where the header names none."""
HDR_PEAKS = {colour.PQ: 10_000, colour.HLG: 1000}
"""What these curves reach, unless something else is said."""
PLAIN_ENDING = "001"
"""After the colour: no extensions, and the default transforms."""


class Bits:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, count: int = 1) -> int:
        start, self.at = self.at, self.at + count
        if self.at > 8 * len(self.data):
            raise Truncated
        span = int.from_bytes(self.data[start // 8 : self.at // 8 + 1], "little")
        return span >> start % 8 & (1 << count) - 1

    def half_float(self) -> float:
        return float(struct.unpack("<e", self.take(16).to_bytes(2, "little"))[0])

    def choice(self, *forms: tuple[int, int]) -> int:
        """One of four forms, each an offset and a number of bits to add."""
        offset, count = forms[self.take(2)]
        return offset + self.take(count)

    def enum(self) -> int:
        return self.choice((0, 0), (1, 0), (2, 4), (18, 6))

    def size(self) -> tuple[int, int]:
        small = self.take()

        def side() -> int:
            return (
                8 * (self.take(5) + 1) if small else self.choice((1, 9), (1, 13), (1, 18), (1, 30))
            )

        height, ratio = side(), RATIOS[self.take(3)]
        return (height * ratio[0] // ratio[1] if ratio else side()), height

    def skip_preview_size(self) -> None:
        forms = (
            ((16, 0), (32, 0), (1, 5), (33, 9))
            if self.take()
            else ((1, 6), (65, 8), (321, 10), (1345, 12))
        )
        self.choice(*forms)
        if not self.take(3):
            self.choice(*forms)

    def depth(self) -> int:
        if not self.take():
            return self.choice((8, 0), (10, 0), (12, 0), (1, 6))
        bits = self.choice((32, 0), (16, 0), (24, 0), (1, 6))
        self.take(4)
        return bits

    def point(self) -> tuple[float, ...]:
        folded = (self.choice((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)) for _ in "xy")
        return tuple((value >> 1 ^ -(value & 1)) / 1e6 for value in folded)


@dataclass
class JxlHeader:
    width: int
    height: int
    orientation: int = 1
    animated: bool = False
    plays: int = 0
    tick_milliseconds: float = 0
    depth: int = 8
    extras: list[int] = field(default_factory=list)
    premultiplied: bool = False
    xyb: bool = True
    """Lossy files are coded in this colour space."""
    has_profile: bool = False
    colour: dict[bytes, bytes] = field(default_factory=dict)
    is_grey: bool = False
    transfer: int | None = None
    peak: float = DEFAULT_PEAK
    has_tone_settings: bool = False
    """A black level, or a range that tone mapping must leave alone."""
    depth_bits: slice = field(default_factory=lambda: slice(0))
    colour_bits: slice = field(default_factory=lambda: slice(0))


def parse(codestream: bytes) -> JxlHeader:
    bits = Bits(codestream)
    bits.take(16)
    header = JxlHeader(*bits.size())
    if bits.take():
        return header
    if has_extra_fields := bits.take():
        header.orientation = bits.take(3) + 1
        if bits.take():
            bits.size()
        if bits.take():
            bits.skip_preview_size()
        if bits.take():
            ticks = bits.choice((100, 0), (1000, 0), (1, 10), (1, 30))
            seconds = bits.choice((1, 0), (1001, 0), (1, 8), (1, 10))
            header.tick_milliseconds = 1000 * seconds / ticks
            header.animated, header.plays = True, bits.choice((0, 0), (0, 3), (0, 16), (0, 32))
            bits.take()
    start, header.depth = bits.at, bits.depth()
    header.depth_bits = slice(start, bits.at)
    bits.take()
    for _ in range(bits.choice((0, 0), (1, 0), (2, 4), (1, 12))):
        read_extra_channel(bits, header)
    header.xyb = bool(bits.take())
    start = bits.at
    if not bits.take():
        read_colour(bits, header)
    header.colour_bits = slice(start, bits.at)
    if has_extra_fields and not bits.take():
        header.peak = bits.half_float()
        black, _, untouched = bits.half_float(), bits.take(), bits.half_float()
        header.has_tone_settings = bool(black or untouched)
    # PQ's whole range, and the default beside any curve but an HDR one, say nothing of the picture.
    is_hdr = header.transfer in HDR_PEAKS
    unknown = HDR_PEAKS[colour.PQ] if is_hdr else DEFAULT_PEAK
    if header.peak != unknown and 0 < header.peak < 65536:
        header.colour |= colour.peak_level(header.peak)
    return header


def read_extra_channel(bits: Bits, header: JxlHeader) -> None:
    is_default = bits.take()
    header.extras.append(kind := ALPHA if is_default else bits.enum())
    if is_default:
        return
    bits.depth()
    bits.choice((0, 0), (3, 0), (4, 0), (1, 3))
    bits.take(8 * bits.choice((0, 0), (0, 4), (16, 5), (48, 10)))
    if kind == ALPHA:
        header.premultiplied |= bool(bits.take())
    elif kind == SPOT_COLOUR:
        bits.take(64)
    elif kind == FILTER_ARRAY:
        bits.choice((1, 0), (0, 2), (3, 4), (19, 8))


def read_colour(bits: Bits, header: JxlHeader) -> None:
    header.has_profile, space = bool(bits.take()), bits.enum()
    header.is_grey = space == GREY
    if header.has_profile or space == XYB:
        return
    white = bits.enum()
    white_point = bits.point() if white == CUSTOM else WHITES[white]
    primaries = 1 if space == GREY else bits.enum()
    if primaries == CUSTOM:
        points = (*bits.point(), *bits.point(), *bits.point())
    else:
        points = colour.PRIMARIES[PRIMARIES[primaries]][2:]
    gamma, transfer = (bits.take(24) // 100, None) if bits.take() else (None, bits.enum())
    header.transfer, points = transfer, (*white_point, *points)
    number = next((n for n, known in colour.PRIMARIES.items() if known == points), None)
    if transfer and number and (transfer != colour.DCI_CURVE or white == D65):
        header.colour = colour.code_points(number, transfer)
    elif transfer in HDR_PEAKS:
        raise IdidError("an HDR JPEG XL with primaries or a white of its own is not read")
    else:
        header.colour = {b"cHRM": colour.chromaticities(points)}
        if gamma := gamma or INVERSE_GAMMAS.get(transfer):
            header.colour[b"gAMA"] = gamma.to_bytes(4)
    bits.enum()


def as_text(data: bytes) -> str:
    return f"{int.from_bytes(data, 'little'):0{8 * len(data)}b}"[::-1]


def as_bytes(bits: str) -> bytes:
    return int(bits[::-1], 2).to_bytes(-(-len(bits) // 8), "little")


def enum_bits(value: int) -> str:
    if value < 2:
        return f"{value}0"
    return "01" + f"{value - 2:04b}"[::-1] if value < 18 else "11" + f"{value - 18:06b}"[::-1]


def relabelled(
    codestream: bytes, primaries: int, transfer: int, peak: float, depth: int | None
) -> bytes:
    """For the encoder's own stream, which calls everything sRGB or linear. `depth` is for XYB."""
    header, bits = parse(codestream), as_text(codestream[:EDITED_BYTES])
    depth_bits, colour_bits = header.depth_bits, header.colour_bits
    if not bits.startswith(PLAIN_ENDING, colour_bits.stop):
        raise IdidError("this version of imagecodecs writes a JPEG XL header that is not known")
    own = next(key for key, number in PRIMARIES.items() if number == primaries)
    fields = (GREY, D65) if header.is_grey else (0, D65, own)
    has_peak = peak != DEFAULT_PEAK
    parts = [
        bits[: depth_bits.start - 1],
        # A peak needs the extra fields: upright, with no other size, preview or animation.
        "1000000" if has_peak else "0",
        DEPTHS[depth] if depth else bits[depth_bits],
        bits[depth_bits.stop : colour_bits.start],
        "00" + "".join(map(enum_bits, fields)),
        "0" + enum_bits(transfer) + enum_bits(RELATIVE_INTENT),
        ("0" + as_text(struct.pack("<e", peak)) + "0" * 33) * has_peak,
        PLAIN_ENDING,
    ]
    return as_bytes("".join(parts)) + codestream[-(-(colour_bits.stop + len(PLAIN_ENDING)) // 8) :]


def deepened(codestream: bytes, header: JxlHeader) -> bytes:
    """Asking for 12 bits in place of 8, which takes the same room in the header."""
    bits, place = as_text(codestream[:EDITED_BYTES]), header.depth_bits
    if place.stop - place.start != len(DEPTHS[12]):
        return codestream
    edited = as_bytes(bits[: place.start] + DEPTHS[12] + bits[place.stop :])
    return edited + codestream[EDITED_BYTES:]
