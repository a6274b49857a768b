import errno
import os
import pty
import resource
import signal
import socket
import subprocess
import sys
import termios
from pathlib import Path
from types import SimpleNamespace

import distributed
import numpy as np
import psutil
import pytest

from idid_cli.batch import processes, runner
from idid_cli.batch.jobs import Item, Outcome, attempt
from idid_cli.core.parallel import parallel_map, thread_count
from tests.support import (
    COMMAND,
    coffee,
    error_line,
    files_in,
    idid,
    load,
    photo,
    process,
    rows,
    save,
    started,
    wait_until,
)

TREE = ["a.png", "sub/B.JPG", "sub/deep/c.tif"]
COUNT = 16
# Slow enough for each file that a run can be caught in the middle.
SLOW_RUN = ["downsample", "many", "-o", "out", "--for", "edi", "-j", "2"]


@pytest.fixture
def tree():
    for name in TREE:
        save(f"in/{name}", photo())


@pytest.fixture
def many():
    for number in range(COUNT):
        save(f"many/{number:02}.png", coffee("L")[:300, number : number + 400])


def finished():
    return list(Path("out").glob("[0-9]*.png"))


def assert_resumable():
    assert 0 < len(finished()) < COUNT
    assert all(load(path).shape == (150, 200) for path in finished())
    idid(*SLOW_RUN, "--skip-existing")
    assert len(finished()) == COUNT


def test_the_output_mirrors_the_input(tree):
    for stray in (".DS_Store", "._a.jpg", "sub/notes.txt"):
        Path("in", stray).write_text("not an image")
    os.mkfifo("in/pipe.png")
    save("in/no-extension", photo(), format="PNG")
    assert "passed over 4 files" in idid("downsample", "in", "-r", "-o", "out").stderr
    assert files_in("out") == sorted([*TREE, "no-extension"])
    assert "-r looks inside" in idid("downsample", "in", "-o", "top", "--format", "webp").stderr
    assert files_in("top") == ["a.webp", "no-extension.webp"]
    assert not idid("downsample", "in", "-o", "quiet", "-q").stderr


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [("in/*.png", ["a.png"]), ("in/**/*.tif", [TREE[2]]), ("in/*/B.*", [TREE[1]]), ("in/**", TREE)],
)
def test_patterns(tree, pattern, expected):
    os.symlink("..", "in/sub/loop")
    idid("downsample", pattern, "-o", "out")
    assert files_in("out") == expected


def test_brackets_in_a_real_name_and_a_pattern_without_matches():
    idid("downsample", save("a[1].png", photo()))
    assert "*.gif: no images found" in error_line("downsample", "*.gif", status=1)


def test_loops_end_and_outputs_are_not_read_back(tree):
    os.symlink("../..", "in/sub/deep/loop")
    os.symlink("..", "in/above")
    for _ in range(2):
        idid("downsample", "in", "-r", "-o", "in/small", "--overwrite")
    assert files_in("in/small") == TREE
    for _ in range(2):
        idid("downsample", "in/sub", "--skip-existing")
    assert sorted(path.name for path in Path("in/sub").glob("B*")) == ["B.JPG", "B.down.JPG"]


def test_conflicts_are_refused_before_any_work(tree):
    save("in/a.bmp", photo())
    assert "would both be written" in error_line(
        "downsample", "in", "-r", "-o", "out", "--format", "png", status=2
    )
    assert "also an input" in error_line(
        "downsample", "in", "-r", "-o", "in", "--overwrite", status=2
    )
    os.link("in/a.png", "hard.png")
    assert "also an input" in error_line("downsample", "in/a.png", "-o", "hard.png", status=2)
    plan = idid("downsample", "in", "-r", "-o", "out", "--dry-run").stdout
    assert plan.splitlines()[2] == "in/sub/B.JPG -> out/sub/B.JPG"
    assert not Path("out").exists()


def test_only_a_named_output_is_replaced_unasked(tree):
    Path("in/a.down.png").write_text("mine")
    assert "--overwrite" in error_line("downsample", "in/a.png", status=2)
    idid("downsample", "in/a.png", "--skip-existing")
    assert Path("in/a.down.png").read_text() == "mine"
    idid("downsample", "in/a.png", "-o", "in/a.down.png")
    assert load("in/a.down.png").shape == (32, 48, 3)


def test_permissions_are_ordinary(tree):
    process("downsample", "in/a.png", "-o", "b.png", umask=0o027, check=True)
    assert Path("b.png").stat().st_mode & 0o777 == 0o640
    Path("b.png").chmod(0o604)
    os.symlink("b.png", "link.png")
    idid("downsample", "in/a.png", "-o", "link.png", "--factor", 4)
    assert (Path("b.png").stat().st_mode & 0o777, len(load("b.png"))) == (0o604, 16)


def test_a_bad_file_does_not_stop_the_rest(tree):
    Path("in/bad.png").write_text("<html>")
    lines = idid("downsample", "in", "-r", "-o", "out", status=1).stderr.splitlines()
    assert lines[0].startswith("idid: in/bad.png: not an image")
    assert lines[1:] == ["idid: 3 done, 1 failed"]
    assert files_in("out") == TREE


def test_results_keep_the_order_of_the_inputs():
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


