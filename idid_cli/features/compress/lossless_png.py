"""The same pixels in a smaller PNG, by oxipng."""

import os

from idid_cli.core.parallel import thread_count
from idid_cli.errors import Warn

PRESETS = {"fast": 1, "normal": 2}
"""Each effort as the N of `oxipng -oN`."""


def optimised(png: bytes, effort: str, warn: Warn) -> bytes:
    """Colours under clear pixels and all metadata stay. It is never larger."""
    # The only way to limit its threads, and heeded only before its first use.
    os.environ.setdefault("RAYON_NUM_THREADS", str(thread_count()))
    try:
        import oxipng
    except ImportError as error:
        # Its wheel needs a system library that Wine 8 lacks. The site must still arrive whole.
        warn(f"it is not made smaller, since oxipng does not load: {error}")
        return png
    try:
        return min(png, oxipng.optimize_from_memory(png, level=PRESETS[effort]), key=len)
    except oxipng.PngError:
        # It is stricter than our reader, and than browsers.
        return png
