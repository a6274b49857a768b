"""The tables of docs/textures.md. Arguments pick sections."""

import sys

import numpy as np
from PIL import Image

from benchmarks.mips import plane, views
from benchmarks.mips.chains import CHAINS, bricks, kodak_squares, twigs
from benchmarks.sets import kodak, table_head, table_row
from idid_cli import compare, mips, upsample


def against_box(found: dict[str, np.ndarray]) -> dict[str, list[str]]:
    """`found` holds each chain's PSNR and flicker for every image."""
    box = found["box"]
    return {
        name: [
            f"{own[:, 0].mean():.2f}",
            f"{(own - box)[:, 0].mean():+.2f}",
            f"{own[:, 1].mean() / box[:, 1].mean():.2f}×",
        ]
        for name, own in found.items()
    }


def facing() -> None:
    chains = CHAINS | {"idid, `--strength 0.5`": {"strength": 0.5}}

    def scored(kind: str, options: dict) -> np.ndarray:
        made = (mips(image, kind=kind, edge="wrap", **options) for image in images)
        return np.array([views.psnr_and_flicker(m.levels, kind == "colour") for m in made])

    images = kodak_squares()
    colour, data = (
        against_box({name: scored(kind, options) for name, options in chains.items()})
        for kind in ("colour", "data")
    )
    table_head("chain", "colour: PSNR", "gain", "flicker", "data: PSNR", "gain", "flicker")
    for name in chains:
        table_row(name, *colour[name], *data[name])


def receding() -> None:
    def scored(images: list[np.ndarray]) -> dict[str, list[str]]:
        rows = list(map(plane.scores, images))
        return against_box({name: np.array([row[name] for row in rows]) for name in CHAINS})

    photographs, wall = scored(kodak_squares()), scored([bricks()[0]])
    table_head("chain", "Kodak: PSNR", "gain", "flicker", "the wall: PSNR", "gain", "flicker")
    for name in CHAINS:
        table_row(name, *photographs[name], *wall[name])


def top() -> None:
    def psnr(image: np.ndarray, source: np.ndarray, kind: str, **options) -> float:
        level = mips(source, kind=kind, **options).levels[0][..., :3]
        viewer = "gpu-srgb" if kind == "colour" else "gpu-bilinear"
        return compare(image, upsample(level, viewer)).psnr

    def gains(image: np.ndarray, kind: str, codec: str) -> tuple[float, float]:
        half = Image.fromarray(image).resize((image.shape[1] // 2, len(image) // 2), Image.LANCZOS)
        plain = psnr(image, np.asarray(half), kind, codec=codec)
        return plain, psnr(image, image, kind, codec=codec, factor=2) - plain

    images = kodak()
    table_head("codec", "colour: Lanczos", "gain", "least", "data: Lanczos", "gain", "least")
    for codec in ("rgba", "bc7", "bc1"):
        cells = []
        for kind in ("colour", "data"):
            plain, gain = np.array([gains(image, kind, codec) for image in images]).T
            cells += [f"{plain.mean():.2f}", f"{gain.mean():+.2f}", f"{gain.min():+.2f}"]
        table_row(f"`{codec}`", *cells)


def coverage() -> None:
    table_head("texels that pass, %", *(f"{256 >> level}²" for level in range(5)))
    for title, options in {
        "`--method box`": {"method": "box"},
        "`--alpha-test 0.5`": {"alpha_test": 0.5},
        "the same in BC3": {"alpha_test": 0.5, "codec": "bc3"},
        "the same in BC7": {"alpha_test": 0.5, "codec": "bc7"},
    }.items():
        levels = mips(twigs(), **options).levels[:5]
        table_row(title, *(f"{100 * np.mean(level[..., 3] > 127):.1f}" for level in levels))


SECTIONS = {section.__name__: section for section in (facing, receding, top, coverage)}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
