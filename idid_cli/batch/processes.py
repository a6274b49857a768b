"""Worker processes that take one file at a time, so a death costs that file alone."""

import multiprocessing
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import cast

from idid_cli.batch.jobs import Item, Job, Outcome, attempt

# A fork starts at once, with NumPy loaded. Elsewhere the system's libraries do not survive one.
FORKS = sys.platform == "linux"


def serve(job: Job, threads: int, connection: Connection, inherited: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Leaving by an exception removes the partial file.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    # With the parent's ends closed here, the parent's death ends this loop.
    for end in inherited:
        end.close()
    with suppress(EOFError, OSError):
        while True:
            connection.send(attempt(job, connection.recv(), threads))


class ProcessPool:
    def __init__(self, job: Job, workers: int, threads: int) -> None:
        self.job, self.capacity, self.threads = job, workers, threads
        self.processes: dict[Connection, BaseProcess] = {}
        self.busy: dict[Connection, int] = {}

    def start_worker(self) -> Connection:
        context = (
            multiprocessing.get_context("fork") if FORKS else multiprocessing.get_context("spawn")
        )
        ours, theirs = context.Pipe()
        inherited = [ours, *self.processes] if FORKS else []
        process = context.Process(
            target=serve, args=(self.job, self.threads, theirs, inherited), daemon=True
        )
        process.start()
        theirs.close()
        self.processes[ours] = process
        return ours

    def submit(self, index: int, item: Item) -> None:
        idle = (
            c for c, process in self.processes.items() if c not in self.busy and process.is_alive()
        )
        connection = next(idle, None) or self.start_worker()
        self.busy[connection] = index
        # If the worker has just died, `collect` finds out.
        with suppress(OSError):
            connection.send(item)

    def collect(self) -> tuple[int, Outcome]:
        connection = cast(Connection, wait(list(self.busy))[0])
        index = self.busy.pop(connection)
        try:
            return index, connection.recv()
        except (EOFError, OSError):
            process = self.processes.pop(connection)
            process.join()
            connection.close()
            code = process.exitcode or 0
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return index, Outcome(error=f"its worker died ({cause}); out of memory? Try a lower -j")

    def close(self) -> None:
        for connection, process in self.processes.items():
            connection.close()
            if connection in self.busy:
                process.terminate()
        for process in self.processes.values():
            process.join()
