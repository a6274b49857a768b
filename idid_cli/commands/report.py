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
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2024; background: #fff;
  margin: clamp(.75rem, 3vw, 2rem); overflow-wrap: break-word; }
code { display: inline-block; max-width: 100%; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; white-space: nowrap; }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #dde1e6; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.chart { display: grid; grid-template-columns: fit-content(45%) auto 1fr; gap: .3rem .7rem;
  align-items: center; max-width: 50rem; }
.track { position: relative; height: 1.1rem; }
.bar, .zero { position: absolute; height: 100%; }
.bar { background: #2a6fb0; }
.loss { background: #c2532d; }
.zero { border-left: 1px solid; padding: .15rem 0; top: -.15rem; }
.crops { display: grid; grid-template-columns: repeat(var(--count), minmax(80px, 256px));
  gap: 2px 6px; }
figure { display: grid; grid-row: span 3; grid-template-rows: subgrid; margin: 0; }
figcaption { align-self: end; margin-top: .7rem; font-size: 13px; overflow-wrap: anywhere; }
img { width: 100%; image-rendering: pixelated; }
"""


def text(value: str) -> str:
    return escape(printable(value))


def picture_of(row: Row) -> str:
    return ", ".join(filter(None, (row["image"], row["listed_size"])))


def pair_of(row: Row) -> str:
    return ", ".join(filter(None, (f"{row['down']} → {row['up']}", row["listed_size"])))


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
    head = line("th", (str(column.title) for column in columns))
    return f"<div class=scroll><table>{head}{body}</table></div>"


def chart(mean_rows: list[Row], score: Column, gain_column: Column) -> str:
    """A bar for each pair but the baseline's own. Empty if that leaves none."""
    baseline = mean_rows[0]["down"]
    shown = (row for row in mean_rows if row["down"] != baseline and math.isfinite(row["gain"]))
    if not (gains := {pair_of(row): row["gain"] for row in shown}):
        return ""
    low = min(0, *gains.values())
    span = max(0, *gains.values()) - low or 1
    lines = (
        f"<div>{text(pair)}</div><div class=number>{gain:{gain_column.number_format}}</div>"
        f'<div class=track><div class="bar{" loss" * (gain < 0)}" '
        f'style="left:{(min(gain, 0) - low) / span:.1%};width:{abs(gain) / span:.1%}"></div>'
        f'<div class=zero style="left:{abs(low) / span:.1%}"></div></div>\n'
        for pair, gain in gains.items()
    )
    heading = f"<h2>Mean gain in {score.title} over {text(baseline)}</h2>"
    return f"{heading}\n<div class=chart>{''.join(lines)}</div>"


def figure(caption: str, *pictures: bytes) -> str:
    images = (
        f'<img alt="{caption}" src="data:image/png;base64,{b64encode(png).decode()}">'
        for png in pictures
    )
    return f"<figure><figcaption>{caption}</figcaption>{''.join(images)}</figure>"


def strip(rows: list[Row], place: int) -> str:
    """The original beside the rows' results, at one of the places."""
    first = rows[0]["crops"][place]
    figures = [figure(f"original at {first.left}, {first.top}", first.original)]
    for row in rows:
        caption, crop = f"{row['down']} → {row['up']}, {row['psnr']:.2f}\xa0dB", row["crops"][place]
        figures.append(figure(text(caption), crop.restored, crop.error))
    return f'<div class="crops scroll" style="--count:{len(figures)}">{"".join(figures)}</div>'


def gallery(rows: list[Row]) -> str:
    """Each interpolator gets a strip of its own, so that a column holds one downsampler."""
    parts = []
    several_downs = len({row["down"] for row in rows}) > 1
    for image, found in groupby((row for row in rows if "crops" in row), picture_of):
        strips = [list(own) for _, own in groupby(found, lambda row: several_downs and row["up"])]
        parts.append(f"<h3>{text(image)}</h3>")
        for place in range(len(strips[0][0]["crops"])):
            parts += [strip(own, place) for own in strips]
    return "\n".join(parts)


def verdict(mean_rows: list[Row], score: Column) -> str:
    lines = []
    for _, found in groupby(mean_rows, lambda row: row["listed_size"]):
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
    sizes = [Column("listed_size", "size")] * bool(rows[0]["listed_size"])
    averaged = sizes + [c for c in titled if c.key in mean_rows[0] and c.key != "image"]
    count = len({row["image"] for row in rows})
    stated = ", ".join(f"<code>{flag} {text(value)}</code>" for flag, value in settings)
    crops = f"""<h2>Where the methods differ most</h2>
<p>Under each crop is its error, from black (none) to pale yellow
({FULL_SCALE} levels of 255 or more). Crops are shown for at most {MOST_IMAGES_SHOWN} images.</p>
{gallery(rows)}"""
    page = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Round trip report</title>
<style>{STYLE}</style>
<h1>Round trip report</h1>
{verdict(mean_rows, score)}
<h2>Means of {count} image{"s" * (count != 1)}</h2>
{table(mean_rows, averaged)}
{chart(mean_rows, score, by_key["gain"])}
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
