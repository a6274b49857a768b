"""The head of a JPEG XL codestream (ISO/IEC 18181-1), of which imagecodecs tells nothing."""

from dataclasses import dataclass, field

from idid_cli.files.metadata import colour
from idid_cli.files.picture import Truncated

RATIOS = (None, (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
ALPHA, SPOT_COLOUR, BLACK, FILTER_ARRAY = 0, 2, 4, 5
GREY, XYB = 1, 2
D65, CUSTOM = 1, 2
WHITES = {D65: colour.D65, 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
PRIMARIES = {1: 1, 9: 9, 11: 12}
"""To H.273's numbers, with a white of D65."""


class Bits:
    def __init__(self, data: bytes) -> None:
        self.value, self.left = int.from_bytes(data, "little"), 8 * len(data)

    def take(self, count: int = 1) -> int:
        self.left -= count
        if self.left < 0:
            raise Truncated
        self.value, taken = divmod(self.value, 1 << count)
        return taken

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
class Header:
    width: int
    height: int
    orientation: int = 1
    animated: bool = False
    plays: int = 0
    depth: int = 8
    extras: list[int] = field(default_factory=list)
    premultiplied: bool = False
    xyb: bool = True
    """Lossy files are coded in this colour space."""
    has_profile: bool = False
    colour: dict[bytes, bytes] = field(default_factory=dict)


def parse(codestream: bytes) -> Header:
    bits = Bits(codestream[2:4096])
    header = Header(*bits.size())
    if bits.take():
        return header
    if bits.take():
        header.orientation = bits.take(3) + 1
        if bits.take():
            bits.size()
        if bits.take():
            bits.skip_preview_size()
        if bits.take():
            bits.choice((100, 0), (1000, 0), (1, 10), (1, 30))
            bits.choice((1, 0), (1001, 0), (1, 8), (1, 10))
            header.animated, header.plays = True, bits.choice((0, 0), (0, 3), (0, 16), (0, 32))
            bits.take()
    header.depth = bits.depth()
    bits.take()
    for _ in range(bits.choice((0, 0), (1, 0), (2, 4), (1, 12))):
        read_extra_channel(bits, header)
    header.xyb = bool(bits.take())
    if not bits.take():
        read_colour(bits, header)
    return header


def read_extra_channel(bits: Bits, header: Header) -> None:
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


def read_colour(bits: Bits, header: Header) -> None:
    header.has_profile, space = bool(bits.take()), bits.enum()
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
    if transfer and white == D65 and primaries != CUSTOM:
        header.colour = colour.code_points(PRIMARIES[primaries], transfer)
    else:
        gamma = gamma or {8: 100_000, 17: 38462}.get(transfer or 0, colour.SRGB_GAMMA)
        header.colour = {
            b"gAMA": gamma.to_bytes(4),
            b"cHRM": colour.chromaticities((*white_point, *points)),
        }
