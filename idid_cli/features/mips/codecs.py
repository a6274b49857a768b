"""The texel formats: what each holds, and the way to Intel's block encoders and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from idid_cli.core.mips.blocks import SIDE, Coded
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array, peak
from idid_cli.errors import IdidError, OptionError
from idid_cli.extras import require

BLOCKS_A_CALL = 4096


@dataclass(frozen=True)
class TextureCodec:
    name: str
    channels: int
    """One or two hold linear values only. The others have an sRGB form too."""
    block_bytes: int
    """For 4×4 texels, or in `rgba` for one."""
    feedback_rounds: int = 0
    """The more a codec loses, the more there is to win back. BC7's encoder is also slow."""

    def __str__(self) -> str:
        return self.name.upper()

    @property
    def has_blocks(self) -> bool:
        return self.name != "rgba"

    def library(self) -> Any:
        return require("ispc_texcomp", "texture", str(self))

    def encode(self, blocks: Array) -> Coded:
        """(count, 4, 4, channels) bytes, on all cores."""
        count = len(blocks)
        coded = Coded(np.empty((count, self.block_bytes), np.uint8), np.empty_like(blocks))
        groups = [(np.arange(count), getattr(self.library(), f"compress_blocks_{self.name}"))]
        if self.name == "bc7":
            opaque = blocks[..., 3].min(axis=(1, 2)) == 255
            groups = [(np.flatnonzero(opaque == is_so), self.bc7(is_so)) for is_so in (True, False)]

        def work(part: tuple[Array, Any]) -> None:
            places, compress = part
            coded.take_over(places, self.through(compress, blocks[places]), slice(None))

        parts = [
            (places[at : at + BLOCKS_A_CALL], compress)
            for places, compress in groups
            for at in range(0, len(places), BLOCKS_A_CALL)
        ]
        parallel_map(work, parts, "encoding" if len(parts) > 4 else None)
        return coded

    def bc7(self, opaque: bool) -> Any:
        library = self.library()
        settings = library.BC7EncSettings.from_profile("alpha_fast")
        if opaque:
            # Modes 0, 1 and 3, which have no alpha. The library's profiles for opaque textures use
            # mode 6, which makes a sixth of the texels slightly clear.
            modes, iterations = [True, True, False, False], [2, 2, 2, 1, 2, 2, 1, 0]
            settings = library.BC7EncSettings(modes, iterations, True, 3, 1, 0, 0, 0, 3)
        return lambda surface: library.compress_blocks_bc7(surface, settings)

    def through(self, compress: Any, blocks: Array) -> Coded:
        from imagecodecs import bcn_decode

        # BC4 and BC5 read one and two bytes a texel, whatever the library's docs say.
        count, depth = len(blocks), 4 if self.channels == 3 else self.channels
        strip = np.full((SIDE, count, SIDE, depth), 255, np.uint8)
        strip[..., : self.channels] = blocks.swapaxes(0, 1)
        width, texels = count * SIDE, strip.tobytes()
        # For BC1 it returns twice the bytes, of which the blocks are the first half.
        data = compress(self.library().RGBASurface(texels, width, SIDE, width * depth))
        data = data[: count * self.block_bytes]
        shape = (SIDE, width, depth) if depth > 1 else (SIDE, width)
        decoded = np.reshape(bcn_decode(data, int(self.name[2]), shape=shape), strip.shape)
        return Coded(
            np.frombuffer(data, np.uint8).reshape(count, -1),
            decoded.swapaxes(0, 1)[..., : self.channels],
        )


CODECS = {
    codec.name: codec
    for codec in (
        TextureCodec("rgba", 4, 4),
        TextureCodec("bc1", 3, 8, 15),
        TextureCodec("bc3", 4, 16, 15),
        TextureCodec("bc4", 1, 8, 6),
        TextureCodec("bc5", 2, 16, 6),
        TextureCodec("bc7", 4, 16, 1),
    )
}


def find_codec(name: str) -> TextureCodec:
    known = ", ".join(CODECS)
    if (name := name.strip().lower()).startswith("bc6") or name in ("rgba16f", "rgba32f"):
        raise OptionError(f"HDR formats such as {name.upper()} are not written; there are {known}")
    if name not in CODECS:
        raise OptionError(f"unknown codec {name!r}; there are {known}")
    return CODECS[name]


def held_channels(image: Array, codec: TextureCodec, alpha: bool) -> Array:
    """An 8-bit level with the codec's channels. Grey fills red, green and blue."""
    colour, last = np.split(image, [image.shape[2] - alpha], axis=2)
    if codec.channels == 2 and colour.shape[2] == 1 and alpha:
        return image
    held = np.zeros((*image.shape[:2], codec.channels), np.uint8)
    count = 3 if colour.shape[2] == 1 else colour.shape[2]
    held[..., :count] = colour[..., : codec.channels]
    held[..., 3:] = last if alpha else 255
    return held


def check_channels(image: Array, codec: TextureCodec, alpha: bool) -> None:
    """Refuse to lose a channel that says something."""
    colour = image[..., : image.shape[2] - alpha]
    has_room = codec.channels == 4 or (codec.channels == 2 and colour.shape[2] == 1)
    is_grey = codec.channels < 3 and bool((colour == colour[..., :1]).all())
    if alpha and not has_room and image[..., -1].min() < peak(image.dtype):
        raise IdidError(f"{codec} cannot hold its alpha; use bc3 or bc7")
    if codec.channels == 1 and not is_grey:
        raise IdidError(f"{codec} holds one channel, and its channels differ; use bc1, bc5 or bc7")
    if codec.channels == 2 and not is_grey and colour[..., 2:].any():
        raise IdidError(
            f"{codec} cannot hold its blue channel; use bc1 or bc7, or --kind normal for normals"
        )
