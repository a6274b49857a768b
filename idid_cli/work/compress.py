"""Compressing one file."""

import math
from dataclasses import dataclass, replace

from idid_cli.batch.jobs import Item, Row
from idid_cli.compression.codecs import CODECS, Pins
from idid_cli.compression.search import Search
from idid_cli.core.geometry import Factor, rational
from idid_cli.core.interpolators import find_interpolator
from idid_cli.core.interpolators.learned import Learned
from idid_cli.core.layout import DEFAULT_FACTOR, Layout
from idid_cli.core.metrics import gain
from idid_cli.core.recipe import Recipe
from idid_cli.core.shrink import SolverOptions
from idid_cli.errors import IdidError, OptionError
from idid_cli.files.atomic import writing
from idid_cli.files.formats import FORMATS
from idid_cli.files.picture import Picture, Warn
from idid_cli.files.writer import fit
from idid_cli.work.job_files import Files, resized, target_format
from idid_cli.work.resizing import Request, check_keeps_patterns


@dataclass(frozen=True)
class Compress:
    method: str
    interpolator: str
    bpp: float | None
    max_bytes: int | None
    pins: Pins
    files: Files

    def __post_init__(self) -> None:
        if isinstance(find_interpolator(self.interpolator), Learned):
            check_keeps_patterns(FORMATS["jpeg"])
        self.request(self.pins.factor or DEFAULT_FACTOR)

    def request(self, factor: Factor) -> Request:
        # At full size nothing is enlarged, whatever the interpolator.
        names = ("idid", "box") if factor == 1 else (self.method, self.interpolator)
        return Request(*names, Layout(factor=factor), SolverOptions())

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
            frames, (recipe,) = self.request(factor).apply(original, None, warn)
            return resized(original, frames, str(recipe), warn), recipe

        whole = resized(original, original.frames, None, warn)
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
