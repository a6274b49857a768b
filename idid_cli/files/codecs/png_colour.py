"""Which of a PNG's descriptions of colour count, by sections 4.3 and 5.6 of its third edition."""

from collections.abc import Iterator

from idid_cli.files.codecs.png_chunks import Part
from idid_cli.files.metadata import colour
from idid_cli.files.picture import Metadata, Reading

SPACES = (b"cICP", b"iCCP", b"sRGB", b"gAMA", b"cHRM")
UNNAMED = {0, colour.UNSPECIFIED, 3}
"""Code points that are reserved, or say nothing."""


def well_placed(parts: list[Part], metadata: Metadata, reading: Reading) -> Iterator[Part]:
    """Without the colour chunks that come twice, or after the palette or the pixels.

    The caller reads each chunk into `metadata` as it comes.
    """
    seen = set[bytes]()
    for name, body in parts:
        what = f"{name.decode()} chunk"
        if name not in SPACES:
            yield name, body
        elif b"IDAT" in seen:
            reading.ignored(f"{what} after the pixels")
        elif name in seen:
            # Firefox falls back on it if the first is damaged.
            is_fallback = name == b"iCCP" and not colour.is_whole(metadata.icc or b"")
            reading.ignored(f"second {what}", disputed=is_fallback)
        elif b"PLTE" in seen:
            reading.ignored(f"{what} after the palette", disputed=name != b"cICP")
        else:
            yield name, body
        seen.add(name)


def drop_losers(metadata: Metadata, grey: bool, reading: Reading) -> None:
    """What only stands in for a better description stays, for readers that know no better."""
    chunks = metadata.colour
    if (points := chunks.get(b"cICP")) is not None:
        is_rgb = len(points) == 4 and not points[2]
        if not is_rgb or UNNAMED & set(points[:2]):
            del chunks[b"cICP"]
            reading.ignored("cICP chunk, which names no RGB space,", disputed=not is_rgb)
    if metadata.icc and colour.profile_space(metadata.icc) == ("RGB" if grey else "GRAY"):
        from idid_cli.files.colour_conversion import look_alike

        if not look_alike(metadata.icc, None, True):
            reading.ignored(f"ICC profile for {'RGB' if grey else 'grey'} pixels", disputed=True)
            metadata.icc = None
    lowest: colour.Chunks = {name: chunks[name] for name in (b"gAMA", b"cHRM") if name in chunks}
    if metadata.icc or b"cICP" in chunks or colour.is_srgb(lowest):
        return
    if b"sRGB" in chunks or b"gAMA" not in chunks:
        metadata.colour = {name: body for name, body in chunks.items() if name not in lowest}
        # Firefox lets a gamma that stands alone overrule sRGB.
        rank = "that sRGB overrules" if b"sRGB" in chunks else "without a gamma"
        names = b" and ".join(lowest).decode()
        reading.ignored(f"{names} {rank}", disputed=b"cHRM" not in lowest)
