"""How much memory is free, and how much of it the work on a file will take."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache

from idid_cli.batch.jobs import Item
from idid_cli.batch.looks import pixel_count
from idid_cli.files.formats import FORMATS, suffix_of

WORKER_BYTES = 100 << 20
"""Python, the libraries and the tiles in hand, whatever the picture."""
MOST_PIXELS_PER_JPEG_BYTE = 256
"""A flat block of 64 takes two bits."""
USED_SHARE = 0.9
CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}
"""For versions 2 and 1, by controller: the limit, the use, and the cache that can be dropped."""


class MemoryBudget:
    """The free memory, which the files in hand share."""

    def __init__(self, items: Sequence[Item], bytes_per_pixel: float, most_workers: int) -> None:
        self.items, self.bytes_per_pixel = items, bytes_per_pixel
        total = USED_SHARE * free_memory()
        # At least half is left for the pictures.
        self.workers = max(1, min(most_workers, int(total / 2 // WORKER_BYTES)))
        self.spare = total - self.workers * WORKER_BYTES
        self.need = cache(self.estimate)

    def fits(self, indices: Iterable[int]) -> bool:
        return sum(map(self.need, indices)) <= self.spare

    def estimate(self, index: int) -> float:
        path = self.items[index].path
        # A look would cost a small JPEG a tenth of its time, and it cannot outgrow a worker's part.
        if FORMATS["jpeg"].goes_by(suffix_of(path)) and os.path.isfile(path):
            most = self.bytes_per_pixel * MOST_PIXELS_PER_JPEG_BYTE * os.path.getsize(path)
            if most <= self.spare / self.workers:
                return most
        return self.bytes_per_pixel * pixel_count(path)


def free_memory() -> int:
    """Bytes that can be had without swapping, or `sys.maxsize` where the system does not say."""
    if sys.platform == "win32":
        return free_on_windows()
    if sys.platform == "linux":
        return min(free_on_linux(), default=sys.maxsize)
    # macOS and the BSDs count their caches as used, so half of all is the better guess.
    with suppress(OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    return sys.maxsize


def free_on_linux(root: str = "/") -> Iterator[int]:
    """On the machine, and under the limit of each control group that holds this process."""

    def text_of(*parts: str) -> str:
        with suppress(OSError), open(os.path.join(root, *parts), errors="replace") as file:
            return file.read().strip()
        return ""

    if found := re.search(r"MemAvailable: *(\d+) kB", text_of("proc/meminfo")):
        yield int(found[1]) << 10
    for controller, group in re.findall(r"(?m)^\d+:(|memory):/(.*)", text_of("proc/self/cgroup")):
        limit_file, use_file, cache_key = CGROUP_FILES[controller]
        # A container sees its own group at the top, whatever its path is.
        for depth in range(len(names := group.split("/")) + 1):
            folder = os.path.join("sys/fs/cgroup", controller, *names[:depth])
            limit, use = text_of(folder, limit_file), text_of(folder, use_file)
            if limit.isdecimal() and use.isdecimal():
                cached = re.search(rf"(?m)^{cache_key} (\d+)", text_of(folder, "memory.stat"))
                yield int(limit) - int(use) + int(cached[1] if cached else 0)


if sys.platform == "win32":

    def free_on_windows() -> int:
        import ctypes

        # MEMORYSTATUSEX: its length and the load share the first word. Then come the total and
        # the free part of physical memory, and of what can be committed.
        status = (ctypes.c_uint64 * 8)(64)
        if not ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return sys.maxsize
        return int(min(status[2], status[4]))
