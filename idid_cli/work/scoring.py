"""Comparing pictures, and scoring round trips."""

import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

from idid_cli.batch.jobs import Item, Row
from idid_cli.core import metrics
from idid_cli.core.error_maps import heat_map
from idid_cli.core.metrics import ImagePair
from idid_cli.errors import IdidError
from idid_cli.files import recipes
from idid_cli.files.formats import FORMATS
from idid_cli.files.picture import Frame, Picture, Warn
from idid_cli.work.crops import telling_crops
from idid_cli.work.job_files import Files, resized
from idid_cli.work.resizing import Request, enlarged

SAVED_FORMATS = ("png", "tiff")


def frame_pairs(reference: list[Frame], test: list[Frame], crop: int) -> list[ImagePair]:
    if len(reference) != len(test):
        raise IdidError(f"the frame counts differ: {len(reference)} against {len(test)}")
    pairs = zip(reference, test, strict=True)
    return [ImagePair(a.pixels, b.pixels, a.alpha, b.alpha).cropped(crop) for a, b in pairs]


def scored(pairs: list[ImagePair], luma: bool) -> Row:
    sizes = [pair.reference[..., 0].size for pair in pairs]
    return asdict(metrics.pooled([metrics.score(pair, luma) for pair in pairs], sizes))


@dataclass(frozen=True)
class Compare:
    luma: bool
    crop: int
    files: Files

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        assert item.partner is not None
        reference = self.files.read_other(item, item.partner, "the reference", warn)
        test = self.files.read(item, warn)
        try:
            pairs = frame_pairs(reference.frames, test.frames, self.crop)
        except IdidError as error:
            raise IdidError(f"compared with {item.partner}, {error}") from None
        if item.output:
            maps = [
                Frame(heat_map(metrics.error_map(pair)), False, frame.milliseconds)
                for pair, frame in zip(pairs, test.frames, strict=True)
            ]
            self.files.write(Picture(maps), item, warn)
        return [{"reference": item.partner, "test": item.path, **scored(pairs, self.luma)}]


@dataclass(frozen=True)
class RoundTrip:
    requests: tuple[Request, ...]
    luma: bool
    crop: int
    files: Files
    save: str | None = None
    with_crops: bool = False

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        picture = self.files.read(item, warn)
        weights = self.requests[0].weights(self.files, item, warn)
        rows: list[Row] = []
        baselines: dict[str | None, float] = {}
        firsts: list[ImagePair] = []

        def one(request: Request) -> Row:
            small, made = request.apply(picture, weights, warn)
            restored = enlarged(small, made)
            if self.save:
                self.keep(
                    resized(picture, small, recipes.to_text(made), warn),
                    item,
                    request,
                    "down",
                    warn,
                )
                self.keep(resized(picture, restored, None, warn), item, request, "up", warn)
            pairs = frame_pairs(picture.frames, restored, self.crop)
            if self.with_crops:
                firsts.append(pairs[0])
            return scored(pairs, self.luma)

        for request in self.requests:
            row = {
                "image": item.path,
                "down": request.method,
                "up": request.interpolator,
                **one(request),
            }
            baseline = baselines.setdefault(request.interpolator, row["psnr"])
            rows.append(row | {"gain": metrics.gain(row["psnr"], baseline)})
        if self.with_crops:
            for row, crops in zip(rows, telling_crops(firsts, self.crop), strict=True):
                row["crops"] = crops
        return rows

    def saved_path(self, item: Item, request: Request, stage: str, kind: str) -> str:
        methods = re.sub(r"[^\w.=+-]", "_", f"{request.method}.{request.interpolator}")
        stem = os.path.splitext(item.relative)[0]
        return os.path.join(str(self.save), f"{stem}.{methods}.{stage}{FORMATS[kind].suffix}")

    def possible_outputs(self, item: Item) -> Iterator[str]:
        for request in self.requests if self.save else ():
            for stage in ("down", "up"):
                yield from (self.saved_path(item, request, stage, kind) for kind in SAVED_FORMATS)

    def keep(self, picture: Picture, item: Item, request: Request, stage: str, warn: Warn) -> None:
        first = picture.frames[0]
        needs_tiff = first.pixels.dtype.kind == "f" or first.colours not in (1, 3)
        kind = SAVED_FORMATS[needs_tiff or (picture.format == "tiff" and len(picture.frames) > 1)]
        path = self.saved_path(item, request, stage, kind)
        self.files.write(picture, replace(item, output=path, format=kind), warn)
