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
    from idid_cli.compression.api import compress
    from idid_cli.compression.compressor import Compressed
    from idid_cli.core.detect import Detection
    from idid_cli.core.kernels import Kernel
    from idid_cli.core.labels import LabelScores
    from idid_cli.core.metrics import Scores
    from idid_cli.core.parallel import running
    from idid_cli.core.recipe import Recipe
    from idid_cli.textures.api import mips
    from idid_cli.textures.chain import MipChain

__version__ = "0.3.0"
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
    "Compressed": "compression.compressor",
    "Detection": "core.detect",
    "Kernel": "core.kernels",
    "LabelScores": "core.labels",
    "MipChain": "textures.chain",
    "Recipe": "core.recipe",
    "Scores": "core.metrics",
    "compress": "compression.api",
    "mips": "textures.api",
    "running": "core.parallel",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that `idid --help` does not wait for NumPy.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"idid_cli.{_HOMES.get(name, 'api')}"), name)
