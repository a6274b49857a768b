"""Draw one figure: `plots NAME OUTPUT INPUT...`."""

import sys

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont

from benchmarks.papers.measurements import read
from idid_cli import compare

CROP, ZOOM, CAPTION = (300, 215, 400, 315), 3, 28


def iterations(output: str, paths: list[str]) -> None:
    runs = list(read(paths).values())
    figure = Figure((8, 3.2), layout="constrained")
    for panel, image in zip(figure.subplots(1, 2), ("boat", "lena"), strict=True):
        for up in ("edi", "nledi"):
            pairs = [
                [r["psnr"] for r in rows if (r["image"], r["up"]) == (image, up)] for rows in runs
            ]
            panel.plot([pairs[0][0], *(idid for _, idid in pairs)], "o-", label=up)
        panel.set(title=image, xlabel="iterations (0: direct samples)", ylabel="PSNR, dB")
        panel.legend()
    figure.savefig(output)


def side_by_side(output: str, paths: list[str]) -> None:
    images, side = list(map(Image.open, paths)), ZOOM * (CROP[2] - CROP[0])
    sheet = Image.new("RGB", (3 * side + 12, side + CAPTION), "white")
    for index, (image, name) in enumerate(
        zip(images, ("original", "Lanczos shrink", "IDID"), strict=True)
    ):
        left = index * (side + 6)
        sheet.paste(
            image.crop(CROP).resize((side, side), Image.Resampling.NEAREST), (left, CAPTION)
        )
        if index:
            name += f": {compare(np.asarray(images[0]), np.asarray(image)).psnr:.1f} dB"
        ImageDraw.Draw(sheet).text((left + 2, 4), name, "black", ImageFont.load_default(17))
    sheet.save(output, optimize=True)


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2], sys.argv[3:])
