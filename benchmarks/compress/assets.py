"""Drawn assets at a score of 70, judged by butteraugli: `assets.py FOLDER [NAME...]`.

It also leaves sheets in the folder, on which Chromium shows every file beside its original.
"""

import io
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from benchmarks.compress.drawings import DRAWINGS, drawn
from benchmarks.compress.scoring import butteraugli
from benchmarks.sets import table_head, table_row
from benchmarks.viewers.programs import BROWSERS, output_of
from idid_cli import compress

SCORE, BOUND = 70, 2.2
"""The bound is about the worst butteraugli of a photograph at that score."""
FORMATS = {"jpeg": "JPEG", "webp": "WebP", "avif": "AVIF"}
PAGES = "white", "black"
"""What has alpha is judged on both, and the worse counts."""
SHEET = 2000, 1500
SHOWN_AT_MOST = 480, 280
"""Of a larger picture a sheet shows the top left."""


class Result(NamedTuple):
    name: str
    format: str
    bytes: int
    butteraugli: float


def on_page(image: Image.Image, colour: str) -> np.ndarray:
    page = Image.new("RGBA", image.size, colour)
    return np.asarray(Image.alpha_composite(page, image.convert("RGBA")).convert("RGB"))


def judged(original: Image.Image, data: bytes) -> float:
    shown = Image.open(io.BytesIO(data)).convert("RGBA")
    shown = shown.resize(original.size, Image.Resampling.BILINEAR)
    pages = PAGES if original.has_transparency_data else PAGES[:1]
    return max(butteraugli(on_page(original, page), on_page(shown, page)) for page in pages)


def results_for(name: str, folder: Path) -> list[Result]:
    (image := drawn(name)).save(folder / f"{name}.png")
    found = []
    for kind in list(FORMATS)[image.has_transparency_data :]:
        data = compress(image, "browser", min_ssimulacra2=SCORE, format=kind).data
        (folder / f"{name}.{kind}").write_bytes(data)
        found.append(Result(name, kind, len(data), judged(image, data)))
        print(*found[-1], file=sys.stderr)
    return found


def write_sheets(names: list[str], folder: Path) -> None:
    """Icons are enlarged as a dense screen would show them."""
    sheets, used = [""], 0
    for name in names:
        width, height = Image.open(folder / f"{name}.png").size
        zoom = 2 if max(width, height) <= SHOWN_AT_MOST[0] / 2 else 1
        box = np.minimum((zoom * width, zoom * height), SHOWN_AT_MOST)
        tags = "".join(
            f'<div style="width:{box[0]}px;height:{box[1]}px;overflow:hidden">'
            f'<img src="{file.name}" width="{zoom * width}"></div>'
            for kind in ("png", *FORMATS)
            if (file := folder / f"{name}.{kind}").exists()
        )
        # Rows of small pictures stand side by side.
        needed = (box[1] + 8) / (SHEET[0] // (4 * box[0] + 24))
        if (used := used + needed) > SHEET[1] - 200:
            sheets, used = [*sheets, ""], needed
        sheets[-1] += f'<div style="display:inline-flex;gap:4px;margin:2px 4px">{tags}</div>'
    for at, rows in enumerate(sheets):
        page = folder / f"sheet-{at}.html"
        page.write_text(f'<!doctype html><body style="margin:0;background:#9aa">{rows}', "utf-8")
        output_of(*BROWSERS["browser"](page, page.with_suffix(".png").absolute(), SHEET))


def report(results: list[Result]) -> None:
    table_head(f"at a score of {SCORE}", "files", "median bytes", "butteraugli: mean", "worst")
    for kind, title in FORMATS.items():
        if own := [result for result in results if result.format == kind]:
            _, _, sizes, distances = zip(*own, strict=True)
            worst = max(own, key=lambda result: result.butteraugli)
            means = f"{np.median(sizes):,.0f}", f"{np.mean(distances):.2f}"
            table_row(title, len(own), *means, f"{worst.butteraugli:.2f} ({worst.name})")


if __name__ == "__main__":
    out, chosen = Path(sys.argv[1]), sys.argv[2:] or list(DRAWINGS)
    out.mkdir(parents=True, exist_ok=True)
    report(everything := [result for name in chosen for result in results_for(name, out)])
    write_sheets(chosen, out)
    if over := [result for result in everything if result.butteraugli > BOUND]:
        raise SystemExit(f"above {BOUND}: {over}")
