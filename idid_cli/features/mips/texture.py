"""An image, checked against a request and made ready for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from idid_cli.core.geometry import Size
from idid_cli.core.mips import normals
from idid_cli.core.options import AlphaUse
from idid_cli.core.samples import Array, peak
from idid_cli.errors import IdidError, Warn
from idid_cli.features.mips import normal_maps
from idid_cli.features.mips.codecs import check_channels, has_room_for_alpha, is_grey
from idid_cli.features.mips.options import ChainRequest


@dataclass(frozen=True)
class Texture:
    pixels: Array
    alpha: AlphaUse | None
    """What the last channel is, if it is stored as alpha."""
    top: Size
    request: ChainRequest
    islands: Array | None = None
    """For a normal map with empty texels, how much each counts, in the pixels' sample type."""

    @classmethod
    def of(cls, pixels: Array, opacity: bool, request: ChainRequest, warn: Warn) -> "Texture":
        """`opacity` says whether the last channel is stored as such. A fourth is alpha anyway."""
        channels, is_colour = pixels.shape[2], request.kind == "colour"
        alpha = opacity or channels == 4 or (channels == 2 and is_colour)
        if request.kind == "normal" and channels == 2:
            # Files and arrays with two channels pass for grey and alpha.
            alpha = request.layout.alpha == "opacity" or pixels[..., 1].min() == peak(pixels.dtype)
        use = request.layout.alpha or ("opacity" if opacity and is_colour else "data")
        check_samples(pixels, alpha, request)
        kept, top = request.plan(Size.of(pixels), warn)
        texture = cls(pixels[kept.region], use if alpha else None, top, request)
        if request.kind == "normal":
            texture = texture.as_normals(warn)
        if texture.alpha and request.layout.alpha != "data" and not texture.pixels[..., -1].any():
            texture = texture.with_colour_kept(warn)
        texture.check(warn)
        return texture

    def as_normals(self, warn: Warn) -> "Texture":
        request = self.request
        if normals.has_x_in_alpha(self.pixels):
            warn("its X seems to be in alpha, as in DXT5nm; it is filtered as with --kind data")
            return replace(self, alpha="data", request=replace(request, kind="data"))
        may_mark = self.alpha and request.layout.alpha != "data"
        marked = bool(may_mark) and normal_maps.marks_gutter(self.pixels[..., -1])
        pixels, islands = normal_maps.unpacked(self.pixels, marked, warn)
        if marked and request.codec.channels < 4:
            return replace(self, pixels=pixels[..., :3], alpha=None, islands=islands)
        return replace(self, pixels=pixels, islands=islands)

    def with_colour_kept(self, warn: Warn) -> "Texture":
        """Some programs write an alpha of zero and mean nothing by it."""
        codec = self.request.codec
        if not has_room_for_alpha(codec, self.pixels.shape[2] - 1):
            warn(f"its alpha is all zero; the colour is kept, and {codec} leaves the alpha out")
            return replace(self, pixels=self.pixels[..., :-1], alpha=None)
        if self.alpha == "opacity":
            warn("its alpha is all zero; the colour is kept, as with --alpha data")
        return replace(self, alpha="data")

    def check(self, warn: Warn) -> None:
        request, pixels = self.request, self.pixels
        if request.kind == "normal" and request.codec.channels == 2:
            if not self.faces_outward:
                raise IdidError(f"{request.codec} cannot hold normals whose Z is negative; use bc7")
            pixels = np.delete(pixels, 2, axis=2)
        check_channels(pixels, request.codec, bool(self.alpha))
        if request.kind == "colour" and normals.looks_like_normals(pixels):
            warn("it looks like a normal map, which sRGB would bend; give --kind normal")
        if request.alpha_test is None:
            return
        if not self.tested_channels and not self.alpha:
            warn("--alpha-test does nothing, as it has no alpha and is not a grey mask")
        elif self.tested_channels and self.is_opaque and request.kind == "colour":
            warn("--alpha-test takes it for a mask, which sRGB would bend; give --kind data")

    @cached_property
    def is_opaque(self) -> bool:
        return not self.alpha or self.pixels[..., -1].min() == peak(self.pixels.dtype)

    @cached_property
    def faces_outward(self) -> bool:
        counts = self.pixels[..., -1] if self.hides_colour else self.islands
        return normals.faces_outward(self.pixels if counts is None else self.pixels[counts > 0])

    @cached_property
    def tested_channels(self) -> range:
        """Those that an alpha test reads: alpha, or else all that hold the grey of a mask."""
        colours = self.pixels.shape[2] - bool(self.alpha)
        if not self.is_opaque:
            return range(colours, colours + 1)
        return range(colours * is_grey(self.pixels[..., :colours]))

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

    @property
    def factor(self) -> float:
        """By which the top level is shrunk."""
        return max(own / top for own, top in zip(Size.of(self.pixels), self.top, strict=True))

    def with_top(self, top: Size) -> "Texture":
        """Along a side where the image is shorter than that, its pixels are repeated."""
        sides = zip(self.pixels.shape[:2], reversed(top), strict=True)
        places = np.ix_(*(np.arange(max(own, new)) * own // max(own, new) for own, new in sides))
        islands = None if self.islands is None else self.islands[places]
        return replace(self, pixels=self.pixels[places], top=top, islands=islands)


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
