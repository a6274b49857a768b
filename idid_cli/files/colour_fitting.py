"""The rule for colour: the result looks as the input did, or a warning says why it may not.

A description of colour is written in its own form where the format has that, and else as an ICC
profile. Where no profile can go, the pixels are converted to sRGB.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idid_cli.core.samples import with_depth
from idid_cli.errors import Warn
from idid_cli.files.fitting import BYTE, Colour, is_picture_type
from idid_cli.files.formats import Format
from idid_cli.files.metadata import colour, exif
from idid_cli.files.metadata.directories import Block
from idid_cli.files.picture import DISPUTED, Frame, Metadata, Picture

ALWAYS_RGB = ("webp", "gif", "bmp")
"""They store grey as RGB."""
FOR_BROWSERS = ("jpeg", "webp", "avif")
"""Browsers apply a profile in these, and know no gamma."""


def fit_colour(
    picture: Picture, target: Format, background: Colour, strip: bool, warn: Warn
) -> Picture:
    pages = [frame.metadata or picture.metadata for frame in picture.frames]
    # Frames that are not pages share one description.
    mixed = not target.can_hold("pages") and any(
        (page.icc, page.colour) != (pages[0].icc, pages[0].colour) for page in pages
    )
    fitter = ColourFitter(picture, target, len(set(background)) > 1, strip, mixed, warn)
    fitted = [fitter.fit(*pair) for pair in zip(picture.frames, pages, strict=True)]
    frames = [replace(frame, metadata=frame.metadata and page) for frame, page in fitted]
    return replace(picture, frames=frames, metadata=fitted[0][1])


def to_srgb(picture: Picture, name: str, warn: Warn) -> Picture:
    """For a format of this name, which is written elsewhere and describes no colour."""
    return fit_colour(picture, Format(name, "", None, "16-bit float pages"), (0, 0, 0), False, warn)


def is_grey(frame: Frame) -> bool:
    return frame.colours - frame.spare == 1 and frame.palette is None


def have_same_colour(a: Picture, b: Picture) -> bool:
    """Whether the same stored values would look the same in both."""
    from idid_cli.files.colour_conversion import look_alike

    for frames in zip(a.frames, b.frames, strict=True):
        pages = [
            frame.metadata or each.metadata for frame, each in zip(frames, (a, b), strict=True)
        ]
        # What no profile can describe, such as an HDR curve, must be the same code points.
        points = [None if colour.described(p.colour) else p.colour[b"cICP"] for p in pages]
        first, second = map(profile_of, pages, map(is_grey, frames))
        if points[0] != points[1] or not look_alike(first, second, any(map(is_grey, frames))):
            return False
    return True


def profile_of(metadata: Metadata, grey: bool) -> bytes | None:
    """One that says what the metadata does. None for sRGB, and where no profile can."""
    if metadata.icc or colour.is_srgb(metadata.colour):
        return metadata.icc or camera_profile(metadata, grey)
    return colour.profile_for(metadata.colour, grey)


def is_srgb_in_effect(profile: bytes, grey: bool) -> bool:
    from idid_cli.files.colour_conversion import look_alike

    return look_alike(profile, None, grey)


def frame_in_srgb(frame: Frame, metadata: Metadata) -> Frame:
    """As an sRGB screen shows it. It is the same frame if that changes nothing."""
    grey = is_grey(frame)
    if not (profile := profile_of(metadata, grey)) or is_srgb_in_effect(profile, grey):
        return frame
    from idid_cli.files.colour_conversion import is_usable

    return converted(frame, profile) if is_usable(profile, grey) else frame


def camera_profile(metadata: Metadata, grey: bool) -> bytes | None:
    is_marked = metadata.exif and exif.marks_adobe_rgb(Block(metadata.exif))
    return colour.built_profile("adobergb") if is_marked and not (grey or metadata.colour) else None


def says_all(kept: dict[bytes, bytes]) -> bool:
    """Browsers pass over primaries without a gamma."""
    return b"cICP" in kept or b"gAMA" in kept


class ColourFitter(NamedTuple):
    picture: Picture
    target: Format
    tinted: bool
    """Flattening would turn grey into colour."""
    strip: bool
    mixed: bool
    """The frames differ in their colour, and the format has one description for all."""
    warn: Warn

    def fit(self, frame: Frame, metadata: Metadata) -> tuple[Frame, Metadata]:
        metadata, target = replace(metadata), self.target
        if colour.curve_of(metadata.colour) in colour.DISPUTED_CURVES:
            self.warn(f"its code points name a curve of video or cinema; {DISPUTED}")
        if colour.is_narrow(metadata.colour):
            self.warn(f"it has video's narrow range, which browsers do not stretch; {DISPUTED}")
        self.choose_profile(frame, metadata)
        if target.name != "png" and colour.is_narrow(metadata.colour) and self.may_convert(frame):
            frame = in_full_range(frame)
            metadata.colour = {**metadata.colour, b"cICP": metadata.colour[b"cICP"][:3] + b"\1"}
        kept = self.kept_chunks(frame, metadata)
        if target.name == "hdr" and not kept and frame.pixels.dtype.kind != "f":
            metadata.leave_out("the sRGB curve, so that viewers will show it lighter")
        if not colour.described(metadata.colour):
            if b"cICP" not in kept:
                self.warn(
                    f"{target} cannot hold its HDR curve or code points, so colours may shift; "
                    "PNG, AVIF and HEIC keep them"
                )
        elif metadata.icc or not (colour.is_srgb(metadata.colour) or says_all(kept)):
            frame, kept = self.by_profile(frame, metadata, kept)
        if lost := colour.lost_light_levels(metadata.colour, kept):
            self.warn(f"{target} is written without its HDR light levels ({lost})")
        metadata.colour = kept
        return frame, metadata

    def choose_profile(self, frame: Frame, metadata: Metadata) -> None:
        """Leave the profile that viewers would apply, and no other."""
        grey, source, target = is_grey(frame), self.picture.format, self.target.name
        if metadata.icc and source == "gif" != target and not is_srgb_in_effect(metadata.icc, grey):
            metadata.icc = None
            metadata.leave_out("an ICC profile, which browsers ignore in a GIF")
        if metadata.icc and not colour.is_whole(metadata.icc):
            # Browsers pass over it in most formats, and refuse an AVIF that has it.
            metadata.icc = None
            self.warn("its ICC profile is damaged and is dropped, so colours may shift")
        if metadata.icc and colour.profile_space(metadata.icc) not in ("RGB", *["GRAY"] * grey):
            metadata.icc, kind = None, "grey" if grey else "RGB"
            self.warn(f"its ICC profile is not one for {kind} pixels; it is dropped")
        metadata.icc = metadata.icc or self.implied_profile(frame, metadata)
        if metadata.icc and self.strip and is_srgb_in_effect(metadata.icc, grey):
            # What the profile overruled must not come to light.
            metadata.icc, metadata.colour = None, colour.above_profile(metadata.colour)
        if metadata.icc and target != "png":
            self.rank_beside_chunks(metadata, metadata.icc, grey)

    def implied_profile(self, frame: Frame, metadata: Metadata) -> bytes | None:
        """For a description that would pass for sRGB's in the result."""
        source, target = self.picture.format, self.target.name
        gamma = colour.plain_gamma(metadata.colour) if source == "png" else None
        if gamma and target in FOR_BROWSERS and colour.is_srgb(metadata.colour):
            srgb = colour.PRIMARIES[colour.BT709]
            return colour.profile_with(srgb, gamma, self.is_coded_grey(frame))
        if target in exif.CAMERA_FORMATS and not self.strip:
            return None
        if (profile := camera_profile(metadata, is_grey(frame))) and source == "jpeg":
            self.warn("its camera's mark for Adobe RGB is applied; browsers show the input paler")
        return profile

    def rank_beside_chunks(self, metadata: Metadata, profile: bytes, grey: bool) -> None:
        """In a PNG, code points overrule a profile, and that overrules gamma and primaries."""
        metadata.colour = chunks = colour.above_profile(metadata.colour)
        if b"cICP" not in chunks:
            return
        from idid_cli.files.colour_conversion import look_alike

        if named := colour.profile_for(chunks, grey):
            stays = self.target.can_hold("icc") and look_alike(named, profile, grey)
        else:
            # It stands in for an HDR curve that the format cannot name, and must not overrule one.
            is_named = self.target.name in ("avif", "heic")
            stays = not is_named or colour.repeats_code_points(profile, chunks)
        if not stays:
            metadata.icc = None
            metadata.leave_out("an ICC profile that its code points overrule")

    def kept_chunks(self, frame: Frame, metadata: Metadata) -> dict[bytes, bytes]:
        """What the format can say in its own fields."""
        chunks, name = metadata.colour, self.target.name
        if self.mixed or not self.target.can_hold("colour"):
            return {}
        if name == "png":
            return chunks
        if colour.is_narrow(chunks):
            return {}
        if name == "hdr":
            return colour.for_radiance(chunks)
        if name == "jxl":
            return colour.for_jpeg_xl(chunks)
        # Light levels are written only for a file's one main picture.
        is_main = not frame.metadata and (name == "heic" or len(self.picture.frames) == 1)
        means_the_same = colour.curve_of(chunks) not in colour.VIDEO_CURVES
        held = (*[b"cICP"] * means_the_same, *colour.LIGHT_LEVELS * is_main)
        return {key: body for key, body in chunks.items() if key in held}

    def may_convert(self, frame: Frame) -> bool:
        """Whether the samples are shades of a picture, which alone may be converted."""
        # A checksum in the recipe stands for patterns that need every pixel as it is.
        is_data = frame.labels or frame.alpha_is_data or "crc=" in (self.picture.recipe or "")
        has_bands = is_grey(frame) if frame.spare else frame.colours not in (1, 3)
        are_numbers = self.target.name == "npy" or frame.nodata is not None or has_bands
        return is_picture_type(frame.pixels) and not (is_data or are_numbers)

    def is_coded_grey(self, frame: Frame) -> bool:
        target = self.target
        is_tinted = self.tinted and frame.alpha and not target.can_hold("alpha")
        takes_bands_for_rgb = frame.colours == 3 and not target.can_hold("channels")
        return is_grey(frame) and not (
            target.name in ALWAYS_RGB or is_tinted or takes_bands_for_rgb
        )

    def by_profile(
        self, frame: Frame, metadata: Metadata, kept: dict[bytes, bytes]
    ) -> tuple[Frame, dict[bytes, bytes]]:
        target, coded_grey = self.target, self.is_coded_grey(frame)
        what = "ICC profile" if metadata.icc else "gamma and primaries"
        profile = metadata.icc or colour.profile_for(metadata.colour, coded_grey)
        matches = profile and colour.profile_space(profile) == ("GRAY" if coded_grey else "RGB")
        can_hold = bool(matches and target.can_hold("icc") and not self.mixed)
        # Browsers ignore a GIF's profile. Linear light shows bands at 8 bits.
        is_linear = not metadata.icc and colour.is_linear(metadata.colour)
        loses_depth = frame.pixels.dtype != BYTE and not target.is_deep
        holds_badly = target.name == "gif" != self.picture.format or (is_linear and loses_depth)
        if can_hold and not (holds_badly and self.may_convert(frame)):
            metadata.icc = profile
            return frame, kept
        from idid_cli.files.colour_conversion import is_usable

        had_profile, metadata.icc = bool(metadata.icc), None
        if profile and is_srgb_in_effect(profile, is_grey(frame)):
            metadata.icc = profile if can_hold else None
            metadata.leave_out(*[what] * (had_profile and not can_hold))
            return frame, kept
        if profile and self.may_convert(frame) and is_usable(profile, is_grey(frame)):
            self.warn(f"{target} is written without its {what}; colours are converted to sRGB")
            metadata.exif = exif.marked_srgb(metadata.exif)
            return converted(frame, profile), {}
        # Arrays of floats are linear by custom.
        if not (target.name == "npy" and is_linear and frame.pixels.dtype.kind == "f"):
            self.warn(
                f"{target} is written without its {what}; the values stay, so colours may shift"
            )
        return frame, kept


def converted(frame: Frame, profile: bytes) -> Frame:
    """Alpha and spare channels stay as they are."""
    from idid_cli.files.colour_conversion import in_srgb

    count = frame.colours - frame.spare
    pixels = in_srgb(frame.pixels[..., :count], profile)
    if count < frame.pixels.shape[2]:
        pixels = np.dstack([pixels, frame.pixels[..., count:]])
    return replace(frame, pixels=pixels)


def in_full_range(frame: Frame) -> Frame:
    """From video's range, which has black at 16 and white at 235, shifted up for more bits."""
    pixels, unit = frame.pixels.copy(), 256 ** (frame.pixels.itemsize - 1)
    shares = (np.arange(256 * unit) / unit - 16) / 219
    pixels[..., : frame.colours] = with_depth(shares, pixels.dtype)[pixels[..., : frame.colours]]
    return replace(frame, pixels=pixels)
