"""The help pages."""

import re

import pytest

from idid_cli.cli import COMMANDS
from tests.support import idid


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(command):
    assert f"idid {command}" in idid(command, "--help").stdout.partition("Examples:")[2]


def test_help_tells_a_newcomer_what_to_expect():
    shrinking, enlarging = (
        " ".join(idid(name, "--help").stdout.split()) for name in ("downsample", "upsample")
    )
    assert all(words in shrinking for words in ("sharpened", "--method lanczos3", "superres"))
    assert "superres" in enlarging


def test_help_starts_with_the_everyday_and_ends_with_the_solver():
    page = idid("downsample", "--help").stdout.partition("\nOptions:")[2]
    places = [
        page.index(f"{flag} ") for flag in ("--for,", "--fit", "--quality", "--labels", "--refine")
    ]
    assert places == sorted(places) and "Solver:" in page


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_quotes_for_every_shell(command):
    """cmd.exe knows only double quotes, and PowerShell runs what is in bare braces."""
    page = idid(*command.split(), "--help").stdout
    assert re.findall(r"(?<!\w)'.*", page) == []
    examples = re.sub(r'"[^"]*"', "", page.partition("Examples:")[2].partition("\n\n")[0])
    assert re.findall(r"[{}$`].*", examples) == []
