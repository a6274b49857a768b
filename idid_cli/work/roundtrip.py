"""Shrinking, enlarging and scoring one file, with every pair of methods at every size."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from idid_cli.batch.jobs import Item, Row
from idid_cli.core import metrics
from idid_cli.core.metrics import ImagePair
from idid_cli.core.planning import ShrinkRequest
from idid_cli.core.samples import Array
from idid_cli.errors import Warn
from idid_cli.files.formats import FORMATS
from idid_cli.files.picture import Picture
from idid_cli.work.compare import Scoring
from idid_cli.work.crops import telling_crops
from idid_cli.work.downsample import hint_at_labels, read_mask, shrunk
from idid_cli.work.job_files import Files
from idid_cli.work.upsample import enlarged

SAVED_FORMATS = ("png", "tiff")


class Trial(NamedTuple):
    request: ShrinkRequest
    level: str
    """Which of several sizes it is, such as `fit 800`. Empty where there is one."""


@dataclass(frozen=True)
class RoundTrip:
    trials: tuple[Trial, ...]
    scoring: Scoring
    files: Files
    mask: str | None = None
    save: str | None = None
    with_crops: bool = False

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        picture = self.files.read(item, warn, labels=self.scoring.labels)
        hint_at_labels(picture, self.trials[0].request, warn)
        mask = read_mask(self.files, item, self.mask, warn)
        levels = groupby(self.trials, lambda trial: trial.level)
        return [
            row
            for _, trials in levels
            for row in self.at_one_size(picture, mask, trials, item, warn)
        ]

    def at_one_size(
        self, picture: Picture, mask: Array | None, trials: Iterator[Trial], item: Item, warn: Warn
    ) -> list[Row]:
        rows: list[Row] = []
        baselines: dict[object, float] = {}
        firsts: list[ImagePair] = []
        for trial in trials:
            row, pair = self.tried(picture, mask, trial, item, warn)
            score = row["mean_iou" if self.scoring.labels else "psnr"]
            rows.append(row | {"gain": metrics.gain(score, baselines.setdefault(row["up"], score))})
            firsts += [pair] * self.with_crops
            del pair
        if self.with_crops:
            for row, crops in zip(rows, telling_crops(firsts, self.scoring.crop), strict=True):
                row["crops"] = crops
        return rows

    def tried(
        self, picture: Picture, mask: Array | None, trial: Trial, item: Item, warn: Warn
    ) -> tuple[Row, ImagePair]:
        small, results = shrunk(picture, trial.request, warn, mask)
        restored = enlarged(small, [result.recipe for result in results], self.scoring.alpha)
        if self.save:
            self.keep(small, item, trial, "down", warn)
            self.keep(restored, item, trial, "up", warn)
        originals = [
            replace(frame, pixels=frame.pixels[result.kept.region])
            for frame, result in zip(picture.frames, results, strict=True)
        ]
        pairs, recipe = self.scoring.pairs(originals, restored.frames), results[0].recipe
        row = {
            "image": item.path,
            "down": trial.request.method,
            "up": trial.request.enlarged_by,
            "level": trial.level,
            "factor": float(max(recipe.factors)),
            **recipe.small._asdict(),
            "resized": not (trial.request.layout.is_limit and recipe.small == recipe.large),
        }
        return row | self.scoring.row(pairs), pairs[0]

    def saved_path(self, item: Item, trial: Trial, stage: str, kind: str) -> str:
        parts = trial.request.method, trial.request.enlarged_by, trial.level
        methods = re.sub(r"[^\w.=+-]", "_", ".".join(str(part) for part in parts if part))
        stem = os.path.splitext(item.relative)[0]
        return os.path.join(str(self.save), f"{stem}.{methods}.{stage}{FORMATS[kind].suffix}")

    def possible_outputs(self, item: Item) -> Iterator[str]:
        for trial in self.trials if self.save else ():
            for stage in ("down", "up"):
                yield from (self.saved_path(item, trial, stage, kind) for kind in SAVED_FORMATS)

    def keep(self, picture: Picture, item: Item, trial: Trial, stage: str, warn: Warn) -> None:
        first = picture.frames[0]
        needs_tiff = first.pixels.dtype.name not in ("uint8", "uint16") or first.colours not in (
            1,
            3,
        )
        kind = SAVED_FORMATS[needs_tiff or (picture.format == "tiff" and len(picture.frames) > 1)]
        path = self.saved_path(item, trial, stage, kind)
        self.files.write(picture, replace(item, output=path, format=kind), warn)
