"""What the API raises and warns of names its keywords, and no flag."""

import ast
import inspect

import pytest

import idid_cli
from idid_cli import IdidError, OptionError, compress, downsample, mips, roundtrip, upsample
from idid_cli.api.messages import in_keywords, naming_keywords
from tests.support import ROOT, photo


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("give --short-side or --fit, not both", "give `short_side` or `fit`, not both"),
        ("give --kind data or --kind normal", 'give kind="data" or kind="normal"'),
        ("--alpha does nothing with --labels", "`alpha` does nothing with labels=True"),
        ("--no-linear does nothing at --strength 0", "linear=False does nothing at strength=0"),
        ("give --size 12x8, or (--background)", "give size=(12, 8), or (`background`)"),
        ("first `upsample --short-side 30`", "first upsample(short_side=30)"),
        ("of `downsample --for learned`;", 'of downsample(interpolator="learned");'),
        ("no method '--fit' or a--b", "no method '--fit' or a--b"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert in_keywords(flags) == keywords


@pytest.mark.parametrize(
    ("function", "options", "error", "words"),
    [
        (downsample, {"fit": 8, "short_side": 8}, OptionError, "`fit` or `short_side`"),
        (roundtrip, {"mod_crop": 99}, IdidError, "mod_crop=99"),
        (upsample, {"fit": 8, "window": (0, 0, 4, 4)}, OptionError, "`window` does not"),
        (compress, {}, OptionError, "`max_bytes`"),
        (mips, {"alpha_test": 2}, OptionError, "`alpha_test`"),
        (downsample, {"short_side": 10**400}, OptionError, "short_side"),
    ],
)
def test_errors_keep_their_class_and_name_keywords(function, options, error, words):
    with pytest.raises(error, match=words):
        function(photo(16, 16), **options)


def test_warnings_name_keywords():
    with pytest.warns(UserWarning, match=r"cover=\(40, 40\).* upsample\(short_side=40\)"):
        downsample(photo(16, 16), cover=40)


def test_every_public_function_is_translated():
    public = {name: getattr(idid_cli, name) for name in set(idid_cli.__all__) - {"running"}}
    code = naming_keywords(print).__code__
    assert not [n for n, f in public.items() if inspect.isfunction(f) and f.__code__ is not code]


def test_no_text_of_the_core_keeps_a_flag():
    for path in (ROOT / "idid_cli/core").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert " --" not in in_keywords(node.value), path
