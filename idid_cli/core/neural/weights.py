"""The file format of learned weights: a .npz of plain arrays, with no pickle.

The large arrays are bfloat16, which is precise enough. Each is stored as two byte planes
(high, low), which deflate far better than interleaved bytes do. The rest are float16.
"""

import os
from collections.abc import Mapping
from typing import IO

import numpy as np

from idid_cli.core.samples import Array

FOLDER = os.path.normpath(os.path.join(__file__, "..", "..", "..", "weights"))


def write_weights(file: IO[bytes], arrays: Mapping[str, Array]) -> None:
    stored: dict[str, Array] = {name: array.astype(np.float16) for name, array in arrays.items()}
    for name in (name for name in arrays if name.endswith("_body")):
        bits = arrays[name].astype(np.float32).view(np.uint32) + 0x8000
        stored[name] = np.stack([bits >> 24, bits >> 16]).astype(np.uint8)
    np.savez_compressed(file, **stored)  # type: ignore[arg-type]


def read_weights(file: IO[bytes]) -> dict[str, Array]:
    with np.load(file, allow_pickle=False) as stored:
        return {name: widened(array) for name, array in stored.items()}


def shipped_weights(version: int, name: str) -> dict[str, Array]:
    with open(os.path.join(FOLDER, f"v{version}-{name}.npz"), "rb") as file:
        return read_weights(file)


def widened(array: Array) -> Array:
    if array.dtype != np.uint8:
        return array.astype(np.float32)
    high, low = array.astype(np.uint32)
    return np.asarray(high << 24 | low << 16).view(np.float32)
