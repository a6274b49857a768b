"""What the experiments here share: running `compress`, and scoring a file without its help."""

import io
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.sets import DATA
from idid_cli import compare, upsample


def images_of(name: str) -> list[Path]:
    paths = sorted(DATA.glob(f"images/{name}/*.png"))
    if not paths:
        raise SystemExit(
            f"{DATA}/images/{name}: no images; docs/measurements.md says where to get them"
        )
    return paths


def program(name: str, package: str) -> str:
    if not shutil.which(name):
        raise SystemExit(f"{name} is not on PATH; Debian has it in {package}")
    return name


def opened(file: Path | bytes) -> np.ndarray:
    return np.asarray(
        Image.open(io.BytesIO(file) if isinstance(file, bytes) else file).convert("RGB")
    )


def saved(image: np.ndarray, kind: str, **options) -> bytes:
    Image.fromarray(image).save(buffer := io.BytesIO(), kind, **options)
    return buffer.getvalue()


def seen(original: np.ndarray, data: bytes) -> np.ndarray:
    """The file as a browser shows it in the original's place."""
    found = opened(data)
    if found.shape == original.shape:
        return found
    return upsample(found, "browser", size=original.shape[1::-1])


def psnr(original: np.ndarray, data: bytes) -> float:
    return compare(original, seen(original, data)).psnr


def butteraugli(original: np.ndarray, shown: np.ndarray) -> float:
    """Its 3-norm, where lower is better. It is the independent judge: nothing is tuned on it."""
    judge = program("butteraugli_main", "libjxl-devtools")
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{name}.ppm" for name in "ab"]
        for path, image in zip(paths, (original, shown), strict=True):
            Image.fromarray(image).save(path)
        run = subprocess.run([judge, *paths], capture_output=True, check=True)
    return float(run.stdout.split(b"3-norm:")[1])


def scores(original: np.ndarray, data: bytes) -> dict[str, float]:
    found = compare(original, shown := seen(original, data), ssimulacra2=True)
    own = {"psnr": found.psnr, "ssimulacra2": found.ssimulacra2}
    return own | {"butteraugli": butteraugli(original, shown)}


def idid(*arguments: object, rows: list[dict] | None = None) -> list[dict]:
    command = [sys.executable, "-m", "idid_cli", *map(str, arguments), "--json"]
    given = None if rows is None else json.dumps(rows).encode()
    return json.loads(
        subprocess.run(command, input=given, stdout=subprocess.PIPE, check=True).stdout
    )


def compress(*arguments: object) -> list[dict]:
    return idid("compress", *arguments, "--strip", "--overwrite", "-j", 1)


def summarize(rows: list[dict], *flags: object) -> list[dict]:
    return idid("summarize", *flags, "--quiet", rows=rows)
