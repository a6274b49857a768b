"""Another block encoder, and a decoder that shares no code with ours."""

import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from idid_cli import MipChain


def by_pillow(chain: MipChain) -> np.ndarray:
    """The top level. Pillow opens no DDS that is marked as sRGB."""
    linear = chain.dds_writer(chain.texels._replace(srgb=False))
    return np.asarray(Image.open(io.BytesIO(linear)))


def by_nvcompress(image: np.ndarray, codec: str) -> np.ndarray:
    """RGB after NVIDIA's encoder at its default quality, from Debian's libnvtt-bin."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "a.png"), Path(folder, "a.dds")
        Image.fromarray(image).save(source)
        command = ["nvcompress", f"-{codec}", "-nomips", "-nocuda", source, result]
        subprocess.run(command, capture_output=True, check=True)
        with Image.open(result) as decoded:
            return np.asarray(decoded.convert("RGB"))
