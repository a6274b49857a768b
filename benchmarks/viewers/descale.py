"""Windows, blur and Lanczos taps against descale, in VapourSynth (Python 3.12 or later)."""

import numpy as np

from benchmarks.sets import kodak, table_head, table_row
from benchmarks.viewers.programs import lacks_module
from idid_cli import downsample, upsample

LARGE, SMALL, MARGIN = (768, 512), (502, 336), 12
WINDOWS = [(0, 0, *SMALL), (0.3, 0.75, 501.4, 334.9), (-0.25, 0.5, 502, 335.25)]
KERNELS = {
    "bilinear": ("bilinear", {}),
    "bilinear:blur=1.2": ("bilinear", {"blur": 1.2}),
    "bicubic": ("bicubic", {"b": 0, "c": 0.5}),
    "cubic:b=0.2:c=0.6:blur=0.9": ("bicubic", {"b": 0.2, "c": 0.6, "blur": 0.9}),
    "mitchell": ("bicubic", {"b": 1 / 3, "c": 1 / 3}),
    "lanczos3:blur=1.1": ("lanczos", {"taps": 3, "blur": 1.1}),
    "lanczos:taps=5": ("lanczos", {"taps": 5}),
    "lanczos:taps=8:blur=0.95": ("lanczos", {"taps": 8, "blur": 0.95}),
    "spline16": ("spline16", {}),
    "spline36:blur=1.05": ("spline36", {"blur": 1.05}),
    "spline64": ("spline64", {}),
}


def through_descale(function: str, image: np.ndarray, size, window, **options) -> np.ndarray:
    import vapoursynth as vs

    blank = vs.core.std.BlankClip(None, *image.shape[::-1], format=vs.GRAYS, length=1)

    def painted(n, f):
        frame = f.copy()
        np.asarray(frame[0])[:] = image
        return frame

    options |= dict(zip(("src_left", "src_top", "src_width", "src_height"), window, strict=True))
    clip = getattr(vs.core.descale, function)(
        blank.std.ModifyFrame(blank, painted), *size, **options
    )
    return np.array(clip.get_frame(0)[0])


def differences(image: np.ndarray, name: str, window) -> tuple[float, float]:
    """The largest away from the edges, in 8-bit levels: shrinking, then enlarging."""
    kernel, options = KERNELS[name]
    small = through_descale(f"De{kernel}", image, SMALL, window, **options)
    large = through_descale(kernel.title(), small, LARGE, window, **options)
    pairs = (
        (downsample(image, name, size=SMALL, window=window), small),
        (upsample(small, name, size=LARGE, window=window), large),
    )
    return tuple(255 * np.abs(a - b)[MARGIN:-MARGIN, MARGIN:-MARGIN].max() for a, b in pairs)


def main() -> None:
    if reason := lacks_module("vapoursynth"):
        print(f"descale: skipped, as {reason}")
        return
    images = [image / np.float32(255) for image in kodak("L") if image.shape[::-1] == LARGE][::6]
    table_head("kernel", "downsample", "upsample")
    for name in KERNELS:
        worst = np.max([differences(i, name, window) for i in images for window in WINDOWS], axis=0)
        table_row(f"`{name}`", *(f"{levels:.3f}" for levels in worst))
        if worst.max() > 1:
            raise SystemExit(f"{name} differs from descale by more than a level")


if __name__ == "__main__":
    main()
