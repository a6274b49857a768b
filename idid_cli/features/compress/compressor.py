"""From a picture to its file and that file's figures, for the command and the function alike."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field, replace

from idid_cli.core.downsamplers import CONVENTIONAL
from idid_cli.core.geometry import Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.metrics import gain
from idid_cli.core.options import Layout
from idid_cli.core.parallel import report_progress, running, thread_count
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.ssimulacra2 import why_unscorable
from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.features.compress.candidates import Candidate
from idid_cli.features.compress.goals import Budget, Goal, GuardedScore, ScoreName
from idid_cli.features.compress.options import EFFORTS, CompressOptions
from idid_cli.features.compress.original import Original
from idid_cli.features.compress.search import Search, uses_trellis
from idid_cli.files.formats import Format
from idid_cli.files.metadata import with_frames
from idid_cli.files.picture import Metadata, Picture
from idid_cli.files.writer import Encoding, fit

SHOWN_SIZES = "size", "fit", "cover", "short_side"
PROGRESS_PARTS = 100
NOTABLE_METADATA = 0.1
"""The share of the bytes from which it is said."""


@dataclass(frozen=True)
class Compressed:
    """A file, and the figures of its row."""

    data: bytes = field(repr=False)
    factor: float
    width: int
    """As stored, like the height."""
    height: int
    quality: float | None
    settings: str
    bytes: int
    bpp: float
    psnr: float
    shown_width: int
    shown_height: int
    ssimulacra2: float | None
    img: str | None = None
    """What an <img> needs, where the file cannot ask a browser for its shown size."""
    plain_psnr: float | None = None
    gain: float | None = None
    plain_ssimulacra2: float | None = None
    plain_bytes: int | None = None


def showing(layout: Layout) -> ShrinkRequest | None:
    """How a picture is brought to the size at which it is shown."""
    if layout.goes_by_factor:
        return None
    return ShrinkRequest(CONVENTIONAL, None, replace(layout, edge="renorm"))


def needs_markup(interpolator: str, format_name: str | None) -> bool:
    """Browsers take the size to show from a JPEG, and from no other format."""
    return find_interpolator(interpolator).reads_shown_size and format_name != "jpeg"


def unchanged(data: bytes, stored: Size, shown: Size) -> Candidate:
    """The input's own coded pixels, which are perfect by any measure."""
    factor = 1 if stored == shown else max(shown) / max(stored)
    perfect: dict[ScoreName, float] = {"ssimulacra2": 100.0}
    return Candidate(factor, stored, "unchanged", None, data, lambda _, m: perfect.get(m, math.inf))


@contextmanager
def own_progress() -> Iterator[Callable[[float], None]]:
    """One bar for the whole search, which the stages of its candidates do not interrupt."""
    outside = copy_context()

    def advance(share: float) -> None:
        outside.run(report_progress, "compressing", int(share * PROGRESS_PARTS), PROGRESS_PARTS)

    advance(0)
    with running(thread_count()):
        yield advance
    advance(1)


def metadata_bytes(original: Original) -> tuple[int, int]:
    """What the metadata takes, and how much of that `--strip` would leave."""
    dot = original.with_pixels(original.frame.pixels[:1, :1])
    stripped = fit(dot, original.target, replace(original.encoding, strip=True), keep_quiet)
    whole, lasting, none = (
        len(original.encoded(picture, {}))
        for picture in (dot, stripped, replace(dot, metadata=Metadata()))
    )
    return whole - none, lasting - none


def say_what_metadata_takes(taken: tuple[int, int], size: int, warn: Warn) -> None:
    whole, lasting = taken
    if whole > NOTABLE_METADATA * size:
        words = f"metadata takes {whole:,} of the {size:,} bytes"
        if whole > lasting:
            warn(f"{words}; --strip frees {whole - lasting:,} of them for the picture")
        else:
            warn(f"{words}; it describes the colours, so --strip keeps it too")


