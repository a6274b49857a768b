"""Looking for enlargement in a file, the command that undoes it, and the plot."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

from idid_cli.batch.jobs import Item, Row
from idid_cli.core.detect import Detection, detect
from idid_cli.core.detect.curve import error_curve
from idid_cli.core.detect.detail import lacks_fine_detail
from idid_cli.core.detect.lines import is_flat, with_gaps
from idid_cli.core.geometry import Size
from idid_cli.core.samples import Array
from idid_cli.errors import Warn
from idid_cli.extras import require
from idid_cli.files.atomic import STANDARD_STREAM, writing
from idid_cli.files.formats import READ_FORMATS, suffix_of
from idid_cli.files.picture import Picture, Reading
from idid_cli.files.video import MOST_FRAMES, Stills, is_video, read_stills
from idid_cli.jobs.file_access import Files
from idid_cli.text import shell_word

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
NO_SIGN = "no sign of enlargement"
INCONCLUSIVE = (
    "cannot tell: it has little fine detail, and its lossy coding could hide an enlargement"
)


@dataclass(frozen=True)
class Sample:
    """The frames to look at, and the words around the options in the command that recovers them."""

    frames: Sequence[Array]
    alpha: bool
    lossy: bool
    before: str
    after: str
    is_key: Sequence[bool] = ()


@dataclass(frozen=True)
class Detect:
    files: Files

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        path = item.locate(item.path)
        if path != STANDARD_STREAM and is_video(path):
            reading = Reading(self.files.max_pixels, warn)
            stills = read_stills(path, reading, lambda pixels: not is_flat(pixels, alpha=False))
            sample = video_sample(item.path, stills)
        else:
            sample = picture_sample(item.path, self.files.read(item, warn))
        found = detect(*sample.frames, alpha=sample.alpha, is_key=sample.is_key)
        inconclusive = not found and sample.lossy and lacks_fine_detail(sample.frames, sample.alpha)
        if item.output:
            plot(sample, found, inconclusive, item.locate(item.output))
        size = found.size if found else Size.of(sample.frames[0])
        row: Row = {"image": item.path, "upscaled": found is not None, **size._asdict()}
        row |= {"frames": len(sample.frames), "inconclusive": inconclusive}
        if found:
            row |= {key: value for key, value in vars(found).items() if key != "size"}
        if found and found.recoverable:
            row["options"] = options_for(found, sample.alpha)
            row["command"] = f"{sample.before} {row['options']}{sample.after}"
        return [row]


def picture_sample(path: str, picture: Picture) -> Sample:
    """An animation's frames are pooled. Pages are unrelated, so the first stands for itself."""
    first, source = picture.frames[0], READ_FORMATS[picture.format]
    frames = [f for f in picture.frames if f.milliseconds and f.pixels.shape == first.pixels.shape]
    pooled = frames[:: max(1, math.ceil(len(frames) / MOST_FRAMES))] or [first]
    after = ""
    if source.lossy or not (source.can_hold("recipe") or source.can_hold("float")):
        has_pages = source.can_hold("pages") and len(picture.frames) > 1
        fits_png = first.pixels.dtype.name in ("uint8", "uint16") and not has_pages
        after = f" --format {'png' if fits_png else 'tiff'}"
    before = f"idid downsample {shell_word(path)}"
    pixels = [with_gaps(frame.pixels, frame.nodata) for frame in pooled]
    return Sample(pixels, first.alpha, source.lossy and not picture.lossless, before, after)


def video_sample(path: str, stills: Stills) -> Sample:
    best = [still for still in stills.frames if still.is_key] or stills.frames
    seconds = best[len(best) // 2].seconds
    seek = f" -ss {math.floor(seconds * 1000) / 1000}" if seconds else ""
    # ffmpeg takes what comes before a colon for a protocol.
    source = shell_word(f"file:{path}" if ":" in path else path)
    before = (
        f"ffmpeg -nostdin -v error -noautorotate{seek} -i {source} -map 0:v:0 -frames:v 1"
        " -f image2pipe -c:v png - | idid downsample -"
    )
    output = shell_word(f"{os.path.splitext(path)[0]}.down.png")
    frames, _, is_key = zip(*stills.frames, strict=True)
    return Sample(frames, False, stills.lossy, before, f" -o {output}", is_key)


def listed(numbers: Sequence[float]) -> str:
    return ",".join(f"{number:.10g}" for number in numbers)


def options_for(found: Detection, alpha: bool) -> str:
    words = [f"--for {found.kernel} --size {found.size}"]
    if found.region:
        words.append(f"--region {listed(found.region)}")
    if found.window:
        words.append(f"--window {listed(found.window)}")
    if found.kernel == "nearest" and not found.error:
        # The middle of a cell is right however the enlarger rounded, which a mean is not.
        return " ".join([*words, "--method nearest", *["--alpha data"] * alpha])
    return " ".join([*words, "--refine"])


def plot(sample: Sample, found: Detection | None, inconclusive: bool, path: str) -> None:
    figure = require("matplotlib.figure", "plot", "--plot").Figure((10, 4), layout="constrained")
    for axis, panel in enumerate(figure.subplots(1, 2)):
        errors, native = error_curve(sample.frames, sample.alpha, found, axis)
        panel.semilogy(list(errors), list(errors.values()), ".-", markersize=3)
        if native in errors:
            panel.annotate(f"  {native:g}", (native, errors[native]))
        panel.set(xlabel=("width", "height")[axis], ylabel="round-trip error (8-bit levels)")
    title = found and f"enlarged from {found.size}, {found.kernel} ({found.confidence})"
    figure.suptitle(title or (INCONCLUSIVE if inconclusive else NO_SIGN))
    with writing(path) as file:
        figure.savefig(file, format=suffix_of(path)[1:])
