"""Run a job on many items, with results in the order of the items."""

from collections.abc import Callable, Generator, Iterator, Sequence, Sized
from contextlib import closing
from typing import Protocol

from idid_cli.batch.jobs import Item, Job, Outcome, attempt
from idid_cli.core.parallel import Progress, usable_cores
from idid_cli.errors import Warn

LOOK_AHEAD = 64
"""Finished results, for each job in flight, that may wait behind a slow one."""


class Pool(Protocol):
    capacity: int

    @property
    def busy(self) -> Sized: ...
    def submit(self, index: int, item: Item) -> None: ...
    def collect(self) -> tuple[int, Outcome]: ...
    def close(self) -> None: ...


def run(
    job: Job,
    items: Sequence[Item],
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    say: Warn,
    bytes_per_pixel: float = 0,
) -> Generator[Outcome]:
    """`jobs` cores are shared out: to processes first, and what is left to their threads.

    By default they are all cores, as far as the files in hand fit in the memory that is free.
    A full disk ends the outcomes early, after those of the items that had been started.
    """
    cores = jobs or usable_cores()
    pool: Pool
    fits = None
    if scheduler and items:
        from idid_cli.batch.cluster import ClusterPool

        pool = ClusterPool(job, scheduler, progress, say)
    elif len(items) > 1:
        from idid_cli.batch.memory import MemoryBudget
        from idid_cli.batch.processes import ProcessPool, most_workers

        workers = min(cores, len(items), most_workers())
        if not jobs:
            budget = MemoryBudget(items, bytes_per_pixel, workers)
            workers, fits = budget.workers, budget.fits
        pool = ProcessPool(job, workers, cores // workers, progress)
    else:
        yield from (attempt(job, item, cores, progress) for item in items)
        return
    with closing(pool):
        yield from in_order(pool, items, fits)


def in_order(
    pool: Pool, items: Sequence[Item], fits: Callable[[set[int]], bool] | None = None
) -> Iterator[Outcome]:
    """`fits` tells by their indices whether items can run together. One alone always runs."""
    running: set[int] = set()
    finished: dict[int, Outcome] = {}
    wanted, submitted, end = 0, 0, len(items)
    while wanted < end:
        horizon = min(end, wanted + LOOK_AHEAD * pool.capacity)
        while submitted < horizon and len(pool.busy) < pool.capacity:
            if fits and not fits({*running, submitted}) and running:
                break
            pool.submit(submitted, items[submitted])
            running.add(submitted)
            submitted += 1
        if wanted in finished:
            yield finished.pop(wanted)
            wanted += 1
        else:
            index, outcome = pool.collect()
            finished[index] = outcome
            running.remove(index)
            if outcome.disk_is_full:
                end = submitted
