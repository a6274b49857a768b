"""Runs that are stopped, starved or watched. Each test causes what it checks."""

import multiprocessing.connection
import os
import pty
import re
import signal
import subprocess
import sys
import termios
import threading
from contextlib import suppress
from pathlib import Path

import distributed
import psutil
import pytest

from idid_cli import cli
from idid_cli.batch import cluster, outputs, processes, runner
from idid_cli.batch.jobs import Item
from idid_cli.files import atomic
from tests.support import error_line, files_in, idid, photo, save, started, wait_until

# The command, with a write that stays open until the file `go` exists.
HELD = """
import os, time
from idid_cli.files.codecs import png
from idid_cli.commands import progress
def encode(*arguments, real=png.encode):
    real(*arguments)
    while not os.path.exists("go"):
        time.sleep(0.01)
png.encode, progress.DELAY_SECONDS = encode, 0
import idid_cli.__main__
"""
COMMAND = [sys.executable, "-c", HELD]


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    for name in "abc":
        save(f"in/{name}.png", photo())


@pytest.mark.parametrize(
    ("source", "kill", "number"),
    [
        ("in", os.kill, signal.SIGTERM),
        ("in", os.killpg, signal.SIGTERM),
        ("in", os.kill, signal.SIGKILL),
        ("in/a.png", os.kill, signal.SIGTERM),
    ],
)
def test_a_killed_run_leaves_no_worker_and_no_file(source, kill, number):
    with started([*COMMAND, "downsample", source, "-o", "out/", "-j", "2"]) as run:
        wait_until(lambda: len(files_in("out")) == (2 if source == "in" else 1))
        assert all(name.endswith(".part") for name in files_in("out"))
        kill(run.pid, number)
        # The pipe closes only when the workers, which would be held for ever, have left too.
        said = run.communicate(timeout=60)[1]
    if number == signal.SIGTERM:
        assert (said, run.returncode) == ("idid: terminated\n", 143)
    assert files_in("out") == []


@pytest.mark.parametrize(
    ("source", "alive"), [("in", rb"0/3 \[00:(?!00)"), ("in/a.png", rb"working \[00:(?!00)")]
)
def test_slow_files_show_that_the_run_is_alive(source, alive):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    shown = b""
    command = [*COMMAND, "upsample", source, "--with", "edi", "-o", "out/"]
    with subprocess.Popen(command, stderr=theirs) as run:
        os.close(theirs)
        giving_up = threading.Timer(60, Path("go").touch)
        giving_up.start()
        with suppress(OSError):
            while not re.search(alive, shown):
                shown += os.read(ours, 4096)
        giving_up.cancel()
        assert not Path("go").exists()
        Path("go").touch()
        with suppress(OSError):
            while os.read(ours, 4096):
                pass
    assert run.returncode == 0 and b"100%" not in shown


def test_a_workers_stages_reach_the_parent():
    from idid_cli.core.parallel import parallel_map

    stages = []

    def job(item, warn):
        return parallel_map(lambda _: {}, range(3), item.path)

    list(
        runner.run(job, [Item("a", ""), Item("b", "")], 2, None, lambda *s: stages.append(s), print)
    )
    assert {("a", 3, 3), ("b", 3, 3)} <= set(stages)


@pytest.mark.parametrize("lost", ["no workers are left", "the scheduler is gone"])
def test_a_cluster_that_falls_apart(lost, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.5)
    # The worker waits on this pipe for ever.
    os.mkfifo("stuck.png")
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (
        started([*dask, "scheduler", *local, "--port", "0", "--scheduler-file", "s.json"]) as head,
        distributed.Client(scheduler_file="s.json", timeout=90) as client,
        started([*dask, "worker", client.scheduler.address, *local, "--no-nanny"]) as worker,
    ):
        address = client.scheduler.address
        client.wait_for_workers(1, timeout=90)
        client.close()

        def strike():
            with open("stuck.png", "wb"):
                psutil.Process((worker if "workers" in lost else head).pid).kill()
                over.wait(90)

        over = threading.Event()
        threading.Thread(target=strike, daemon=True).start()
        result = idid(
            "downsample", "stuck.png", "-o", "out/", "--json", "--scheduler", address, status=1
        )
        over.set()
    lines = result.stderr.splitlines()
    assert lines[-1] == f"idid: {address}: {lost}; --skip-existing finishes the run"
    assert "workers" not in lost or lines[0].endswith("; waiting 0.5 s")
    assert result.stdout == "[]\n"


def test_a_read_only_output_is_kept(monkeypatch):
    Path("b.png").write_text("mine")
    Path("b.png").chmod(0o444)
    if os.geteuid() == 0:
        # Root may write anything, with `cp` too.
        monkeypatch.setattr(os, "access", lambda path, _: bool(os.stat(path).st_mode & 0o200))
    assert "b.png: Permission denied" in error_line(
        "downsample", "in/a.png", "-o", "b.png", status=1
    )
    assert "b.png: Permission denied" in error_line(
        "roundtrip", "in", "--report", "b.png", status=1
    )
    assert Path("b.png").read_text() == "mine"


@pytest.mark.parametrize("report", ["in/a.png/r.html", "in"])
def test_an_unwritable_report_fails_before_the_work(report):
    line = error_line("roundtrip", "in", "--report", report, "--save", "kept", status=1)
    assert f"cannot write {report}" in line and not Path("kept").exists()


def test_running_out_of_memory_names_the_file(monkeypatch):
    monkeypatch.setattr("idid_cli.features.downsample.shrink", lambda *_, **__: bytearray(1 << 60))
    assert error_line("downsample", "in/a.png", status=1) == "idid: in/a.png: out of memory"


def test_windows_leaves_patterns_to_us(monkeypatch):
    asked = {}
    monkeypatch.setattr("click.Group.main", lambda self, *_, **options: asked.update(options))
    for module, name in (cli.gc, "freeze"), (cli.gc, "set_threshold"), (signal, "signal"):
        monkeypatch.setattr(module, name, lambda *_: None)
    with pytest.raises(SystemExit):
        cli.main()
    assert asked["windows_expand_args"] is False


def test_windows_waits_on_few_enough_workers(monkeypatch):
    def wait(connections, timeout):
        assert len(connections) <= 63
        return multiprocessing.connection.wait(connections, timeout)

    items = [Item(str(number), "") for number in range(70)]
    monkeypatch.setattr(processes, "wait", wait)
    monkeypatch.setattr(processes, "sys", type("Windows", (), {"platform": "win32"}))
    outcomes = runner.run(lambda item, _: [item.path], items, 70, None, None, print)
    assert [outcome.rows for outcome in outcomes] == [[item.path] for item in items]


def test_workers_that_are_spawned_not_forked(monkeypatch):
    monkeypatch.setattr(processes, "FORKS", False)
    idid("downsample", "in", "--fit", "20,30", "-o", "out/{name}-{width}.png", "-j", 2)
    assert len(files_in("out")) == 6


def test_names_that_differ_in_case_collide_where_the_disk_ignores_it(monkeypatch):
    save("in/A.jpg", photo())
    command = "downsample", "in", "-o", "out", "--format", "png", "--dry-run"
    if not outputs.ignores_case("out/a.png"):
        assert "out/A.png" in idid(*command).stdout
    exists = os.path.exists
    monkeypatch.setattr(atomic.os.path, "exists", lambda p: exists(p) or exists(p.lower()))
    assert "in/A.jpg and in/a.png would both be written" in error_line(*command, status=2)
    assert files_in(".") == ["in/A.jpg", "in/a.png", "in/b.png", "in/c.png"]
