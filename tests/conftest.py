import os

# As in the command: the tests share out the cores among themselves.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Some tests run make, which must not take itself for a part of `make test`.
os.environ.pop("MAKEFLAGS", None)
os.environ.pop("MAKELEVEL", None)

import pytest
from hypothesis import HealthCheck, settings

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
