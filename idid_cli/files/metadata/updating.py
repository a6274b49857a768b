"""Keep metadata true when the pixels are turned, cropped or resized."""

from collections.abc import Sequence
from dataclasses import replace

from idid_cli.files.metadata import exif, photoshop
from idid_cli.files.metadata.change import Change, Crop
from idid_cli.files.metadata.directories import Block
from idid_cli.files.picture import Frame, Metadata, Picture


def with_frames(
    picture: Picture, frames: Sequence[Frame], crops: Sequence[Crop | None] | None = None
) -> Picture:
    """The picture with resized frames. A crop is the part of the old frame that the new covers."""
    triples = zip(picture.frames, frames, crops or [None] * len(frames), strict=True)
    changes = [Change.resizing(old.size, new.size, crop) for old, new, crop in triples]
    pages = [
        replace(new, metadata=old.metadata and updated(old.metadata, change))
        for old, new, change in zip(picture.frames, frames, changes, strict=True)
    ]
    return replace(picture, frames=pages, metadata=updated(picture.metadata, changes[0]))


def updated(old: Metadata, change: Change) -> Metadata:
    """The resolution follows the size, so that the picture prints as large as before."""
    new = replace(old, shown=None)
    new.dpi = old.dpi and change.lengths(*old.dpi)
    new.density = old.density and change.lengths(*old.density)
    if old.exif:
        exif.follow(block := Block(old.exif), change)
        new.exif = bytes(block)
    if old.xmp:
        from idid_cli.files.metadata import packets, xmp

        new.leave_out(*xmp.follow(packet := packets.Packet(old.xmp), change))
        new.xmp = bytes(packet)
    if change.moves and any(item.number in photoshop.PATHS for item in old.photoshop):
        new.photoshop = [item for item in old.photoshop if item.number not in photoshop.PATHS]
        new.leave_out("clipping paths")
    if change.turn == 1 and (old.geo or old.stack):
        from idid_cli.files.metadata import geo, stacks

        new.geo = old.geo and geo.follow(old.geo, change)
        new.stack = stacks.follow(old.stack, change)
    else:
        new.geo, new.stack = {}, {}
        lost = {"georeference": old.geo, "stack axes and scale": old.stack}
        new.leave_out(*(name for name, value in lost.items() if value))
    return new
