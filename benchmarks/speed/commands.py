"""Whole processes: against other programs, on folders, at scale, and for the slow methods."""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from PIL import Image

from benchmarks.sets import table_head, table_row
from benchmarks.speed.timing import medians, photograph
from benchmarks.viewers.programs import MAGICK, find_command, lacks_imagemagick
from idid_cli.core.parallel import usable_cores

IDID = str(Path(sys.executable).with_name("idid"))
# A child's peak memory starts from its parent's, so a small process stands between.
METER = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


# An installed package has its bytecode, so no run is to compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def shell(command: str):
    return partial(subprocess.run, command, shell=True, check=True, stdout=subprocess.DEVNULL)


def idid(arguments: str):
    return shell(f"'{IDID}' {arguments}")


def metered(arguments: str) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the largest process."""
    command = [sys.executable, "-c", METER, IDID, *arguments.split()]
    seconds, peak = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def write(name: str, width: int, height: int, mode: str = "RGB") -> str:
    Image.fromarray(photograph(width, height)).convert(mode).save(name, quality=92)
    return name


def copies(source: str, folder: str, count: int) -> None:
    os.mkdir(folder)
    for number in range(count):
        shutil.copy(source, f"{folder}/{number}{Path(source).suffix}")


def race(title: str, ours, peers: dict[str, tuple[tuple[str, ...], str]], rounds: int) -> None:
    runners = {"idid": ours}
    for name, (programs, command) in peers.items():
        if program := find_command(*programs):
            runners[name] = shell(command.format(program))
        else:
            table_row(title, "-", f"{name} is not installed: skipped", "-")
    seconds = medians(runners, rounds)
    for name in list(runners)[1:]:
        table_row(title, f"{seconds['idid']:.2f}", name, f"{seconds['idid'] / seconds[name]:.2f}")


def vipsthumbnail(folder: str, out: str, size: str) -> dict[str, tuple[tuple[str, ...], str]]:
    """As a peer for `race`: one process a core, and our quality."""
    cores = usable_cores()
    share = -(-len(os.listdir(folder)) // cores)
    # It takes a path that starts with a dot for stdout.
    command = (
        f"ls {folder}/* | VIPS_CONCURRENCY=1 xargs -P{cores} -n{share} "
        f'{{}} -s {size} -o "$PWD/{out}/%s.jpg[Q=92]"'
    )
    return {"vipsthumbnail": (("vipsthumbnail",), command)}


def files() -> None:
    table_head("whole process", "idid, s", "peer", "ratio")
    for suffix in ("jpg", "png"):
        source = write(f"large.{suffix}", 4000, 3000)
        peers = {
            "ImageMagick": (
                () if lacks_imagemagick() else MAGICK,
                f"{{}} {source} -resize 50% theirs.{suffix}",
            ),
            "vips resize": (("vips",), f"{{}} resize {source} theirs.{suffix} 0.5"),
        }
        if suffix == "jpg":
            peers["vips resize, at our quality"] = (
                ("vips",),
                f"{{}} resize {source} 'theirs.jpg[Q=92]' 0.5",
            )
        race(
            f"12 MP, {suffix} to {suffix}", idid(f"downsample {source} -o ours.{suffix}"), peers, 15
        )
    race(
        "--help", idid("--help"), {"import click": ((sys.executable,), "{} -c 'import click'")}, 15
    )


def folders() -> None:
    copies(write("photo.jpg", 4000, 3000), "photos", 24)
    os.mkdir("thumbnails")
    table_head("24 JPEGs of 12 MP", "idid, s", "peer", "ratio")
    for title, ours, width in ("halved", "", 2000), ("800 wide", "--fit 800x", 800):
        peers = vipsthumbnail("photos", "thumbnails", f"{width}x")
        race(title, idid(f"downsample photos -o out --overwrite {ours}"), peers, 5)
    seconds = medians({j: idid(f"downsample photos -o out --overwrite -j {j}") for j in "12"}, 3)
    print(f"\n24 photographs: two workers are {seconds['1'] / seconds['2']:.2f}× as fast as one")
    table_head("64×64 PNG files", "s", "peak MB")
    for count in (100, 10_000):
        copies(write("icon.png", 64, 64), f"icons{count}", count)
        table_row(
            count,
            *"{:.1f} {:.0f}".format(*metered(f"downsample icons{count} -o out{count}")).split(),
        )


def scale() -> None:
    table_head("command", "12 MP: s", "120 MP: s", "ratio", "120 MP: peak MB", "÷ decoded")
    for suffix in ("jpg", "png"):
        sources = [write(f"{w}.{suffix}", w, h) for w, h in ((4000, 3000), (12648, 9488))]
        commands = {"downsample": "{0} -o s{0}", "upsample": "s{0} -o l{0}"}
        if suffix == "jpg":
            commands |= {"compare": "{0} l{0}", "roundtrip": "{0} --down idid"}
        for name, arguments in commands.items():
            (short, _), (long, peak) = (metered(f"{name} {arguments.format(s)}") for s in sources)
            cells = f"{short:.2f} {long:.1f} {long / short:.1f} {peak:.0f} {peak / 360:.1f}"
            table_row(f"{name}, {suffix}", *cells.split())
    seconds, peak = metered(f"downsample {write('strip.png', 100_000, 16)} --factor 2.2507")
    print(f"\n100,000×16 by 2.2507: {seconds:.2f} s, {peak:.0f} MB")


def textures() -> None:
    write("texture.png", 2048, 2048)
    table_head("2048×2048 PNG", "s", "÷ the first", "peak MB")
    first = None
    for flags in ("--for gpu-bilinear", "--for gpu-srgb --edge wrap", "--linear"):
        seconds, peak = sorted(
            metered(f"downsample texture.png {flags} -o out.png") for _ in "123"
        )[1]
        first = first or seconds
        table_row(f"`{flags}`", f"{seconds:.2f}", f"{seconds / first:.1f}", f"{peak:.0f}")


def methods() -> None:
    write("grey.png", 512, 512, "L")
    write("half.png", 256, 256, "L")
    write("grey4.png", 1024, 1024, "L")
    write("grey16.png", 2048, 2048, "L")
    write("colour.png", 768, 512)
    write("camera.jpg", 4000, 3000)
    table_head("whole process", "s", "peak MB")
    for title, arguments in {
        "edi, enlarging to 512×512 grey": "upsample half.png --with edi -o out.png",
        "IDID for edi, 512×512 grey": "downsample grey.png --for edi -o out.png",
        "IDID for edi, 1024×1024 grey": "downsample grey4.png --for edi -o out.png",
        "IDID for edi, 2048×2048 grey": "downsample grey16.png --for edi -o out.png",
        "IDID for edi, 12 MP": "downsample camera.jpg --for edi -o out.png",
        "IDID for nledi, 512×512 grey": "downsample grey.png --for nledi -o out.png",
        "learned, shrinking 768×512": "downsample colour.png --for learned -o out.png",
        "learned, enlarging it": "upsample out.png -o back.png",
        "learned with --refine, 768×512": "downsample colour.png --for learned --refine -o out.png",
        "learned, shrinking 12 MP": "downsample camera.jpg --for learned -o out.png",
        "learned, enlarging that": "upsample out.png -o back.png",
        "chromium, --refine, 768×512": "downsample colour.png --for chromium --refine -o out.png",
    }.items():
        seconds, peak = metered(arguments)
        table_row(title, f"{seconds:.1f}", f"{peak:.0f}")
