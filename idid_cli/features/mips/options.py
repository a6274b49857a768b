"""What is asked of a chain. A request refuses what is wrong for any image when it is made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from idid_cli.core.downsamplers import find_downsampler
from idid_cli.core.geometry import Box, Edge, Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.kernels import Kernel
from idid_cli.core.mips.blocks import SIDE
from idid_cli.core.mips.kernel import trilinear_kernel
from idid_cli.core.options import SIZE_OPTIONS, Layout, SolverOptions, number, wrong_type
from idid_cli.core.planning import ShrinkRequest
from idid_cli.errors import IdidError, OptionError, Warn
from idid_cli.features.mips.codecs import TextureCodec, find_codec
from idid_cli.keywords import from_options

Kind = Literal["colour", "data", "normal"]
KINDS: tuple[Kind, ...] = get_args(Kind)
SAMPLER_EDGES: tuple[Edge, ...] = "clamp", "mirror", "wrap"
RANGES = "local", "none"
DDS_HEADERS = "dx10", "legacy"
SHARPENED_FACTORS = 1.1, 1.25
"""Between these, a shrunk top level goes from Lanczos to IDID. One that hardly shrinks is shown at
about its own size, where nothing blurs it."""


def find_kind(name: str) -> Kind:
    for kind in KINDS:
        if name.strip().lower().replace("color", "colour") == kind:
            return kind
    raise OptionError(f"the kind is colour, data or normal, not {name!r}")


@dataclass(frozen=True)
class ChainRequest:
    kind: Kind
    codec: TextureCodec
    alpha_test: float | None
    method: str | Kernel
    strength: float
    layout: Layout
    range: str
    dds_header: str

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "ChainRequest":
        for name in ("kind", "codec", "range", "dds_header"):
            if not isinstance(options[name], str):
                raise wrong_type(name, options[name], "a name")
        threshold = options["alpha_test"]
        return cls(
            find_kind(options["kind"]),
            find_codec(options["codec"]),
            None if threshold is None else number("alpha_test", threshold),
            options["method"],
            SolverOptions(strength=options["strength"]).strength,
            from_options(Layout, options),
            options["range"],
            options["dds_header"],
        )

    def __post_init__(self) -> None:
        downsampler = find_downsampler(self.method)
        if downsampler.target or downsampler.align or downsampler.function:
            raise OptionError(f"mips are made by idid or by a kernel, not by {downsampler.name}")
        if self.edge not in SAMPLER_EDGES:
            raise OptionError(f"a texture's edge is clamp, mirror or wrap, not {self.edge!r}")
        if self.range not in RANGES:
            raise OptionError(f"a texture's range is local or none, not {self.range!r}")
        if self.dds_header not in DDS_HEADERS:
            raise OptionError(f"the DDS header is dx10 or legacy, not {self.dds_header!r}")
        if self.alpha_test is not None and not 0 < self.alpha_test < 1:
            raise OptionError(f"--alpha-test lies between 0 and 1, not at {self.alpha_test:g}")
        if self.alpha_test is not None and self.codec.channels in (2, 3):
            raise OptionError(
                f"{self.codec} holds no alpha for --alpha-test; use bc3 or bc7, or bc4 for a mask"
            )
        if self.kind == "colour" and self.codec.channels < 3:
            other = " or --kind normal" * (self.codec.channels == 2)
            raise OptionError(f"{self.codec} cannot hold sRGB colour; give --kind data{other}")
        if self.kind == "normal" and self.codec.channels < 2:
            raise OptionError(f"{self.codec} holds one channel, and normals need two; use bc5")
        self.top_request(self.layout)
        if self.codec.has_blocks:
            self.codec.library()

    @property
    def edge(self) -> Edge:
        return self.layout.edge or "clamp"

    @property
    def is_held(self) -> bool:
        """Whether each texel stays within its cell's range."""
        return self.range == "local"

    @property
    def is_idid(self) -> bool:
        return find_downsampler(self.method).is_idid

    @property
    def is_relit(self) -> bool:
        """Whether colour is filtered as it is encoded, and gets its light back afterwards."""
        return self.is_idid and self.kind == "colour"

    @property
    def kernel(self) -> Kernel:
        if self.is_idid:
            return trilinear_kernel(self.strength)
        found = (
            self.method
            if isinstance(self.method, Kernel)
            else find_interpolator(self.method).kernel
        )
        assert found
        return found

    def top_request(self, layout: Layout, factor: float = math.inf) -> ShrinkRequest:
        """The shrink that makes the top level, for a GPU that magnifies it."""
        is_colour = self.kind == "colour"
        solving = SolverOptions(
            strength=self.strength * float(np.interp(factor, SHARPENED_FACTORS, (0, 1))),
            range="local" if self.is_held else None,
            keep_brightness=is_colour and not self.is_held,
        )
        return ShrinkRequest("idid", "gpu-srgb" if is_colour else "gpu-bilinear", layout, solving)

    @property
    def sizing(self) -> ShrinkRequest:
        """Without a size option an image keeps its size."""
        is_sized = any(getattr(self.layout, name) is not None for name in SIZE_OPTIONS)
        return self.top_request(self.layout if is_sized else replace(self.layout, factor=1))

    def plan(self, size: Size, warn: Warn) -> tuple[Box, Size]:
        """The part of an image that is kept, and the size of the top level."""
        kept, recipe = self.sizing.plan(size, False, warn)
        return kept, recipe.small

    def top_in_dds(self, top: Size, warn: Warn) -> Size:
        """Direct3D takes a block texture only if its top level is made of whole blocks."""
        if not self.codec.has_blocks:
            return top
        needs = f"{self.codec} in DDS needs a top level whose sides are multiples of {SIDE}"
        whole = Size(*(max(side, SIDE) for side in top))
        if any(side % SIDE for side in whole):
            fitting = Size(*(side - side % SIDE if side > SIDE else side for side in top))
            raise IdidError(f"{needs}, not {top}; give --size {fitting}, or write KTX2")
        if whole != top:
            warn(f"{needs}, so {top} is enlarged to {whole}")
        return whole

    def check_dds_header(self, warn: Warn) -> None:
        if self.dds_header == "legacy" and self.codec.name == "bc7":
            raise OptionError("BC7 has no legacy DDS header; use bc1 or bc3, or --dds-header dx10")
        if self.dds_header == "legacy" and self.kind == "colour":
            warn("the legacy DDS header cannot mark sRGB, so tell the program that loads it")

    def idle_options(self) -> dict[str, str]:
        if self.is_idid or self.strength == 1:
            return {}
        return {"--strength": f"with the method {find_downsampler(self.method).name}"}
