"""Completion in the shell."""

import os
import subprocess
import sys

import pytest
from click.shell_completion import ShellComplete

from idid_cli.cli import cli


def completions(line):
    *words, last = line.split(" ")
    return ShellComplete(cli, {}, "idid", "_IDID_COMPLETE").get_completions(words, last)


@pytest.mark.parametrize(
    "line",
    [
        "downsample ph",
        "upsample a.png -o ",
        "compare a.png ",
        "roundtrip --report r",
        "detect ",
        "compress ",
    ],
)
def test_paths_complete(line):
    assert [item.type for item in completions(line)] == ["file"]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("down", ["downsample"]),
        ("downsample --for gpu-", ["gpu-bilinear", "gpu-srgb"]),
        ("downsample --method mp", ["mpeg-b"]),
        ("roundtrip --up edi,nl", ["edi,nledi"]),
        ("upsample --format we", ["webp"]),
        ("nonsense --zz", []),
    ],
)
def test_names_complete(line, expected):
    assert [item.value for item in completions(line)] == expected


def test_the_shell_gets_its_script():
    environment = os.environ | {"_IDID_COMPLETE": "bash_complete", "COMP_CWORD": "3"}
    environment["COMP_WORDS"] = "idid downsample --for nle"
    result = subprocess.run(
        [sys.executable, "-m", "idid_cli"], env=environment, capture_output=True
    )
    assert result.stdout.split() == [b"plain,nledi"]
