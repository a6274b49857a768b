"""What a run says: warnings, failures and the exit status."""

import os
import re

from tests.support import idid, native, photo, rows, save


def test_down_and_up_in_one_folder():
    for name in "abcde":
        save(f"{name}.png", photo())
    idid("downsample", ".")
    assert idid("upsample", ".").stderr == native(
        "idid: ./a.png, ./b.png, ./c.png and 2 more: warning: "
        "it has no recipe, and is enlarged 2× by default\n"
    )
    pairs = [(row["reference"], row["test"]) for row in rows("compare", ".", ".")]
    assert pairs == [(native(f"./{name}.png"), native(f"./{name}.down.up.png")) for name in "abcde"]
    save("x/a.png", photo()), os.renames("a.down.up.png", "y/a.down.up.png")
    assert rows("compare", "x", "y")[0]["test"] == native("y/a.down.up.png")


def test_each_file_is_told_its_own_numbers():
    widths = {"a": 20, "b": 20, "c": 21, "d": 22, "e": 23, "f": 24}
    for name, width in widths.items():
        save(f"{name}.png", photo(10, width))
    said = idid("downsample", *(f"{name}.png" for name in widths), "--cover", 30).stderr
    *quoted, rest = (line.split(": warning: ") for line in said.splitlines())
    assert [names for names, _ in quoted] == ["idid: a.png, b.png", "idid: c.png", "idid: d.png"]
    assert [re.search(r"(\d+)x10", text)[1] for _, text in quoted] == ["20", "21", "22"]
    assert rest == ["idid: e.png, f.png", "as above, with other numbers"]
