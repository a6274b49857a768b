"""Independent readers, and builders of odd files, for the tests of formats and metadata."""

import json
import struct
import subprocess
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

from idid_cli.files.formats import BY_SUFFIX, suffix_of
from idid_cli.files.metadata import Crop, with_frames
from idid_cli.files.writer import Encoding, write_picture
from tests.support import idid, is_installed, photo, read, save

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def run(program, *arguments, stdin=None):
    """Skips the test where the program is missing."""
    if not is_installed(program):
        pytest.skip(f"{program} is not installed")
    command = [program, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, check=True).stdout


def tags_of_all(*paths, flags=()):
    """What exiftool finds, by path and then by `Group:Tag`."""
    found = json.loads(run("exiftool", "-j", "-n", "-G0", "-m", *flags, *paths))
    return {entry["SourceFile"]: entry for entry in found}


def tags(path, *flags):
    return tags_of_all(path, flags=flags)[str(path)]


def tagged(path, *assignments):
    """Tags a file, which is made if it is not there."""
    if not Path(path).exists():
        save(path, photo())
    run("exiftool", "-overwrite_original", "-m", *(f"-{each}" for each in assignments), path)
    return path


def magick(*arguments):
    return run("convert", *arguments)


def with_libjxl(*arguments):
    if b"libjxl" not in run("ffmpeg", "-codecs"):
        pytest.skip("this ffmpeg has no JPEG XL")
    run("ffmpeg", "-y", *arguments)


def by_magick(path, height, width, *options):
    """(frames, height, width, RGBA) at 8 bits."""
    raw = magick(path, *options, "-depth", 8, "rgba:-")
    return np.frombuffer(raw, np.uint8).reshape(-1, height, width, 4)


def halved(source, target, *flags):
    """Returns the warnings."""
    return idid("downsample", source, "-o", target, *flags).stderr


def copied(source, target, *flags):
    return halved(source, target, "--factor", 1, *flags)


def write(picture, path, **encoding):
    """Returns the warnings."""
    said = []
    write_picture(picture, path, BY_SUFFIX[suffix_of(path)], Encoding(**encoding), said.append)
    return " ".join(said)


def cropped(path, crop, size):
    """The file's picture with its metadata made to follow a crop and a resize."""
    picture = read(path)
    frames = [replace(frame, pixels=frame.pixels[: size[1], : size[0]]) for frame in picture.frames]
    return with_frames(picture, frames, [Crop(*crop)] * len(frames))


def written(path, data):
    Path(path).write_bytes(data)
    return path


def jpeg_bytes(pixels=None, **options):
    return Path(save("plain.jpg", photo() if pixels is None else pixels, **options)).read_bytes()


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def with_segments(data, *segments):
    return data[:2] + b"".join(segments) + data[2:]


def png_chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def png_bytes(*chunks, pixels=None):
    data = Path(save("plain.png", photo() if pixels is None else pixels)).read_bytes()
    return data[:33] + b"".join(chunks) + data[33:]


def directory(at, entries, following=0):
    """A little-endian TIFF directory for offset `at`, from (tag, type, count, bytes)."""
    table, values = struct.pack("<H", len(entries)), b""
    for tag, kind, count, value in entries:
        if len(value) > 4:
            place = at + 6 + 12 * len(entries) + len(values)
            value, values = struct.pack("<I", place), values + value + bytes(len(value) % 2)
        table += struct.pack("<HHI4s", tag, kind, count, value)
    return table + struct.pack("<I", following) + values


def text_entry(tag, text):
    return tag, 2, len(text) + 1, text + b"\0"


def pointer(tag, at):
    return tag, 4, 1, struct.pack("<I", at)


def exif_block(directories):
    """From {offset: entries}; the first is at 8."""
    data = b"II*\0\x08\0\0\0"
    for at, entries in directories.items():
        data = data.ljust(at, b"\0") + directory(at, entries)
    return data


def jpeg_with_exif(path, block):
    return written(path, with_segments(jpeg_bytes(), segment(0xE1, b"Exif\0\0" + block)))


def palette_image(indices, palette):
    image = Image.fromarray(indices)
    image.putpalette(palette.tobytes())
    return image
