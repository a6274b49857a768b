"""`detect` on a 1080p frame and on a film, beside ffmpeg decoding the same file."""

import shutil
import subprocess
import sys
from functools import partial

from PIL import Image

from benchmarks.sets import table_head, table_row
from benchmarks.speed.timing import medians, photograph

FILM_SECONDS = 20


def quietly(command: list[str]) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def run() -> None:
    small = Image.fromarray(photograph(1300, 740))
    small.crop((0, 0, 1280, 720)).resize((1920, 1080), Image.BICUBIC).save("whole.png")
    small.resize((1971, 1122), Image.LANCZOS).crop((17, 23, 1937, 1103)).save("cropped.png")
    Image.fromarray(photograph(1920, 1080)).save("original.png")
    files = {
        "a whole enlargement": "whole.png",
        "a cropped enlargement": "cropped.png",
        "an original": "original.png",
    }
    ffmpeg = ["ffmpeg", "-nostdin", "-v", "error", "-y"]
    if has_ffmpeg := shutil.which("ffmpeg"):
        encode = f"-t {FILM_SECONDS} -r 24 -g 48 -preset ultrafast -crf 18 -pix_fmt yuv420p"
        quietly(
            [*ffmpeg, "-loop", "1", "-r", "1", "-i", "cropped.png", *encode.split(), "film.mkv"]
        )
        files[f"{FILM_SECONDS} s of H.264"] = "film.mkv"
    table_head("detect, 1920×1080", "seconds", "ffmpeg decoding it", "ratio")
    for title, name in files.items():
        runners = {"idid": partial(quietly, [sys.executable, "-m", "idid_cli", "detect", name])}
        if has_ffmpeg:
            runners["ffmpeg"] = partial(quietly, [*ffmpeg, "-i", name, "-f", "null", "-"])
        ours, *theirs = medians(runners, 3).values()
        beside = (f"{theirs[0]:.2f}", f"{ours / theirs[0]:.1f}") if theirs else ("-", "-")
        table_row(title, f"{ours:.2f}", *beside)
