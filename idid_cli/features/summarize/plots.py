"""A summary as a picture: gain against factor, or quality against rate."""

import math
import textwrap
import warnings
from typing import Any

import numpy as np

from idid_cli.batch.jobs import Row
from idid_cli.errors import OptionError, Warn
from idid_cli.extras import require
from idid_cli.features.summarize.baselines import PLAIN
from idid_cli.features.summarize.fonts import families_for
from idid_cli.features.summarize.groups import Group
from idid_cli.features.summarize.keys import in_words
from idid_cli.features.summarize.summary import Summary, plain_twin
from idid_cli.files.atomic import check_writable, writing
from idid_cli.files.formats import suffix_of

UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
"""By format, what makes the same rows give the same bytes."""
STYLE = {
    "text.parse_math": False,  # a file's name may hold a $
    "svg.hashsalt": "idid",
    "pdf.fonttype": 42,  # TrueType, since publishers refuse the default Type 3
    "savefig.dpi": 150,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 5,
}
MARKERS, COLOURS = "osD^vPX", 10
MOST_LINES = 60
MOST_TICKS = 9
LETTERS_AN_INCH, INCHES_A_LINE = 12, 0.22


def check_plot(path: str) -> None:
    if suffix_of(path)[1:] not in UNDATED:
        raise OptionError(f"{path}: --plot writes .png, .svg or .pdf")
    require("matplotlib", "plot", "--plot")
    check_writable(path)


def write_plot(path: str, summary: Summary, warn: Warn) -> None:
    kind = suffix_of(path)[1:]
    names = [*(group.name for group in summary.groups), summary.baseline, summary.score]
    style = STYLE | {"font.family": families_for("".join(names), warn)}
    # It would warn of each letter that no font has.
    with (
        require("matplotlib", "plot", "--plot").rc_context(style),
        warnings.catch_warnings(action="ignore"),
    ):
        figure = drawn(summary)
        with writing(path) as file:
            figure.savefig(file, format=kind, metadata=UNDATED[kind])


def drawn(summary: Summary) -> Any:
    figure = require("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")
    sizes = {row.get("sizing") for row in summary.rows}
    if summary.has_rates:
        draw_rates(figure, summary)
    elif len(sizes) > 1 and None not in sizes and "factor" in summary.rows[0]:
        draw_factors(figure, summary)
    else:
        draw_groups(figure, summary)
    return figure


def shown_value(summary: Summary) -> tuple[str, str]:
    """The key and the axis title of the gain or, with nothing to gain over, of the score."""
    measure = summary.measures[summary.score]
    if not any(is_known(row["gain"]) for row in summary.rows):
        return summary.score, f"mean {measure.axis_title}"
    return "gain", f"mean gain in {measure.axis_title}"


def is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def title(summary: Summary, key: str) -> str:
    counts = sorted({row["count"] for row in summary.rows})
    images = " to ".join(map(str, dict.fromkeys((counts[0], counts[-1]))))
    images += " image" + "s" * (counts[-1] > 1)
    if key != "gain":
        return f"Means of {images}"
    bars = ", with 95% intervals" * any(row["gain_low"] is not None for row in summary.rows)
    return textwrap.fill(f"Gain over {summary.baseline} on {images}{bars}", 70)


def error_bars(rows: list[Row], key: str) -> list[list[float]] | None:
    if key != "gain":
        return None
    ends = "gain_low", "gain_high"
    return [[0 if r[end] is None else abs(r[end] - r["gain"]) for r in rows] for end in ends]


def look(index: int) -> dict[str, str]:
    return {"color": f"C{index % COLOURS}", "marker": MARKERS[index % len(MARKERS)]}


def check_count(count: int) -> None:
    if count > MOST_LINES:
        raise OptionError(f"--plot draws at most {MOST_LINES} lines, and these rows make {count}")


def add_legend(figure: Any, lines: dict[str, Any], width: float, height: float) -> None:
    """Below the panels, which keep their size however long it is."""
    names = [textwrap.shorten(name, int(width * LETTERS_AN_INCH) - 8) for name in lines]
    entry = max(map(len, names), default=0) + 8
    columns = max(1, min(len(names), int(width * LETTERS_AN_INCH / entry)))
    if lines:
        figure.legend(lines.values(), names, loc="outside lower center", ncols=columns)
    figure.set_size_inches(width, height + INCHES_A_LINE * math.ceil(len(names) / columns))


