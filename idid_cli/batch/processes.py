"""Worker processes that take one file at a time, so a death costs that file alone."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, NoReturn, cast

from idid_cli.batch.jobs import TICK_SECONDS, Item, Job, Outcome, attempt, describe
from idid_cli.core.parallel import Progress
from idid_cli.errors import IdidError
from idid_cli.files.atomic import abandon_writes

MOST_ON_WINDOWS = 61
"""One wait takes 63 handles at most, and Python keeps some for itself."""
DESCRIPTORS_PER_WORKER, OTHER_DESCRIPTORS = 3, 24
LEAVING_SECONDS = 2


def most_workers() -> int:
    if sys.platform == "win32":
        return MOST_ON_WINDOWS
    open_files = os.sysconf("SC_OPEN_MAX")
    if open_files < 0:
        return sys.maxsize
    return max(1, (open_files - OTHER_DESCRIPTORS) // DESCRIPTORS_PER_WORKER)


def start_method() -> str:
    """A fork starts at once, with NumPy loaded, but any lock that another thread holds stays held.

    So where there are threads, a library's included, a fresh process that has none forks for us.
    Outside Linux the system's own libraries do not survive a fork.
    """
    if sys.platform != "linux":
        return "spawn"
    with suppress(OSError):
        if len(os.listdir("/proc/self/task")) == 1:
            return "fork"
    return "forkserver"


def leave(*_: object) -> NoReturn:
    abandon_writes()
    os._exit(1)


def serve(
    job: Job,
    threads: int,
    reports: bool,
    connection: Connection,
    lifeline: Connection,
    inherited: list[Connection],
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, leave)
    for end in inherited:
        end.close()
    last_report = 0.0

    def watch() -> None:
        # Nothing is ever sent: this ends when the parent closes its end, or dies.
        with suppress(EOFError, OSError):
            lifeline.recv()
        leave()

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last_report
        if time.monotonic() - last_report > TICK_SECONDS or done == total:
            last_report = time.monotonic()
            connection.send((stage, done, total))

    threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            connection.send(attempt(job, connection.recv(), threads, report if reports else None))


class ProcessPool:
    def __init__(self, job: Job, workers: int, threads: int, progress: Progress | None) -> None:
        self.job, self.capacity, self.threads, self.progress = job, workers, threads, progress
        self.processes: dict[Connection, BaseProcess] = {}
        self.busy: dict[Connection, int] = {}
        self.their_lifeline, self.lifeline = multiprocessing.Pipe(duplex=False)

    def start_worker(self) -> Connection:
        context: Any = multiprocessing.get_context(method := start_method())
        if method == "forkserver":
            context.set_forkserver_preload([self.job.__module__])
        ours, theirs = context.Pipe()
        inherited = [ours, self.lifeline, *self.processes] if method == "fork" else []
        work = self.job, self.threads, self.progress is not None
        process = context.Process(
            target=serve, args=(*work, theirs, self.their_lifeline, inherited), daemon=True
        )
        process.start()
        theirs.close()
        self.processes[ours] = process
        return cast(Connection, ours)

    def submit(self, index: int, item: Item) -> None:
        idle = (
            c for c, process in self.processes.items() if c not in self.busy and process.is_alive()
        )
        try:
            connection = next(idle, None) or self.start_worker()
        except OSError as error:
            raise IdidError(f"cannot start a worker: {describe(error)}; try a lower -j") from None
        self.busy[connection] = index
        # If the worker has just died, `collect` finds out.
        with suppress(OSError):
            connection.send(item)

    def collect(self) -> tuple[int, Outcome]:
        while True:
            ready = cast(list[Connection], wait(list(self.busy), TICK_SECONDS))
            message = self.receive(ready[0]) if ready else ("", 0, 0)
            if isinstance(message, Outcome):
                return self.busy.pop(ready[0]), message
            if self.progress:
                self.progress(*message)

    def receive(self, connection: Connection) -> Outcome | tuple[str, int, int]:
        try:
            return cast(Outcome | tuple[str, int, int], connection.recv())
        except (EOFError, OSError):
            process = self.processes.pop(connection)
            process.join()
            connection.close()
            code = process.exitcode or 0
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return Outcome(error=f"its worker died ({cause}); out of memory? Try a lower -j")

    def close(self) -> None:
        for connection in (self.lifeline, self.their_lifeline, *self.processes):
            connection.close()
        deadline = time.monotonic() + LEAVING_SECONDS
        for process in self.processes.values():
            process.join(max(0, deadline - time.monotonic()))
            process.kill()
            process.join()
