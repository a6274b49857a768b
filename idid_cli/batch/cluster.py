"""The same jobs on a Dask cluster whose workers see the same files."""

import logging
import time
from contextlib import suppress
from typing import Any, cast

from idid_cli.batch.jobs import TICK_SECONDS, ClusterLost, Item, Job, Outcome, attempt, describe
from idid_cli.core.parallel import Progress
from idid_cli.errors import IdidError, Warn
from idid_cli.extras import require

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30
"""For a worker or the scheduler to come back."""
JOBS_PER_THREAD = 2
POLL_SECONDS = 0.005


class ClusterPool:
    """Dask itself runs a dead worker's jobs again elsewhere. Atomic writes make that safe."""

    def __init__(self, job: Job, address: str, progress: Progress | None, say: Warn) -> None:
        self.address, self.progress, self.say = address, progress, say
        self.distributed = require("distributed", "cluster", "--scheduler")
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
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
        self.trouble_since: float | None = None

    def submit(self, index: int, item: Item) -> None:
        try:
            future = self.client.submit(attempt, self.job, item.anchored(), 1, pure=False)
        except Exception:
            raise ClusterLost(f"{self.address}: the scheduler is gone") from None
        self.busy[future] = index

    def collect(self) -> tuple[int, Outcome]:
        while (outcome := self.fetched(future := self.next_finished())) is None:
            self.look_up()
        self.trouble_since = None
        return self.busy.pop(future), outcome

    def fetched(self, future: Any) -> Outcome | None:
        """None if its worker died with the result, which Dask is then making again."""
        try:
            return cast(Outcome, future.result(timeout=CONNECT_SECONDS))
        except TimeoutError:
            return None
        except self.distributed.KilledWorker:
            return Outcome(error="every worker that tried it died")
        except Exception as error:
            if trouble := self.trouble():
                raise ClusterLost(f"{self.address}: {trouble}") from None
            return Outcome(error=f"failed on the cluster: {describe(error)}")

    def next_finished(self) -> Any:
        """Dask would wait for ever, so this looks up between waits to see that it still can end."""
        last_look = time.monotonic()
        while True:
            for future in self.busy:
                if future.status in ("finished", "error", "cancelled"):
                    return future
            time.sleep(POLL_SECONDS)
            if time.monotonic() - last_look > TICK_SECONDS:
                self.look_up()
                last_look = time.monotonic()

    def look_up(self) -> None:
        if self.progress:
            self.progress("", 0, 0)
        if not (trouble := self.trouble()):
            self.trouble_since = None
        elif self.trouble_since is None:
            self.trouble_since = time.monotonic()
            self.say(f"{self.address}: {trouble}; waiting {PATIENCE_SECONDS:g} s")
        elif time.monotonic() - self.trouble_since > PATIENCE_SECONDS:
            raise ClusterLost(f"{self.address}: {trouble}")

    def trouble(self) -> str | None:
        with suppress(Exception):
            if self.client.status == "running":
                ask = self.client.scheduler.ncores
                workers = self.client.sync(ask, callback_timeout=CONNECT_SECONDS)
                return None if workers else "no workers are left"
        return "the scheduler is gone"

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=CONNECT_SECONDS)
