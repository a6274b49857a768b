"""The same jobs on Dask."""

import os
import socket
import sys
import threading
from pathlib import Path

import psutil
import pytest

from idid_cli.batch import cluster
from tests.support import COMMAND, error_line, idid, needs_fifos, started, wait_until
from tests.workers import COUNT, SLOW_RUN, finished

distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")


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


@needs_fifos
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
