"""Compressing one file, for one shown size or several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.planning import ShrinkRequest
from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.features.compress.candidates import Candidate
from idid_cli.features.compress.compressor import Compressed, compress_picture, unchanged
from idid_cli.features.compress.options import CompressOptions, Pins
from idid_cli.features.compress.original import check_methods
from idid_cli.features.downsample import shrunk
from idid_cli.features.spelling import options_in_words
from idid_cli.files.formats import Format
from idid_cli.files.picture import Picture, Reading
from idid_cli.jobs.file_access import Files, Input, target_format
from idid_cli.jobs.row_settings import sizing
from idid_cli.jobs.shown_size import as_shown
from idid_cli.jobs.unchanged import kept_bytes

SETTING_KEYS = "format", "tune", "effort", "for", "method", "pins", "sizing", "goal"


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
        if len(stored.frames) > 1:
            raise IdidError(f"compress takes stills, and this has {len(stored.frames)} frames")
        lost: list[str] = []
        picture, enlarger = as_shown(stored, source, Reading(self.files.max_pixels, lost.append))
        options, size = self.options, picture.frames[0].size
        if enlarger and self.inherits_interpolator:
            options = replace(options, interpolator=enlarger)
        sizes = [
            request.plan(size, False, keep_quiet)[1].small if request else size
            for request in self.showings
        ]

        def make(index: int, output: Item) -> Row:
            row: Row = {"image": item.path, "output": output.output}
            if self.files.dry_run:
                return row
            request, target = self.showings[index], target_format(stored, output)
            shown = shrunk(picture, request, warn)[0] if request else picture
            notes: list[str] = []
            kept = None
            if sizes[index] == size and options.pins == Pins():
                kept = self.as_it_is(source, stored, picture, target, options, notes.append)
            result = self.compressed(shown, stored, target, options, kept, warn)
            for message in notes if kept and result.data is kept.data else lost:
                warn(message)
            self.files.write_bytes(result.data, output)
            settings = (
                *(target.name, options.tune, options.effort, options.interpolator, options.method),
                options_in_words(vars(options.pins)),
                sizing(request.layout) if request else "",
                options_in_words(vars(options.goal)),
            )
            figures = {key: value for key, value in vars(result).items() if key != "data"}
            return row | figures | dict(zip(SETTING_KEYS, settings, strict=True))

        return self.files.each_size(item, sizes, make)

    def as_it_is(
        self,
        source: Input,
        stored: Picture,
        shown: Picture,
        target: Format,
        options: CompressOptions,
        warn: Warn,
    ) -> Candidate | None:
        """The input's own coded pixels, where they would be shown as the options ask."""
        small, large = stored.frames[0].size, shown.frames[0].size
        for_browsers = find_interpolator(options.interpolator).reads_shown_size
        if for_browsers and small != large and stored.metadata.shown != large:
            return None
        data = kept_bytes(source, stored, stored, target, self.files.encoding, warn)
        return unchanged(data, small, large) if data else None

    def compressed(
        self,
        shown: Picture,
        stored: Picture,
        target: Format,
        options: CompressOptions,
        kept: Candidate | None,
        warn: Warn,
    ) -> Compressed:
        """More bytes than the input's could only record its faults more exactly."""
        is_alike = target.name == stored.format and not options.pins.quality
        at_most = stored.source_bytes if is_alike else None
        encoding = self.files.encoding
        result = compress_picture(shown, target, encoding, options, warn, kept, at_most)
        if at_most and result.bytes > at_most and not (kept and result.data is kept.data):
            warn(f"it had to be coded again, and grew from {at_most:,} to {result.bytes:,} bytes")
        return result
