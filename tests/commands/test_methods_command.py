from idid_cli.core.interpolators import METHODS
from tests.support import rows


def test_methods_lists_the_registry():
    names = [row["name"] for row in rows("methods")]
    assert names == [method.name for method in METHODS] + ["idid", "direct", "mpeg-b"]
