"""The rates of docs/measurements.md, from the rows of `idid detect --json` for the clips."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.detect.clips import CRFS, Clip, clips
from benchmarks.detect.footage import FILMS, MOTIONS
from benchmarks.sets import table_head, table_row


def is_enlarged(clip: Clip) -> bool:
    return clip.native[0] < clip.size[0]


def is_plain(clip: Clip) -> bool:
    return clip.native[1] < clip.size[1] and not clip.interlaced


def on_blocks(clip: Clip) -> bool:
    return 8 * clip.native[0] % clip.size[0] == 0


def is_exact(clip: Clip, row: dict) -> bool:
    return (
        row["upscaled"]
        and (row["width"], row["height"]) == clip.native
        and not (row["window"] or row["region"])
        and (row["confidence"] == "by-field") == clip.interlaced
    )


def is_wrong(clip: Clip, row: dict) -> bool:
    return row["upscaled"] and not (is_enlarged(clip) and is_exact(clip, row))


COUNTS: dict[str, tuple[Callable[[Clip], bool], Callable[[Clip, dict], bool]]] = {
    "enlarged: exact size": (is_plain, is_exact),
    "of them, by 2, 4/3 or 8/5": (lambda c: is_plain(c) and on_blocks(c), is_exact),
    "of them, real films": (lambda c: is_plain(c) and c.source not in MOTIONS, is_exact),
    "width alone: exact size": (lambda c: is_enlarged(c) and c.native[1] == c.size[1], is_exact),
    "field by field: exact size": (lambda c: is_enlarged(c) and c.interlaced, is_exact),
    "any of these: another size, or one axis of two": (is_enlarged, is_wrong),
    "any of these: a plain “no sign”": (
        is_enlarged,
        lambda _, row: not row["upscaled"] and not row.get("inconclusive"),
    ),
    "never enlarged: false alarm": (lambda c: not is_enlarged(c), is_wrong),
    "never enlarged: “cannot tell”": (
        lambda c: not is_enlarged(c),
        lambda _, row: row.get("inconclusive"),
    ),
    "all: wrong, and stated as sure": (
        lambda _: True,
        lambda clip, row: is_wrong(clip, row) and row["confidence"] == "sure",
    ),
}


def main() -> None:
    rows = [row for path in sys.argv[1:] for row in json.loads(Path(path).read_text())]
    by_path = {Path(row["image"]): row for row in rows}
    for half in reversed(FILMS):
        table_head(f"{half} clips", *(f"CRF {crf}" for crf in CRFS))
        for title, (belongs, counts) in COUNTS.items():
            cells = []
            for crf in CRFS:
                group = [c for c in clips(half) if belongs(c) and c.path(crf) in by_path]
                count = sum(bool(counts(clip, by_path[clip.path(crf)])) for clip in group)
                cells.append(f"{count} of {len(group)}")
            table_row(title, *cells)


if __name__ == "__main__":
    main()
