"""The tables of docs/measurements.md from measure.py's rows: `report.py FOLDER`."""

import json
import sys
from pathlib import Path

from benchmarks.compress.measure import RATES
from benchmarks.compress.scoring import summarize
from benchmarks.sets import table_head, table_row

SETS = {"kodak": "Kodak", "gb82": "GB82"}
NAMES = {
    "jpeg": "plain JPEG",
    "mozjpeg": "mozjpeg",
    "jpegli": "jpegli",
    "webp": "plain WebP",
    "cwebp": "`cwebp -m 6 -sharp_yuv`",
    "eye": "`compress`",
    "fast": "`compress --effort fast`",
    "psnr": "`compress --tune psnr`",
    "avif": "plain AVIF",
}
SCORES = {"ssimulacra2": ".1f", "butteraugli": ".2f", "psnr": ".2f"}


def rows_of(folder: Path, name: str, *codecs: str) -> list[dict]:
    return [r for c in codecs for r in json.loads((folder / f"{name}_{c}.json").read_text())]


def means(title: str, rows: list[dict]) -> None:
    """At each rate, over the pictures that every codec can fit into it."""
    by_rate = [summarize([r for r in rows if r["goal"] == f"bpp {n}"], "--common") for n in RATES]
    counts = (f"{n} bpp ({groups[0]['count']})" for n, groups in zip(RATES, by_rate, strict=True))
    table_head(title, *counts)
    for codec, name in NAMES.items():
        own = [next((g for g in groups if g["format"] == codec), None) for groups in by_rate]
        cells = (" / ".join(format(g[k], f) for k, f in SCORES.items()) if g else "-" for g in own)
        table_row(name, *cells)


def gains(rows: list[dict], codec: str, baseline: str, title: str) -> None:
    both = [row for row in rows if row["format"] in (codec, baseline)]
    for group in summarize(both, "--baseline", f"format={baseline}", "--score", "ssimulacra2"):
        if group["format"] == codec:
            interval = (
                f"{group['gain']:+.1f} ({group['gain_low']:+.1f} to {group['gain_high']:+.1f})"
            )
            table_row(title, group["goal"][4:], interval, f"{group['wins']} of {group['pairs']}")


def bd_rates(rows: list[dict]) -> None:
    table_head("bytes against plain JPEG, both sets", *SCORES)
    curves = [row for row in rows if row["format"] not in ("fast", "psnr")]
    groups = {g["format"]: g for g in summarize(curves, "--baseline", "format=jpeg")}
    for codec, group in groups.items():
        if codec != "jpeg":
            table_row(NAMES[codec], *(f"{group[f'bd_rate_{key}']:+.0f}%" for key in SCORES))


if __name__ == "__main__":
    out = Path(sys.argv[1])
    for name, title in SETS.items():
        means(title, rows_of(out, name, *NAMES))
    everything = [row for name in SETS for row in rows_of(out, name, *NAMES)]
    bd_rates(everything)
    table_head("SSIMULACRA2", "bpp", "gain, and its 95% interval", "wins")
    gains(everything, "eye", "webp", "our JPEG over plain WebP, both sets")
    gains(everything, "eye", "cwebp", f"our JPEG over {NAMES['cwebp']}, both sets")
    for kind, title in ("webp", "WebP"), ("avif", "AVIF"):
        own = rows_of(out, "kodak", kind, f"our-{kind}")
        gains(own, f"our-{kind}", kind, f"our {title} over plain {title}, Kodak")
    plotted = rows_of(out, "kodak", "jpeg", "jpegli", "webp", "eye", "avif")
    named = [row | {"format": NAMES[row["format"]].strip("`")} for row in plotted]
    summarize(named, "--common", "--plot", out / "rates.png")
