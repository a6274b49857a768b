"""Score `superres` through the command line and real files. The argument picks a table."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean

from PIL import Image

from benchmarks.sets import DATA, table_head, table_row
from training.samples import clic_photographs, photographs

SETS = "set5", "set14"
SCRATCH = tempfile.TemporaryDirectory()


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=SCRATCH.name))


def idid(*arguments: object, rows: bytes | None = None) -> bytes:
    command = [sys.executable, "-m", "idid_cli", *map(str, arguments)]
    return subprocess.run(command, input=rows, check=True, stdout=subprocess.PIPE).stdout


def made(command: str, source: Path, *flags: object) -> Path:
    idid(command, source, "-o", f"{(folder := new_folder())}/", *flags)
    return folder


def compared(large: Path, restored: Path, *flags: object) -> list[float]:
    return [row["psnr"] for row in json.loads(idid("compare", large, restored, "--json", *flags))]


def by_pillow(
    source: Path,
    change: Callable[[Image.Image], Image.Image] = lambda image: image,
    suffix: str = ".png",
    **settings: object,
) -> Path:
    """The pictures of a folder, changed and saved again without their recipes."""
    folder = new_folder()
    for path in source.iterdir():
        image = change(Image.open(path))
        image.info.clear()
        image.save(folder / path.with_suffix(suffix).name, **settings)
    return folder


def originals(name: str, factor: int = 2) -> Path:
    """Cut to whole cells, as the published figures are."""
    if not (folder := DATA / "images" / name).is_dir():
        raise SystemExit(f"{folder}: no images; docs/measurements.md says where to get them")
    return by_pillow(folder, lambda i: i.crop((0, 0, *(n - n % factor for n in i.size))))


def shrunk(large: Path, factor: int = 2, kernel: int = Image.Resampling.BICUBIC) -> Path:
    return by_pillow(large, lambda i: i.resize([n // factor for n in i.size], kernel))


def as_jpeg(small: Path, quality: int, subsampling: str = "4:2:0") -> Path:
    return by_pillow(small, suffix=".jpg", quality=quality, subsampling=subsampling)


def scores(large: Path, small: Path, flags: list[object], *judging: object) -> list[float]:
    return compared(large, made("upsample", small, "--format", "png", *flags), *judging)


def luma(large: Path, small: Path, name: str | None, factor: int = 2) -> float:
    flags = ["--with", name, "--factor", factor] if name else []
    return mean(scores(large, small, flags, "--luma", "--crop", factor))


def kilobytes(folder: Path) -> float:
    return mean(path.stat().st_size for path in folder.iterdir()) / 1000


def both(values: list[float], decimals: int = 2) -> str:
    return " / ".join(f"{value:.{decimals}f}" for value in values)


def enlarging() -> None:
    table_head("small image", "mean kB", "`lanczos3`", "`superres`")
    for factor, quality in (2, None), (2, 90), (2, 50), (4, None):
        larges = [originals(name, factor) for name in SETS]
        smalls = [shrunk(large, factor) for large in larges]
        smalls = [as_jpeg(small, quality) for small in smalls] if quality else smalls
        cells = [
            both([luma(*pair, name, factor) for pair in zip(larges, smalls, strict=True)])
            for name in ("lanczos3", "superres")
        ]
        title = f"{factor}×, JPEG {quality}" if quality else f"{factor}×, PNG"
        table_row(title, both(list(map(kilobytes, smalls)), 1), *cells)


def with_idid() -> None:
    table_head("IDID for", "file", "mean kB", "PSNR")
    larges = list(map(originals, SETS))
    for name in "lanczos3", "superres":
        lossless = [made("downsample", large, "--for", name) for large in larges]
        # The recipe says which pictures fell back to Lanczos.
        cells = [luma(*pair, None) for pair in zip(larges, lossless, strict=True)]
        table_row(f"`{name}`", "PNG", both(list(map(kilobytes, lossless)), 1), both(cells))
        for subsampling in "4:4:4", "4:2:0":
            lossy = [as_jpeg(small, 90, subsampling) for small in lossless]
            cells = [luma(*pair, name) for pair in zip(larges, lossy, strict=True)]
            sizes = both(list(map(kilobytes, lossy)), 1)
            table_row(f"`{name}`", f"JPEG 90, {subsampling}", sizes, both(cells))


def worst() -> None:
    table_head("gb82, shrunk 2× by", "mean gain over `lanczos3`", "least gain")
    large = originals("gb82")
    smalls = {
        name: shrunk(large, 2, Image.Resampling[name.upper()])
        for name in ("bicubic", "lanczos", "box", "nearest")
    }
    smalls["bicubic, then JPEG 75"] = as_jpeg(smalls["bicubic"], 75)
    for title, small in smalls.items():
        ours, plain = (scores(large, small, ["--with", name]) for name in ("superres", "lanczos3"))
        gains = [a - b for a, b in zip(ours, plain, strict=True)]
        table_row(title, f"{mean(gains):+.2f}", f"{min(gains):+.2f}")


def plain_webp(large: Path, bpp: float) -> Path:
    """At full size and libwebp's greatest effort. What cannot fit at all keeps quality 0."""
    folder = new_folder()
    for path in large.iterdir():
        image, low, high = Image.open(path), 0.0, 100.0
        file = folder / path.with_suffix(".webp").name
        for _ in range(9):
            image.save(file, quality=(middle := (low + high) / 2), method=6)
            fits = 8 * file.stat().st_size <= bpp * image.width * image.height
            low, high = (middle, high) if fits else (low, middle)
        image.save(file, quality=low, method=6)
    return folder


