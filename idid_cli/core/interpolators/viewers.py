"""Models of real programs. `make viewers` checks each against the program itself."""

from fractions import Fraction
from typing import Any

import numpy as np

from idid_cli.core.geometry import Edge
from idid_cli.core.interpolators.base import Interpolator, Separable
from idid_cli.core.kernels import BICUBIC, BILINEAR, LANCZOS3, MITCHELL, Kernel, cubic, lanczos
from idid_cli.core.names import Method, Parameter

# Skia's software bilinear filter rounds positions down to sixteenths of a pixel.
SIXTEENTHS = Kernel(lambda x: BILINEAR.function(np.floor(16 * x + 1e-9) / 16), 1)
PREMULTIPLIED: dict[str, Any] = {"premultiplies": True}
STRAIGHT: dict[str, Any] = {"premultiplies": False}
READS_EXIF = PREMULTIPLIED | {"reads_shown_size": True}


def model(name: str, kernel: Kernel, edge: Edge, **habits: Any) -> Separable:
    return Separable(
        name=name, matrix=kernel.enlarging, align="center", lends_kernel=True, edge=edge, **habits
    )


def viewer(
    name: str, summary: str, kernel: Kernel, edge: Edge, **habits: Any
) -> Method[Interpolator]:
    built = model(name, kernel, edge, **habits)
    return Method(name, summary, lambda _: built)


def torch_mode(mode: str, plain: Kernel, antialiased: Kernel) -> Method[Interpolator]:
    """With `antialias=True` PyTorch follows Pillow, even when it enlarges."""

    def build(name: str, antialias: int) -> Interpolator:
        if antialias:
            return model(name, antialiased, "renorm", **STRAIGHT)
        return model(name, plain, "clamp", **STRAIGHT)

    parameters = {"antialias": Parameter(0, 0, 1)}
    return Method(f"torch-{mode}", f"PyTorch's interpolate, {mode}", build, parameters)


METHODS = [
    viewer("browser", "An <img> in a browser: exact bilinear", BILINEAR, "clamp", **READS_EXIF),
    viewer("firefox", "An <img> in Firefox", BILINEAR, "clamp", **READS_EXIF),
    viewer("chromium", "An <img> in Chromium without a GPU", SIXTEENTHS, "clamp", **PREMULTIPLIED),
    viewer("gpu-bilinear", "A GL_LINEAR texture", BILINEAR, "clamp", **STRAIGHT),
    viewer(
        "gpu-srgb", "A GL_LINEAR sRGB texture", BILINEAR, "clamp", **STRAIGHT, linear_light=True
    ),
    viewer("pillow-bilinear", "Pillow's BILINEAR", BILINEAR, "renorm", **PREMULTIPLIED),
    viewer("pillow-bicubic", "Pillow's BICUBIC", BICUBIC, "renorm", **PREMULTIPLIED),
    viewer("pillow-lanczos", "Pillow's LANCZOS", LANCZOS3, "renorm", **PREMULTIPLIED),
    viewer("opencv-linear", "OpenCV's INTER_LINEAR", BILINEAR, "clamp", **STRAIGHT),
    viewer("opencv-cubic", "OpenCV's INTER_CUBIC", cubic(0, 0.75), "clamp", **STRAIGHT),
    viewer("opencv-lanczos", "OpenCV's INTER_LANCZOS4", lanczos(4), "clamp", **STRAIGHT),
    torch_mode("bilinear", BILINEAR, BILINEAR),
    torch_mode("bicubic", cubic(0, 0.75), BICUBIC),
    viewer("ffmpeg-bicubic", "ffmpeg's scale, bicubic", cubic(0, 0.6), "clamp", **STRAIGHT),
    viewer("ffmpeg-lanczos", "ffmpeg's scale, lanczos", LANCZOS3, "clamp", **STRAIGHT),
    viewer("imagemagick", "ImageMagick's -resize", MITCHELL, "renorm", **PREMULTIPLIED),
    viewer("vips", "libvips' resize", BICUBIC, "clamp", **STRAIGHT, origin=Fraction(-1, 2)),
]
