"""The default number of workers fits in the memory that is free."""

from pathlib import Path

import psutil
import pytest
from PIL import Image

from idid_cli.batch import memory, processes, runner
from idid_cli.batch.jobs import Outcome
from idid_cli.batch.looks import pixel_count
from tests.support import idid, photo, save

MB = 1 << 20


def write_files(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{content}\n")


@pytest.mark.parametrize(
    ("groups", "files", "free"),
    [
        ("0::/", {}, 4000),
        ("0::/a/b", {"a/b/memory.max": "max", "a/b/memory.current": MB}, 4000),
        ("0::/a/b", {"a/memory.max": 900 * MB, "a/memory.current": 300 * MB}, 600),
        (
            "0::/",
            {
                "memory.max": 900 * MB,
                "memory.current": 800 * MB,
                "memory.stat": f"active_file 7\ninactive_file {500 * MB}",
            },
            600,
        ),
        (
            "5:cpu:/x\n4:memory:/docker/unseen",
            {"memory/memory.limit_in_bytes": 900 * MB, "memory/memory.usage_in_bytes": 200 * MB},
            700,
        ),
    ],
)
def test_a_control_group_has_its_own_limit(groups, files, free):
    meminfo = "MemFree:  1 kB\nMemAvailable:    4096000 kB"
    write_files({"proc/meminfo": meminfo, "proc/self/cgroup": groups})
    write_files({f"sys/fs/cgroup/{name}": content for name, content in files.items()})
    assert min(memory.free_on_linux(".")) == free * MB


def test_this_system_tells_its_free_memory():
    assert 10 * MB < memory.free_memory() <= psutil.virtual_memory().total


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "gif", "bmp", "tga"])
def test_pixels_are_counted_from_the_header(suffix):
    assert pixel_count(save(f"a.{suffix}", photo(20, 30))) == 600


@pytest.mark.parametrize(
    ("free", "flags", "large", "small"),
    [(16_000, "", 4, 4), (2500, "", 2, 4), (600, "", 1, 2), (600, "-j 4", 4, 4)],
)
def test_as_many_files_run_together_as_fit(free, flags, large, small, monkeypatch):
    """A picture of 12 MP takes 750 MB to compress."""
    Image.new("1", (4000, 3000)).save("large0.png")
    for number in range(4):
        Path(f"large{number}.png").write_bytes(Path("large0.png").read_bytes())
        save(f"small{number}.png", photo(8, 8))
    together = []

    def collect(pool):
        together.append([item.relative[:5] for _, item in pool.busy])
        return pool.busy.pop(0)[0], Outcome()

    monkeypatch.setattr(processes.ProcessPool, "collect", collect)
    monkeypatch.setattr(memory, "free_memory", lambda: free * MB)
    monkeypatch.setattr(runner, "usable_cores", lambda: 4)
    idid("compress", ".", "-o", "out", "--bpp", 1, *flags.split())
    most = [max(kinds.count(kind) for kinds in together) for kind in ("large", "small")]
    assert (most, len(together)) == ([large, small], 8)
