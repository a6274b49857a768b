"""Read the JSON files that the Makefile's commands wrote."""

import json
from pathlib import Path

BPPS = "0.15", "0.25", "0.4", "0.8"
CURVES = {
    "plain JPEG": ("both", "plain_psnr"),
    "JPEG, shrinking alone": ("shrinking", "psnr"),
    "JPEG, tuned tables alone": ("tables", "psnr"),
    "JPEG, both (the default)": ("both", "psnr"),
    "plain WebP": ("webp", "plain_psnr"),
    "WebP, searched": ("webp", "psnr"),
    "plain AVIF": ("avif", "plain_psnr"),
}

Files = dict[str, list[dict]]


def read(paths: list[str]) -> Files:
    """Rows by `folder/stem`, with image paths cut to their stems."""
    files = {f"{p.parent.name}/{p.stem}": json.loads(p.read_text()) for p in map(Path, paths)}
    for rows in files.values():
        for row in rows:
            row["image"] = Path(row.get("image", "")).stem
    return files


def rate_scores(files: Files, curve: str, bpp: str) -> dict[str, float]:
    """Each image's PSNR, where the codec could meet the budget."""
    kind, key = CURVES[curve]
    return {row["image"]: row[key] for row in files[f"rates/{kind}_{bpp}"] if row[key] is not None}
