"""Read the JSON files that the Makefile's commands wrote."""

import json
from pathlib import Path

Files = dict[str, list[dict]]


def read(paths: list[str]) -> Files:
    """Rows by `folder/stem`, with image paths cut to their stems."""
    files = {f"{p.parent.name}/{p.stem}": json.loads(p.read_text()) for p in map(Path, paths)}
    for rows in files.values():
        for row in rows:
            row["image"] = Path(row.get("image", "")).stem
    return files
