"""What the experiments here share: running `compress`, and scoring a file without its help."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from idid_cli import compare, upsample
from sets import DATA


def images_of(name: str) -> list[Path]:
    paths = sorted(DATA.glob(f"images/{name}/*.png"))
    if not paths:
        raise SystemExit(f"{DATA}/images/{name}: no images; docs/results.md says where to get them")
    return paths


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


def compress(*arguments: object) -> list[dict]:
    command = [sys.executable, "-m", "idid_cli", "compress", *map(str, arguments)]
    flags = ["--strip", "--overwrite", "--json", "-j", "1"]
    return json.loads(subprocess.run(command + flags, stdout=subprocess.PIPE, check=True).stdout)
