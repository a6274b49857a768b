"""How often the hints at --labels, --range local and --nodata are given, rightly and wrongly."""

import warnings
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data

from benchmarks.halos import drawings
from benchmarks.sets import DATA, kodak, table_head, table_row
from idid_cli import downsample
from idid_cli.core.masks import looks_like_classes

DRAWN = 60
KINDS = {
    "masks, RGB": drawings.coloured_mask,
    "masks, 16-bit ids": drawings.instance_mask,
    "logos": drawings.logo,
    "logos without antialiasing": partial(drawings.logo, smooth=False),
    "charts": drawings.chart,
    "screens": drawings.screen,
    "screens without antialiasing": partial(drawings.screen, smooth=False),
}


def labels() -> None:
    table_head("drawn", "images", "hint at --labels")
    for kind, draw in KINDS.items():
        images = (np.atleast_3d(draw(np.random.default_rng(seed))) for seed in range(DRAWN))
        table_row(kind, DRAWN, sum(looks_like_classes(image, False) for image in images))


def hints_for(image: np.ndarray) -> str:
    with warnings.catch_warnings(record=True, action="always") as caught:
        downsample(image, "bilinear", factor=3)
    return " ".join(str(warning.message) for warning in caught)


def depth_maps() -> dict[str, list[np.ndarray]]:
    """Middlebury's motorcycle in millimetres, upright and on its side, with and without noise."""
    disparity = data.stereo_motorcycle()[2]
    holes = ~np.isfinite(disparity)
    nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
    depth = 192_000 / (disparity[tuple(nearest)] + 31)
    maps = [depth + np.random.default_rng(0).normal(0, noise, depth.shape) for noise in (0, 5, 15)]
    kinds = {"depth maps": maps, "depth maps with holes": [m * ~holes for m in maps]}
    return {
        kind: [side.astype(dtype) for m in maps for side in (m, m.T) for dtype in ("u2", "f4")]
        for kind, maps in kinds.items()
    }


def ranges() -> None:
    others = sorted(DATA.glob("images/gb82/*.png"))
    greys = kodak("L") + [np.asarray(Image.open(path).convert("L")) for path in others]
    kinds = depth_maps() | {
        "grey photographs, 12 bits in 16": [grey * np.uint16(16) for grey in greys],
        "grey photographs, floats": [grey / np.float32(255) for grey in greys],
    }
    table_head("one channel", "images", "hint at --range local", "hint at --nodata")
    for kind, images in kinds.items():
        said = list(map(hints_for, images))
        table_row(kind, len(said), *(sum(w in s for s in said) for w in ("range=", "nodata=")))


if __name__ == "__main__":
    labels()
    ranges()
