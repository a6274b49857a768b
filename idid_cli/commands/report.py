"""The round trip's report: one HTML page that needs no other file."""

import math
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from idid_cli.batch.jobs import Row
from idid_cli.commands.tables import Column
from idid_cli.core.error_maps import FULL_SCALE
from idid_cli.files.atomic import writing
from idid_cli.text import printable

MOST_IMAGES_SHOWN = 24
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2024; background: #fff; margin: 2rem; }
table { border-collapse: collapse; }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #dde1e6; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.chart td { border: 0; }
.track { position: relative; width: 28rem; }
.bar { position: absolute; top: 15%; height: 70%; background: #2a6fb0; min-width: 1px; }
.loss { background: #c2532d; }
.crops { display: flex; flex-wrap: wrap; gap: .6rem; margin-bottom: 1rem; }
figure { margin: 0; width: 256px; font-size: 13px; overflow-wrap: anywhere; }
img { display: block; width: 256px; image-rendering: pixelated; margin-top: 2px; }
"""


def text(value: str) -> str:
    return escape(printable(value))


def keeping_best_crops(rows: Iterable[Row]) -> list[Row]:
    """Only the images on which the methods differ most keep their pictures, to bound the page."""
    kept: list[Row] = []
    shown: list[tuple[float, list[Row]]] = []
    for _, found in groupby(rows, lambda row: row["image"]):
        group = list(found)
        kept += group
        shown.append((max(abs(row["gain"] or 0) for row in group), group))
        if len(shown) > MOST_IMAGES_SHOWN:
            shown.sort(key=lambda entry: -entry[0])
            for row in shown.pop()[1]:
                del row["crops"]
    return kept


def table(rows: list[Row], columns: Sequence[Column]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        kinds = (' class="number"' * bool(column.number_format) for column in columns)
        parts = (
            f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>\n"

    body = "".join(line("td", (column.cell(row) for column in columns)) for row in rows)
    return f"<table>{line('th', (str(column.title) for column in columns))}{body}</table>"


def chart(rows: list[Row]) -> str:
    # The means come last, so they replace the single images.
    gains = {(row["down"], row["up"]): row["gain"] for row in rows}
    finite = {
        pair: gain for pair, gain in gains.items() if gain is not None and math.isfinite(gain)
    }
    low = min([0, *finite.values()])
    span = max([0, *finite.values()]) - low or 1
    lines = (
        f"<tr><td>{text(down)} → {text(up)}</td><td class=number>{gain:+.2f} dB</td>"
        f'<td class=track><div class="bar{" loss" * (gain < 0)}" '
        f'style="left:{(min(gain, 0) - low) / span:.1%};'
        f'width:{abs(gain) / span:.1%}"></div></td></tr>\n'
        for (down, up), gain in finite.items()
    )
    return f"<table class=chart>{''.join(lines)}</table>"


def figure(caption: str, *pictures: bytes) -> str:
    images = (
        f'<img alt="{caption}" src="data:image/png;base64,{b64encode(png).decode()}">'
        for png in pictures
    )
    return f"<figure><figcaption>{caption}</figcaption>{''.join(images)}</figure>"


def gallery(rows: list[Row]) -> str:
    parts = []
    for image, found in groupby((row for row in rows if "crops" in row), lambda row: row["image"]):
        group = list(found)
        parts.append(f"<h3>{text(image)}</h3>")
        for crops in zip(*(row["crops"] for row in group), strict=True):
            figures = [figure(f"original at {crops[0].left}, {crops[0].top}", crops[0].original)]
            for row, crop in zip(group, crops, strict=True):
                caption = text(f"{row['down']} → {row['up']}, {row['psnr']:.2f} dB")
                figures.append(figure(caption, crop.restored, crop.error))
            parts.append(f"<div class=crops>{''.join(figures)}</div>")
    return "\n".join(parts)


def write_report(path: str, rows: list[Row], columns: Sequence[Column]) -> None:
    page = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Round trip report</title>
<style>{STYLE}</style>
<h1>Round trip report</h1>
<h2>Mean PSNR gain over {text(rows[0]["down"])}</h2>
{chart(rows)}
<h2>Scores</h2>
{table(rows, [column for column in columns if column.title])}
<h2>Where the methods differ most</h2>
<p>Under each crop is its error, from black (none) to pale yellow
({FULL_SCALE} levels of 255 or more). Crops are shown for at most {MOST_IMAGES_SHOWN} images.</p>
{gallery(rows)}
</html>
"""
    with writing(path) as file:
        file.write(page.encode())
