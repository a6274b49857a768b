"""The networks in PyTorch. idid_cli/core/neural/ runs the same in NumPy."""

from functools import cache

import numpy as np
import torch
from torch import nn
from torch.nn import functional

# Pixel differences are small; these bring the layers that touch pixels to the scale of the rest.
INPUT_GAIN, OUTPUT_GAIN = 8.0, 0.05


def convolve(x, matrix, bias, padding=1):
    kernel = matrix.view(matrix.shape[0], 3, 3, -1).permute(0, 3, 1, 2)
    return functional.conv2d(x, kernel, bias, padding=padding)


class Network(nn.Module):
    """A 3×3 convolution, residual blocks (convolution, ReLU, convolution), a 3×3 convolution."""

    def __init__(self, inputs: int, outputs: int, width: int, blocks: int) -> None:
        super().__init__()
        self.head = nn.Parameter(torch.randn(1, width, 9 * inputs) / (9 * inputs) ** 0.5)
        body = torch.randn(2 * blocks, width, 9 * width) / (9 * width) ** 0.5
        body[1::2] *= 0.2
        self.body = nn.Parameter(body)
        self.tail = nn.Parameter(torch.randn(1, outputs, 9 * width) * 0.1 / (9 * width) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(1 + 2 * blocks, width))

    def head_matrix(self) -> torch.Tensor:
        level = self.head[0].mean(dim=1, keepdim=True)
        return INPUT_GAIN * (self.head[0] - level) + level

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = functional.pad(x - 0.5, (1, 1, 1, 1), "replicate")
        x = x.contiguous(memory_format=torch.channels_last)
        biases, layers = self.bias.unbind(), self.body.unbind()
        x = convolve(x, self.head_matrix(), biases[0], padding=0)
        with torch.autocast("cpu", enabled=self.training and torch.cpu._is_amx_tile_supported()):
            for first in range(0, len(layers), 2):
                hidden = convolve(x, layers[first], biases[first + 1]).relu_()
                x = x + convolve(hidden, layers[first + 1], biases[first + 2])
            return convolve(x, self.tail[0], None).float() * OUTPUT_GAIN

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        tensors = {
            "head": self.head_matrix(),
            "body": self.body,
            "tail": self.tail[0] * OUTPUT_GAIN,
            "bias": self.bias,
        }
        return {f"{prefix}_{name}": t.detach().numpy() for name, t in tensors.items()}


@cache
def bicubic_matrix(source: int, target: int) -> torch.Tensor:
    identity = torch.eye(source)[None, None]
    return functional.interpolate(identity, (target, source), mode="bicubic", antialias=True)[0, 0]


def bicubic(x: torch.Tensor, scale: float) -> torch.Tensor:
    """Pillow's bicubic resize, as two matrix products."""
    rows, columns = (bicubic_matrix(extent, round(extent * scale)) for extent in x.shape[2:])
    return rows @ x @ columns.T


class Pair(nn.Module):
    def __init__(self, channels: int, factor: int, width: int, blocks: int) -> None:
        super().__init__()
        self.factor = factor
        self.shrinker = Network(channels * factor**2, channels, width, blocks)
        self.enlarger = Network(channels, channels * factor**2, width, blocks)

    def forward(self, large: torch.Tensor, *, rounding: bool) -> tuple[torch.Tensor, torch.Tensor]:
        """The error of the round trip, and the small image's distance from a bicubic shrink."""
        plain = bicubic(large, 1 / self.factor)
        small = plain + self.shrinker(functional.pixel_unshuffle(large, self.factor))
        if rounding:
            stored = small + (torch.round(small * 255) / 255 - small).detach()
        else:
            stored = small + (torch.rand_like(small) - 0.5) / 255
        stored = stored.clamp(0, 1)
        detail = functional.pixel_shuffle(self.enlarger(stored), self.factor)
        return bicubic(stored, self.factor) + detail - large, small - plain.clamp(0, 1)

    def arrays(self) -> dict[str, np.ndarray]:
        return self.shrinker.arrays("shrinker") | self.enlarger.arrays("enlarger")


class Doubler(nn.Module):
    """An enlarger with no shrinker, for RGB."""

    def __init__(self, width: int, blocks: int) -> None:
        super().__init__()
        self.enlarger = Network(3, 12, width, blocks)

    def forward(self, small: torch.Tensor) -> torch.Tensor:
        return bicubic(small, 2) + functional.pixel_shuffle(self.enlarger(small), 2)

    def arrays(self) -> dict[str, np.ndarray]:
        return self.enlarger.arrays("enlarger")
