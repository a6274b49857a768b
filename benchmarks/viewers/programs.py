"""The real programs behind the named viewers. Each enlarges an image to a given size."""

import ctypes.util
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image


class Program(NamedTuple):
    enlarge: Callable[[np.ndarray, tuple[int, int]], np.ndarray]
    missing: Callable[[], str | None]
    """Why it cannot run here, if it cannot."""
    version: Callable[[], str]
    enlarge_all: Callable[[list[np.ndarray], tuple[int, int]], list[np.ndarray]] | None = None
    """For a program that is slow to start."""

    def shown(self, images: list[np.ndarray], size: tuple[int, int]) -> list[np.ndarray]:
        if self.enlarge_all:
            return self.enlarge_all(images, size)
        return [self.enlarge(image, size) for image in images]


def find_command(*names: str) -> str | None:
    return next(filter(None, map(shutil.which, names)), None)


def lacks_command(*names: str) -> str | None:
    return None if find_command(*names) else f"{names[0]} is not on PATH"


def lacks_module(name: str) -> str | None:
    return None if find_spec(name) else f"the Python module {name} is not installed"


def output_of(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def through_files(command: Callable[[Path, Path], list[str]], image: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        source, result = Path(folder, "small.png"), Path(folder, "large.png")
        Image.fromarray(image).save(source, compress_level=1)
        output_of(*map(str, command(source, result)))
        return np.asarray(Image.open(result).convert(Image.fromarray(image).mode))


def pillow(resample: int, image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return np.asarray(Image.fromarray(image).resize(size, resample))


def opencv(flag: str, image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    import cv2

    return cv2.resize(image, size, interpolation=getattr(cv2, flag))


def vips(image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    import pyvips

    across, down = size[0] / image.shape[1], size[1] / image.shape[0]
    return pyvips.Image.new_from_array(image).resize(across, vscale=down).numpy()


def ffmpeg(flags: str, image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    scale = f"scale={size[0]}:{size[1]}:flags={flags}"
    return through_files(
        lambda a, b: ["ffmpeg", "-nostdin", "-i", a, "-vf", scale, "-compression_level", 1, b],
        image,
    )


MAGICK = "magick", "convert"
CHROMIUM = "chromium", "chromium-browser", "google-chrome"


def lacks_imagemagick() -> str | None:
    """Other programs go by the name of convert too."""
    program = find_command(*MAGICK)
    answer = program and subprocess.run([program, "-version"], capture_output=True).stdout
    found = answer and answer.startswith(b"Version: ImageMagick")
    return None if found else "ImageMagick is not on PATH"


def imagemagick(image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    resize = ["-resize", "{}x{}!".format(*size), "-quality", 10]
    return through_files(lambda a, b: [find_command(*MAGICK), a, *resize, b], image)


SOFTWARE_RASTER = "disable-gpu"
GPU_RASTER = (
    "use-gl=angle use-angle=swiftshader enable-unsafe-swiftshader enable-gpu"
    " ignore-gpu-blocklist enable-gpu-rasterization"
)
FIREFOX = "firefox-esr", "firefox"
FIREFOX_OFFLINE = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "toolkit.telemetry.enabled": False,
    "app.normandy.enabled": False,
    "browser.region.network.url": "",
    "dom.push.connection.enabled": False,
}


def screenshot_command(
    page: Path, result: Path, size: tuple[int, int], raster: str = SOFTWARE_RASTER
) -> list[str]:
    flags = f"headless {raster} disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync hide-scrollbars force-color-profile=srgb"
    # Chromium refuses to start as root with its sandbox on.
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    return [
        find_command(*CHROMIUM),
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={result.parent / 'profile'}",
        "--window-size={},{}".format(*size),
        f"--screenshot={result}",
        page.absolute().as_uri(),
    ]


def firefox_command(page: Path, result: Path, size: tuple[int, int]) -> list[str]:
    profile = result.parent / "profile"
    profile.mkdir()
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in FIREFOX_OFFLINE.items())
    (profile / "user.js").write_text("\n".join(lines))
    flags = ["--headless", "--no-remote", "--offline", "--profile", profile]
    window = "--window-size={},{}".format(*size)
    return [find_command(*FIREFOX), *flags, window, "--screenshot", result, page.as_uri()]


BROWSERS = {
    "browser": partial(screenshot_command, raster=GPU_RASTER),
    "firefox": firefox_command,
    "chromium": screenshot_command,
}
BEHIND = 255, 0, 255


def screenshot(browser: str, files: list[Path], size: tuple[int, int], *, bare: bool) -> np.ndarray:
    """Each file's `<img>`, with 8 pixels of the page to its right and below it."""
    width, height = size[0] + 8, size[1] + 8
    extent = "" if bare else ' width="{}" height="{}"'.format(*size)
    tags = (
        f'<img src="{file.absolute().as_uri()}"{extent} '
        f'style="position:absolute;top:{at * height}px">'
        for at, file in enumerate(files)
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page, result = Path(folder, "page.html"), Path(folder, "shot.png")
        body = f'<body style="margin:0;background:#{bytes(BEHIND).hex()}">'
        page.write_text(f"<!doctype html>{body}{''.join(tags)}")
        # The window's size includes its frame, even without a screen.
        window = max(width + 100, 500), height * len(files) + 300
        output_of(*map(str, BROWSERS[browser](page, result, window)))
        shot = np.asarray(Image.open(result).convert("RGB"))
    return shot[: height * len(files), :width].reshape(len(files), height, width, 3)


def in_browser(browser: str, images: list[np.ndarray], size: tuple[int, int]) -> list[np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{at}.png") for at in range(len(images))]
        for image, file in zip(images, files, strict=True):
            Image.fromarray(image).save(file, compress_level=1)
        return list(screenshot(browser, files, size, bare=False)[:, : size[1], : size[0]])


def torch_interpolate(mode: str, image: np.ndarray, size: tuple[int, int], **flags) -> np.ndarray:
    import torch

    planes = torch.tensor(image).permute(2, 0, 1)[None].float()
    large = torch.nn.functional.interpolate(planes, size[::-1], mode=mode, **flags)
    return large[0].permute(1, 2, 0).round().clamp(0, 255).byte().numpy()


def opengl():
    """A current context in Mesa's software renderer."""
    os.environ["PYOPENGL_PLATFORM"] = "osmesa"
    from OpenGL import GL, osmesa

    if not osmesa.OSMesaGetCurrentContext():
        opengl.window = np.zeros((1, 1, 4), np.uint8)
        context = osmesa.OSMesaCreateContext(osmesa.OSMESA_RGBA, None)
        osmesa.OSMesaMakeCurrent(context, opengl.window, GL.GL_UNSIGNED_BYTE, 1, 1)
    return GL


def texture(storage: str, image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Draw one textured quad over a target of the same storage format."""
    gl, source = opengl(), Image.fromarray(image)
    target, small = gl.glGenTextures(2)
    for name, extent, pixels in (
        (target, size, None),
        (small, source.size, source.convert("RGBA").tobytes()),
    ):
        gl.glBindTexture(gl.GL_TEXTURE_2D, name)
        gl.glTexImage2D(
            gl.GL_TEXTURE_2D,
            0,
            getattr(gl, storage),
            *extent,
            0,
            gl.GL_RGBA,
            gl.GL_UNSIGNED_BYTE,
            pixels,
        )
        for setting in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_LINEAR)
        for setting in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, setting, gl.GL_CLAMP_TO_EDGE)
    drawn = draw_quad(target, FACING, size, gl.GL_UNSIGNED_BYTE)
    gl.glDeleteTextures([target, small])
    return np.asarray(Image.frombytes("RGBA", size, drawn).convert(source.mode))


FACING = np.array([(u, v, 2 * u - 1, 2 * v - 1, 1) for u, v in ((0, 0), (1, 0), (1, 1), (0, 1))])
"""The corners of a quad that fills the view with the texture."""


def draw_quad(target: int, corners: np.ndarray, size: tuple[int, int], sample_type: int):
    """Draw the bound texture into the texture `target`, and read that back."""
    gl = opengl()
    frame = gl.glGenFramebuffers(1)
    gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, frame)
    gl.glFramebufferTexture2D(
        gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, gl.GL_TEXTURE_2D, target, 0
    )
    gl.glViewport(0, 0, *size)
    gl.glEnable(gl.GL_FRAMEBUFFER_SRGB)
    gl.glEnable(gl.GL_TEXTURE_2D)
    gl.glBegin(gl.GL_QUADS)
    for u, v, x, y, w in corners:
        gl.glTexCoord2f(u, v)
        gl.glVertex4f(x, y, 0, w)
    gl.glEnd()
    drawn = gl.glReadPixels(0, 0, *size, gl.GL_RGBA, sample_type)
    gl.glDeleteFramebuffers(1, [frame])
    return drawn


GL_FORMATS = {
    "rgba": (0x8058, 0x8C43),
    "bc1": (0x83F0, 0x8C4C),
    "bc3": (0x83F3, 0x8C4F),
    "bc4": (0x8DBB, None),
    "bc5": (0x8DBD, None),
    "bc7": (0x8E8C, 0x8E8D),
}
"""OpenGL's internal format for each codec: linear, and sRGB."""


def mipmapped(texels, corners: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Draw one quad with a repeating chain under trilinear filtering, and return what is sampled.

    `texels` is a `MipChain`'s. A corner is u, v and its clip coordinates x, y, w, with y downward.
    The result is RGBA floats, which for an sRGB chain are linear light.
    """
    gl = opengl()
    from OpenGL.raw.GL.VERSION.GL_1_3 import glCompressedTexImage2D

    flat, storage = gl.GL_TEXTURE_2D, GL_FORMATS[texels.codec.name][texels.srgb]
    target, chain = gl.glGenTextures(2)
    gl.glBindTexture(flat, target)
    gl.glTexImage2D(flat, 0, gl.GL_RGBA32F, *size, 0, gl.GL_RGBA, gl.GL_FLOAT, None)
    gl.glBindTexture(flat, chain)
    for level, data in enumerate(texels.levels):
        extent = [max(1, side >> level) for side in texels.size]
        if texels.codec.has_blocks:
            glCompressedTexImage2D(flat, level, storage, *extent, 0, len(data), data)
        else:
            gl.glTexImage2D(flat, level, storage, *extent, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, data)
    gl.glTexParameteri(flat, gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR_MIPMAP_LINEAR)
    gl.glTexParameteri(flat, gl.GL_TEXTURE_MAX_LEVEL, len(texels.levels) - 1)
    drawn = draw_quad(target, corners, size, gl.GL_FLOAT)
    gl.glDeleteTextures([target, chain])
    return np.frombuffer(drawn, np.float32).reshape(size[1], size[0], 4)


def lacks_opengl() -> str | None:
    return lacks_module("OpenGL") or (
        None if ctypes.util.find_library("OSMesa") else "Mesa's libOSMesa is not installed"
    )


def opengl_version() -> str:
    gl = opengl()
    return b", ".join(map(gl.glGetString, (gl.GL_RENDERER, gl.GL_VERSION))).decode()


def vips_version() -> str:
    import pyvips

    return "libvips " + ".".join(str(pyvips.version(part)) for part in range(3))


def banner(names: tuple[str, ...], flag: str, words: int) -> str:
    return " ".join(output_of(find_command(*names), flag).split()[:words])


_GPU = lacks_opengl, opengl_version
_PILLOW = lambda: None, lambda: f"Pillow {Image.__version__}"
_OPENCV = partial(lacks_module, "cv2"), lambda: f"OpenCV {__import__('cv2').__version__}"
_FFMPEG = partial(lacks_command, "ffmpeg"), partial(banner, ("ffmpeg",), "-version", 3)
_TORCH = partial(lacks_module, "torch"), lambda: f"PyTorch {__import__('torch').__version__}"


def browser_program(name: str, commands: tuple[str, ...], words: int) -> Program:
    return Program(
        lambda image, size: in_browser(name, [image], size)[0],
        partial(lacks_command, *commands),
        partial(banner, commands, "--version", words),
        partial(in_browser, name),
    )


PROGRAMS = {
    "browser": browser_program("browser", CHROMIUM, 2),
    "firefox": browser_program("firefox", FIREFOX, 3),
    "chromium": browser_program("chromium", CHROMIUM, 2),
    "gpu-bilinear": Program(partial(texture, "GL_RGBA8"), *_GPU),
    "gpu-srgb": Program(partial(texture, "GL_SRGB8_ALPHA8"), *_GPU),
    "pillow-bilinear": Program(partial(pillow, Image.Resampling.BILINEAR), *_PILLOW),
    "pillow-bicubic": Program(partial(pillow, Image.Resampling.BICUBIC), *_PILLOW),
    "pillow-lanczos": Program(partial(pillow, Image.Resampling.LANCZOS), *_PILLOW),
    "opencv-linear": Program(partial(opencv, "INTER_LINEAR"), *_OPENCV),
    "opencv-cubic": Program(partial(opencv, "INTER_CUBIC"), *_OPENCV),
    "opencv-lanczos": Program(partial(opencv, "INTER_LANCZOS4"), *_OPENCV),
    **{
        f"torch-{mode}{':antialias=1' * smooth}": Program(
            partial(torch_interpolate, mode, antialias=smooth), *_TORCH
        )
        for mode in ("bilinear", "bicubic")
        for smooth in (False, True)
    },
    "ffmpeg-bicubic": Program(partial(ffmpeg, "bicubic"), *_FFMPEG),
    "ffmpeg-lanczos": Program(partial(ffmpeg, "lanczos"), *_FFMPEG),
    "imagemagick": Program(imagemagick, lacks_imagemagick, partial(banner, MAGICK, "-version", 4)),
    "vips": Program(vips, partial(lacks_module, "pyvips"), vips_version),
}
