"""What goes wrong in a file's job becomes a line."""

from pathlib import Path

import numpy as np
import pytest

from idid_cli.batch.jobs import Item, attempt
from idid_cli.core.parallel import parallel_map
from tests.support import error_line, files_in, idid, native
from tests.workers import TREE


def test_a_bad_file_does_not_stop_the_rest(tree):
    Path("in/bad.png").write_text("<html>")
    lines = idid("downsample", "in", "-r", "-o", "out", status=1).stderr.splitlines()
    assert lines[0].startswith(native("idid: in/bad.png: not an image"))
    assert lines[1:] == ["idid: 3 done, 1 failed"]
    assert files_in("out") == TREE


def test_running_out_of_memory_names_the_file(three, monkeypatch):
    monkeypatch.setattr("idid_cli.features.downsample.shrink", lambda *_, **__: bytearray(1 << 60))
    assert error_line("downsample", "in/a.png", status=1) == "idid: in/a.png: out of memory"


@pytest.mark.filterwarnings("default::RuntimeWarning")
def test_numpys_warnings_become_ours_for_every_file():
    def overflow(*_):
        return parallel_map(lambda _: {"value": np.float32(1e37) * np.float32(1e37)}, range(4))

    for _ in range(2):
        (warning,) = attempt(overflow, Item("a", ""), 2).warnings
        assert "too large to compute with" in warning
