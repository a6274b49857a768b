"""Metadata is cut out of a file, and its coded pixels stay."""

import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from idid_cli.files.codecs.gif_blocks import ICC, XMP, XMP_TAIL, in_pieces
from idid_cli.files.picture import Metadata, Picture
from idid_cli.files.stripping import strippable, stripped_avif, stripped_gif
from tests.support import load, photo, read, save, sprite

SECRET = b"private words"


@pytest.mark.parametrize("keeps_profile", [False, True])
def test_a_gif_loses_its_notes_and_nothing_else(keeps_profile):
    frames = [Image.fromarray(pixels) for pixels in (photo(), 255 - photo())]
    frames[0].save(file := io.BytesIO(), "GIF", save_all=True, append_images=frames[1:], loop=3)
    plain, profile = file.getvalue()[:-1], b"\x21\xff\x0b" + ICC + in_pieces(b"a profile")
    notes = [
        b"\x21\xfe" + in_pieces(SECRET * 30),
        b"\x21\xff\x0b" + XMP + SECRET + XMP_TAIL,
        b"\x21\xff\x0bSOMEBODY1.0" + in_pieces(SECRET),
    ]
    fitted = Picture([], Metadata(icc=b"a profile" * keeps_profile))
    found = stripped_gif(b"".join([plain, *notes, profile, b";", SECRET]), fitted)
    assert found == plain + profile * keeps_profile + b";"


def test_an_avif_keeps_its_alpha_and_loses_its_notes():
    (exif := Image.Exif())[0x13B] = SECRET.decode()
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="%s"/>' % SECRET
    data = Path(save("a.avif", sprite(), exif=exif, xmp=xmp)).read_bytes()
    assert strippable(read("a.avif").metadata) == ["EXIF", "XMP"]
    Path("b.avif").write_bytes(found := stripped_avif(data + SECRET[:7], read("a.avif")))
    assert SECRET[:7] not in found
    assert np.array_equal(load("b.avif"), load("a.avif"))
    assert strippable(read("b.avif").metadata) == []
