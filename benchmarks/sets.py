"""What the scripts here share: where the public image sets are, and tables in Markdown."""

import os
from pathlib import Path

import numpy as np
from PIL import Image

DATA = Path(__file__).parent.parent / os.environ.get("IDID_DATA", "../shared")


def kodak_paths() -> list[Path]:
    paths = sorted(DATA.glob("images/kodak/kodim*.png"))
    if not paths:
        raise SystemExit(
            f"{DATA}/images/kodak: no images; docs/measurements.md says where to get them"
        )
    return paths


def kodak(mode: str = "RGB") -> list[np.ndarray]:
    return [np.asarray(Image.open(path).convert(mode)) for path in kodak_paths()]


def table_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table_head(*titles: object) -> None:
    print()
    table_row(*titles)
    print("|" + "---|" * len(titles))
