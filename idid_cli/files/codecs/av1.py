"""The code points in an AV1 stream's sequence header, by section 5.5 of the AV1 specification."""

from contextlib import suppress

from idid_cli.files.metadata.colour import UNSPECIFIED

SEQUENCE_HEADER = 1
HEAD_BYTES = 512
"""The header is the first unit or the second, and far shorter."""


class BigEndianBits:
    def __init__(self, data: bytes) -> None:
        self.value, self.left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int = 1) -> int:
        """Past the end it raises ValueError."""
        self.left -= count
        return self.value >> self.left & (1 << count) - 1


def code_points(stream: bytes | memoryview) -> tuple[int, int]:
    """The primaries and the transfer curve."""
    bits = BigEndianBits(bytes(stream[:HEAD_BYTES]))
    with suppress(ValueError):
        while True:
            _, kind, is_extended, has_size, _ = map(bits.take, (1, 4, 1, 1, 1))
            bits.take(8 * is_extended)
            size, shift, goes_on = 0, 0, has_size
            while goes_on:
                goes_on, size, shift = bits.take(), size | bits.take(7) << shift, shift + 7
            if kind == SEQUENCE_HEADER:
                return read_sequence_header(bits)
            bits.take(8 * size)
    return UNSPECIFIED, UNSPECIFIED


def read_sequence_header(bits: BigEndianBits) -> tuple[int, int]:
    profile, _, is_reduced = map(bits.take, (3, 1, 1))
    if is_reduced:
        bits.take(5)
    else:
        skip_operating_points(bits)
    bits.take(bits.take(4) + bits.take(4) + 2)
    if not is_reduced and bits.take():
        bits.take(7)
    bits.take(3)
    if not is_reduced:
        skip_inter_tools(bits)
    bits.take(3)
    is_deep = bits.take()
    bits.take((profile == 2 and is_deep) + (profile != 1))
    return (bits.take(8), bits.take(8)) if bits.take() else (UNSPECIFIED, UNSPECIFIED)


def skip_operating_points(bits: BigEndianBits) -> None:
    delay_bits = 0
    if has_timing := bits.take():
        bits.take(64)
    if has_timing and bits.take():
        zeros = 0
        while not bits.take():
            zeros += 1
        bits.take(zeros)
    if has_timing and bits.take():
        delay_bits = bits.take(5) + 1
        bits.take(42)
    has_display_delays = bits.take()
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        bits.take(bits.take(5) > 7)
        if delay_bits and bits.take():
            bits.take(2 * delay_bits + 1)
        if has_display_delays and bits.take():
            bits.take(4)


def skip_inter_tools(bits: BigEndianBits) -> None:
    bits.take(4)
    has_order_hints = bits.take()
    bits.take(2 * has_order_hints)
    has_screen_tools = bits.take() or bits.take()
    if has_screen_tools and not bits.take():
        bits.take()
    bits.take(3 * has_order_hints)
