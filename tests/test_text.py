"""Users' text in shell commands."""

import json
import subprocess
import sys

import pytest

from idid_cli.text import shell_word
from tests.support import photo, save

NAMES = ["a.png", "two words.png", "it's (1) & 2.png", "é,@#;.png", "100%.png", "a^b~.png"]
ODD_NAMES = ["$HOME.png", "`ls`.png", "%PATH%.png", "hi!.png", "$(ls).png"]


@pytest.mark.parametrize("name", NAMES)
def test_ordinary_names_are_quoted_alike_for_every_shell(name):
    assert shell_word(name) == (name if name == "a.png" else f'"{name}"')


def test_this_systems_shell_hands_every_name_on():
    names = NAMES + ODD_NAMES
    for name in names:
        save(name, photo(8, 8))
    line = f'"{sys.executable}" -m idid_cli downsample --json {" ".join(map(shell_word, names))}'
    result = subprocess.run(f"{line} --dry-run -j 1", shell=True, capture_output=True, check=True)
    assert [row["input"] for row in json.loads(result.stdout)] == names