def set_logarithmic(panel: Any, values: list[float], name: str) -> None:
    """With a tick at each measured value, where there are few."""
    panel.set(xscale="log", xlabel=name)
    panel.minorticks_off()
    ticks = sorted({float(f"{value:.2g}") for value in values})
    gap = (ticks[-1] / ticks[0]) ** (1 / (2 * MOST_TICKS)) if ticks else 1
    kept = ticks[:1]
    for tick in ticks[1:]:
        kept += [tick] * (tick > kept[-1] * gap)
    panel.set_xticks(kept, [f"{tick:g}" for tick in kept])


def draw_factors(figure: Any, summary: Summary) -> None:
    panel, (key, name) = figure.subplots(), shown_value(summary)
    lines: dict[str, Any] = {}
    factors: list[float] = []
    for series in summary.series("sizing"):
        own = (summary.rows[index] for index in series.members)
        known = (row for row in own if is_known(row[key]) and is_known(row["factor"]))
        if rows := sorted(known, key=lambda row: row["factor"]):
            factors += [row["factor"] for row in rows]
            check_count(len(lines) + 1)
            points = ([row[axis] for row in rows] for axis in ("factor", key))
            bars = error_bars(rows, key)
            lines[series.name] = panel.errorbar(*points, bars, capsize=3, **look(len(lines)))
    if key == "gain":
        panel.axhline(0, color="black", linewidth=0.8)
    set_logarithmic(panel, factors, "factor")
    panel.set(ylabel=name, title=title(summary, key))
    add_legend(figure, lines, 6.4, 4.2)


def draw_groups(figure: Any, summary: Summary) -> None:
    """At one factor, or with none, each group gets a line of its own."""
    panel, (key, name) = figure.subplots(), shown_value(summary)
    named = zip(summary.groups, summary.rows, strict=True)
    shown = {group.name: row for group, row in named if is_known(row[key])}
    check_count(len(shown))
    rows, places = list(shown.values()), range(len(shown))
    panel.errorbar(
        [row[key] for row in rows], places, xerr=error_bars(rows, key), fmt="o", capsize=3
    )
    if key == "gain":
        panel.axvline(0, color="black", linewidth=0.8)
    panel.set_yticks(places, list(shown))
    panel.set(xlabel=name, ylim=(max(len(shown), 1) - 0.5, -0.5))
    figure.suptitle(title(summary, key))
    margin = max(map(len, shown), default=0) / LETTERS_AN_INCH
    figure.set_size_inches(5.5 + margin, 1.4 + 0.32 * len(shown))


def draw_rates(figure: Any, summary: Summary) -> None:
    curves: dict[str, list[Group]] = {}
    plains: dict[str, list[Group]] = {}
    for series in summary.series("goal"):
        curves[series.name] = [summary.groups[index] for index in series.members]
        if summary.baseline == PLAIN:
            # One plain curve for each codec and size is enough: the others would lie upon it.
            alike = {key: series.settings.get(key) for key in ("format", "sizing")}
            twins = list(map(plain_twin, curves[series.name]))
            plains.setdefault(f"{PLAIN} {in_words(alike)}", twins)
    check_count(len(curves))
    panels = figure.subplots(1, len(summary.qualities), squeeze=False)[0]
    lines = {}
    for panel, quality in zip(panels, summary.qualities, strict=True):
        rates: list[float] = []
        for index, (name, groups) in enumerate((curves | plains).items()):
            if points := mean_points(groups, quality):
                dashes = "--" if name in plains else "-"
                (lines[name],) = panel.plot(*zip(*points, strict=True), dashes, **look(index))
                rates += [rate for rate, _ in points] * (name in curves)
        set_logarithmic(panel, rates, "bits for each pixel")
        measure = summary.measures[quality]
        panel.set_ylabel(measure.axis_title + ", lower is better" * (measure.sign < 0))
    figure.suptitle(title(summary, summary.score))
    add_legend(figure, lines, max(6.4, 4.2 * len(panels)), 4.0)


def mean_points(groups: list[Group], quality: str) -> list[tuple[float, float]]:
    """Each group's mean rate and mean quality, over the same images."""
    finite = ((group, np.isfinite(group.values[quality])) for group in groups)
    return sorted(
        (group.values["bpp"][kept].mean(), group.values[quality][kept].mean())
        for group, kept in finite
        if kept.any()
    )
