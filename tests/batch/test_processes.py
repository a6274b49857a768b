"""Workers that start, die or are stopped. Each test causes what it checks."""

import errno
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from idid_cli.batch import processes, runner
from idid_cli.batch.jobs import Item
from idid_cli.core.parallel import parallel_map
from tests.support import (
    COMMAND,
    WINDOWS,
    error_line,
    files_in,
    idid,
    load,
    needs_limits,
    needs_signals,
    photo,
    process,
    save,
    started,
    wait_until,
)
from tests.workers import COUNT, HELD_COMMAND, SLOW_RUN, finished


def assert_resumable():
    assert 0 < len(finished()) < COUNT
    assert all(load(path).shape == (150, 200) for path in finished())
    idid(*SLOW_RUN, "--skip-existing")
    assert len(finished()) == COUNT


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
    assert f"its worker died ({'exit status 15' if WINDOWS else 'signal 9'})" in report
    assert f"{COUNT - 1} done, 1 failed" in report


@needs_signals
def test_ctrl_c(many):
    with started([*COMMAND, *SLOW_RUN]) as run:
        wait_until(finished)
        os.killpg(run.pid, signal.SIGINT)
        assert (run.stderr.read(), run.wait()) == ("idid: interrupted\n", 130)
    assert len(files_in("out")) == len(finished())
    assert_resumable()


@pytest.mark.parametrize("kill", ["kill", pytest.param("killpg", marks=needs_signals)])
def test_kill_9(many, kill):
    with started([*COMMAND, *SLOW_RUN]) as run:
        wait_until(finished)
        # On Windows every signal ends a process at once.
        getattr(os, kill)(run.pid, 9)
        # The pipe closes only when the orphaned workers have left too.
        assert run.stderr.read() == ""
    assert_resumable()


@needs_signals
@pytest.mark.parametrize(
    ("source", "kill", "name"),
    [
        ("in", "kill", "SIGTERM"),
        ("in", "killpg", "SIGTERM"),
        ("in", "kill", "SIGKILL"),
        ("in/a.png", "kill", "SIGTERM"),
    ],
)
def test_a_killed_run_leaves_no_worker_and_no_file(three, source, kill, name):
    with started([*HELD_COMMAND, "downsample", source, "-o", "out/", "-j", "2"]) as run:
        wait_until(lambda: len(files_in("out")) == (2 if source == "in" else 1))
        assert all(name.endswith(".part") for name in files_in("out"))
        getattr(os, kill)(run.pid, getattr(signal, name))
        # The pipe closes only when the workers, which would be held for ever, have left too.
        said = run.communicate(timeout=60)[1]
    if name == "SIGTERM":
        assert (said, run.returncode) == ("idid: terminated\n", 143)
    assert files_in("out") == []


def staged(item, warn):
    return parallel_map(lambda _: {}, range(3), item.path)


def test_a_workers_stages_reach_the_parent(real_workers):
    stages, items = [], [Item("a", ""), Item("b", "")]
    list(runner.run(staged, items, 2, None, lambda *stage: stages.append(stage), print))
    assert {("a", 3, 3), ("b", 3, 3)} <= set(stages)


def test_windows_waits_on_few_enough_workers(monkeypatch):
    def in_order(pool, items, fits):
        return [pool.capacity]

    monkeypatch.setattr(runner, "in_order", in_order)
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    assert list(runner.run(staged, [Item("a", "")] * 70, 70, None, None, print)) == [61]


def test_workers_that_are_spawned_not_forked(three, real_workers, monkeypatch):
    monkeypatch.setattr(processes, "start_method", lambda: "spawn")
    idid("downsample", "in", "--fit", "20,30", "-o", "out/{name}-{width}.png", "-j", 2)
    assert len(files_in("out")) == 6


# Prints the threads of this process at each of its forks.
WATCHED = """
import os, sys, threading
os.register_at_fork(before=lambda: print(len(os.listdir("/proc/self/task")), flush=True))
if sys.argv.pop() == "threaded":
    threading.Thread(target=threading.Event().wait, daemon=True).start()
import idid_cli.__main__
"""


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux alone")
@pytest.mark.parametrize(("host", "forks"), [("alone", ["1", "1"]), ("threaded", [])])
def test_only_a_process_without_threads_forks(three, host, forks):
    command = [sys.executable, "-c", WATCHED, "downsample", "in", "-o", "out", "-j", "2", host]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (result.stdout.split(), result.stderr, len(files_in("out"))) == (forks, "", 3)


@needs_limits
def test_workers_keep_within_the_limit_on_open_files():
    import resource

    for number in range(20):
        save(f"in/{number}.png", photo(8, 8))
    result = process(
        *("downsample", "in", "-o", "out", "-j", 20),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (36, 36)),
    )
    assert (result.stderr, len(files_in("out"))) == (b"", 20)


@pytest.mark.parametrize(
    ("step", "line"),
    [
        ("start_worker", "idid: cannot start a worker: too many open files; try a lower -j"),
        ("__init__", "idid: too many open files"),
    ],
)
def test_too_many_open_files_is_not_blamed_on_standard_output(
    three, real_workers, monkeypatch, step, line
):
    def refuse(*_):
        raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))

    monkeypatch.setattr(processes.ProcessPool, step, refuse)
    assert error_line("downsample", "in", "-o", "out", status=1) == line
