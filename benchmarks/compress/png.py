"""The PNGs of `compress --format same` beside those of `oxipng -o2`, which must be on PATH.

python -m benchmarks.compress.png FOLDER
"""

import shutil
import subprocess
import sys
from pathlib import Path
from statistics import mean

from benchmarks.compress.drawings import DRAWINGS, drawn
from benchmarks.sets import kodak_paths, table_head, table_row


def size_of(folder: Path, name: str) -> int:
    return (folder / name).stat().st_size


def main(folder: Path) -> None:
    site, ours, peer = (folder / name for name in ("site", "ours", "oxipng"))
    site.mkdir(parents=True, exist_ok=True)
    sets = {"drawings": [f"{name}.png" for name in DRAWINGS]}
    for name in DRAWINGS:
        drawn(name).save(site / f"{name}.png")
    sets["every fourth of Kodak"] = [
        Path(shutil.copyfile(path, site / path.name)).name for path in kodak_paths()[::4]
    ]
    flags = ["--format", "same", "--min-ssimulacra2", "80", "--overwrite", "-q"]
    command = [sys.executable, "-m", "idid_cli", "compress", site, "-o", f"{ours}/", *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    shutil.copytree(site, peer, dirs_exist_ok=True)
    subprocess.run(["oxipng", "-o2", "-q", *peer.iterdir()], check=True)
    version = subprocess.check_output(["oxipng", "--version"], text=True).strip()
    table_head("set", "files", "bytes over the input's", f"over {version} -o2: mean", "worst")
    for title, names in sets.items():
        before, after = (sum(size_of(own, name) for name in names) for own in (site, ours))
        ratios = [size_of(ours, name) / size_of(peer, name) for name in names]
        figures = after / before, mean(ratios), max(ratios)
        table_row(title, len(names), *(f"{figure:.3f}" for figure in figures))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
