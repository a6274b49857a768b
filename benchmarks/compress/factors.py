"""How close the search comes to the best pinned factor, on CLIC: `factors.py FORMAT`."""

import math
import sys
from pathlib import Path

import numpy as np

from benchmarks.compress.scoring import images_of, opened
from benchmarks.sets import table_head, table_row
from idid_cli import IdidError, compress

SCORES = 70, 85
FACTORS = 1, 1.2, 1.4, 1.7, 2, 2.5, 3
HARDEST = "60430844748882ff"
"""Its sample misses the detail that shrinking loses."""
RISING, LARGEST_MISS = 1.06, 1.1


def bytes_for(image: np.ndarray, score: int, kind: str, factor: float | None = None) -> float:
    try:
        return compress(image, "browser", min_ssimulacra2=score, format=kind, factor=factor).bytes
    except IdidError:
        return math.inf


def miss(path: Path, score: int, kind: str) -> float:
    image, sizes = opened(path), []
    for factor in FACTORS:
        sizes.append(bytes_for(image, score, kind, factor))
        if sizes[-1] > RISING * min(sizes):
            break
    return bytes_for(image, score, kind) / min(sizes)


if __name__ == "__main__":
    name, clic = sys.argv[1], images_of("clic")
    paths = [path for at, path in enumerate(clic) if at % 5 == 0 or path.stem == HARDEST]
    table_head("score", "bytes over the best pinned factor's: mean", "worst")
    misses = {score: [miss(path, score, name) for path in paths] for score in SCORES}
    for score, own in misses.items():
        table_row(score, f"{np.mean(own) - 1:+.1%}", f"{max(own) - 1:+.1%}")
    if np.max(list(misses.values())) > LARGEST_MISS:
        raise SystemExit("the search misses by more than a tenth")
