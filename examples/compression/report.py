"""Tables and figures from measure.py's rows: `report.py FOLDER`."""

import json
import sys
from pathlib import Path
from statistics import mean

from matplotlib.figure import Figure
from measure import RATES
from PIL import Image, ImageDraw, ImageFont
from scoring import compress, opened, seen

from experiments.published import IDID_3
from sets import DATA, table_head, table_row

SETS = {"kodak": "Kodak", "gb82": "GB82"}
NAMES = {
    "jpeg": "plain JPEG",
    "mozjpeg": "mozjpeg",
    "default": "compress",
    "psnr": "compress --tune psnr",
    "webp": "plain WebP",
    "idid-webp": "compress to WebP",
    "avif": "plain AVIF",
    "idid-avif": "compress to AVIF",
}
CROPS = {"kodim04": (150, 290), "kodim23": (90, 130), "kodim20": (250, 150)}
CROPPED, CROP_RATE, CROP_SIZE, CAPTION = ("jpeg", "default", "psnr", "webp"), 0.25, (240, 180), 24

Rows = dict[tuple[str, float], dict[str, dict]]
"""By codec and rate, then by image."""


def read(folder: Path, name: str) -> Rows:
    rows: Rows = {}
    for codec in NAMES:
        if (path := folder / f"{name}_{codec}.json").exists():
            for row in json.loads(path.read_text()):
                rows.setdefault((codec, row["bpp"]), {})[row["image"]] = row
    return rows


def common(rows: Rows, rate: float) -> set[str]:
    """The images that every codec can fit."""
    return set.intersection(*(set(own) for (_, bpp), own in rows.items() if bpp == rate))


def average(rows: Rows, codec: str, rate: float, key: str) -> float | None:
    own = [rows.get((codec, rate), {}).get(image, {}).get(key) for image in common(rows, rate)]
    return None if None in own else mean(own)


def table(title: str, rows: Rows) -> None:
    table_head(title, *(f"{rate} bpp ({len(common(rows, rate))})" for rate in RATES), "budget used")
    for codec in dict.fromkeys(codec for codec, _ in rows):
        cells = []
        for rate in RATES:
            psnr, eye = (average(rows, codec, rate, key) for key in ("psnr", "ssimulacra2"))
            cells.append("-" if psnr is None else f"{psnr:.2f}" + (f" / {eye:.1f}" if eye else ""))
        used = mean(filter(None, (average(rows, codec, rate, "used") for rate in RATES)))
        table_row(NAMES[codec], *cells, f"{used:.1%}")


def plot(sets: dict[str, Rows], output: Path) -> None:
    figure = Figure((9, 4), layout="constrained")
    for panel, (name, rows) in zip(figure.subplots(1, 2, sharey=True), sets.items(), strict=True):
        for colour, codec in enumerate(("avif", "webp", "psnr", "default", "mozjpeg")):
            if (codec, RATES[0]) not in rows:
                continue
            own = [rate for rate in RATES if (codec, rate) in rows]
            gains = [
                average(rows, codec, r, "psnr") - average(rows, "jpeg", r, "psnr") for r in own
            ]
            style = "o-" if NAMES[codec].startswith("compress") else "o--"
            panel.semilogx(own, gains, style, color=f"C{colour}", label=NAMES[codec], markersize=4)
        panel.minorticks_off()
        panel.set_xticks(RATES, map(str, RATES))
        panel.set(title=SETS[name], xlabel="bits for each pixel shown", ylim=(0, None))
    figure.axes[0].set_ylabel("mean PSNR above plain JPEG, dB")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(output)


def crops(rows: Rows, output: Path) -> None:
    across, down = (side + 4 for side in CROP_SIZE)
    sheet = Image.new("RGB", (across * len(CROPPED) - 4, down * len(CROPS) + CAPTION - 4), "white")
    for column, codec in enumerate(CROPPED):
        font = ImageFont.load_default(15)
        ImageDraw.Draw(sheet).text((column * across + 2, 3), NAMES[codec], "black", font)
        for line, (name, (left, top)) in enumerate(CROPS.items()):
            data = Path(rows[codec, CROP_RATE][name]["file"]).read_bytes()
            shown = seen(opened(DATA / f"images/kodak/{name}.png"), data)
            crop = shown[top : top + CROP_SIZE[1], left : left + CROP_SIZE[0]]
            sheet.paste(Image.fromarray(crop), (column * across, CAPTION + line * down))
    sheet.save(output, quality=95, subsampling=0)


def table_iii(folder: Path) -> None:
    table_head("image, bpp", "the paper's best", "compress", "compress --tune psnr")
    for case, published in IDID_3.items():
        name, bpp = case.split("_")
        command = DATA / f"images/classic/{name}.png", "-o", folder / "paper.jpg", "--bpp", bpp
        scores = [compress(*command, "--tune", tune)[0]["psnr"] for tune in ("eye", "psnr")]
        table_row(f"{name}, {bpp}", *(f"{score:.2f}" for score in (max(published), *scores)))


if __name__ == "__main__":
    out = Path(sys.argv[1])
    measured = {name: read(out, name) for name in SETS}
    for name, title in SETS.items():
        table(title, measured[name])
    plot(measured, out / "rates.png")
    crops(measured["kodak"], out / "compress-crops.jpg")
    table_iii(out)
