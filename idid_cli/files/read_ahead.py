"""Decode a lone JPEG or PNG on a second core, while the first is still importing the program.

That saves over a tenth of the time for a camera's JPEG, and for a PNG of a few megapixels.
The options cannot be parsed that early, so the file is a guess. A wrong guess costs only time: a
codec takes the pixels only for the very bytes that it was about to decode, after all its checks.
"""

import os
import re
import struct
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

LEAST_BYTES = 100_000
"""A smaller file is decoded in about a millisecond."""
MOST_PIXELS = 64_000_000
"""Bounds the memory that a wrong guess, or a header that lies, can take."""
REDUCED_FROM = 5
"""From this factor a JPEG is decoded at a reduced size, which the guess cannot supply."""
AGAINST = re.compile(
    r" (-j|--jobs|--max-pixels|--labels|--scheduler|--skip-existing|--update|-h|--help)"
)
SIZE = re.compile(r" --(factor|size|fit|cover|short-side)[ =]x?([0-9]{1,9})(%?)")

Decode = Callable[[bytes], Any]
_threads: list[threading.Thread] = []
_decoded: list[tuple[bytes, Any]] = []


def start(arguments: Sequence[str]) -> None:
    """`arguments` are the command line's."""
    paths = [
        word
        for before, word in pairwise(arguments)
        if before not in ("-o", "--output", "--mask")
        and word.lower().endswith((".jpg", ".jpeg", ".png"))
    ]
    line = " ".join(arguments)
    if len(paths) != 1 or AGAINST.search(line) or not os.path.isfile(paths[0]):
        return
    if os.path.getsize(paths[0]) < LEAST_BYTES:
        return
    # Imported here and not by the thread, so that nothing else is imported first.
    decode = png_decoder() if paths[0].lower().endswith(".png") else jpeg_decoder(line)
    _threads.append(thread := threading.Thread(target=run, args=(paths[0], decode), daemon=True))
    thread.start()


def run(path: str, decode: Decode) -> None:
    # Whatever is wrong with the file, its codec will find and say.
    with suppress(Exception), open(path, "rb") as file:
        _decoded.append((data := file.read(), decode(data)))


def take(data: bytes) -> Any:
    """The array that the library makes of this file, or None if it was not read ahead."""
    while _threads:
        _threads.pop().join()
    source, pixels = _decoded.pop() if _decoded else (None, None)
    return pixels if source == data else None


def png_decoder() -> Decode:
    from imagecodecs import png_decode

    from idid_cli.files.host_settings import captured_log

    def decode(data: bytes) -> Any:
        name, width, height = struct.unpack_from(">4sII", data, 12)
        with captured_log("imagecodecs"):
            return png_decode(data) if name == b"IHDR" and width * height <= MOST_PIXELS else None

    return decode


def jpeg_decoder(line: str) -> Decode:
    import simplejpeg

    def decode(data: bytes) -> Any:
        height, width, space, _ = simplejpeg.decode_jpeg_header(data)
        if width * height > MOST_PIXELS or likely_factor(line, width) >= REDUCED_FROM:
            return None
        return simplejpeg.decode_jpeg(data, {"YCbCr": "RGB", "Gray": "GRAY"}[space], strict=True)

    return decode


def likely_factor(line: str, width: int) -> float:
    if not (found := SIZE.search(line)):
        return 1
    option, number, percent = found[1], int(found[2]), found[3]
    return number if option == "factor" else (100 if percent else width) / number
