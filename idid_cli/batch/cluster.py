"""The same jobs on a Dask cluster whose workers see the same files."""

import logging
from typing import Any

from idid_cli.batch.jobs import Item, Job, Outcome, attempt, describe
from idid_cli.errors import IdidError
from idid_cli.extras import require

CONNECT_SECONDS = 10
JOBS_PER_THREAD = 2


class ClusterPool:
    """Dask itself runs a dead worker's jobs again elsewhere. Atomic writes make that safe."""

    def __init__(self, job: Job, address: str) -> None:
        self.distributed = require("distributed", "cluster", "--scheduler")
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self.client = self.distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise IdidError(f"{address}: cannot reach a Dask scheduler: {error}") from None
        try:
            self.client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            self.close()
            raise IdidError(f"{address}: the scheduler has no workers") from None
        self.job = job
        self.capacity = JOBS_PER_THREAD * max(1, sum(self.client.nthreads().values()))
        self.busy: dict[Any, int] = {}

    def submit(self, index: int, item: Item) -> None:
        try:
            future = self.client.submit(attempt, self.job, item.anchored(), 1, pure=False)
        except Exception as error:
            raise IdidError(f"the scheduler is gone: {type(error).__name__}") from None
        self.busy[future] = index

    def collect(self) -> tuple[int, Outcome]:
        finished = self.distributed.as_completed(list(self.busy), loop=self.client.loop)
        future = next(finished)
        index = self.busy.pop(future)
        try:
            return index, future.result()
        except self.distributed.KilledWorker:
            return index, Outcome(error="every worker that tried it died")
        except Exception as error:
            return index, Outcome(error=f"failed on the cluster: {describe(error)}")

    def close(self) -> None:
        self.client.close()
