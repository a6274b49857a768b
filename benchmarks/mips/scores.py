"""The tables on textures in docs/measurements.md. Arguments pick sections."""

import sys

import numpy as np
from PIL import Image

from benchmarks.mips import drawn, peers, plane, views
from benchmarks.mips.chains import CHAINS, bricks, kodak_squares, twigs
from benchmarks.sets import kodak, table_head, table_row
from idid_cli import compare, mips, upsample

UNBOUNDED = {"idid, `--range none`": {"range": "none"}}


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


def largest_overshoot(image: np.ndarray, levels: list[np.ndarray]) -> float:
    return max(views.overshoot(image, level, image.shape[2:] == (4,))[0] for level in levels)


def measured(image: np.ndarray, kind: str, options: dict) -> list[float]:
    levels = mips(image, kind=kind, edge="wrap", **options).levels
    return [
        *views.psnr_and_flicker(levels, kind == "colour"),
        largest_overshoot(image, levels[1:5]),
    ]


def facing() -> None:
    chains = CHAINS | UNBOUNDED | {"idid, `--strength 0.5`": {"strength": 0.5}}
    images = kodak_squares()
    for kind in ("colour", "data"):
        found = {
            name: np.array([measured(image, kind, options) for image in images])
            for name, options in chains.items()
        }
        table_head(f"Kodak as {kind}", "PSNR", "gain", "flicker", "least gain", "largest overshoot")
        for name, cells in against_box(found).items():
            least = (found[name] - found["box"])[:, 0].min()
            table_row(name, *cells, f"{least:+.2f}", f"{found[name][:, 2].max():.0f}")


def hard_edges() -> None:
    chains = {"Lanczos": CHAINS["Lanczos"]} | UNBOUNDED | {"idid": {}}
    table_head("gain, flicker, largest overshoot", *chains)
    for name, (image, kind) in drawn.hard_edged().items():
        box = measured(image, kind, CHAINS["box"])
        found = (measured(image, kind, options) for options in chains.values())
        table_row(name, *(f"{p - box[0]:+.2f}, {f / box[1]:.2f}×, {o:.0f}" for p, f, o in found))


def cut_outs() -> None:
    """The light that a level adds to a scene, as stored and as a GPU filters it."""

    def added(level: np.ndarray, pixels: int) -> float:
        planes = np.moveaxis(level, 2, 0) / 255
        planes[:3] = views.light(planes[:3])
        seen = views.both_ways(views.sampling(pixels, len(level), 0), planes)
        return (seen[:3] * seen[3]).mean()

    def worst(levels: list[np.ndarray], top: np.ndarray, scale: int) -> str:
        ratios = (
            added(level, scale * len(level)) / added(top, scale * len(top)) for level in levels
        )
        return f"{max((ratio - 1 for ratio in ratios), key=abs):+.1%}"

    table_head("worst error in light", "chain", "halved top", "levels 1 to 4", "those, filtered")
    for name, image in ("twigs", twigs()), ("sprites", drawn.tokens()):
        for chain, options in ({"box": CHAINS["box"]} | UNBOUNDED | {"idid": {}}).items():
            top, *levels = mips(image, **options).levels[:5]
            halved = mips(image, factor=2, **options).levels[:1]
            table_row(
                name, chain, worst(halved, top, 1), worst(levels, top, 1), worst(levels, top, 4)
            )


def codecs() -> None:
    def scored(image: np.ndarray, codec: str) -> tuple[float, float]:
        ours = peers.by_pillow(mips(image, codec=codec, method="box"))[..., :3]
        theirs = compare(image, peers.by_nvcompress(image, codec)).psnr
        return theirs, compare(image, ours).psnr - theirs

    images = drawn.smooth() | {"menu": drawn.panel(), "material atlas": drawn.material_atlas()}
    images["scratched metal"] = np.dstack([drawn.scratched_metal()] * 3)
    images |= {f"kodim{1 + 8 * n:02}": image for n, image in enumerate(kodak_squares()[::4])}
    found = np.array([[*scored(image, "bc1"), *scored(image, "bc3")] for image in images.values()])
    table_head("top level", "BC1: `nvcompress`", "idid", "BC3: `nvcompress`", "idid")
    for name, row in [
        *zip(images, found, strict=True),
        ("mean", found.mean(0)),
        ("worst", found.min(0)),
    ]:
        table_row(name, *(f"{value:{'+' * (n % 2)}.2f}" for n, value in enumerate(row)))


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


SECTIONS = {
    section.__name__: section
    for section in (facing, hard_edges, cut_outs, receding, top, codecs, coverage)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
