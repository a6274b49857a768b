"""From an image to its levels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from idid_cli.core.brightness import keep_brightness
from idid_cli.core.fill import bleed_colour
from idid_cli.core.geometry import Size
from idid_cli.core.mips import normals
from idid_cli.core.mips.coverage import Coverage
from idid_cli.core.mips.levels import (
    WORD,
    area_means,
    clip_keeping_mean,
    filtered,
    level_sizes,
    stored,
    texture_geometry,
)
from idid_cli.core.options import AlphaUse, Layout
from idid_cli.core.parallel import report_progress, running, thread_count
from idid_cli.core.samples import Array, Coding, peak, with_depth
from idid_cli.core.shrink import shrink
from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.features.mips.codecs import check_channels
from idid_cli.features.mips.options import ChainRequest


@dataclass(frozen=True)
class Texture:
    """An image that has been checked against a request, and cropped as it says."""

    pixels: Array
    alpha: AlphaUse | None
    """What the last channel is, if it is stored as alpha."""
    top: Size
    request: ChainRequest

    @classmethod
    def of(cls, pixels: Array, opacity: bool, request: ChainRequest, warn: Warn) -> "Texture":
        """`opacity` says whether the last channel is stored as such. A fourth is alpha anyway."""
        channels, is_colour = pixels.shape[2], request.kind == "colour"
        alpha = opacity or channels == 4 or (channels == 2 and is_colour)
        use = request.layout.alpha or ("opacity" if opacity and is_colour else "data")
        check_samples(pixels, alpha, request)
        kept, top = request.plan(Size.of(pixels), warn)
        pixels = pixels[kept.region]
        if request.kind == "normal":
            pixels = unit_normals(pixels, request, warn)
        needs_no_z = request.kind == "normal" and request.codec.channels == 2
        check_channels(np.delete(pixels, 2, axis=2) if needs_no_z else pixels, request.codec, alpha)
        if is_colour and normals.looks_like_normals(pixels):
            warn("it looks like a normal map, which sRGB would bend; give --kind normal")
        if request.alpha_test is not None and not alpha:
            warn("--alpha-test does nothing, as it has no alpha")
        return cls(pixels, use if alpha else None, top, request)

    @cached_property
    def is_opaque(self) -> bool:
        return not self.alpha or self.pixels[..., -1].min() == peak(self.pixels.dtype)

    @cached_property
    def faces_outward(self) -> bool:
        return normals.faces_outward(self.pixels)

    @property
    def hides_colour(self) -> bool:
        return self.alpha == "opacity" and not self.is_opaque

    @property
    def lit_channels(self) -> int:
        """How many make the picture: all but an alpha that hides nothing."""
        return int(self.pixels.shape[2]) - (bool(self.alpha) and not self.hides_colour)

    @property
    def is_resized(self) -> bool:
        return self.top != Size.of(self.pixels)

    def levels(self, dtype: np.dtype[Any]) -> list[Array]:
        """From the top down to 1×1, each from the original and with its channels."""
        request, sizes = self.request, level_sizes(self.top)
        levels = [] if self.is_resized and not request.is_idid else [self.top_level(dtype)]
        light = self.pixels[..., : self.lit_channels]
        for size in sizes[len(levels) :]:
            report_progress("filtering", len(levels), len(sizes))
            # The stages within a level would interrupt the bar.
            with running(thread_count()):
                if request.kind == "colour" and request.is_idid:
                    light = area_means(light, size, request.edge, self.hides_colour)
                    levels.append(with_depth(self.relit(self.level(size, WORD), light), dtype))
                else:
                    levels.append(self.level(size, dtype))
        report_progress("filtering", len(sizes), len(sizes))
        if request.alpha_test is not None and not self.is_opaque:
            coverage = Coverage.of(self.pixels[..., -1], request.alpha_test, request.edge)
            for level in levels[not self.is_resized :]:
                level[..., -1] = coverage.restored(level[..., -1])
        return levels

    def level(self, size: Size, dtype: np.dtype[Any]) -> Array:
        """A plain kernel filters colour in linear light. Ours would ring there, and gain 0.6 dB
        less, so it filters the encoded values and the light is put back afterwards.
        """
        request = self.request
        coding = Coding(
            self.pixels.dtype,
            self.hides_colour,
            linear=request.kind == "colour" and not request.is_idid,
            ends_in_data=self.lit_channels < self.pixels.shape[2],
        )
        level = filtered(self.pixels, size, request.kernel, request.edge, coding)
        if request.kind == "normal":
            normals.normalise(level, self.faces_outward)
        if request.is_idid:
            clip_keeping_mean(level, request.edge)
        return stored(level, replace(coding, dtype=dtype))

    def relit(self, level: Array, light: Array) -> Array:
        geometry = texture_geometry(Size.of(light), Size.of(level), self.request.edge)
        lit = level[..., : self.lit_channels]
        lit[...] = keep_brightness(lit, light, geometry, self.hides_colour)
        return level

    def top_level(self, dtype: np.dtype[Any]) -> Array:
        top = self.pixels
        if self.is_resized:
            use: AlphaUse = "opacity" if self.hides_colour else "data"
            layout = Layout(size=self.top, edge=self.request.edge, alpha=use)
            top = shrink(top, self.request.top_request(layout), bool(self.alpha), keep_quiet).pixels
        if self.hides_colour:
            top = bleed_colour(top)
        if self.request.kind == "normal" and top is not self.pixels:
            top = normals.with_unit_length(top, self.faces_outward)
        return with_depth(top, dtype).copy()


def check_samples(pixels: Array, alpha: bool, request: ChainRequest) -> None:
    colours = pixels.shape[2] - alpha
    if pixels.dtype.kind == "f":
        raise IdidError("HDR and other float textures are not made; convert it to 8 or 16 bits")
    if pixels.dtype not in (np.uint8, np.uint16):
        raise IdidError(f"its samples are {pixels.dtype}; convert them to uint8 or uint16")
    if pixels.shape[2] > 4 or (colours == 2 and alpha):
        raise IdidError(f"it has {colours} channels besides alpha; a texture has grey or RGB")
    if request.kind == "normal" and colours == 1:
        raise IdidError("it is grey, so it holds no normals; a height map is --kind data")


def unit_normals(pixels: Array, request: ChainRequest, warn: Warn) -> Array:
    pixels = normals.with_z(pixels)
    outward = normals.faces_outward(pixels)
    if request.codec.channels == 2 and not outward:
        raise IdidError(f"{request.codec} cannot hold normals whose Z is negative; use bc7")
    if normals.unit_share(pixels) < 0.5:
        warn("most of its vectors are far from unit length; is it a normal map?")
    return normals.with_unit_length(pixels, outward)
