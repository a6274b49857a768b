"""From a texture's levels to the texels that a GPU takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from idid_cli.core.geometry import Size
from idid_cli.core.mips import blocks
from idid_cli.core.mips.coverage import lowest_passing
from idid_cli.core.mips.levels import texture_geometry
from idid_cli.core.samples import Array
from idid_cli.errors import Warn
from idid_cli.features.mips import containers
from idid_cli.features.mips.codecs import held_channels
from idid_cli.features.mips.levels import levels_of
from idid_cli.features.mips.texture import Texture

SMALL_LEVEL = 128 * 128
"""Up to so many texels, feedback takes no time, and one block's error tints much of a surface."""


@dataclass(frozen=True)
class MipChain:
    levels: list[Array] = field(repr=False)
    """From the top down to 1×1. With a block codec they are decoded, and have its channels."""
    texels: containers.Texels = field(repr=False)
    dds_writer: Callable[[containers.Texels], bytes] = field(
        default=containers.dds, repr=False, compare=False
    )

    def to_dds(self) -> bytes:
        return self.dds_writer(self.texels)

    def to_ktx2(self) -> bytes:
        return containers.ktx2(self.texels)


def chain_of(texture: Texture, warn: Warn) -> MipChain:
    request, codec = texture.request, texture.request.codec
    levels, data = levels_of(texture, np.dtype(np.uint8)), []
    for index, level in enumerate(levels):
        held = held_channels(level, codec, bool(texture.alpha))
        if codec.has_blocks:
            coded = in_blocks(held, texture)
            held, levels[index] = coded.data, blocks.from_blocks(coded.decoded, Size.of(level))
        data.append(held.tobytes())
    alpha = None if codec.channels < 4 or texture.is_opaque else texture.alpha
    texels = containers.Texels(texture.top, data, codec, request.kind == "colour", alpha)
    return MipChain(levels, texels, partial(as_dds, texture, warn))


def as_dds(texture: Texture, warn: Warn, texels: containers.Texels) -> bytes:
    """Only now is it known that the chain must suit DDS."""
    request = texture.request
    request.check_dds_header(warn)
    if (top := request.top_in_dds(texture.top, warn)) != texture.top:
        texels = chain_of(texture.with_top(top), warn).texels
    return containers.dds(texels, legacy=request.dds_header == "legacy")


def in_blocks(level: Array, texture: Texture) -> blocks.Coded:
    request, codec = texture.request, texture.request.codec
    coded = codec.encode(blocks.to_blocks(level), thorough=True)
    size = Size.of(level)
    is_worth_it = texture.is_resized if size == texture.top else math.prod(size) <= SMALL_LEVEL
    if request.is_idid and is_worth_it:
        shown = Size.of(texture.pixels) if size == texture.top else Size(2 * size[0], 2 * size[1])
        geometry = texture_geometry(shown, size, request.edge)
        blocks.feed_back(coded, level, geometry, codec.encode, codec.feedback_rounds)
    if request.alpha_test is not None and texture.tested_channels:
        tested = slice(3) if texture.is_opaque else slice(3, 4)
        cut = lowest_passing(request.alpha_test, 255)
        blocks.hold_coverage(coded, level, tested, cut, codec.encode)
    return coded
