"""The operations on arrays, in a module for each command. Import them from `idid_cli`.

An image is (height, width) or (height, width, channels), of integers or of floats with white at 1,
or a Pillow image. Results are arrays, and keep the shape's form and the sample type. Floats are
never clipped. `alpha` says whether the last channel is opacity; left out, it is for 8-bit and
16-bit images with 2 or 4 channels.
"""

from idid_cli.api.compare import compare
from idid_cli.api.detect import detect
from idid_cli.api.downsample import (
    GeometryOptions,
    ShrinkOptions,
    downsample,
    downsample_with_recipe,
)
from idid_cli.api.roundtrip import roundtrip
from idid_cli.api.upsample import upsample

# `compress` and `mips` load the file formats, which a resize of an array does not need.
__all__ = [
    "GeometryOptions",
    "ShrinkOptions",
    "compare",
    "detect",
    "downsample",
    "downsample_with_recipe",
    "roundtrip",
    "upsample",
]
