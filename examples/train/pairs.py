"""Train one shrinker and enlarger from a seed. Run it again to resume from the checkpoint."""

import argparse
import time
from pathlib import Path

import numpy as np
import torch

from idid_cli.core.neural.weights import write_weights
from idid_cli.core.samples import BT601
from idid_cli.core.solvers.learned import CLOSENESS, LUMA_SHARE
from train.networks import Pair
from train.samples import Patches, photographs
from train.soap import Soap

LUMA = torch.from_numpy(BT601).view(1, 3, 1, 1)
WARM_UP, DECAY_SHARE, ROUNDING_SHARE = 200, 0.7, 0.1


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the weights; the checkpoint goes beside them")
    for name, default in {
        "channels": 3,
        "factor": 2,
        "width": 32,
        "blocks": 4,
        "steps": 100_000,
        "batch": 8,
        "side": 28,
        "rate": 2e-3,
        "seed": 0,
        "threads": 1,
        "checkpoint-every": 2000,
    }.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--luma-share", type=float, default=LUMA_SHARE)
    parser.add_argument("--closeness", type=float, help="default: what --refine uses")
    options = parser.parse_args()
    if options.closeness is None:
        options.closeness = CLOSENESS[options.channels, options.factor]
    return options


def power(error: torch.Tensor) -> torch.Tensor:
    return error.square().mean(dim=(1, 2, 3))


def luma(error: torch.Tensor) -> torch.Tensor:
    return (error * LUMA).sum(dim=1, keepdim=True) if error.shape[1] == 3 else error


def loss(error: torch.Tensor, drift: torch.Tensor, options: argparse.Namespace) -> torch.Tensor:
    """A logarithm for each patch, as in a mean of PSNRs; the floor is near 8-bit rounding."""
    seen = torch.lerp(power(error), power(luma(error)), options.luma_share)
    return torch.log(seen + options.closeness * power(drift) + 2e-5).mean()


def schedule(progress: float, step: int) -> float:
    return min((step + 1) / WARM_UP, 1, (1 - progress) / DECAY_SHARE + 0.003)


@torch.no_grad()
def validate(pair: Pair, images: list[torch.Tensor]) -> str:
    pair.eval()
    results = [pair(image, rounding=True) for image in images]
    pair.train()
    powers = [[power(luma(e)) * (219 / 255) ** 2, power(e), power(d)] for e, d in results]
    scores = -10 * torch.tensor(powers).log10().mean(dim=0)
    return "luma {:.2f} dB, all channels {:.2f} dB, small image {:.2f} dB".format(*scores)


def as_tensor(batch: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(batch).permute(0, 3, 1, 2).contiguous()


def main() -> None:
    options = parse_arguments()
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    pair = Pair(options.channels, options.factor, options.width, options.blocks)
    optimisers = [
        Soap([p for p in pair.parameters() if p.ndim == 3], options.rate, weight_decay=0.02),
        torch.optim.Adam([p for p in pair.parameters() if p.ndim < 3], options.rate),
    ]
    parts, checkpoint, done = [pair, *optimisers], options.output.with_suffix(".pt"), 0
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    patches = Patches(options.seed)
    mode = "RGB" if options.channels == 3 else "L"
    held_out = [
        as_tensor(np.atleast_3d(np.asarray(image.convert(mode), np.float32))[None] / 255)
        for image in photographs(validation=True)
    ]
    options.output.parent.mkdir(parents=True, exist_ok=True)
    started = time.process_time()
    for step in range(done, options.steps):
        # Seeded by the step, so a resumed run sees the same batches as an unbroken one.
        rng = np.random.default_rng([options.seed, step])
        torch.manual_seed(rng.integers(2**63))
        batch = patches.batch(rng, options.batch, options.side * options.factor, options.channels)
        progress = step / options.steps
        pair.zero_grad()
        loss(*pair(as_tensor(batch), rounding=progress > 1 - ROUNDING_SHARE), options).backward()
        torch.nn.utils.clip_grad_norm_(pair.parameters(), 2.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = options.rate * schedule(progress, step)
            optimiser.step()
        if (step + 1) % options.checkpoint_every == 0 or step + 1 == options.steps:
            partial = checkpoint.with_suffix(".partial")
            torch.save([step + 1, *(part.state_dict() for part in parts)], partial)
            partial.replace(checkpoint)
            seconds = time.process_time() - started
            print(f"step {step + 1}, {seconds:.0f} s: {validate(pair, held_out)}", flush=True)
    with options.output.open("wb") as file:
        write_weights(file, pair.arrays())


if __name__ == "__main__":
    main()
