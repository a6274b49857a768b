"""Shrinking, enlarging and scoring one file, with every pair of methods at every size."""

import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from idid_cli.batch.jobs import Item, Row
from idid_cli.core import metrics
from idid_cli.core.metrics import ImagePair
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.samples import Array
from idid_cli.core.shrink import Shrunk
from idid_cli.errors import Warn, keep_quiet
from idid_cli.features.downsample import shrunk
from idid_cli.features.hints import hint_at_labels
from idid_cli.files.formats import FORMATS
from idid_cli.files.picture import Picture
from idid_cli.jobs.compare import Scoring
from idid_cli.jobs.crops import telling_crops
from idid_cli.jobs.downsample import read_mask
from idid_cli.jobs.file_access import Files
from idid_cli.jobs.row_settings import roundtrip_settings
from idid_cli.jobs.upsample import enlarged

SAVED_FORMATS = ("png", "tiff")


class Variant(NamedTuple):
    """One pair of methods at one size."""

    request: ShrinkRequest
    listed_size: str
    """Which of several sizes it is, such as `fit 800`. Empty where there is one."""


@dataclass(frozen=True)
class RoundTrip:
    variants: tuple[Variant, ...]
    scoring: Scoring
    files: Files
    mask: str | None = None
    save: str | None = None
    with_crops: bool = False
    timed: bool = False

    def __call__(self, item: Item, warn: Warn) -> Iterator[Row]:
        picture = self.files.read(item, warn, labels=self.scoring.labels)
        hint_at_labels(picture, self.variants[0].request, warn)
        mask = read_mask(self.files, item, self.mask, warn)
        for _, variants in groupby(self.variants, lambda variant: variant.listed_size):
            yield from self.at_one_size(picture, mask, variants, item, warn)

    def at_one_size(
        self,
        picture: Picture,
        mask: Array | None,
        variants: Iterator[Variant],
        item: Item,
        warn: Warn,
    ) -> list[Row]:
        rows: list[Row] = []
        baselines: dict[object, float] = {}
        firsts: list[ImagePair] = []
        for variant in variants:
            row, pair = self.tried(picture, mask, variant, item, warn)
            score = row["mean_iou" if self.scoring.labels else "psnr"]
            rows.append(row | {"gain": metrics.gain(score, baselines.setdefault(row["up"], score))})
            firsts += [pair] * self.with_crops
            del pair
        if self.with_crops:
            for row, crops in zip(rows, telling_crops(firsts, self.scoring.crop), strict=True):
                row["crops"] = crops
        return rows

    def tried(
        self, picture: Picture, mask: Array | None, variant: Variant, item: Item, warn: Warn
    ) -> tuple[Row, ImagePair]:
        def there_and_back(warn: Warn) -> tuple[Picture, list[Shrunk], Picture]:
            small, results = shrunk(picture, variant.request, warn, mask)
            recipes = [result.recipe for result in results]
            return small, results, enlarged(small, recipes, self.scoring.alpha)

        if self.timed:
            # Whichever variant came first would otherwise pay for imports and cached matrices.
            there_and_back(keep_quiet)
        started = time.perf_counter()
        small, results, restored = there_and_back(warn)
        seconds = time.perf_counter() - started
        if self.save:
            self.keep(small, item, variant, "down", warn)
            self.keep(restored, item, variant, "up", warn)
        originals = [
            replace(frame, pixels=frame.pixels[result.kept.region])
            for frame, result in zip(picture.frames, results, strict=True)
        ]
        # What was kept is cropped to the multiple already, and perhaps further by --cover.
        pairs = replace(self.scoring, mod_crop=None).pairs(originals, restored.frames)
        recipe = results[0].recipe
        row = {
            "image": item.path,
            "down": str(variant.request.method),
            "up": str(variant.request.enlarged_by),
            "listed_size": variant.listed_size,
            "factor": float(max(recipe.factors)),
            **recipe.small._asdict(),
            "resized": not (variant.request.layout.is_limit and recipe.small == recipe.large),
            "seconds": seconds if self.timed else None,
            **roundtrip_settings(variant.request, recipe, self.scoring, self.mask),
        }
        return row | self.scoring.row(pairs, warn), pairs[0]

    def saved_path(self, item: Item, variant: Variant, stage: str, kind: str) -> str:
        parts = variant.request.method, variant.request.enlarged_by, variant.listed_size
        methods = re.sub(r"[^\w.=+-]", "_", ".".join(str(part) for part in parts if part))
        stem = os.path.splitext(item.relative)[0]
        return os.path.join(str(self.save), f"{stem}.{methods}.{stage}{FORMATS[kind].suffix}")

    def possible_outputs(self, item: Item) -> Iterator[str]:
        for variant in self.variants if self.save else ():
            for stage in ("down", "up"):
                yield from (self.saved_path(item, variant, stage, kind) for kind in SAVED_FORMATS)

    def keep(self, picture: Picture, item: Item, variant: Variant, stage: str, warn: Warn) -> None:
        first = picture.frames[0]
        needs_tiff = first.pixels.dtype.name not in ("uint8", "uint16") or first.colours not in (
            1,
            3,
        )
        kind = SAVED_FORMATS[needs_tiff or (picture.format == "tiff" and len(picture.frames) > 1)]
        path = self.saved_path(item, variant, stage, kind)
        self.files.write(picture, replace(item, output=path, format=kind), warn)
