"""The texel formats: what each holds, and the way to Intel's block encoders and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from idid_cli.core.mips.blocks import SIDE, Coded, is_clear_or_opaque
from idid_cli.core.mips.colour_blocks import ColourEncoder
from idid_cli.core.parallel import parallel_map
from idid_cli.core.samples import Array, peak
from idid_cli.errors import IdidError, OptionError
from idid_cli.extras import require

BLOCKS_A_CALL = 4096
ITERATIONS = [2, 2, 2, 1, 2, 2, 1, 0]
"""Of refinement, for each of BC7's modes."""
EXACT_ALPHA_WEIGHT = 1024
"""What an error in the alpha of a clear or opaque texel counts, beside one in colour."""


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

    @property
    def dxgi_name(self) -> str:
        return str(self) if self.has_blocks else "R8G8B8A8"

    def library(self) -> Any:
        return require("ispc_texcomp", "texture", str(self))

    def encode(self, blocks: Array, thorough: bool = False) -> Coded:
        """(count, 4, 4, channels) bytes, on all cores."""
        coded = Coded(np.empty((len(blocks), self.block_bytes), np.uint8), np.empty_like(blocks))

        def work(at: int) -> None:
            part = slice(at, at + BLOCKS_A_CALL)
            coded.data[part], coded.decoded[part] = self.encode_some(blocks[part], thorough)

        parts = range(0, len(blocks), BLOCKS_A_CALL)
        parallel_map(work, parts, "encoding" if len(parts) > 4 else None)
        return coded

    def encode_some(self, blocks: Array, thorough: bool) -> Coded:
        if self.name == "bc7":
            return self.in_bc7(blocks)
        if self.channels < 3:
            return self.through(blocks)
        bc1 = CODECS["bc1"]
        encoder = ColourEncoder(bc1.compressed, bc1.decoded, has_halves=self == bc1)
        colour = (encoder.best if thorough else encoder.quick)(blocks[..., :3].copy())
        if self == bc1:
            return colour
        # A block of BC3 is one of BC4 for alpha, and then one of BC1.
        alpha = CODECS["bc4"].through(blocks[..., 3:])
        return Coded(
            np.hstack([alpha.data, colour.data]), np.concatenate([colour.decoded, alpha.decoded], 3)
        )

    def in_bc7(self, blocks: Array) -> Coded:
        """Modes 6 and 7 share a bit between colour and alpha, so clear becomes 1 and opaque 254."""
        settings = self.library().BC7EncSettings
        without_alpha = settings([True, True, False, False], ITERATIONS, True, 3, 1, 0, 0, 0, 3)
        alpha_apart = settings([False, False, True, False], ITERATIONS, True, 0, 0, 0, 3, 2, 4)
        coded = Coded(np.empty((len(blocks), self.block_bytes), np.uint8), np.empty_like(blocks))
        alpha, errors = blocks[..., 3], np.full(len(blocks), np.inf)
        is_exact = is_clear_or_opaque(alpha)
        opaque, clear = alpha.min(axis=(1, 2)) == 255, ~alpha.any(axis=(1, 2))
        for chosen, tried in (
            (without_alpha, opaque),
            (alpha_apart, ~opaque & is_exact.any(axis=(1, 2))),
            (settings.from_profile("alpha_fast"), ~opaque & ~clear),
        ):
            if (places := np.flatnonzero(tried)).size:
                trial = self.through(blocks[places], chosen)
                error = np.square(np.subtract(trial.decoded, blocks[places], dtype=np.float32))
                error[..., 3] *= np.where(is_exact[places], EXACT_ALPHA_WEIGHT, 1)
                coded.take_better(places, trial, error.sum(axis=(1, 2, 3)), errors)
        return coded

    def through(self, blocks: Array, *settings: Any) -> Coded:
        data = self.compressed(blocks, *settings)
        return Coded(data, self.decoded(data))

    @property
    def depth(self) -> int:
        """A texel's bytes. BC4 and BC5 take one and two, whatever the encoder's docs say."""
        return 4 if self.channels == 3 else self.channels

    def compressed(self, blocks: Array, *settings: Any) -> Array:
        library, count = self.library(), len(blocks)
        strip = np.full((SIDE, count, SIDE, self.depth), 255, np.uint8)
        for channel in range(self.channels):
            strip[..., channel] = blocks[..., channel].swapaxes(0, 1)
        width, texels = count * SIDE, strip.tobytes()
        surface = library.RGBASurface(texels, width, SIDE, width * self.depth)
        data = getattr(library, f"compress_blocks_{self.name}")(surface, *settings)
        # For BC1 it returns twice the bytes, of which the blocks are the first half.
        return np.frombuffer(data, np.uint8, count * self.block_bytes).reshape(count, -1).copy()

    def decoded(self, data: Array) -> Array:
        from imagecodecs import bcn_decode

        shape = len(data) * SIDE, SIDE, *[self.depth] * (self.depth > 1)
        column = np.asarray(bcn_decode(data.tobytes(), int(self.name[2]), shape=shape))
        texels = column.reshape(-1, SIDE, SIDE, self.depth)
        return np.stack([texels[..., channel] for channel in range(self.channels)], axis=3)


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


def is_grey(colour: Array) -> bool:
    return all(np.array_equal(colour[..., 0], colour[..., n]) for n in range(1, colour.shape[2]))


def has_room_for_alpha(codec: TextureCodec, colours: int) -> bool:
    return codec.channels == 4 or (codec.channels == 2 and colours == 1)


def check_channels(image: Array, codec: TextureCodec, alpha: bool) -> None:
    """Refuse to lose a channel that says something."""
    colour = image[..., : image.shape[2] - alpha]
    has_room = has_room_for_alpha(codec, colour.shape[2])
    if alpha and not has_room and image[..., -1].min() < peak(image.dtype):
        raise IdidError(f"{codec} cannot hold its alpha; use bc3 or bc7")
    if codec.channels == 1 and not is_grey(colour):
        raise IdidError(f"{codec} holds one channel, and its channels differ; use bc1, bc5 or bc7")
    if codec.channels == 2 and not is_grey(colour) and colour[..., 2:].any():
        raise IdidError(
            f"{codec} cannot hold its blue channel; use bc1 or bc7, or --kind normal for normals"
        )
