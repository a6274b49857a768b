"""Compressing one file, for one shown size or several."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.core.geometry import Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.planning import ShrinkRequest
from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.features.compress.candidates import Candidate
from idid_cli.features.compress.compressor import Compressed, compress_picture, unchanged
from idid_cli.features.compress.options import LOSSY_FORMATS, CompressOptions, Pins
from idid_cli.features.compress.original import check_methods
from idid_cli.features.compress.srcset import is_filled, srcset
from idid_cli.features.downsample import shrunk
from idid_cli.features.spelling import options_in_words
from idid_cli.files.formats import FORMATS, Format
from idid_cli.files.picture import Picture, Reading
from idid_cli.jobs.file_access import Files, Input
from idid_cli.jobs.row_settings import sizing
from idid_cli.jobs.shown_size import as_shown
from idid_cli.jobs.unchanged import kept_bytes

SETTING_KEYS = "format", "tune", "effort", "for", "method", "pins", "sizing", "goal"
WEB_FORMATS = *LOSSY_FORMATS, "png", "gif", "ico"
"""Those that `--format same` keeps, beside SVG."""


@dataclass(frozen=True)
class Opened:
    """An input that has been read."""

    source: Input
    stored: Picture
    shown: Picture
    options: CompressOptions
    lost: list[str] = field(default_factory=list)
    """What is to be said if its pixels are coded again."""
    is_copied: bool = False
    """It keeps its coded pixels, whatever size is asked for."""

    @property
    def size(self) -> Size:
        return self.shown.frames[0].size

    def size_for(self, request: ShrinkRequest | None) -> Size:
        return request.plan(self.size, False, keep_quiet)[1].small if request else self.size

    def is_resized_by(self, request: ShrinkRequest | None) -> bool:
        return self.size_for(request) != self.size


@dataclass(frozen=True)
class Compress:
    options: CompressOptions
    showings: tuple[ShrinkRequest | None, ...]
    files: Files
    inherits_interpolator: bool = False
    """The user named none, so a picture that was stored smaller keeps its own."""

    def __post_init__(self) -> None:
        check_methods(self.options)

    def __call__(self, item: Item, warn: Warn) -> Iterator[Row | Skipped]:
        source = self.files.open(item)
        stored = source.picture(warn)
        if (count := len(stored.frames)) > 1:
            remedy = "; --format same copies it" * (stored.format in WEB_FORMATS)
            raise IdidError(f"compress takes stills, and this has {count} frames{remedy}")
        return self.each_size(self.opened(source, stored), warn)

    def opened(self, source: Input, stored: Picture, *, in_browsers: bool = False) -> Opened:
        lost: list[str] = []
        reading, options = Reading(self.files.max_pixels, lost.append), self.options
        shown, enlarger = as_shown(stored, source, reading, in_browsers=in_browsers)
        if enlarger and self.inherits_interpolator:
            options = replace(options, interpolator=enlarger)
        return Opened(source, stored, shown, options, lost)

    def each_size(self, opened: Opened, warn: Warn) -> Iterator[Row | Skipped]:
        item = opened.source.item
        sizes = [opened.size if opened.is_copied else opened.size_for(r) for r in self.showings]
        shared: Row = {"image": item.path, "input_bytes": opened.stored.source_bytes}
        if item.template and len(sizes) > 1:
            shared["srcset"] = srcset((item.template.filled(size), size) for size in sizes)
            self.say_unfilled(opened, warn)

        def make(index: int, output: Item) -> Row:
            row, request = shared | {"output": output.output}, self.showings[index]
            if self.files.dry_run:
                return row
            format_name = output.format or opened.stored.format
            result = self.result(opened, request, format_name, warn)
            self.files.write_bytes(result.data, output)
            figures = {key: value for key, value in vars(result).items() if key != "data"}
            return row | figures | settings(opened.options, format_name, request)

        return self.files.each_size(item, sizes, make)

    def say_unfilled(self, opened: Opened, warn: Warn) -> None:
        requests = filter(None, self.showings)
        unfilled = [r.layout for r in requests if not is_filled(r.layout, opened.size_for(r))]
        if unfilled:
            flags = " or ".join(f"--{sizing(layout)}" for layout in unfilled)
            warn(f"at {opened.size} it is too small to fill {flags}, and is not enlarged")

    def result(
        self, opened: Opened, request: ShrinkRequest | None, format_name: str, warn: Warn
    ) -> Compressed:
        has_remedy = opened.stored.format in WEB_FORMATS

        def with_remedy(message: str) -> None:
            warn(message + "; --format same keeps it" * (has_remedy and "hold alpha" in message))

        result = self.coded(opened, request, FORMATS[format_name], with_remedy)
        is_avoidable = has_remedy and not (opened.is_resized_by(request) or opened.stored.altered)
        say_growth(opened, result, warn, "; with --format same it would not" * is_avoidable)
        return result

    def coded(
        self, opened: Opened, request: ShrinkRequest | None, target: Format, warn: Warn
    ) -> Compressed:
        stored, options, notes = opened.stored, opened.options, list[str]()
        shown = shrunk(opened.shown, request, warn)[0] if request else opened.shown
        kept = (
            None if opened.is_resized_by(request) else self.as_it_is(opened, target, notes.append)
        )
        # More bytes than the input's could only record its faults more exactly.
        is_alike = target.name == stored.format and not options.pins.quality
        at_most = stored.source_bytes if is_alike else None
        result = compress_picture(shown, target, self.files.encoding, options, warn, kept, at_most)
        for message in notes if kept and result.data is kept.data else opened.lost:
            warn(message)
        return result

    def as_it_is(self, opened: Opened, target: Format, warn: Warn) -> Candidate | None:
        """The input's own coded pixels, where they would be shown and stored as the options ask."""
        stored, options = opened.stored, opened.options
        small, large = stored.frames[0].size, opened.size
        if options.pins not in (Pins(), Pins(factor=1 if small == large else None)):
            return None
        for_browsers = find_interpolator(options.interpolator).reads_shown_size
        if for_browsers and small != large and stored.metadata.shown != large:
            return None
        data = kept_bytes(opened.source, stored, stored, target, self.files.encoding, warn)
        return unchanged(data, small, large) if data else None


def settings(options: CompressOptions, format_name: str, request: ShrinkRequest | None) -> Row:
    values = (
        *(format_name, options.tune, options.effort, options.interpolator, options.method),
        options_in_words(vars(options.pins)),
        sizing(request.layout) if request else "",
        options_in_words(vars(options.goal)),
    )
    return dict(zip(SETTING_KEYS, values, strict=True))


def say_growth(opened: Opened, result: Compressed, warn: Warn, remedy: str = "") -> None:
    if result.bytes > (before := opened.stored.source_bytes):
        warn(f"it grew from {before:,} to {result.bytes:,} bytes{remedy}")
