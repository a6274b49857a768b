"""The round trip's report: one HTML page that needs no other file."""

import math
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from idid_cli import __version__
from idid_cli.batch.jobs import Row
from idid_cli.commands.tables import Column, means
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


def picture_of(row: Row) -> str:
    return ", ".join(filter(None, (row["image"], row["level"])))


def pair_of(row: Row) -> str:
    return ", ".join(filter(None, (f"{row['down']} → {row['up']}", row["level"])))


def keeping_best_crops(rows: Iterable[Row]) -> list[Row]:
    """Only the images on which the methods differ most keep their pictures, to bound the page."""
    kept: list[Row] = []
    shown: list[tuple[float, list[Row]]] = []
    for _, found in groupby(rows, picture_of):
        group = list(found)
        kept += group
        shown.append((max(abs(row["gain"] or 0) for row in group), group))
        if len(shown) > MOST_IMAGES_SHOWN:
            shown.sort(key=lambda entry: -entry[0])
            for row in shown.pop()[1]:
                row.pop("crops", None)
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


def chart(mean_rows: list[Row], gain_column: Column) -> str:
    shown = [row for row in mean_rows if math.isfinite(row["gain"])]
    finite = {pair_of(row): row["gain"] for row in shown}
    low = min([0, *finite.values()])
    span = max([0, *finite.values()]) - low or 1
    lines = (
        f"<tr><td>{text(pair)}</td><td class=number>{gain:{gain_column.number_format}}</td>"
        f'<td class=track><div class="bar{" loss" * (gain < 0)}" '
        f'style="left:{(min(gain, 0) - low) / span:.1%};'
        f'width:{abs(gain) / span:.1%}"></div></td></tr>\n'
        for pair, gain in finite.items()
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
    for image, found in groupby((row for row in rows if "crops" in row), picture_of):
        group = list(found)
        parts.append(f"<h3>{text(image)}</h3>")
        for crops in zip(*(row["crops"] for row in group), strict=True):
            figures = [figure(f"original at {crops[0].left}, {crops[0].top}", crops[0].original)]
            for row, crop in zip(group, crops, strict=True):
                caption = text(f"{row['down']} → {row['up']}, {row['psnr']:.2f} dB")
                figures.append(figure(caption, crop.restored, crop.error))
            parts.append(f"<div class=crops>{''.join(figures)}</div>")
    return "\n".join(parts)


def verdict(mean_rows: list[Row], score: Column) -> str:
    lines = []
    for _, found in groupby(mean_rows, lambda row: row["level"]):
        best = max(found, key=lambda row: row[score.key])
        figure = f"{score.title} {score.cell(best)}{' dB' * (score.key == 'psnr')}"
        lines.append(f"<p>Best pair: <strong>{text(pair_of(best))}</strong>, {figure}.</p>")
    return "\n".join(lines)


def write_report(
    path: str,
    rows: list[Row],
    kind: Sequence[str],
    columns: Sequence[Column],
    settings: list[tuple[str, str]],
) -> None:
    """`kind` names the keys that the rows of one mean share."""
    by_key, mean_rows = {column.key: column for column in columns}, means(rows, "image", kind)
    score = by_key.get("psnr") or by_key["mean_iou"]
    titled = [column for column in columns if column.title]
    count = len({row["image"] for row in rows})
    stated = ", ".join(f"<code>{flag} {text(value)}</code>" for flag, value in settings)
    crops = f"""<h2>Where the methods differ most</h2>
<p>Under each crop is its error, from black (none) to pale yellow
({FULL_SCALE} levels of 255 or more). Crops are shown for at most {MOST_IMAGES_SHOWN} images.</p>
{gallery(rows)}"""
    page = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Round trip report</title>
<style>{STYLE}</style>
<h1>Round trip report</h1>
{verdict(mean_rows, score)}
<h2>Means of {count} image{"s" * (count != 1)}</h2>
{table(mean_rows, [column for column in titled if column.key in mean_rows[0]])}
<h2>Mean gain in {score.title} over {text(rows[0]["down"])}</h2>
{chart(mean_rows, by_key["gain"])}
<h2>Settings</h2>
<p>idid {__version__}: {stated}.
Any other option has its default.</p>
<h2>Scores</h2>
{table(rows, titled)}
{crops * any("crops" in row for row in rows)}
</html>
"""
    with writing(path) as file:
        file.write(page.encode())