def compress_picture(
    picture: Picture,
    target: Format,
    encoding: Encoding,
    options: CompressOptions,
    warn: Warn,
    kept: Candidate | None = None,
    at_most: int | None = None,
) -> Compressed:
    """`picture` has the size at which it is shown. `kept` is the input, if that may be written as
    it is. A budget above `at_most` is cut down to that, where a file can be so small."""
    notes: list[str] = []
    picture = with_frames(replace(picture, lossless=False, recipe=None), picture.frames)
    shown = fit(picture, target, encoding, notes.append)
    original = Original(shown, target, encoding, options.method, options.interpolator)
    unscorable = why_unscorable(original.frame.pixels, original.frame.alpha)
    goal = options.goal.goal(original.size, measure_for(options, target, not unscorable))
    if unscorable and goal.measure == "ssimulacra2":
        raise IdidError(unscorable)
    is_wanted = EFFORTS[options.effort].is_thorough or goal.measure == "ssimulacra2"
    with_ssimulacra2 = is_wanted and not unscorable
    if kept and isinstance(goal, Budget) and goal.met(kept):
        return figures(kept, None, original, with_ssimulacra2)
    taken = metadata_bytes(original)
    goal = replace(goal, overhead=taken[0])
    with own_progress() as advance:
        search = Search(original, guarded(goal, options), options, advance)
        if isinstance(goal, Budget):
            say_what_metadata_takes(taken, goal.size, warn)
            if at_most and at_most < goal.size:
                capped = replace(goal, size=at_most)
                if capped.met(search.smallest(capped)):
                    search = Search(original, capped, options, advance)
        best, plain = search.run(kept)
        result = figures(best, plain, original, with_ssimulacra2)
    if not isinstance(goal, Budget):
        say_what_metadata_takes(taken, best.size, warn)
    if best is not kept:
        original.stored(original.recipe(best.factor), warn=notes.append)
        for message in dict.fromkeys(notes):
            warn(message)
    return result


def guarded(goal: Goal, options: CompressOptions) -> Goal:
    """A pinned quality leaves the rules nothing to raise."""
    if isinstance(goal, Budget) or goal.measure != "ssimulacra2" or options.pins.quality:
        return goal
    return GuardedScore(**vars(goal))


def measure_for(options: CompressOptions, target: Format, has_ssimulacra2: bool) -> ScoreName:
    """SSIMULACRA2 hardly sees fine colour, so where we can choose, our own loss decides."""
    if options.tune == "eye" and uses_trellis(target.name, options.pins):
        return "perceptual"
    return "ssimulacra2" if options.tune == "eye" and has_ssimulacra2 else "psnr"


def figures(
    best: Candidate, plain: Candidate | None, original: Original, with_ssimulacra2: bool
) -> Compressed:
    shown, quality = original.size, best.quality and round(best.quality, 1)
    has_markup = needs_markup(original.interpolator, original.target.name) and best.stored != shown
    result = Compressed(
        data=best.data,
        factor=max(best.factor) if isinstance(best.factor, tuple) else best.factor,
        width=best.stored.width,
        height=best.stored.height,
        quality=int(quality) if quality and quality % 1 == 0 else quality,
        settings=best.settings,
        bytes=best.size,
        bpp=8 * best.size / math.prod(shown),
        psnr=best.score("psnr"),
        shown_width=shown.width,
        shown_height=shown.height,
        ssimulacra2=best.score("ssimulacra2") if with_ssimulacra2 else None,
        img=f'width="{shown.width}" height="{shown.height}"' if has_markup else None,
        gain=0.0 if best.settings == "unchanged" else None,
    )
    if plain is None:
        return result
    return replace(
        result,
        plain_psnr=plain.score("psnr"),
        gain=gain(result.psnr, plain.score("psnr")),
        plain_ssimulacra2=plain.score("ssimulacra2") if with_ssimulacra2 else None,
        plain_bytes=plain.size,
    )
