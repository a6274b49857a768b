"""A picture at a list of sizes, from which a browser picks one."""

import os
from collections.abc import Iterable
from urllib.parse import quote

from idid_cli.core.geometry import Size
from idid_cli.core.options import Layout


def srcset(files: Iterable[tuple[str, Size]]) -> str:
    """The attribute for these paths and shown sizes. HTML allows each width only once."""
    by_width: dict[int, str] = {}
    for path, size in files:
        by_width.setdefault(size.width, path)
    entries = (f"{as_url(path)} {width}w" for width, path in sorted(by_width.items()))
    return f'srcset="{", ".join(entries)}"'


def as_url(path: str) -> str:
    """Nothing is left that ends a URL, an entry or the attribute."""
    return quote(os.fsencode(path.replace(os.sep, "/")))


def is_filled(layout: Layout, size: Size) -> bool:
    """Whether a result has the size that was asked for. A small input is not enlarged to it."""
    if layout.fit:
        return any(side == wanted for side, wanted in zip(size, layout.fit, strict=True))
    if layout.cover:
        return size == layout.cover
    return layout.short_side in (None, min(size))
