"""Train one shrinker and enlarger from a seed. Run it again to resume from the checkpoint."""

import argparse

import numpy as np
import torch

from idid_cli.core.solvers.learned import CLOSENESS
from idid_cli.core.solvers.network_fit import LUMA_SHARE
from training.loop import as_tensor, luma, power, train, training_parser
from training.networks import Pair
from training.samples import Patches, photographs

ROUNDING_SHARE = 0.1


def parse_arguments() -> argparse.Namespace:
    parser = training_parser(
        __doc__, channels=3, factor=2, blocks=4, steps=100_000, batch=8, side=28, rate=2e-3
    )
    parser.add_argument("--luma-share", type=float, default=LUMA_SHARE)
    parser.add_argument("--closeness", type=float, help="default: what --refine uses")
    options = parser.parse_args()
    if options.closeness is None:
        options.closeness = CLOSENESS[options.channels, options.factor]
    return options


def loss(error: torch.Tensor, drift: torch.Tensor, options: argparse.Namespace) -> torch.Tensor:
    """A logarithm for each patch, as in a mean of PSNRs; the floor is near 8-bit rounding."""
    seen = torch.lerp(power(error), power(luma(error)), options.luma_share)
    return torch.log(seen + options.closeness * power(drift) + 2e-5).mean()


@torch.no_grad()
def validate(pair: Pair, images: list[torch.Tensor]) -> str:
    pair.eval()
    results = [pair(image, rounding=True) for image in images]
    pair.train()
    powers = [[power(luma(e)) * (219 / 255) ** 2, power(e), power(d)] for e, d in results]
    scores = -10 * torch.tensor(powers).log10().mean(dim=0)
    return "luma {:.2f} dB, all channels {:.2f} dB, small image {:.2f} dB".format(*scores)


def main() -> None:
    options = parse_arguments()
    torch.manual_seed(options.seed)
    pair = Pair(options.channels, options.factor, options.width, options.blocks)
    patches = Patches(options.seed, photographs(validation=False))
    mode = "RGB" if options.channels == 3 else "L"
    held_out = [
        as_tensor(np.atleast_3d(np.asarray(image.convert(mode), np.float32))[None] / 255)
        for image in photographs(validation=True)
    ]

    def batch_loss(rng: np.random.Generator, progress: float) -> torch.Tensor:
        batch = patches.batch(rng, options.batch, options.side * options.factor, options.channels)
        return loss(*pair(as_tensor(batch), rounding=progress > 1 - ROUNDING_SHARE), options)

    train(pair, options, batch_loss, lambda: validate(pair, held_out))


if __name__ == "__main__":
    main()
