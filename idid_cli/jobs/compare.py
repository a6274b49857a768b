"""Scoring one picture against another."""

from dataclasses import asdict, dataclass

import numpy as np

from idid_cli.batch.jobs import Item, Row
from idid_cli.core import labels, metrics
from idid_cli.core.error_maps import heat_map
from idid_cli.core.metrics import ImagePair
from idid_cli.core.samples import without_data
from idid_cli.errors import IdidError, OptionError, Warn
from idid_cli.features.compare import mod_cropped_pair, warn_of_scale
from idid_cli.features.downsample import ends_in_alpha
from idid_cli.files.picture import Frame, Picture
from idid_cli.jobs.file_access import Files


@dataclass(frozen=True)
class Scoring:
    luma: bool = False
    crop: int = 0
    alpha: str | None = None
    labels: bool = False
    ssimulacra2: bool = False
    mod_crop: int | None = None
    nodata: float | None = None

    def __post_init__(self) -> None:
        if self.labels and self.ssimulacra2:
            raise OptionError("labels have no --ssimulacra2")

    def pairs(self, reference: list[Frame], test: list[Frame]) -> list[ImagePair]:
        if len(reference) != len(test):
            raise IdidError(f"the frame counts differ: {len(reference)} against {len(test)}")
        pairs = [self.pair(*frames) for frames in zip(reference, test, strict=True)]
        metrics.check_comparable(pairs)
        return pairs

    def pair(self, *frames: Frame) -> ImagePair:
        counts = self.alpha != "data" and not self.labels
        a, b = (counts and ends_in_alpha(frame, self.alpha) for frame in frames)
        whole = mod_cropped_pair(frames[0].pixels, frames[1].pixels, self.mod_crop)
        inner = ImagePair(*whole, a, b).cropped(self.crop)
        marked = [
            without_data(pixels, frame.nodata, alpha).any(axis=2)
            for pixels, frame, alpha in zip(
                (inner.reference, inner.test), frames, (a, b), strict=True
            )
            if frame.nodata is not None
        ]
        return inner if self.labels or not marked else inner.without(np.any(marked, axis=0))

    def row(self, pairs: list[ImagePair], warn: Warn) -> Row:
        if self.labels:
            return asdict(labels.score((pair.reference, pair.test) for pair in pairs))
        pairs = [pair for pair in pairs if pair.compared]
        warn_of_scale(pairs[0], warn)
        scores = [metrics.score(pair, self.luma, self.ssimulacra2) for pair in pairs]
        row = asdict(metrics.pooled(scores, [pair.compared for pair in pairs]))
        if not self.ssimulacra2:
            del row["ssimulacra2"]
        return row


def say_what_is_not_scored(
    reference: Picture, test: Picture, pairs: list[ImagePair], name: str, warn: Warn
) -> None:
    if gaps := sum(pair.gaps for pair in pairs):
        total = gaps + sum(pair.compared for pair in pairs)
        warn(f"{gaps:,} of {total:,} pixels have no data in it or in {name}, and are not scored")
    if not test.frames[0].labels and (reference.may_describe_colour or test.may_describe_colour):
        from idid_cli.files.colour_fitting import have_same_colour

        if not have_same_colour(reference, test):
            warn(
                f"its colour profile differs from that of {name}; "
                "the stored values are scored, not the colours that they show as"
            )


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
        say_what_is_not_scored(reference, test, pairs, item.partner, warn)
        if item.output:
            maps = [
                Frame(heat_map(metrics.error_map(pair)), False, frame.milliseconds)
                for pair, frame in zip(pairs, test.frames, strict=True)
            ]
            self.files.write(Picture(maps), item, warn)
        return [{"reference": item.partner, "test": item.path, **self.scoring.row(pairs, warn)}]
