"""Writing GIF: one palette as long as it serves, and of each frame only what changed.

Pillow codes each image. Its own writer would merge repeated frames and vary the palette.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.files import animation, palettes
from idid_cli.files.animation import UNSEEN_CHANGE, differs
from idid_cli.files.codecs import comments, gif_blocks
from idid_cli.files.codecs.gif_blocks import CLEAR, EXTENSION, LEAVE, Control
from idid_cli.files.picture import Frame, Picture

GREYS = palettes.opaque(np.arange(256, dtype=np.uint8)[:, None].repeat(3, axis=1))
OWN_PALETTE_FROM_PIXELS, OWN_PALETTE_FROM_ERROR = 4096, 12
"""A frame's own palette costs 768 bytes and may flicker, so it is tried only for this many
changed pixels with this mean squared error, which is about 37 dB."""
SAMPLE_PIXELS = 1 << 21
"""Of all frames together, for choosing the shared palette. It bounds the time and memory."""


def encode(picture: Picture, file: BinaryIO, quality: int | None) -> None:
    frames, metadata = picture.frames, picture.metadata
    palette, images = label_images(frames) if frames[0].labels else picture_images(frames)
    table, bits = colour_table(palette)
    file.write(b"GIF89a" + struct.pack("<HHBBB", *frames[0].size, 0xF0 | bits, 0, 0) + table)
    application = bytes([EXTENSION, gif_blocks.APPLICATION, 11])
    if len(frames) > 1 and picture.plays != 1:
        repeats = min(max(picture.plays - 1, 0), 65535)
        file.write(application + gif_blocks.LOOP + struct.pack("<BBHB", 3, 1, repeats, 0))
    if metadata.icc:
        file.write(application + gif_blocks.ICC + gif_blocks.in_pieces(metadata.icc))
    if metadata.xmp:
        packet = metadata.xmp.replace(b"\0", b"")
        file.write(application + gif_blocks.XMP + packet + gif_blocks.XMP_TAIL)
    for text in comments.written(picture):
        file.write(bytes([EXTENSION, gif_blocks.COMMENT]) + gif_blocks.in_pieces(text))
    file.writelines(images)
    file.write(bytes([gif_blocks.TRAILER]))


def colour_table(palette: Array) -> tuple[bytes, int]:
    """Padded to a power of two, and the header's number for that."""
    bits = max(1, (len(palette) - 1).bit_length())
    return palette[:, :3].tobytes().ljust(3 << bits, b"\0"), bits - 1


def coded(
    indices: Array, corner: tuple[int, int], control: Control, own: Array | None = None
) -> bytes:
    image = Image.fromarray(indices)
    options = {"duration": min(control.milliseconds, 655350), "disposal": control.afterwards}
    if control.clear_index is not None:
        options["transparency"] = control.clear_index
    if own is not None:
        image.putpalette(colour_table(own)[0])
        options["include_color_table"] = True
    return b"".join(GifImagePlugin.getdata(image, corner, **options))


def delay(frame: Frame) -> int:
    return 10 * round(frame.milliseconds / 10)


def label_images(frames: list[Frame]) -> tuple[Array, list[bytes]]:
    first = frames[0]
    if first.pixels.shape[2] == 1:
        palette = GREYS if first.palette is None else first.palette
        pictures = [frame.pixels[..., 0] for frame in frames]
        exact = all(np.array_equal(frame.palette, first.palette) for frame in frames)  # type: ignore[arg-type]
    else:
        colours = [palettes.rgba(frame) for frame in frames]
        palette = palettes.unpacked(np.unique([palettes.packed(each) for each in colours]))
        see_through = palette[palette[:, 3] < 255, 3]
        exact = len(palette) <= 256 and see_through.tolist() in ([], [0])
        pictures = [palettes.indices_of(each, palette) for each in colours if exact]
    if not exact:
        raise IdidError("GIF cannot hold the labels' colours in one palette; use PNG or TIFF")
    clear = next(iter(np.flatnonzero(palette[:, 3] == 0).tolist()), None)
    controls = (Control(LEAVE if clear is None else CLEAR, delay(f), clear) for f in frames)
    return palette, [coded(p, (0, 0), c) for p, c in zip(pictures, controls, strict=True)]


