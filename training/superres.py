"""Train the `superres` enlarger from a seed. Run it again to resume from the checkpoint."""

import numpy as np
import torch
from PIL import Image

from idid_cli.core.solvers.network_fit import LUMA_SHARE
from training.damage import damaged, halved, through
from training.loop import DECAY_SHARE, as_tensor, luma, power, train, training_parser
from training.networks import Doubler, bicubic
from training.samples import Patches, clic_photographs, photographs
from training.screens import draw_screen

GREY_SHARE = 0.07
# Soft pictures need faint corrections, which are lost in the noise until the rate starts to fall.
SOFT_SHARE, SOFT_FROM = 0.06, 1 - DECAY_SHARE
SCREENS = 110
# Small pixels cut away after the damage, so that the edges do not tell where JPEG's blocks are.
SPARE = 12
# Patches that are already this close, 43 dB, count for less.
FLOOR = 5e-5


def softened(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Its corner, enlarged: like a picture that is out of focus or was enlarged before."""
    image = Image.fromarray(np.rint(patch * 255).astype(np.uint8))
    corner = image.width / rng.uniform(1.5, 4)
    soft = image.resize(image.size, Image.Resampling.LANCZOS, (0, 0, corner, corner))
    return np.asarray(soft, np.float32) / 255


def example(
    patches: Patches, rng: np.random.Generator, side: int, progress: float
) -> tuple[np.ndarray, np.ndarray]:
    """A small patch and its original."""
    large = patches.patch(rng, 2 * (side + SPARE), 1 if rng.random() < GREY_SHARE else 3)
    large = np.broadcast_to(large, (*large.shape[:2], 3))
    if progress > SOFT_FROM and rng.random() < SOFT_SHARE:
        large = softened(large, rng)
    small = damaged(large, rng) / np.float32(255)
    top, left = rng.integers(2, SPARE - 2, 2)
    large = large[2 * top : 2 * (top + side), 2 * left : 2 * (left + side)]
    return small[top : top + side, left : left + side], large


def stacked(images: tuple[np.ndarray, ...]) -> torch.Tensor:
    return as_tensor(np.stack(images, dtype=np.float32))


def loss(error: torch.Tensor) -> torch.Tensor:
    """A logarithm for each patch, as in a mean of PSNRs."""
    return torch.log(torch.lerp(power(error), power(luma(error)), LUMA_SHARE) + FLOOR).mean()


def middle(image: Image.Image) -> np.ndarray:
    top, left = image.height // 2 - 128, image.width // 2 - 128
    return np.asarray(image, np.float32)[top : top + 256, left : left + 256] / 255


@torch.no_grad()
def validate(doubler: Doubler, originals: list[np.ndarray]) -> str:
    """The gain in luma over a bicubic enlargement."""
    cases = {name: [halved(o, name) for o in originals] for name in ("bicubic", "lanczos", "box")}
    for quality in (90, 50):
        cases[f"JPEG {quality}"] = [through(s, "JPEG", quality=quality) for s in cases["bicubic"]]
    gains = []
    for name, images in cases.items():
        small, large = stacked(images) / 255, stacked(originals)
        ours, plain = (
            power(luma(e.clamp(0, 1) - large)) for e in (doubler(small), bicubic(small, 2))
        )
        gains.append(f"{name} {10 * (plain / ours).log10().mean():+.2f} dB")
    return ", ".join(gains)


def main() -> None:
    parser = training_parser(__doc__, blocks=10, steps=42_000, batch=6, side=36, rate=1.5e-3)
    options = parser.parse_args()
    torch.manual_seed(options.seed)
    doubler = Doubler(options.width, options.blocks)
    rng = np.random.default_rng(options.seed)
    photos = photographs(validation=False) + clic_photographs(validation=False)
    patches = Patches(options.seed, photos, [draw_screen(rng) for _ in range(SCREENS)])
    held_out = photographs(validation=True) + clic_photographs(validation=True)
    originals = [middle(image) for image in held_out]

    def batch_loss(rng: np.random.Generator, progress: float) -> torch.Tensor:
        examples = [example(patches, rng, options.side, progress) for _ in range(options.batch)]
        small, large = map(stacked, zip(*examples, strict=True))
        return loss(doubler(small) - large)

    train(doubler, options, batch_loss, lambda: validate(doubler, originals))


if __name__ == "__main__":
    main()