def compress(*flags: str) -> None:
    table_head("gb82, bpp", "file", "mean kB", "PSNR", "SSIMULACRA2")
    large = originals("gb82")
    for index, path in enumerate(sorted(large.iterdir())):
        if index % 3:
            path.unlink()
    for bpp in 0.15, 0.25:
        if flags:
            small = made("compress", large, "--for", "superres", "--bpp", bpp, *flags)
            restored, title = made("decompress", small), f"`--for superres {' '.join(flags)}`"
        else:
            small = restored = plain_webp(large, bpp)
            title = "plain WebP"
        rows = idid("compare", large, restored, "--ssimulacra2", "--json")
        (means,) = json.loads(idid("summarize", "--json", rows=rows))
        cells = f"{means['psnr']:.2f}", f"{means['ssimulacra2']:.1f}"
        table_row(bpp, title, f"{kilobytes(small):.2f}", *cells)


def edited() -> None:
    """On the validation pictures, since this table decides what `upsample` does."""
    table_head("a `learned` file", "`lanczos3`", "`superres`")
    large = new_folder()
    held_out = photographs(validation=True) + clic_photographs(validation=True)
    for number, image in enumerate(held_out):
        left, top = image.width // 2 - 192, image.height // 2 - 192
        image.crop((left, top, left + 384, top + 384)).save(large / f"{number}.png")
    for factor in 2, 4:
        small = made("downsample", large, "--for", "learned", "--factor", factor)
        cases = {
            "saved again as PNG": by_pillow(small),
            "JPEG 90": as_jpeg(small, 90),
            "WebP 75": by_pillow(small, suffix=".webp", quality=75),
        }
        for title, files in cases.items():
            flags = (["--with", name, "--factor", factor] for name in ("lanczos3", "superres"))
            table_row(
                f"{factor}×, {title}", *(f"{mean(scores(large, files, f)):.2f}" for f in flags)
            )


TABLES = {
    "enlarging": enlarging,
    "idid": with_idid,
    "worst": worst,
    "plain-webp": compress,
    "compress-jpeg": partial(compress, "--format", "jpeg"),
    "compress-psnr": partial(compress, "--format", "jpeg", "--tune", "psnr"),
    "compress-webp": partial(compress, "--format", "webp", "--tune", "psnr"),
    "edited": edited,
}

if __name__ == "__main__":
    with SCRATCH:
        TABLES[sys.argv[1]]()
