"""`superres` as a whole process, against the same command with Lanczos."""

from benchmarks.sets import table_head, table_row
from benchmarks.speed.commands import metered, write

JOBS = {
    "enlarging to 768×512": ("upsample {} --with", 384, 256),
    "enlarging to 12 MP": ("upsample {} --with", 2000, 1500),
    "enlarging 4× to 12 MP": ("upsample {} --factor 4 --with", 1000, 750),
    "IDID at 768×512": ("downsample {} --for", 768, 512),
}


def run() -> None:
    table_head("job, PNG to PNG", "superres, s", "peak MB", "lanczos3, s", "ratio")
    for title, (command, width, height) in JOBS.items():
        start = command.format(write("in.png", width, height))
        plain, _ = metered(f"{start} lanczos3 -o lanczos3.png")
        seconds, peak = metered(f"{start} superres -o superres.png")
        table_row(title, f"{seconds:.1f}", f"{peak:.0f}", f"{plain:.2f}", f"{seconds / plain:.0f}")
