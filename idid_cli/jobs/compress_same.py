"""`compress --format same`: a result that can take its input's place on a site."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.core.geometry import Size
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.planning import ShrinkRequest
from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.features.compress.compressor import Compressed, needs_markup
from idid_cli.features.compress.goals import Budget
from idid_cli.features.compress.lossless_png import optimised
from idid_cli.features.compress.options import CompressOptions
from idid_cli.features.downsample import shrunk
from idid_cli.files.formats import FORMATS, READ_FORMATS, sniff, suffix_of
from idid_cli.files.picture import Picture, Reading
from idid_cli.files.reader import decode_picture
from idid_cli.files.recipes import SIGNATURE
from idid_cli.files.rewriting import rewritten_png
from idid_cli.files.stripping import STRIPPERS, strippable
from idid_cli.files.writer import fit
from idid_cli.jobs.compress import WEB_FORMATS, Compress, Opened, say_growth, settings
from idid_cli.jobs.file_access import Input
from idid_cli.jobs.unchanged import kept_bytes, same_pixels

ONLY_COPIED = "gif", "ico"
PNG_NOTES = b"tEXt", b"iTXt", b"zTXt", b"eXIf"
PNG = FORMATS["png"]


def is_named_svg(path: str) -> bool:
    """A server goes by the name too, and a browser by what the server says."""
    return suffix_of(path) in (".svg", ".svgz")


@dataclass(frozen=True)
class CompressSame(Compress):
    def __call__(self, item: Item, warn: Warn) -> Iterator[Row | Skipped]:
        source = self.files.open(item)
        if is_named_svg(item.path) and not sniff(source.data()):
            return self.svg(source, warn)
        faults: list[str] = []
        stored = source.picture(faults.append)
        if stored.format not in WEB_FORMATS:
            name = READ_FORMATS[stored.format]
            raise IdidError(f"--format same takes no {name}; give --format webp, avif or jpeg")
        if stored.format in ONLY_COPIED or len(stored.frames) > 1:
            copied = Opened(source, stored, stored, self.options, is_copied=True)
            return self.each_size(copied, warn)
        for message in faults:
            warn(message)
        return self.each_size(self.opened(source, stored, in_browsers=True), warn)

    def svg(self, source: Input, warn: Warn) -> Iterator[Row | Skipped]:
        if source.item.template:
            raise IdidError("an SVG has no size in pixels to put in its name")

        def make(_: int, output: Item) -> Row:
            data = source.data()
            row: Row = {"image": output.path, "output": output.output, "input_bytes": len(data)}
            if self.files.dry_run:
                return row
            if self.files.encoding.strip:
                warn("it is copied as it is; --strip does not look inside an SVG")
            self.files.write_bytes(data, output)
            figures = {"settings": "copied", "bytes": len(data)}
            return row | figures | settings(self.options, "svg", self.showings[0])

        return self.files.each_size(source.item, [Size(1, 1)], make)

    def result(
        self, opened: Opened, request: ShrinkRequest | None, format_name: str, warn: Warn
    ) -> Compressed:
        if opened.is_copied and opened.is_resized_by(request):
            warn(f"it is copied, and keeps its size of {opened.size}")
        smaller = None if opened.is_copied else self.smaller(opened, request, warn)
        result = smaller or self.copy(opened, warn)
        budget = budget_of(self.options, Size(result.shown_width, result.shown_height))
        if result.bytes > budget:
            warn(f"it has to take {result.bytes:,} bytes, over the budget of {budget:,}")
        say_growth(opened, result, warn)
        return result

    def smaller(
        self, opened: Opened, request: ShrinkRequest | None, warn: Warn
    ) -> Compressed | None:
        """The still, coded again. None where a copy is the better result."""
        stored, notes = opened.stored, list[str]()
        may_copy = not opened.is_resized_by(request)
        if may_copy and stored.altered and self.files.encoding.strip:
            # Without its EXIF a copy may lie on its side.
            may_copy = self.stripped(opened, keep_quiet) is not None
        if may_copy and stored.metadata.shown not in (None, opened.size):
            # It asks browsers for less than its stored size, which no result of ours does.
            return None
        try:
            if stored.format == "png":
                result = self.png(opened, request, notes.append)
            else:
                pinned = replace(opened, options=for_a_page(opened.options, stored.format))
                result = self.coded(pinned, request, FORMATS[stored.format], notes.append)
        except IdidError:
            # A copy reaches any score, even where the picture is too small to have one.
            if may_copy and stored.source_bytes <= budget_of(self.options, opened.size):
                return None
            raise
        if may_copy and result.bytes > stored.source_bytes:
            return None
        for message in notes:
            warn(message)
        return result

    def png(self, opened: Opened, request: ShrinkRequest | None, warn: Warn) -> Compressed:
        picture, encoding, data = opened.stored, self.files.encoding, None
        if request and opened.is_resized_by(request):
            signature = SIGNATURE if opened.source.item.signed else None
            picture = replace(shrunk(opened.shown, request, warn)[0], recipe=signature)
        else:
            data = kept_bytes(opened.source, picture, picture, PNG, encoding, warn)
        if data is None:
            PNG.codec.encode(fit(picture, PNG, encoding, warn), file := io.BytesIO(), None)
            data = file.getvalue()
        elif picture.metadata.left_out:
            # oxipng would drop some of it in silence, such as content credentials.
            data = rewritten_png(data, fit(picture, PNG, encoding, warn))
        size = picture.frames[0].size
        return exact(optimised(data, self.options.effort, warn), size, size, "lossless")

    def copy(self, opened: Opened, warn: Warn) -> Compressed:
        stored, data = opened.stored, opened.source.data()
        if self.files.encoding.strip:
            if stored.format == "ico":
                if any(name in data for name in PNG_NOTES):
                    warn("it is copied as it is; --strip does not look inside an ICO")
            elif (stripped := self.stripped(opened, warn)) and len(stripped) <= len(data):
                data = stripped
            else:
                say_unstripped(stored, warn)
        return exact(data, stored.frames[0].size, stored.metadata.shown or opened.size, "copied")

    def stripped(self, opened: Opened, warn: Warn) -> bytes | None:
        """The input's coded pixels under `--strip`, unless they would then show otherwise."""
        source, stored, target = opened.source, opened.stored, FORMATS[opened.stored.format]
        encoding = replace(self.files.encoding, quality=None)
        kept = kept_bytes(source, stored, stored, target, encoding, warn)
        if kept or target.name not in STRIPPERS:
            return kept
        data = STRIPPERS[target.name](source.data(), fit(stored, target, encoding, keep_quiet))
        found = decode_picture(data, Reading(self.files.max_pixels, keep_quiet))
        if not same_pixels(stored, found):
            return None
        say_unstripped(found, warn)
        return data