def test_a_dead_worker_costs_one_file(many):
    with started([*COMMAND, *SLOW_RUN]) as run:
        wait_until(finished)
        worker = psutil.Process(run.pid).children()[0]
        # Stopped first, it is sure to have been given a file by the time it dies.
        worker.suspend()
        wait_until(lambda: len(finished()) >= 6)
        worker.kill()
        report = run.stderr.read()
        assert run.wait() == 1
    assert "its worker died (signal 9)" in report
    assert f"{COUNT - 1} done, 1 failed" in report


def test_ctrl_c(many):
    with started([*COMMAND, *SLOW_RUN]) as run:
        wait_until(finished)
        os.killpg(run.pid, signal.SIGINT)
        assert (run.stderr.read(), run.wait()) == ("idid: interrupted\n", 130)
    assert len(files_in("out")) == len(finished())
    assert_resumable()


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_kill_9(many, kill):
    with started([*COMMAND, *SLOW_RUN]) as run:
        wait_until(finished)
        kill(run.pid, signal.SIGKILL)
        # The pipe closes only when the orphaned workers have left too.
        assert run.stderr.read() == ""
    assert_resumable()


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "npy", "webp"])
def test_a_full_disk_keeps_the_old_file(suffix):
    save("a.png", photo(120, 160))
    Path(f"b.{suffix}").write_text("old")
    result = process(
        *("downsample", "a.png", "-o", f"b.{suffix}"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (result.returncode, result.stderr.decode()) == (
        1,
        f"idid: a.png: cannot write b.{suffix}: File too large\n",
    )
    assert files_in(".") == ["a.png", f"b.{suffix}"]
    assert Path(f"b.{suffix}").read_text() == "old"


@pytest.mark.skipif(not processes.FORKS, reason="only a forked worker inherits the mock")
@pytest.mark.parametrize("jobs", [1, 3])
def test_a_full_disk_stops_the_run_and_is_said_once(jobs, monkeypatch):
    def replace(partial, path):
        # The last would fit, so it shows whether the run went on. The first ends after the failure.
        if 2 <= int(Path(path).stem) < COUNT - 1:
            Path("failed").touch()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if jobs > 1:
            wait_until(Path("failed").exists)
        os.rename(partial, path)

    for number in range(COUNT):
        save(f"in/{number:02}.png", photo(8, 8))
    monkeypatch.setattr(os, "replace", replace)
    result = idid("downsample", "in", "-o", "out", "-j", jobs, "--csv", status=1)
    assert result.stderr.splitlines() == [
        "idid: cannot write out/02.png: No space left on device; --skip-existing finishes the run",
        f"idid: 2 done, {COUNT - 2} failed",
    ]
    assert (files_in("out"), len(result.stdout.splitlines())) == (["00.png", "01.png"], 3)


@pytest.mark.parametrize("inputs", [["many"], ["big.png"]])
def test_progress_shows_on_a_terminal_only(many, inputs):
    save("big.png", coffee("L").repeat(3, 0).repeat(2, 1))
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    eager = "import idid_cli.commands.progress as s; s.DELAY_SECONDS = 0; import idid_cli.__main__"
    arguments = ["upsample", *inputs, "--with", "carrato", "--overwrite"]
    subprocess.run([sys.executable, "-c", eager, *arguments], stderr=theirs, check=True)
    assert b"%|" in os.read(ours, 4096)
    assert process(*arguments, check=True).stderr == b""


def test_a_cluster_survives_a_killed_worker(many):
    dask = [sys.executable, "-m", "dask"]
    scheduler = [*dask, "scheduler", "--host", "127.0.0.1", "--port", "0", "--no-dashboard"]
    scheduler += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "cluster.json"]
    with (
        started(scheduler),
        distributed.Client(scheduler_file="cluster.json", timeout=90) as client,
    ):
        address = client.scheduler.address
        worker = [*dask, "worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"]
        worker += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        os.mkdir("elsewhere")
        with started(worker, cwd="elsewhere") as doomed, started(worker, cwd="elsewhere"):
            client.wait_for_workers(2, timeout=90)
            with started([*COMMAND, *SLOW_RUN, "--scheduler", address]) as run:
                wait_until(finished)
                doomed.kill()
                assert len(finished()) < COUNT
                assert (run.stderr.read(), run.wait()) == ("", 0)
    idid("downsample", "many/15.png", "--for", "edi", "-o", "local.png")
    assert len(finished()) == COUNT
    assert Path("local.png").read_bytes() == Path("out/15.png").read_bytes()


def test_an_absent_scheduler_gets_one_line(tree, monkeypatch):
    monkeypatch.setattr("idid_cli.batch.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert "cannot reach" in error_line(
            "downsample", "in/a.png", "--scheduler", address, status=1
        )


@pytest.mark.filterwarnings("default::RuntimeWarning")
def test_numpys_warnings_become_ours_for_every_file():
    def overflow(*_):
        return parallel_map(lambda _: {"value": np.float32(1e37) * np.float32(1e37)}, range(4))

    for _ in range(2):
        (warning,) = attempt(overflow, Item("a", ""), 2).warnings
        assert "too large to compute with" in warning


def test_spare_cores_become_threads():
    items = [Item("a", ""), Item("b", "")]
    outcomes = runner.run(lambda *_: [thread_count()], items, 6, None, None, print)
    assert [outcome.rows for outcome in outcomes] == [[3], [3]]
