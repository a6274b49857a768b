import os
import pickle

# As in the command: the tests share out the cores among themselves.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Some tests run make, which must not take itself for a part of `make test`.
os.environ.pop("MAKEFLAGS", None)
os.environ.pop("MAKELEVEL", None)

import pytest
from hypothesis import HealthCheck, settings

from idid_cli.batch import processes
from idid_cli.batch.jobs import attempt
from tests.support import photo, save

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class InProcessPool:
    """Stands in for the workers, so that a test's mocks and warning filters reach its jobs.

    All that would cross to a worker and back is pickled, as it is on Windows.
    """

    def __init__(self, job, workers, threads, progress):
        self.job, self.capacity, self.threads, self.progress = job, workers, threads, progress
        self.busy = []

    def submit(self, index, item):
        self.busy.append((index, item))

    def collect(self):
        job, (index, item) = pickle.loads(pickle.dumps((self.job, self.busy.pop(0))))
        return index, pickle.loads(pickle.dumps(attempt(job, item, self.threads, self.progress)))

    def close(self):
        self.busy.clear()


@pytest.fixture
def real_workers():
    """Ask for this to have `idid()` and `runner.run` start processes."""


@pytest.fixture(autouse=True)
def workers_in_this_process(request, monkeypatch):
    if "real_workers" not in request.fixturenames:
        monkeypatch.setattr(processes, "ProcessPool", InProcessPool)


@pytest.fixture
def two_images(in_scratch_folder):
    save("a.png", photo())
    save("b.png", photo() // 2 * 2)
