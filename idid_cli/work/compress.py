"""Compressing one file."""

import math
from dataclasses import dataclass, replace

from idid_cli.batch.jobs import Item, Row
from idid_cli.compression.codecs import CODECS, Pins
from idid_cli.compression.search import Search
from idid_cli.core.geometry import Factor, rational
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.metrics import gain
from idid_cli.core.options import DEFAULT_FACTOR, Layout
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.recipe import Recipe
from idid_cli.errors import IdidError, OptionError
from idid_cli.files.atomic import writing
from idid_cli.files.formats import FORMATS
from idid_cli.files.picture import Picture, Warn
from idid_cli.files.writer import fit
from idid_cli.work.downsample import check_keeps_exact_pixels, shrunk
from idid_cli.work.job_files import Files, resized, target_format


@dataclass(frozen=True)
class Compress:
    method: str
    interpolator: str
    bpp: float | None
    max_bytes: int | None
    pins: Pins
    files: Files

    def __post_init__(self) -> None:
        check_keeps_exact_pixels(find_interpolator(self.interpolator), FORMATS["jpeg"])
        self.request(self.pins.factor or DEFAULT_FACTOR)

    def request(self, factor: Factor) -> ShrinkRequest:
        # At full size nothing is enlarged, whatever the interpolator.
        names = ("idid", "box") if factor == 1 else (self.method, self.interpolator)
        return ShrinkRequest(*names, Layout(factor=factor))

    def allows(self, factor: float) -> bool:
        try:
            self.request(factor)
        except OptionError:
            return False
        return True

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        source = self.files.read(item, warn)
        if len(source.frames) > 1:
            raise IdidError(f"compress takes stills, and this has {len(source.frames)} frames")
        target = target_format(source, item)
        original = fit(replace(source, lossless=False), target, self.files.encoding, warn)
        large = original.frames[0].size
        budget = self.max_bytes or math.floor(rational(self.bpp or 0) * math.prod(large) / 8)

        def shrink(factor: Factor) -> tuple[Picture, Recipe]:
            small, (result,) = shrunk(original, self.request(factor), warn)
            return small, result.recipe

        whole = resized(original, original.frames, None)
        best, plain = Search(whole, shrink, self.allows, target, budget, self.pins).run()
        with writing(item.locate(str(item.output))) as file:
            file.write(best.data)
        row = {
            "image": item.path,
            "output": item.output,
            "factor": max(best.factor) if isinstance(best.factor, tuple) else best.factor,
            **best.size._asdict(),
            "quality": round(best.quality, 1),
            "settings": CODECS[target.name].describe(best.settings),
            "bytes": len(best.data),
            "bpp": 8 * len(best.data) / math.prod(large),
            "psnr": best.psnr,
        }
        return [
            row | ({"plain_psnr": plain.psnr, "gain": gain(best.psnr, plain.psnr)} if plain else {})
        ]
