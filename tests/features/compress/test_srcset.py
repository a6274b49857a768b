"""`compress` with a list of sizes."""

import os
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idid_cli.core.geometry import Size
from idid_cli.features.compress.srcset import srcset
from tests.support import idid, photo, rows, save

QUICK = "--bpp", 40, "--factor", 1, "--quality", 50, "--tables", "standard", "--effort", "fast"


def entries(attribute):
    """Each file's path and width, as a browser would take them from the tag."""
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda _, attributes: found.extend(attributes)
    parser.feed(f"<img {attribute}>")
    ((name, value),) = found
    assert name == "srcset"
    pairs = (entry.split() for entry in value.split(","))
    return [(unquote(urlsplit(url).path), width) for url, width in pairs]


@given(st.text(" ,\"'&<>#?%:;+\té猫a", min_size=1))
def test_any_name_survives_the_attribute(name):
    files = [(os.path.join(name, "b"), Size(800, 9)), (name, Size(400, 9)), ("c", Size(400, 5))]
    assert entries(srcset(files)) == [(name, "400w"), (f"{name}/b", "800w")]


def test_the_table_names_each_output_and_ends_with_the_attribute():
    save("it's, new.png", photo())
    command = "compress", "it's, new.png", "-o", "web/{name}-{width}.jpg", *QUICK
    result = idid(*command, "--fit", "48x,24x,200x,400x")
    _, *lines, _, attribute = result.stdout.splitlines()
    for line, (width, height) in zip(lines, [(48, 32), (24, 16), (96, 64)], strict=True):
        assert f"web/it's, new-{width}.jpg" in line
        assert f" {width}x{height} " in line
    assert entries(attribute) == [(f"web/it's, new-{w}.jpg", f"{w}w") for w in (24, 48, 96)]
    assert "96x64 it is too small to fill --fit 200x or --fit 400x" in result.stderr


def test_a_resumed_run_gives_the_whole_attribute():
    command = "compress", save("a.png", photo()), "-o", "web/{name}-{width}.jpg", *QUICK
    assert rows(*command, "--fit", "24x")[0]["srcset"] is None
    (row,) = rows(*command, "--fit", "24x,48x", "--skip-existing")
    assert row["srcset"] == 'srcset="web/a-24.jpg 24w, web/a-48.jpg 48w"'


@pytest.mark.parametrize(
    ("sizes", "is_said"),
    [
        ("--fit 24x,96x", False),
        ("--fit 24,200x64", False),
        ("--fit 24,97", True),
        ("--fit 200", False),
        ("--short-side 16,64", False),
        ("--short-side 16,65", True),
        ("--cover 16,64", False),
        ("--cover 16,80", True),
        ("--size 25%,50%", False),
    ],
)
def test_only_a_listed_size_that_is_not_filled_is_said(sizes, is_said):
    command = "compress", save("a.png", photo()), "-o", "{width}.jpg", *QUICK, "--dry-run"
    assert ("too small" in idid(*command, *sizes.split()).stderr) == is_said
