"""`idid compress` for arrays."""

from collections.abc import Mapping
from typing import Any, TypedDict, Unpack

from idid_cli.api.arguments import Given, ImageLike, check_keywords, is_pillow_image
from idid_cli.api.messages import naming_keywords, warn
from idid_cli.core.geometry import Factor, WantedSize
from idid_cli.core.interpolators import DEFAULT, find_interpolator
from idid_cli.core.options import Layout, check_switch, numbers, wrong_type
from idid_cli.errors import IdidError, OptionError
from idid_cli.features.compress.compressor import (
    SHOWN_SIZES,
    Compressed,
    compress_picture,
    showing,
)
from idid_cli.features.compress.options import LOSSY_FORMATS, CompressOptions, parse_bytes
from idid_cli.features.compress.original import check_methods
from idid_cli.features.downsample import shrunk
from idid_cli.files.formats import BY_SUFFIX
from idid_cli.files.picture import Frame, Metadata, Picture
from idid_cli.files.writer import Encoding
from idid_cli.keywords import from_options


class CompressKeywords(TypedDict, total=False):
    """The command's options. Give one of the first four."""

    min_ssimulacra2: float | None
    max_bytes: int | str | None
    bpp: float | None
    min_psnr: float | None
    size: WantedSize | None
    fit: int | WantedSize | None
    cover: int | tuple[int, int] | None
    short_side: int | None
    format: str
    tune: str
    effort: str
    method: str
    factor: Factor | None
    quality: int | None
    tables: str | None
    subsampling: str | None
    background: tuple[int, int, int]
    strip: bool
    alpha: bool | None
    channel_axis: int | None


@naming_keywords
def compress(
    image: ImageLike, interpolator: str = DEFAULT, **keywords: Unpack[CompressKeywords]
) -> Compressed:
    """The best JPEG, WebP or AVIF for a goal, in the result's `data`.

    `interpolator` is the command's `--for`. Of a Pillow image's metadata, the ICC profile is kept.
    """
    check_keywords(keywords, CompressKeywords.__optional_keys__)
    given = checked(keywords) | {"interpolator": interpolator}
    options = CompressOptions.of(given)
    target = BY_SUFFIX.get(f".{given.get('format', 'jpeg')}".lower())
    # `--format same` is about files, which this function never sees.
    if target is None or target.name not in LOSSY_FORMATS:
        raise OptionError(f"compress writes JPEG, WebP or AVIF, not {given['format']!r}")
    options.check_format(target.name)
    check_methods(options)
    picture = as_picture(image, given.get("alpha"), given.get("channel_axis"))
    if request := showing(from_options(Layout, {name: given.get(name) for name in SHOWN_SIZES})):
        picture = shrunk(picture, request, warn)[0]
    result = compress_picture(picture, target, from_options(Encoding, given), options, warn)
    is_smaller = (result.width, result.height) != (result.shown_width, result.shown_height)
    if is_smaller and not find_interpolator(interpolator).reads_shown_size:
        warn(
            f"it is stored at {result.width}x{result.height}, and other programs show it so; "
            'pass "browser" as the interpolator for a web page, or factor=1'
        )
    return result


def checked(keywords: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(keywords)
    if isinstance(text := given.get("max_bytes"), str):
        try:
            given["max_bytes"] = parse_bytes(text)
        except ValueError:
            raise wrong_type("max_bytes", text, "a size such as 20000 or '100k'") from None
    if "background" in given:
        given["background"] = colour = numbers("background", given["background"], 3)
        if not 0 <= min(colour) <= max(colour) <= 255:
            raise wrong_type("background", colour, "three levels from 0 to 255")
    check_switch("strip", given.get("strip"))
    return given


def as_picture(image: Any, alpha: bool | None, channel_axis: int | None) -> Picture:
    given = Given.of(image, alpha, channel_axis, False)
    if (colours := given.pixels.shape[2] - given.opacity) not in (1, 3):
        raise IdidError(
            f"compress takes grey or RGB, with or without alpha, not {colours} channels"
        )
    # CMYK has been converted through its profile already.
    has_profile = is_pillow_image(image) and image.mode != "CMYK"
    metadata = Metadata(icc=image.info.get("icc_profile") if has_profile else None)
    return Picture([Frame(given.pixels, given.opacity)], metadata)
