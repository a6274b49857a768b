"""`idid mips` for arrays."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from idid_cli.api.arguments import Given, ImageLike, checked_method
from idid_cli.api.messages import naming_keywords, warn
from idid_cli.core.geometry import Edge, Factor, WantedSize
from idid_cli.core.kernels import Kernel
from idid_cli.core.options import AlphaUse
from idid_cli.core.samples import with_depth
from idid_cli.features.mips.chain import MipChain, chain_of
from idid_cli.features.mips.containers import Texels
from idid_cli.features.mips.levels import levels_of
from idid_cli.features.mips.options import ChainRequest
from idid_cli.features.mips.texture import Texture


@naming_keywords
def mips(
    image: ImageLike,
    *,
    kind: str = "colour",
    codec: str = "rgba",
    alpha_test: float | None = None,
    alpha: bool | AlphaUse | None = None,
    edge: Edge | None = None,
    method: str | Kernel = "idid",
    strength: float = 1.0,
    factor: Factor | None = None,
    size: WantedSize | None = None,
    fit: int | WantedSize | None = None,
    cover: int | tuple[int, int] | None = None,
    short_side: int | None = None,
    channel_axis: int | None = None,
    range: str = "local",
    dds_header: str = "dx10",
) -> MipChain:
    """Every level of a texture down to 1×1. The keywords are the options of `idid mips`.

    The image has 8 or 16 bits, or floats from 0 to 1. With `rgba` the levels keep its sample type.
    """
    options = dict(locals())
    given = Given.of(image, alpha, channel_axis, labels=False)
    request = ChainRequest.of(
        options | {"alpha": given.alpha_use, "method": checked_method(method)}
    )
    for flag, reason in request.idle_options().items():
        warn(f"{flag} does nothing {reason}")
    pixels = given.pixels
    if pixels.dtype.kind == "f" and pixels.min() >= 0 and pixels.max() <= 1:
        pixels = with_depth(pixels, np.dtype(np.uint16))
    texture = Texture.of(pixels, given.opacity, request, warn)
    chain = chain_of(texture, warn)
    levels = chain.levels
    if not request.codec.has_blocks and pixels.dtype != np.uint8:
        levels = [
            with_depth(level, given.pixels.dtype) for level in levels_of(texture, pixels.dtype)
        ]
    if given.channel_axis is not None or levels[0].shape[2] == 1:
        levels = list(map(given.shaped, levels))
    return replace(chain, levels=levels, dds_writer=partial(written, chain.dds_writer))


@naming_keywords
def written(writer: Callable[[Texels], bytes], texels: Texels) -> bytes:
    return writer(texels)
