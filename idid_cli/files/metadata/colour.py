"""The ways to name a colour space: ICC profiles, PNG's chunks and the code points of H.273."""

import struct
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from idid_cli.core.samples import Array, to_linear

SRGB_GAMMA = 45455
BT709, UNSPECIFIED = 1, 2
LINEAR_CURVE, SRGB_CURVE, PQ, DCI_CURVE, HLG = 8, 13, 16, 17, 18
D65 = (0.3127, 0.3290)
PRIMARIES = {
    BT709: (*D65, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060),
    4: (0.310, 0.316, 0.670, 0.330, 0.210, 0.710, 0.140, 0.080),
    5: (*D65, 0.640, 0.330, 0.290, 0.600, 0.150, 0.060),
    6: (*D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
    7: (*D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
    9: (*D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
    12: (*D65, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
    22: (*D65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077),
}
"""x and y of white, red, green and blue."""
VIDEO_CURVES = (1, 6, 11, 14, 15)
"""A video camera's. In a PNG, Chromium gives them a studio monitor's gamma, and Firefox sRGB's
curve. In other formats both take sRGB's."""
DISPUTED_CURVES = (*VIDEO_CURVES, 7, DCI_CURVE)
GAMMAS = {4: 2.2, 5: 2.8, LINEAR_CURVE: 1.0} | dict.fromkeys(VIDEO_CURVES, 2.4)
LIGHT_LEVELS = (b"mDCV", b"cLLI")
STEPS_PER_NIT = 10_000
"""In both of those."""
PRIMARIES_TOLERANCE = 0.005
"""How far programs stray when they round sRGB's values for the chunks."""
GAMMA_TOLERANCE = 0.05
"""The share by which a gamma can differ from sRGB's before browsers apply it."""
Chunks = Mapping[bytes, bytes]
LINEAR: Chunks = {b"gAMA": (100_000).to_bytes(4)}


def code_points(primaries: int, transfer: int) -> dict[bytes, bytes]:
    """Another format's, as the PNG chunk that shows the same; nothing for sRGB."""
    if primaries in (BT709, UNSPECIFIED) and transfer in (SRGB_CURVE, UNSPECIFIED):
        return {}
    primaries = BT709 if primaries == UNSPECIFIED else primaries
    transfer = SRGB_CURVE if transfer in (UNSPECIFIED, *VIDEO_CURVES) else transfer
    return {b"cICP": bytes([primaries & 255, transfer & 255, 0, 1])}


def curve_of(chunks: Chunks) -> int:
    """Its code point, or 0."""
    return int.from_bytes(chunks.get(b"cICP", b"")[1:2])


def above_profile(chunks: Chunks) -> dict[bytes, bytes]:
    """Those that an ICC profile does not overrule."""
    return {name: body for name, body in chunks.items() if name in (b"cICP", *LIGHT_LEVELS)}


def for_jpeg_xl(chunks: Chunks) -> dict[bytes, bytes]:
    """What our encoder can say of them: some code points, and one peak."""
    points = chunks.get(b"cICP", b"")
    if not points and described(chunks) == (PRIMARIES[BT709], 1):
        points = bytes([BT709, LINEAR_CURVE, 0, 1])
    kept = peak_level(nits) if (nits := peak_of(chunks)) else {}
    curves = LINEAR_CURVE, SRGB_CURVE, PQ, DCI_CURVE, HLG
    if len(points) == 4 and points[0] in (BT709, 9, 12) and points[1] in curves:
        kept |= code_points(*points[:2])
    return kept


def for_radiance(chunks: Chunks) -> dict[bytes, bytes]:
    """It holds linear light, with any primaries."""
    found = described(chunks)
    return {**LINEAR, b"cHRM": chromaticities(found[0])} if found and found[1] == 1 else {}


def peak_level(nits: float) -> dict[bytes, bytes]:
    """As the level of the brightest pixel. The frame's average stays unknown."""
    return {b"cLLI": struct.pack(">II", round(nits * STEPS_PER_NIT), 0)}


def peak_of(chunks: Chunks) -> float:
    """In nits: of the content, or else of the display that it was mastered on. 0 if unknown."""
    fields = chunks.get(b"cLLI", b"")[:4], chunks.get(b"mDCV", b"")[16:20]
    return next(filter(None, map(int.from_bytes, fields)), 0) / STEPS_PER_NIT


def lost_light_levels(chunks: Chunks, kept: Chunks) -> str:
    lost = {
        "peak": peak_of(chunks) != peak_of(kept),
        "average": any(chunks.get(b"cLLI", b"")[4:]) and not any(kept.get(b"cLLI", b"")[4:]),
        "mastering display": b"mDCV" in chunks and b"mDCV" not in kept,
    }
    return ", ".join(name for name, is_lost in lost.items() if is_lost)


def chromaticities(values: tuple[float, ...]) -> bytes:
    return struct.pack(">8I", *(min(max(0, round(v * 100_000)), 2**31) for v in values))


def described(chunks: Chunks) -> tuple[tuple[float, ...], float | None] | None:
    """Primaries and a gamma, which is None for sRGB's curve. None if that cannot say it."""
    if len(points := chunks.get(b"cICP", b"")) == 4:
        known = points[0] in PRIMARIES and points[1] in (SRGB_CURVE, *GAMMAS) and points[3]
        return (PRIMARIES[points[0]], GAMMAS.get(points[1])) if known else None
    primaries, gamma = PRIMARIES[BT709], None
    if b"sRGB" not in chunks:
        if len(stored := chunks.get(b"cHRM", b"")) == 32:
            given = tuple(value / 100_000 for value in struct.unpack(">8I", stored))
            primaries = (
                primaries if np.allclose(given, primaries, atol=PRIMARIES_TOLERANCE) else given
            )
        inverse = int.from_bytes(chunks.get(b"gAMA", b"")[:4])
        # With sRGB's primaries, a gamma of 2.2 is how PNG has always spelt sRGB.
        is_near = abs(inverse / SRGB_GAMMA - 1) <= GAMMA_TOLERANCE
        means_srgb = primaries == PRIMARIES[BT709] and is_near
        gamma = 100_000 / inverse if inverse and not means_srgb else None
    return primaries, gamma


def is_srgb(chunks: Chunks) -> bool:
    return not chunks or described(chunks) == (PRIMARIES[BT709], None)


def plain_gamma(chunks: Chunks) -> float | None:
    """Beside primaries, browsers take even a gamma of 2.2 as it stands, not for sRGB's curve."""
    is_plain = b"cHRM" in chunks and not chunks.keys() & {b"cICP", b"sRGB"}
    inverse = int.from_bytes(chunks.get(b"gAMA", b"")[:4])
    return 100_000 / inverse if inverse and is_plain else None


def is_linear(chunks: Chunks) -> bool:
    return (found := described(chunks)) is not None and found[1] == 1


def is_narrow(chunks: Chunks) -> bool:
    """Whether the samples have video's range, with room below black and above white."""
    return chunks.get(b"cICP", b"")[3:] == b"\0"


def profile_for(chunks: Chunks, grey: bool) -> bytes | None:
    """None for HDR curves, which a profile of this kind cannot describe, and for nonsense."""
    return profile_with(*found, grey) if (found := described(chunks)) else None


def profile_with(points: tuple[float, ...], gamma: float | None, grey: bool) -> bytes | None:
    if not all(0 < value < 1 for value in points) or not 0.1 < (gamma or 1) < 10:
        return None
    white, *primaries = ((x, y, 1) for x, y in zip(points[::2], points[1::2], strict=True))
    curve: Callable[[Array], Array] = to_linear if gamma is None else lambda x: x**gamma
    options: dict[str, Any] = {"gamma": gamma}
    if gamma is None:
        options = {"transferfunction": np.rint(curve(np.linspace(0, 1, 256)) * 65535).astype("u2")}
    if not grey:
        options["primaries"] = [value for primary in primaries for value in primary]
    return built_profile("gray" if grey else "rgb", whitepoint=white, **options)


def built_profile(kind: Literal["gray", "rgb", "adobergb"], **options: Any) -> bytes | None:
    from imagecodecs import CmsError, cms_profile

    try:
        profile = bytes(cms_profile(kind, **options))
    except CmsError:
        return None
    # A fixed date, so that the same input gives the same bytes.
    return profile[:24] + struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + profile[36:]


def is_whole(profile: bytes) -> bool:
    return profile[36:40] == b"acsp" and int.from_bytes(profile[:4]) <= len(profile)


def repeats_code_points(profile: bytes, chunks: Chunks) -> bool:
    """From version 4.4 a profile can name an HDR curve, by a tag that holds code points."""
    return b"cICP" in chunks and b"cicp\0\0\0\0" + chunks[b"cICP"][:2] in profile


def profile_space(profile: bytes) -> str:
    return profile[16:20].decode("latin-1").strip()
