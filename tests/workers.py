"""Runs that can be caught in the middle."""

import sys
from pathlib import Path

TREE = ["a.png", "sub/B.JPG", "sub/deep/c.tif"]


COUNT = 16


# Slow enough for each file that a run can be caught in the middle.
SLOW_RUN = ["downsample", "many", "-o", "out", "--for", "edi", "-j", "2"]


# The command, with a write that stays open until the file `go` exists.
HELD = """
import os, time
from idid_cli.files.codecs import png
from idid_cli.commands import progress
def encode(*arguments, real=png.encode):
    real(*arguments)
    while not os.path.exists("go"):
        time.sleep(0.01)
png.encode, progress.DELAY_SECONDS = encode, 0
import idid_cli.__main__
"""


HELD_COMMAND = [sys.executable, "-c", HELD]


def finished():
    return list(Path("out").glob("[0-9]*.png"))
