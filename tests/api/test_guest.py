"""Importing or calling the package changes nothing for its host program."""

import json
import logging
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from PIL import Image

import idid_cli
from idid_cli.files.host_settings import captured_log, raised_limit
from tests.file_support import halved
from tests.support import ROOT, load, photo, save

HOST = """
import decimal, gc, json, locale, logging, os, pkgutil, random, signal, sys, threading, warnings
from importlib import import_module

# What these do to the process on being imported is their own affair.
import imagecodecs, numpy as np, scipy.fft, scipy.linalg, scipy.ndimage, scipy.sparse, threadpoolctl
from PIL import Image, ImageCms, ImageFile, PngImagePlugin

Image.init()
Image.MAX_IMAGE_PIXELS = 100


def state():
    loggers = {"": logging.root, **logging.root.manager.loggerDict}
    settings = {
        f"{module.__name__}.{name}": value
        for module in (Image, ImageFile, PngImagePlugin)
        for name, value in vars(module).items()
        if name.isupper()
    }
    settings["logging"] = logging.root.manager.disable, {
        name: (log.level, log.handlers, log.filters, log.propagate)
        for name, log in loggers.items()
        if isinstance(log, logging.Logger)
        and (log.level or log.handlers or log.filters or not log.propagate)
    }
    settings |= {
        "warnings": (warnings.filters, warnings.showwarning),
        "NumPy": (np.geterr(), np.geterrcall(), np.get_printoptions(), np.getbufsize()),
        "random": (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]),
        "BLAS": [pool["num_threads"] for pool in threadpoolctl.threadpool_info()],
        "environment": dict(os.environ),
        "folder": (os.getcwd(), os.listdir()),
        "signals": list(map(signal.getsignal, signal.valid_signals())),
        "streams": (sys.stdin, sys.stdout, sys.stderr, sys.stdout.errors, sys.stdout.encoding),
        "hooks": (sys.excepthook, threading.excepthook, sys.path),
        "interpreter": (sys.getrecursionlimit(), sys.getswitchinterval(), threading.stack_size()),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "numbers": (locale.setlocale(locale.LC_ALL), decimal.getcontext().prec),
    }
    return {name: repr(value) for name, value in settings.items()}


def changes(action):
    before = state()
    action()
    return [name for name, value in state().items() if before.get(name) != value]


def import_all():
    for module in pkgutil.walk_packages(import_module("idid_cli").__path__, "idid_cli."):
        if module.name.startswith("idid_cli.files."):
            import_module(module.name)


def in_threads():
    with idid.running(2):
        idid.downsample(noise, "edi")


def compress():
    for image in (noise, Image.fromarray(noise).convert("CMYK")):
        for format in ("jpeg", "webp", "avif"):
            idid.compress(image, format=format, quality=90, factor=1, effort="fast", bpp=60)
    idid.compress(noise, bpp=6, factor=1)


noise = np.random.default_rng(0).integers(0, 256, (48, 48, 3), np.uint8)
found = {"import": changes(lambda: import_module("idid_cli"))}
import idid_cli as idid

calls = {
    "compare": lambda: idid.compare(noise, noise[::-1]),
    "compress": compress,
    "detect": lambda: idid.detect(noise),
    "downsample": lambda: idid.downsample(noise, "learned"),
    "downsample_with_recipe": lambda: idid.downsample_with_recipe(noise),
    "mips": lambda: idid.mips(noise),
    "roundtrip": lambda: idid.roundtrip(noise),
    "running": in_threads,
    "upsample": lambda: idid.upsample(noise),
    "import of the codecs": import_all,
}
print(json.dumps(found | {name: changes(call) for name, call in calls.items()}))
"""


def test_no_public_function_changes_its_host(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    host = subprocess.run([sys.executable, "-c", HOST], capture_output=True, text=True)
    assert host.returncode == 0, host.stderr
    changes = json.loads(host.stdout)
    assert set(filter(str.islower, idid_cli.__all__)) <= changes.keys()
    assert not {name: changed for name, changed in changes.items() if changed}
    assert "DecompressionBomb" not in host.stderr


@pytest.mark.parametrize("suffix", ["avif", "bmp", "gif", "ico", "pcx", "qoi", "webp"])
def test_files_are_read_whatever_limit_pillow_has(suffix, monkeypatch):
    animated = {"save_all": True, "append_images": [Image.new("RGB", (32, 32))]}
    options = {"webp": animated, "ico": {"bitmap_format": "bmp"}}.get(suffix, {})
    source = save(f"a.{suffix}", photo(32, 32), **options)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 200)
    halved(source, "b.png", "--size", "8x8")
    assert Image.MAX_IMAGE_PIXELS == 200
    assert load("b.png", "RGB").shape == (8, 8, 3)


def test_a_limit_is_put_back_by_whoever_leaves_last():
    class Module(SimpleNamespace):
        __hash__ = object.__hash__

    module = Module(limit=5)
    first, second = raised_limit(module, "limit", 9), raised_limit(module, "limit", 7)
    first.__enter__()
    with second:
        assert module.limit == 9
        first.__exit__(None, None, None)
        assert module.limit == 7
    assert module.limit == 5


def test_the_log_of_other_threads_passes(caplog):
    logger = logging.getLogger("tifffile")
    with captured_log("tifffile") as ours:
        logger.warning("ours")
        (thread := threading.Thread(target=logger.warning, args=["theirs"])).start()
        thread.join()
    assert (ours, caplog.messages) == (["ours"], ["theirs"])
