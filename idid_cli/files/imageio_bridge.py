"""imageio, the reader for the formats that are only read.

It gets bytes that start with a known signature, and the name of one plugin. So no input can make
it open a URL or run a program.
"""

from typing import Any, Final

import imageio.v3 as imageio
import numpy as np

from idid_cli.errors import IdidError
from idid_cli.files.picture import Frame, Reading
from idid_cli.files.pillow_bridge import cmyk_to_rgb, without_pixel_limit

PLUGIN: Final = "pillow"
CONVERSIONS = {"1": "L", "P": "RGBA", "PA": "RGBA"}


def opened(data: bytes) -> Any:
    try:
        return imageio.imopen(data, "r", plugin=PLUGIN)
    except OSError:
        raise ValueError("its header is damaged, or of a kind that is not read") from None


def read_frame(
    data: bytes, reading: Reading, index: int = 0, profile: bytes | None = None
) -> Frame:
    """At 8 bits. The caller has checked the depth, and admitted the size."""
    with without_pixel_limit(), opened(data) as file:
        stored = file.metadata(index=index)["mode"]
        mode = CONVERSIONS.get(stored, stored)
        if mode not in ("L", "LA", "RGB", "RGBA", "CMYK"):
            raise IdidError(f"its {mode} pixels are not read")
        pixels = np.atleast_3d(file.read(index=index, mode=mode))
    if mode == "CMYK":
        return Frame(cmyk_to_rgb(pixels, profile, reading), False)
    if stored == "P" and pixels[..., 3].min() == 255:
        return Frame(pixels[..., :3], False)
    return Frame(pixels, mode.endswith("A"))
