"""What every network's training shares: the options, the optimisers and the checkpoints."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from idid_cli.core.neural.weights import write_weights
from idid_cli.core.samples import BT601
from training.soap import Soap

LUMA = torch.from_numpy(BT601).view(1, 3, 1, 1)
WARM_UP, DECAY_SHARE = 200, 0.7


def training_parser(description: str, **defaults: float) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("output", type=Path, help="the weights; the checkpoint goes beside them")
    shared = {"width": 32, "seed": 0, "threads": 1, "checkpoint-every": 2000}
    for name, default in (shared | defaults).items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser


def power(error: torch.Tensor) -> torch.Tensor:
    return error.square().mean(dim=(1, 2, 3))


def luma(error: torch.Tensor) -> torch.Tensor:
    return (error * LUMA).sum(dim=1, keepdim=True) if error.shape[1] == 3 else error


def as_tensor(batch: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(batch).permute(0, 3, 1, 2).contiguous()


def schedule(progress: float, step: int) -> float:
    return min((step + 1) / WARM_UP, 1, (1 - progress) / DECAY_SHARE + 0.003)


def train(
    model: torch.nn.Module,
    options: argparse.Namespace,
    batch_loss: Callable[[np.random.Generator, float], torch.Tensor],
    validate: Callable[[], str],
) -> None:
    """Resume from the checkpoint, if there is one, and write the weights at the end."""
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    optimisers = [
        Soap([p for p in model.parameters() if p.ndim == 3], options.rate, weight_decay=0.02),
        torch.optim.Adam([p for p in model.parameters() if p.ndim < 3], options.rate),
    ]
    parts, checkpoint, done = [model, *optimisers], options.output.with_suffix(".pt"), 0
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    options.output.parent.mkdir(parents=True, exist_ok=True)
    started = time.process_time()
    for step in range(done, options.steps):
        # Seeded by the step, so a resumed run sees the same batches as an unbroken one.
        rng = np.random.default_rng([options.seed, step])
        torch.manual_seed(rng.integers(2**63))
        progress = step / options.steps
        model.zero_grad()
        batch_loss(rng, progress).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 2.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = options.rate * schedule(progress, step)
            optimiser.step()
        if (step + 1) % options.checkpoint_every == 0 or step + 1 == options.steps:
            partial = checkpoint.with_suffix(".partial")
            torch.save([step + 1, *(part.state_dict() for part in parts)], partial)
            partial.replace(checkpoint)
            seconds = time.process_time() - started
            print(f"step {step + 1}, {seconds:.0f} s: {validate()}", flush=True)
    with options.output.open("wb") as file:
        write_weights(file, model.arrays())
