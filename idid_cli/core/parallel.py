"""Threads over tiles, with BLAS held to one thread each, and a hook for progress."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numpy as np

Argument = TypeVar("Argument")
Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done and the steps in all."""

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)
_step: ContextVar[Callable[[], None] | None] = ContextVar("step", default=None)
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    return _threads.get() or usable_cores()


@contextmanager
def running(threads: int | None = None, progress: Progress | None = None) -> Iterator[None]:
    """Within the block, use this many threads (default: all cores) and report long work."""
    threads_token, progress_token = _threads.set(threads), _progress.set(progress)
    try:
        yield
    finally:
        _threads.reset(threads_token)
        _progress.reset(progress_token)


def report_progress(stage: str, done: int, total: int) -> None:
    if progress := _progress.get():
        progress(stage, done, total)


def report_step() -> None:
    """From within a part of a `parallel_map` that was told how many steps each part takes."""
    if step := _step.get():
        step()


@cache
def _blas_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Our products are small: BLAS threads under our own would only fight for the cores."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        yield
        return
    # The limit is process-wide, so whichever caller leaves last restores the first one's setting.
    with _blas_lock:
        limit = None if _blas_limits else _blas_controller().limit(limits=1, user_api="blas")
        _blas_limits.append(limit)
    try:
        yield
    finally:
        with _blas_lock:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it stops handing smaller ones back to the system.

    Otherwise every tile's temporaries are fresh pages, and the faults take a third of the time.
    """
    np.empty(30 << 20, np.uint8)


def parallel_map(
    work: Callable[[Argument], Result],
    parts: Sequence[Argument],
    stage: str | None = None,
    steps: int = 1,
) -> list[Result]:
    """`work` on every part, in order. Progress is reported when the stage has a name.

    Work that is slow and in few parts calls `report_step`, up to `steps` times for each.
    """
    _keep_freed_memory()
    threads = min(thread_count(), len(parts))
    progress = _progress.get()
    results: list[Any] = [None] * len(parts)
    pending = list(range(len(parts)))[::-1]
    lock = threading.Lock()
    done = [0] * len(parts)

    def reach(index: int, step: int) -> None:
        assert stage and progress
        with lock:
            if step > done[index]:
                done[index] = step
                progress(stage, sum(done), steps * len(parts))

    def reported(index: int) -> Result:
        # A part's last step counts only when the part is over.
        token = _step.set(lambda: reach(index, min(done[index] + 1, steps - 1)))
        try:
            result = work(parts[index])
        finally:
            _step.reset(token)
        reach(index, steps)
        return result

    def drain() -> None:
        try:
            while True:
                with lock:
                    if not pending:
                        return
                    index = pending.pop()
                results[index] = reported(index) if stage and progress else work(parts[index])
        finally:
            # After an error or Ctrl-C the other threads stop at their next part.
            with lock:
                pending.clear()

    def drain_alone() -> None:
        with running(threads=1):
            drain()

    errors: list[BaseException] = []

    def help_out() -> None:
        try:
            drain_alone()
        except BaseException as error:
            errors.append(error)

    with single_threaded_blas():
        if threads <= 1:
            drain()
        else:
            # Plain threads: an executor would import `logging`, which slows every start.
            helpers = [threading.Thread(target=help_out) for _ in range(threads - 1)]
            for helper in helpers:
                helper.start()
            try:
                drain_alone()
            finally:
                for helper in helpers:
                    helper.join()
    if errors:
        raise errors[0]
    return results
