"""The progress line."""

import os
import re
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import coffee, needs_terminal, photo, process, save
from tests.workers import HELD_COMMAND

pytestmark = needs_terminal


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder):
    for name in "abc":
        save(f"in/{name}.png", photo())


def terminal():
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    return ours, theirs


@pytest.mark.parametrize("source", ["many", "big.png"])
def test_progress_shows_on_a_terminal_only(source):
    for number in range(4):
        save(f"many/{number}.png", coffee("L")[:300, :400])
    save("big.png", coffee("L").repeat(3, 0).repeat(2, 1))
    ours, theirs = terminal()
    eager = "import idid_cli.commands.progress as s; s.DELAY_SECONDS = 0; import idid_cli.__main__"
    arguments = ["upsample", source, "--with", "carrato", "--overwrite"]
    subprocess.run([sys.executable, "-c", eager, *arguments], stderr=theirs, check=True)
    assert b"%|" in os.read(ours, 4096)
    assert process(*arguments, check=True).stderr == b""


@pytest.mark.parametrize(
    ("source", "alive"), [("in", rb"0/3 \[00:(?!00)"), ("in/a.png", rb"working \[00:(?!00)")]
)
def test_slow_files_show_that_the_run_is_alive(source, alive):
    ours, theirs = terminal()
    shown = b""
    command = [*HELD_COMMAND, "upsample", source, "--with", "edi", "-o", "out/"]
    with subprocess.Popen(command, stderr=theirs) as run:
        os.close(theirs)
        giving_up = threading.Timer(60, Path("go").touch)
        giving_up.start()
        with suppress(OSError):
            while not re.search(alive, shown):
                shown += os.read(ours, 4096)
        giving_up.cancel()
        assert not Path("go").exists()
        Path("go").touch()
        with suppress(OSError):
            while os.read(ours, 4096):
                pass
    assert run.returncode == 0 and b"100%" not in shown
