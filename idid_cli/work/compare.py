"""Scoring one picture against another."""

from dataclasses import asdict, dataclass

import numpy as np

from idid_cli.batch.jobs import Item, Row
from idid_cli.core import labels, metrics
from idid_cli.core.error_maps import heat_map
from idid_cli.core.metrics import ImagePair
from idid_cli.core.samples import holds_value
from idid_cli.errors import IdidError, Warn
from idid_cli.files.picture import Frame, Picture
from idid_cli.work.downsample import ends_in_alpha
from idid_cli.work.job_files import Files


@dataclass(frozen=True)
class Scoring:
    luma: bool = False
    crop: int = 0
    alpha: str | None = None
    labels: bool = False

    def pairs(self, reference: list[Frame], test: list[Frame]) -> list[ImagePair]:
        if len(reference) != len(test):
            raise IdidError(f"the frame counts differ: {len(reference)} against {len(test)}")
        return [
            self.pair(*frames).cropped(self.crop) for frames in zip(reference, test, strict=True)
        ]

    def pair(self, *frames: Frame) -> ImagePair:
        counts = self.alpha != "data" and not self.labels
        a, b = (counts and ends_in_alpha(frame, self.alpha) for frame in frames)
        pair = ImagePair(frames[0].pixels, frames[1].pixels, a, b)
        gaps = [
            holds_value(f.pixels, f.nodata).any(2, keepdims=True)
            for f in frames
            if f.nodata is not None
        ]
        if self.labels or not gaps:
            return pair
        # Where either has no data there is nothing to be wrong about.
        reference, test = (np.where(np.any(gaps, axis=0), 0, frame.pixels) for frame in frames)
        return ImagePair(reference, test, a, b)

    def row(self, pairs: list[ImagePair]) -> Row:
        if self.labels:
            return asdict(labels.score((pair.reference, pair.test) for pair in pairs))
        sizes = [pair.reference[..., 0].size for pair in pairs]
        return asdict(metrics.pooled([metrics.score(pair, self.luma) for pair in pairs], sizes))


@dataclass(frozen=True)
class Compare:
    scoring: Scoring
    files: Files

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        assert item.partner is not None
        as_labels = self.scoring.labels
        reference = self.files.read_other(
            item, item.partner, "the reference", warn, labels=as_labels
        )
        test = self.files.read(item, warn, labels=as_labels)
        try:
            pairs = self.scoring.pairs(reference.frames, test.frames)
        except IdidError as error:
            raise IdidError(f"compared with {item.partner}, {error}") from None
        if item.output:
            maps = [
                Frame(heat_map(metrics.error_map(pair)), False, frame.milliseconds)
                for pair, frame in zip(pairs, test.frames, strict=True)
            ]
            self.files.write(Picture(maps), item, warn)
        return [{"reference": item.partner, "test": item.path, **self.scoring.row(pairs)}]
