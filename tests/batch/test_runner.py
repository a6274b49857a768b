"""The order of results, and how cores are shared out."""

import errno
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from idid_cli.batch import runner
from idid_cli.batch.jobs import Item, Outcome
from idid_cli.core.parallel import thread_count
from tests.support import coffee, files_in, idid, native, photo, rows, save
from tests.workers import COUNT


def test_results_keep_the_order_of_the_inputs(real_workers):
    names = [save("slow.png", coffee()), *(save(f"{n}.png", photo(8, 8)) for n in (3, 1, 2))]
    assert [row["image"] for row in rows("roundtrip", *names, "--down", "idid", "-j", 3)] == names


def test_a_slow_first_file_does_not_let_results_pile_up():
    class LastInFirstOut:
        capacity, most = 2, 0

        def __init__(self):
            self.busy = []

        def submit(self, index, item):
            self.busy.append(index)
            self.most = index
            assert len(self.busy) <= self.capacity

        def collect(self):
            return self.busy.pop(), Outcome()

    pool = LastInFirstOut()
    next(runner.in_order(pool, range(10_000)))
    assert pool.most < 200


def test_files_begun_before_the_disk_filled_are_still_told():
    busy = []
    pool = SimpleNamespace(capacity=3, busy=busy, submit=lambda index, _: busy.append(index))
    pool.collect = lambda: (index := busy.pop(0), Outcome(disk_is_full=index == 0))
    assert [o.disk_is_full for o in runner.in_order(pool, range(9))] == [True, False, False]


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_full_disk_stops_the_run_and_is_said_once(jobs, monkeypatch):
    def replace(partial, path):
        # The last would fit, so it shows whether the run went on.
        if 2 <= int(Path(path).stem) < COUNT - 1:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        os.rename(partial, path)

    for number in range(COUNT):
        save(f"in/{number:02}.png", photo(8, 8))
    monkeypatch.setattr(os, "replace", replace)
    result = idid("downsample", "in", "-o", "out", "-j", jobs, "--csv", status=1)
    assert result.stderr.splitlines() == [
        f"idid: cannot write {native('out/02.png')}: No space left on device; "
        "--skip-existing finishes the run",
        f"idid: 2 done, {COUNT - 2} failed",
    ]
    assert (files_in("out"), len(result.stdout.splitlines())) == (["00.png", "01.png"], 3)


def count_threads(item, warn):
    return [thread_count()]


def test_spare_cores_become_threads():
    items = [Item("a", ""), Item("b", "")]
    outcomes = runner.run(count_threads, items, 6, None, None, print)
    assert [outcome.rows for outcome in outcomes] == [[3], [3]]
