"""Every keyword of `compress()` takes what it can use, and refuses the rest in one line."""

import numpy as np
import pytest

import idid_cli
from idid_cli.api.compress import CompressKeywords
from idid_cli.errors import IdidError
from tests.support import photo

GOALS = "bpp", "max_bytes", "min_psnr", "min_ssimulacra2"
QUICK = {"quality": 50, "tables": "standard", "effort": "fast"}
NEVER_RIGHT = "nonsense", b"2", [], {}, np.zeros((2, 2)), 1j, float("nan")


def compress(**keywords):
    goal = {} if keywords.keys() & GOALS else {"max_bytes": 9000}
    return idid_cli.compress(photo(24, 36), "browser", **goal | QUICK | keywords)


@pytest.mark.parametrize("name", sorted(CompressKeywords.__optional_keys__))
def test_a_value_of_the_wrong_kind_is_refused(name):
    for value in NEVER_RIGHT:
        with pytest.raises(IdidError):
            compress(**{name: value})


@pytest.mark.parametrize("name", ["factor", "quality", "fit", "short_side", *GOALS[:3]])
@pytest.mark.parametrize("value", [0, False, True, "", -1])
def test_an_empty_value_is_not_taken_for_none(name, value):
    with pytest.raises(IdidError):
        compress(**{name: value})


@pytest.mark.parametrize("factor", [(2, 3), [2, 3], np.array([2, 3])], ids=repr)
def test_a_pair_of_factors_may_be_any_sequence(factor):
    result = compress(factor=factor)
    assert (result.width, result.height) == (18, 8)


def test_numpys_numbers_are_numbers():
    given = compress(factor=np.float32(2), quality=np.float64(50), max_bytes=np.int64(9000))
    assert given.data == compress(factor=2).data
