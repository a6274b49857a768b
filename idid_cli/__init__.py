"""Interpolation-dependent image downsampling. The functions are in `idid_cli.api`."""

from importlib import import_module
from typing import TYPE_CHECKING

from idid_cli.errors import IdidError, OptionError

if TYPE_CHECKING:
    from idid_cli.api import (
        compare,
        detect,
        downsample,
        downsample_with_recipe,
        roundtrip,
        upsample,
    )
    from idid_cli.api.compress import compress
    from idid_cli.api.mips import mips
    from idid_cli.core.detect import Detection
    from idid_cli.core.kernels import Kernel
    from idid_cli.core.labels import LabelScores
    from idid_cli.core.metrics import Scores
    from idid_cli.core.parallel import running
    from idid_cli.core.recipe import Recipe
    from idid_cli.features.compress.compressor import Compressed
    from idid_cli.features.mips.chain import MipChain

__version__ = "0.4.0"
__all__ = [
    "Compressed",
    "Detection",
    "IdidError",
    "Kernel",
    "LabelScores",
    "MipChain",
    "OptionError",
    "Recipe",
    "Scores",
    "compare",
    "compress",
    "detect",
    "downsample",
    "downsample_with_recipe",
    "mips",
    "roundtrip",
    "running",
    "upsample",
]
_HOMES = {
    "Compressed": "features.compress.compressor",
    "Detection": "core.detect",
    "Kernel": "core.kernels",
    "LabelScores": "core.labels",
    "MipChain": "features.mips.chain",
    "Recipe": "core.recipe",
    "Scores": "core.metrics",
    "compress": "api.compress",
    "mips": "api.mips",
    "running": "core.parallel",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that `idid --help` does not wait for NumPy.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"idid_cli.{_HOMES.get(name, 'api')}"), name)
