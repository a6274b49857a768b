"""How small images come about: shrunk by some kernel, then perhaps through a lossy file."""

import io
from functools import cache

import numpy as np
from PIL import Image


def cubic(x: np.ndarray, b: float, c: float) -> np.ndarray:
    near = (12 - 9 * b - 6 * c) * x**3 + (12 * b + 6 * c - 18) * x**2 + 6 - 2 * b
    far = (-b - 6 * c) * x**3 + (6 * b + 30 * c) * x**2 - (12 * b + 48 * c) * x + 8 * b + 24 * c
    return np.where(x < 1, near, far) * (x < 2)


# Each with its share of the patches, and its weight at a distance in small pixels. A picture that
# was never shrunk is like "box" if it was rendered, and between that and "triangle" from a camera.
KERNELS = {
    "bicubic": (0.55, lambda x: cubic(x, 0, 0.5)),
    "lanczos": (0.17, lambda x: np.sinc(x) * np.sinc(x / 3) * (x < 3)),
    "box": (0.12, lambda x: 1.0 * (x < 0.5)),
    "triangle": (0.04, lambda x: np.maximum(1 - x, 0)),
    "mitchell": (0.02, lambda x: cubic(x, 1 / 3, 1 / 3)),
    "aliased cubic": (0.03, lambda x: cubic(2 * x, 0, 0.75)),
    "like IDID": (0.06, lambda x: np.sinc(x) * np.sinc(x / 6) * (x < 6)),
}
NEAREST_SHARE = 0.01
JPEG_SHARE, WEBP_SHARE = 0.36, 0.11


@cache
def halving(kernel: str, extent: int) -> np.ndarray:
    distances = np.arange(extent // 2)[:, None] + 0.5 - (np.arange(extent) + 0.5) / 2
    weights = KERNELS[kernel][1](abs(distances))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def halved(large: np.ndarray, kernel: str) -> np.ndarray:
    """From floats with white at 1 to 8 bits."""
    if kernel == "nearest":
        small = large[1::2, 1::2]
    else:
        rows, columns = (halving(kernel, extent) for extent in large.shape[:2])
        planes = np.ascontiguousarray(large.transpose(2, 0, 1), np.float32)
        small = (rows @ planes @ columns.T).transpose(1, 2, 0)
    return np.rint(small.clip(0, 1) * 255).astype(np.uint8)


def through(pixels: np.ndarray, file_format: str, **settings: object) -> np.ndarray:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, file_format, **settings)
    return np.asarray(Image.open(buffer).convert("RGB"))


def through_any_jpeg(pixels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    subsampling = "4:2:0" if rng.random() < 0.8 else "4:4:4"
    if rng.random() < 0.15:
        # Nearly flat tables, as encoders that are tuned for fidelity choose.
        slope = 1 + rng.uniform(0, 0.2) * np.hypot(*np.mgrid[:8, :8]).ravel()
        steps = np.exp(rng.uniform(np.log(6), np.log(50))) * slope
        tables = [[int(step) for step in steps * scale] for scale in (1, rng.uniform(0.6, 1.2))]
        return through(pixels, "JPEG", qtables=tables, subsampling=subsampling)
    quality = np.interp(rng.random(), (0, 0.1, 0.35, 0.65, 1), (15, 40, 60, 84, 96))
    return through(pixels, "JPEG", quality=round(quality), subsampling=subsampling)


def damaged(large: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    shares = [share for share, _ in KERNELS.values()]
    small = halved(large, rng.choice([*KERNELS, "nearest"], p=[*shares, NEAREST_SHARE]))
    lot = rng.random()
    if lot < JPEG_SHARE:
        return through_any_jpeg(small, rng)
    if lot < JPEG_SHARE + WEBP_SHARE:
        return through(small, "WEBP", quality=rng.uniform(15, 95), method=3)
    return small
