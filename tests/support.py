"""Images and runners that the tests share."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner
from PIL import Image, ImageDraw, ImageFont

from idid_cli.cli import cli
from idid_cli.files.picture import Reading
from idid_cli.files.reader import read_picture

ROOT = Path(__file__).parent.parent
DATA = ROOT / os.environ.get("IDID_DATA", "../shared")
COMMAND = [sys.executable, "-m", "idid_cli"]
needs_data = pytest.mark.skipif(
    not (DATA / "images").is_dir(), reason="the public image sets are not in IDID_DATA"
)
WINDOWS = sys.platform == "win32"


def windows_lacks(what):
    return pytest.mark.skipif(WINDOWS, reason=f"Windows lacks {what}")


def is_installed(name):
    """Windows has a convert of its own, which is for disks."""
    path = shutil.which(name)
    return bool(path) and not (name == "convert" and "system32" in path.lower())


def needs_program(name):
    return pytest.mark.skipif(not is_installed(name), reason=f"{name} is not installed")


needs_symlinks = windows_lacks("symbolic links, unless the user has a privilege")
needs_fifos = windows_lacks("pipes and devices with a place among the files")
needs_terminal = windows_lacks("pseudo-terminals")
needs_signals = windows_lacks("signals that one process sends to another")
needs_limits = windows_lacks("resource limits")
needs_modes = windows_lacks("permission bits")
needs_any_name = windows_lacks('file names with controls, <>:"|?* or bytes that are no text')


def native(text):
    """With the separator that this system prints between folders."""
    return text.replace("/", os.sep)


def load(path, mode=None):
    with Image.open(path) as image:
        return np.asarray(image.convert(mode) if mode else image)


def save(path, pixels, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, **options)
    return path


def read(path):
    return read_picture(str(path), Reading(10**9, lambda _: None))


def pixels_of(path):
    return read(path).frames[0].pixels


def classic(name):
    return load(DATA / f"images/classic/{name}.png")


def kodak(mode="L"):
    return [load(path, mode) for path in sorted(DATA.glob("images/kodak/*.png"))]


@cache
def coffee(mode="RGB"):
    return load(ROOT / "examples/coffee.png", mode)


def photo(height=64, width=96, mode="RGB"):
    return coffee(mode)[200 : 200 + height, 280 : 280 + width].copy()


def noise(shape, dtype=np.uint8, seed=0):
    values = np.random.default_rng(seed).random(shape)
    if np.dtype(dtype).kind == "u":
        values = np.rint(values * np.iinfo(dtype).max)
    return values.astype(dtype)


def text(height=96, width=240):
    image = Image.new("L", (width, height), 255)
    for line in range(height // 24):
        words = "Sphinx of black quartz, judge my vow. " * 6
        ImageDraw.Draw(image).text((2, 24 * line), words, 0, ImageFont.load_default(11 + 3 * line))
    return np.asarray(image)


def sprite(hidden=(0, 255, 0)):
    """A photograph in a soft-edged disc, with a loud colour under the transparent part."""
    distance = np.hypot(*(np.indices((64, 64)) - 31.5))
    alpha = np.rint(np.clip((25 - distance) / 3, 0, 1) * 255).astype(np.uint8)
    colour = np.where(alpha[..., None] > 0, photo(64, 64), np.uint8(hidden))
    return np.dstack([colour, alpha])


def over(rgba, background):
    alpha = rgba[..., 3:] / 255
    return rgba[..., :3] * alpha + background * (1 - alpha)


def largest_difference(a, b):
    assert a.shape == b.shape
    return np.abs(a.astype(float) - b).max()


def psnr(a, b):
    return 10 * np.log10(255**2 / np.square(a.astype(float) - b).mean())


def idid(*arguments, status=0, stdin=None):
    result = CliRunner().invoke(cli, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    assert "unexpected" not in result.stderr
    return result


def rows(*arguments, status=0):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(idid(*arguments, "--json", status=status).stdout, parse_constant=refuse)


def error_line(*arguments, status):
    (line,) = idid(*arguments, status=status).stderr.splitlines()
    return line


def process(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, **options)


@contextmanager
def started(command, **options):
    if not WINDOWS:
        # A shell makes its background jobs ignore Ctrl-C, and their children would inherit that.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, encoding="utf-8", start_new_session=True, **options
    ) as child:
        try:
            yield child
        finally:
            kill_with_descendants(child)


def kill_with_descendants(child):
    with suppress(ProcessLookupError, psutil.NoSuchProcess):
        if not WINDOWS:
            os.killpg(child.pid, signal.SIGKILL)
        elif child.poll() is None:
            descendants = psutil.Process(child.pid).children(recursive=True)
            child.kill()
            for descendant in descendants:
                descendant.kill()


def files_in(folder):
    """With / between folders on every system."""
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)
