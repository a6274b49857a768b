"""Score box averages enlarged on the corner grid: `from_box "NAME..." IMAGE...`."""

import json
import sys

import numpy as np
from PIL import Image

from idid_cli import compare, downsample, upsample

rows = []
for path in sys.argv[2:]:
    image = np.asarray(Image.open(path))
    small = downsample(image, method="box")
    for name in sys.argv[1].split():
        large = upsample(small, name, align="corner")
        rows.append({"image": path, "up": name, "psnr": compare(image, large).psnr})
json.dump(rows, sys.stdout)
