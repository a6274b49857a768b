"""`summarize` as a whole process, beside Python's own reading of the same CSV."""

import csv
import subprocess
import sys

import numpy as np

from benchmarks.sets import table_head, table_row
from benchmarks.speed.commands import metered, write
from benchmarks.speed.timing import medians

ROWS = 100_000


def run() -> None:
    image = write("summarize.png", 96, 64)
    command = f"roundtrip {image} --up bilinear,bicubic --factor 2,3,4,5,6 --csv".split()
    printed = subprocess.check_output([sys.executable, "-m", "idid_cli", *command], text=True)
    kinds = list(csv.DictReader(printed.splitlines()))
    with open("rows.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(kinds[0]))
        writer.writeheader()
        for index, psnr in enumerate(np.random.default_rng(0).normal(30, 3, ROWS)):
            number, kind = divmod(index, len(kinds))
            writer.writerow(kinds[kind] | {"image": f"{number}.png", "psnr": psnr})

    def read() -> None:
        with open("rows.csv", newline="") as file:
            list(csv.DictReader(file))

    peer = medians({"read": read}, 3)["read"]
    seconds, peak = metered("summarize rows.csv")
    table_head("summarize", "s", "peak MB", "readings by csv.DictReader")
    table_row(f"{ROWS:,} rows", f"{seconds:.1f}", f"{peak:.0f}", f"{seconds / peer:.1f}")
