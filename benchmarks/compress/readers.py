"""Real programs read the JPEGs that measure.py made from Kodak: `readers.py ROWS.json...`."""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.compress.scoring import images_of, opened
from benchmarks.sets import table_head, table_row
from benchmarks.viewers.programs import BEHIND, BROWSERS, screenshot
from idid_cli import compare

BATCH = 8
"""More would be taller than a GPU's largest texture."""
SHRUNK_UP_TO = 0.25
LARGEST_DIFFERENCE = 0.2


def check_decoders(files: list[str]) -> None:
    with warnings.catch_warnings(action="error"):
        for file in files:
            opened(Path(file))
    with tempfile.TemporaryDirectory() as folder:
        commands = [["djpeg", "-outfile", f"{folder}/a.ppm", file] for file in files]
        for at in range(0, len(files), BATCH):
            own = files[at : at + BATCH]
            inputs = [word for file in own for word in ("-i", file)]
            maps = [word for index in range(len(own)) for word in ("-map", str(index))]
            commands.append(
                ["ffmpeg", "-nostdin", "-v", "warning", *inputs, *maps, "-f", "null", "-"]
            )
        for command in commands:
            if words := subprocess.run(command, capture_output=True, text=True, check=True).stderr:
                raise SystemExit(f"{' '.join(command)}: {words}")


def differences(browser: str, rows: list[dict], originals: dict[str, np.ndarray]) -> list[float]:
    found = []
    for height, width, _ in {image.shape for image in originals.values()}:
        alike = [row for row in rows if len(originals[row["image"]]) == height]
        for at in range(0, len(alike), BATCH):
            own = alike[at : at + BATCH]
            shots = screenshot(
                browser, [Path(row["output"]) for row in own], (width, height), bare=True
            )
            if (shots[:, height:] != BEHIND).any() or (shots[:, :, width:] != BEHIND).any():
                raise SystemExit(f"{browser} shows a picture too large")
            for row, shot in zip(own, shots[:, :height, :width], strict=True):
                found.append(compare(originals[row["image"]], shot).psnr - row["psnr"])
    return found


if __name__ == "__main__":
    measured = [row for path in sys.argv[1:] for row in json.loads(Path(path).read_text())]
    check_decoders([row["output"] for row in measured])
    print(f"\ndjpeg, Pillow and ffmpeg read all {len(measured)} files without a warning.")
    kodak = {path.stem: opened(path) for path in images_of("kodak")}
    shown = [r for r in measured if "kodak_eye" in r["output"] and r["bpp"] <= SHRUNK_UP_TO]
    table_head("a bare `<img>`, less the model's PSNR", "mean, dB", "lowest")
    for name in BROWSERS:
        own = differences(name, shown, kodak)
        table_row(name, f"{np.mean(own):+.2f}", f"{min(own):+.2f}")
        if min(own) < -LARGEST_DIFFERENCE:
            raise SystemExit(f"{name} falls short of the model")
