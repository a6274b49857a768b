"""What is asked of a chain. A request refuses what is wrong for any image when it is made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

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

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "ChainRequest":
        for name in ("kind", "codec"):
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
        )

    def __post_init__(self) -> None:
        downsampler = find_downsampler(self.method)
        if downsampler.target or downsampler.align:
            raise OptionError(f"mips are made by idid or by a kernel, not by {downsampler.name}")
        if self.edge not in SAMPLER_EDGES:
            raise OptionError(f"a texture's edge is clamp, mirror or wrap, not {self.edge!r}")
        if self.alpha_test is not None and not 0 < self.alpha_test < 1:
            raise OptionError(f"--alpha-test lies between 0 and 1, not at {self.alpha_test:g}")
        if self.alpha_test is not None and self.codec.channels < 4:
            raise OptionError(f"{self.codec} holds no alpha for --alpha-test; use bc3 or bc7")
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
    def is_idid(self) -> bool:
        return find_downsampler(self.method).matrix is None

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

    def top_request(self, layout: Layout) -> ShrinkRequest:
        """The shrink that makes the top level, for a GPU that magnifies it."""
        is_colour = self.kind == "colour"
        solving = SolverOptions(strength=self.strength, keep_brightness=is_colour)
        return ShrinkRequest("idid", "gpu-srgb" if is_colour else "gpu-bilinear", layout, solving)

    @property
    def sizing(self) -> ShrinkRequest:
        """Without a size option an image keeps its size."""
        is_sized = any(getattr(self.layout, name) is not None for name in SIZE_OPTIONS)
        return self.top_request(self.layout if is_sized else replace(self.layout, factor=1))

    def plan(self, size: Size, warn: Warn) -> tuple[Box, Size]:
        """The part of an image that is kept, and the size of the top level."""
        kept, recipe = self.sizing.plan(size, False, warn)
        if self.codec.has_blocks and any(side % SIDE for side in recipe.small):
            fitting = Size(*(side - side % SIDE for side in recipe.small))
            remedy = (
                f"give --size {fitting}, or --codec rgba" if min(fitting) else "use --codec rgba"
            )
            raise IdidError(
                f"{self.codec} needs a top level whose sides are multiples of {SIDE}, "
                f"not {recipe.small}; {remedy}"
            )
        return kept, recipe.small

    def idle_options(self) -> dict[str, str]:
        if self.is_idid or self.strength == 1:
            return {}
        return {"--strength": f"with the method {find_downsampler(self.method).name}"}
