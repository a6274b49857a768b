"""What --keep-brightness mends and what it costs, on the Kodak set and on hard cases."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmarks.sets import kodak, table_head, table_row
from idid_cli import downsample_with_recipe, upsample
from idid_cli.core.metrics import ImagePair, decibels, mean_squared_error
from idid_cli.core.samples import peak, to_linear

FACTORS = 2, 8
PAIRS = ("idid", None), ("idid", "browser"), ("idid", "gpu-srgb"), ("lanczos3", None)
NETWORKS = "learned", "superres"


def hard_cases(side: int = 256) -> dict[str, np.ndarray]:
    rows, columns = np.indices((side, side))
    rng, checker = np.random.default_rng(0), ((rows + columns) % 2 * 255).astype(np.uint8)
    mortar = (rows % 8 == 0) | ((columns + rows // 8 * 8) % 16 == 0)
    bricks = np.where(mortar[..., None], (230, 225, 215), (110, 30, 20)).astype(np.uint8)
    page = Image.new("L", (side, side))
    words = "Sphinx of black quartz, judge my vow. Sphinx of black\n" * 16
    ImageDraw.Draw(page).text((2, 0), words, 255, ImageFont.load_default(12))
    leaves = np.sin(rows / 3 + 2 * np.sin(columns / 5)) > 0.3
    return {
        "checker": checker,
        "bricks": bricks,
        "red and green checker": np.dstack([checker, 255 - checker, 0 * checker]),
        "white text on black": np.asarray(page),
        "stars": (rng.random((side, side)) < 0.01) * np.uint8(255),
        "cut-out bricks": np.dstack([bricks, leaves * np.uint8(255)]),
        "16-bit noise": rng.integers(0, 65536, (side, side, 3), np.uint16),
    }


def mean_light(image: np.ndarray) -> float:
    values = image / np.float32(peak(image.dtype))
    cover = values[..., 3] if values.shape[2] == 4 else None
    return float(np.average(to_linear(values[..., :3]).mean(axis=2), weights=cover))


def tried(image: np.ndarray, method: str, viewer: str | None, **options) -> np.ndarray:
    """The change of light in percent and the round trip's PSNR, without the option and with it."""
    found, alpha = [], image.shape[2:] == (4,)
    image = np.atleast_3d(image)
    for keep in (False, True):
        small, recipe = downsample_with_recipe(
            image, viewer, method=method, keep_brightness=keep, **options
        )
        large = upsample(small, recipe=recipe)
        change = mean_light(large if viewer else small) / mean_light(image) - 1
        found.append(
            (100 * change, decibels(mean_squared_error(ImagePair(image, large, alpha, alpha))))
        )
    return np.transpose(found)


def worst_changes(results: list[np.ndarray]) -> list[str]:
    changes = np.transpose([result[0] for result in results])
    return [f"{max(values, key=abs):+.1f}%" for values in changes]


def photographs(images: list[np.ndarray], method: str, viewer: str | None, factor: int) -> None:
    results = [tried(image, method, viewer, factor=factor) for image in images]
    costs = [before - after for _, (before, after) in results]
    cost = f"{np.mean(costs):.2f}, {max(costs):.2f}"
    table_row(method, viewer or "none", factor, *worst_changes(results), cost)


def main() -> None:
    images = kodak()
    table_head("method", "viewer", "factor", "without", "with", "dB lost: mean, worst")
    for method, viewer in PAIRS:
        for factor in FACTORS:
            photographs(images, method, viewer, factor)
    for network in NETWORKS:
        photographs([image[160:352, 160:352] for image in images[::4]], "idid", network, 2)
    table_head("picture", "without", "with")
    for name, image in hard_cases().items():
        results = [
            tried(image, *pair, factor=factor, edge=edge)
            for pair in PAIRS
            for factor, edge in ((2, "clamp"), (3.3, "clamp"), (8, "wrap"), (64, "clamp"))
        ]
        table_row(name, *worst_changes(results))


if __name__ == "__main__":
    main()