def say_unstripped(picture: Picture, warn: Warn) -> None:
    if names := strippable(picture.metadata):
        warn(f"it is copied, and --strip cannot remove its {', '.join(names)}")


def for_a_page(options: CompressOptions, format_name: str) -> CompressOptions:
    """A picture may be stored smaller only if it still shows at full size in a bare <img>."""
    viewer, pins = options.interpolator, options.pins
    if not find_interpolator(viewer).reads_shown_size or needs_markup(viewer, format_name):
        pins = replace(pins, factor=pins.factor or 1)
    if format_name != "jpeg":
        pins = replace(pins, tables=None, subsampling=None)
    return replace(options, pins=pins)


def budget_of(options: CompressOptions, shown: Size) -> float:
    goal = options.goal.goal(shown, "psnr")
    return goal.size if isinstance(goal, Budget) else math.inf


def exact(data: bytes, stored: Size, shown: Size, words: str) -> Compressed:
    """A file that has lost nothing."""
    return Compressed(
        data=data,
        factor=1 if stored == shown else max(shown) / max(stored),
        width=stored.width,
        height=stored.height,
        quality=None,
        settings=words,
        bytes=len(data),
        bpp=8 * len(data) / math.prod(shown),
        psnr=math.inf,
        shown_width=shown.width,
        shown_height=shown.height,
        ssimulacra2=100.0,
    )
