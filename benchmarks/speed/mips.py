"""`mips` as a whole process, beside NVIDIA's `nvcompress` (Debian's libnvtt-bin)."""

from benchmarks.sets import table_head, table_row
from benchmarks.speed.commands import idid, metered, race, write

SIDE = 2048


def run() -> None:
    source = write("colour.png", SIDE, SIDE)
    table_head(f"{SIDE}×{SIDE} PNG to a BC1 chain", "idid, s", "peer", "ratio")
    peers = {
        f"`nvcompress {flags}`": (("nvcompress",), f"{{}} {flags} {source} theirs.dds")
        for flags in ("-bc1", "-bc1 -fast")
    }
    race("whole process", idid(f"mips {source} -o ours.dds --codec bc1"), peers, 3)
    table_head("`mips`", "s", "peak MB")
    for flags in ("--codec rgba", "--codec bc1", "--codec bc7", "--codec bc1 --fit 1024"):
        seconds, peak = sorted(metered(f"mips {source} -o ours.dds {flags}") for _ in "123")[1]
        table_row(f"`{flags}`", f"{seconds:.2f}", f"{peak:.0f}")
