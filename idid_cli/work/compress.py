"""Compressing one file, for one shown size or several."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace

import numpy as np

from idid_cli.batch.jobs import Item, Row
from idid_cli.compression.goals import Aim, Goal
from idid_cli.compression.search import Search
from idid_cli.compression.subject import Subject, request_for
from idid_cli.compression.trials import Pins, Trial
from idid_cli.core.downsamplers import CONVENTIONAL
from idid_cli.core.geometry import Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.metrics import gain
from idid_cli.core.options import DEFAULT_FACTOR, Layout
from idid_cli.core.parallel import report_progress, running, thread_count
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.files.atomic import writing
from idid_cli.files.formats import FORMATS, Format
from idid_cli.files.picture import Picture, Reading
from idid_cli.files.writer import fit
from idid_cli.work.downsample import check_keeps_exact_pixels, shrunk
from idid_cli.work.job_files import Files, Input, resized, target_format

PROGRESS_PARTS = 100


def showing(layout: Layout) -> ShrinkRequest | None:
    """How a picture is brought to the size at which it is shown."""
    if layout.goes_by_factor:
        return None
    return ShrinkRequest(CONVENTIONAL, None, replace(layout, edge="renorm"))


@contextmanager
def own_progress() -> Iterator[Callable[[float], None]]:
    """One bar for the whole search, which the stages of its trials do not interrupt."""
    outside = copy_context()

    def advance(share: float) -> None:
        outside.run(report_progress, "compressing", int(share * PROGRESS_PARTS), PROGRESS_PARTS)

    advance(0)
    with running(thread_count()):
        yield advance
    advance(1)


@dataclass(frozen=True)
class Compress:
    method: str
    interpolator: str
    aim: Aim
    tune: str
    pins: Pins
    showings: tuple[ShrinkRequest | None, ...]
    files: Files

    def __post_init__(self) -> None:
        check_keeps_exact_pixels(find_interpolator(self.interpolator), FORMATS["jpeg"])
        request_for(self.method, self.interpolator, self.pins.factor or DEFAULT_FACTOR)

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        source, read_warnings = self.files.open(item), list[str]()
        picture = source.picture(read_warnings.append)
        if len(picture.frames) > 1:
            raise IdidError(f"compress takes stills, and this has {len(picture.frames)} frames")
        for message in read_warnings:
            warn(message)
        size, rows = picture.frames[0].size, []
        sizes = [
            request.plan(size, False, keep_quiet)[1].small if request else size
            for request in self.showings
        ]
        for index, output in self.files.outputs(item, sizes).items():
            row: Row = {"image": item.path, "output": output.output}
            if not self.files.dry_run:
                request, target = self.showings[index], target_format(picture, output)
                goal, kept = self.aim.goal(sizes[index]), None
                if not (changes := sizes[index] != size) and not read_warnings:
                    kept = self.as_it_is(source, picture, request, output, goal)
                shown = shrunk(picture, request, warn)[0] if request and changes else picture
                best, plain = self.searched(shown, target, goal, kept, warn)
                with writing(item.locate(str(output.output))) as file:
                    file.write(best.data)
                row |= self.described(best, plain, sizes[index], target)
            rows.append(row)
        return rows

    def as_it_is(
        self, source: Input, picture: Picture, request: ShrinkRequest | None, item: Item, goal: Goal
    ) -> Trial | None:
        """The input's own bytes, if they meet the goal and the options ask for no change."""
        if self.files.would_alter(picture, item) or picture.recipe or self.pins != Pins():
            return None
        first = picture.frames[0]
        trial = Trial(1, first.size, "unchanged", None, source.data(), lambda _: math.inf)
        if not goal.met(trial):
            return None
        if request and request.layout.is_limit:
            return trial
        reading = Reading(self.files.max_pixels, keep_quiet)
        stored = FORMATS[picture.format].codec.decode(trial.data, reading).frames[0]
        is_upright = np.array_equal(stored.pixels.squeeze(), first.pixels.squeeze())
        return trial if is_upright else None

    def searched(
        self, picture: Picture, target: Format, goal: Goal, kept: Trial | None, warn: Warn
    ) -> tuple[Trial, Trial | None]:
        notes: list[str] = []
        encoding, large = self.files.encoding, picture.frames[0].size
        picture = resized(replace(picture, lossless=False), picture.frames, None)
        shown = fit(picture, target, encoding, notes.append)
        notes_by_size = {}

        def dressed(pixels: Array, recipe: Recipe) -> Picture:
            small = resized(shown, [replace(shown.frames[0], pixels=pixels)], str(recipe))
            notes_by_size[recipe.small] = own = list[str]()
            small = fit(small, target, encoding, own.append)
            asked = large if recipe.interpolator.reads_shown_size else None
            return replace(small, metadata=replace(small.metadata, shown=asked))

        subject = Subject(shown, target, self.method, self.interpolator, dressed)
        with own_progress() as advance:
            best, plain = Search(subject, goal, self.pins, self.tune, advance).run(kept)
        if best is not kept:
            for message in dict.fromkeys([*notes, *notes_by_size.get(best.stored, ())]):
                warn(message)
        return best, plain

    def described(self, best: Trial, plain: Trial | None, shown: Size, target: Format) -> Row:
        row: Row = {
            "factor": max(best.factor) if isinstance(best.factor, tuple) else best.factor,
            **best.stored._asdict(),
            "quality": None if best.quality is None else round(best.quality, 1),
            "settings": best.settings,
            "bytes": len(best.data),
            "bpp": 8 * len(best.data) / math.prod(shown),
            "psnr": best.psnr,
            "shown_width": shown.width,
            "shown_height": shown.height,
        }
        if plain:
            row |= {"plain_psnr": plain.psnr, "gain": gain(best.psnr, plain.psnr)}
        if self.needs_markup(target.name) and best.stored != shown:
            row["img"] = f'width="{shown.width}" height="{shown.height}"'
        return row

    def needs_markup(self, format_name: str | None) -> bool:
        """Browsers take the size to show from a JPEG, and from no other format."""
        return find_interpolator(self.interpolator).reads_shown_size and format_name != "jpeg"
