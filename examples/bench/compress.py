"""`compress` as a whole process, beside one plain WebP encode of the same picture."""

import io
import time

from PIL import Image

from bench.commands import metered, write
from sets import table_head, table_row

SIZES = (768, 512), (1600, 1200), (4000, 3000)
BPPS = 0.25, 0.8


def webp_seconds(path: str) -> float:
    started = time.perf_counter()
    Image.open(path).save(io.BytesIO(), "WEBP")
    return time.perf_counter() - started


def run() -> None:
    table_head("compress --for browser", "bpp", "s", "s a megapixel", "peak MB", "WebP encodes")
    for width, height in SIZES:
        source = write("compress.png", width, height)
        peer = min(webp_seconds(source) for _ in range(2))
        for bpp in BPPS:
            seconds, peak = metered(f"compress {source} -o small.jpg --for browser --bpp {bpp}")
            rate = 1e6 * seconds / (width * height)
            cells = f"{seconds:.1f}", f"{rate:.1f}", f"{peak:.0f}", f"{seconds / peer:.0f}"
            table_row(f"{width}×{height}", bpp, *cells)
