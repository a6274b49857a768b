"""What every decoder's result goes through: its metadata is checked, its pixels turned upright."""

from dataclasses import replace

import numpy as np

from idid_cli.core.geometry import Size
from idid_cli.core.samples import Array
from idid_cli.files.metadata import colour, exif
from idid_cli.files.metadata.change import MIRRORING_X, MIRRORING_Y, TRANSPOSING, Change
from idid_cli.files.metadata.directories import CAMERA, MAIN, Block, DamagedDirectory
from idid_cli.files.metadata.hidden_pictures import drop_hidden_pictures
from idid_cli.files.metadata.updating import updated
from idid_cli.files.picture import Metadata, Picture, Reading

TURNS = range(2, 9)
NOMINAL_DPI = (72, 96)


def normalise(picture: Picture, reading: Reading) -> None:
    picture.metadata, first_turn = normalised(
        picture.metadata, picture.frames[0].size, picture, reading
    )
    for frame in picture.frames:
        turn = first_turn
        if frame.metadata:
            frame.metadata, turn = normalised(frame.metadata, frame.size, picture, reading)
        picture.altered |= turn in TURNS
        if turn in TURNS and not picture.turned:
            frame.pixels = turned(frame.pixels, turn)
    if first_turn in TURNS and picture.recipe:
        reading.warn("it was rotated after it was shrunk, so its recipe is ignored")
        picture.recipe = None


def normalised(
    metadata: Metadata, size: Size, picture: Picture, reading: Reading
) -> tuple[Metadata, int]:
    """The metadata of the upright page, and the turn that leads there."""
    drop_hidden_pictures(metadata)
    turns = {
        "EXIF": normalise_exif(metadata, size, reading),
        "XMP": normalise_xmp(metadata, reading),
    }
    turn = metadata.orientation or int(turns["EXIF"] or 0) * metadata.exif_orients
    if not turn and (loser := next((name for name in turns if turns[name] in TURNS), None)):
        reading.ignored(f"{loser} orientation")
    drop_stale_mark(metadata, picture.format)
    dpi = metadata.dpi or (0, 0)
    nominal = round(dpi[0]) == round(dpi[1]) and round(dpi[0]) in NOMINAL_DPI
    metadata = replace(metadata, orientation=None, nominal_dpi=nominal)
    if turn not in TURNS:
        return metadata, 1
    stored = Change.turning(size, turn).new if picture.turned else size
    shown = metadata.shown and Change.turning(metadata.shown, turn).new
    return replace(updated(metadata, Change.turning(stored, turn)), shown=shown), turn


def normalise_exif(metadata: Metadata, size: Size, reading: Reading) -> float | None:
    """Returns the orientation that it gave."""
    if not metadata.exif:
        return None
    try:
        block = Block(metadata.exif.removeprefix(exif.PREFIX))
        block.drop_thumbnail()
        if len({block.number(place, exif.ORIENTATION) for place in (MAIN, CAMERA)} - {0}) > 1:
            reading.ignored("second EXIF orientation", disputed=True)
        turn, is_standard = exif.take_orientation(block)
        metadata.exif_orients &= is_standard
        # The request would be untrue of any result, and its resolution is none to print at.
        asks = metadata.shown = exif.shown_size(block, size)
        if asks:
            exif.put_dpi(block, metadata.dpi or (exif.CSS_DPI, exif.CSS_DPI))
        metadata.dpi = metadata.dpi or (None if asks else exif.dpi_of(block))
        metadata.exif = None if asks and exif.only_gives_size(block) else bytes(block)
        # In a tangled block one edit can wreck another directory.
        if block.has_lost_parts | Block(metadata.exif).has_lost_parts:
            reading.damaged("camera or GPS data")
    except DamagedDirectory:
        reading.damaged("EXIF")
        metadata.exif = None
        return None
    return turn


def drop_stale_mark(metadata: Metadata, format_name: str) -> None:
    """A mark for Adobe RGB in a file that is sRGB would count in a JPEG made from it."""
    counts = format_name in exif.CAMERA_FORMATS and not metadata.colour
    has_profile = metadata.icc and b"cICP" not in metadata.colour
    is_srgb = not (counts or has_profile) and colour.is_srgb(metadata.colour)
    if is_srgb and metadata.exif and exif.marks_adobe_rgb(Block(metadata.exif)):
        metadata.exif = exif.marked_srgb(metadata.exif)
        metadata.leave_out("a leftover mark for Adobe RGB")


def normalise_xmp(metadata: Metadata, reading: Reading) -> float | None:
    """Returns the orientation that it gave."""
    if not metadata.xmp:
        return None
    from idid_cli.files.metadata import xmp
    from idid_cli.files.metadata.packets import DamagedPacket, Packet

    data, metadata.xmp = xmp.as_utf8(metadata.xmp), None
    if not data.strip():
        return None
    try:
        packet = Packet(data)
    except DamagedPacket:
        reading.damaged("XMP")
        return None
    metadata.leave_out(*xmp.drop_attachments(packet))
    turns = packet.root.all("tiff:Orientation")
    packet.remove(*turns)
    metadata.xmp = bytes(packet)
    return packet.number(turns[0]) if turns else None


def turned(pixels: Array, orientation: int) -> Array:
    pixels = pixels.swapaxes(0, 1) if orientation in TRANSPOSING else pixels
    pixels = pixels[:, ::-1] if orientation in MIRRORING_X else pixels
    pixels = pixels[::-1] if orientation in MIRRORING_Y else pixels
    upright = np.empty(pixels.shape, pixels.dtype)
    # Plane by plane and in strips: NumPy is slow on a three-sample inner loop, and on long strides.
    for top in range(0, len(pixels), 64):
        for channel in range(pixels.shape[2]):
            upright[top : top + 64, :, channel] = pixels[top : top + 64, :, channel]
    return upright