def wanted(frame: Frame) -> Array:
    """RGBA that is opaque or all zero."""
    pixels = palettes.rgba(frame)
    visible = pixels[..., 3] >= 128
    pixels[..., 3] = 255
    palettes.packed(pixels)[~visible] = 0
    return pixels


def shared_palette(frames: list[Frame]) -> tuple[Array, bool]:
    """From the pixels that get written, and whether it has all their colours."""
    samples, last, has_holes = [], None, len(frames) > 1
    distinct = np.zeros(0, "<u4")
    for pixels in map(wanted, frames):
        numbers = palettes.packed(pixels)
        has_holes |= not numbers.all()
        new = numbers[(numbers != 0) if last is None else (numbers != 0) & (numbers != last)]
        distinct = np.union1d(distinct, new) if len(distinct) <= 256 else distinct
        share = SAMPLE_PIXELS // (len(frames) if last is not None else 2) + 1
        samples.append(new[:: len(new) // share + 1].copy())
        last = numbers
    size = 256 - has_holes
    exact = len(distinct) <= size
    palette = (
        palettes.unpacked(distinct)
        if exact
        else palettes.choose_palette(*np.unique(np.concatenate(samples), return_counts=True), size)
    )
    # The last entry is for holes.
    return np.vstack([palette, np.zeros((int(has_holes), 4), np.uint8)]), exact


def picture_images(frames: list[Frame]) -> tuple[Array, Iterator[bytes]]:
    palette, exact = shared_palette(frames)
    return palette, changes(frames, palette, 0 if exact else UNSEEN_CHANGE)


def error(colours: Array, palette: Array, indices: Array) -> float:
    return float(np.square(palette[indices][:, :3] - colours[:, :3].astype(np.float32)).mean())


def quantised(colours: Array, shared: Array, may_differ: bool) -> tuple[Array, Array]:
    """Indices for a list of colours, and their palette: their own only where that is far better."""
    indices = palettes.indices_of(colours, shared[shared[:, 3] > 0])
    may_differ &= len(colours) >= OWN_PALETTE_FROM_PIXELS
    if may_differ and (before := error(colours, shared, indices)) > OWN_PALETTE_FROM_ERROR:
        own = palettes.choose_palette(*palettes.census(colours), 255)
        better = palettes.indices_of(colours, own)
        if error(colours, own, better) < before / 2:
            return better, np.vstack([own, np.zeros((1, 4), np.uint8)])
    return indices, shared


def changes(frames: list[Frame], shared: Array, tolerance: int) -> Iterator[bytes]:
    following = wanted(frames[0])
    # What a viewer shows, and what was wanted when each pixel was last looked at.
    shown, basis = np.zeros_like(following), np.zeros_like(following)
    see_through = any(
        not palettes.packed(wanted(frame)).all()
        for frame in frames
        if frame.alpha or frame.palette is not None
    )
    for number, frame in enumerate(frames):
        pixels, following = following, wanted(frames[(number + 1) % len(frames)])
        due = differs(pixels, basis, tolerance)
        found, palette = quantised(pixels[due], shared, len(frames) > 1)
        hole, painted = len(palette) - 1, shown.copy()
        whole = np.full(due.shape, hole, np.uint8)
        whole[due], painted[due], basis[due] = found, palette[found], pixels[due]
        changed = differs(painted, shown)
        # A pixel becomes clear only when an image over it is cleared away.
        vanishing = (pixels[..., 3] > 0) & (following[..., 3] == 0)
        area = animation.bounds(changed | vanishing | (number == 0))
        has_holes = see_through or number > 0
        control = Control(
            CLEAR if vanishing.any() else LEAVE, delay(frame), hole if has_holes else None
        )
        choices = [np.where(changed[area], whole[area], np.uint8(hole))]
        if number and not changed[area].all():
            # Holes break up runs, so painting the same colours again can be shorter.
            again = palettes.indices_of(painted[area], palette)
            choices.append(np.where(differs(palette[again], painted[area]), np.uint8(hole), again))
        corner, own = (area[1].start, area[0].start), None if palette is shared else palette
        yield min((coded(indices, corner, control, own) for indices in choices), key=len)
        shown = painted
        if control.afterwards == CLEAR:
            shown[area] = basis[area] = 0
