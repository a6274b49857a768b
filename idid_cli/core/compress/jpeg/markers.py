"""JPEG's markers, by their names in ITU-T T.81, table B.1. Each follows a byte of 0xFF."""

import struct

SOF0, SOF1, SOF2, SOF3, SOF9, SOF10 = 0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA
DHT, JPG, DAC = 0xC4, 0xC8, 0xCC
SOI, EOI, SOS, DQT, DNL, DRI = range(0xD8, 0xDE)
RST0, APP0, APP14, COM = 0xD0, 0xE0, 0xEE, 0xFE
SOF_MARKERS = frozenset(range(SOF0, SOF0 + 16)) - {DHT, JPG, DAC}
APP_MARKERS = range(APP0, APP0 + 16)


def bare(marker: int) -> bytes:
    """A marker that stands alone, as SOI and EOI do."""
    return bytes([0xFF, marker])


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
