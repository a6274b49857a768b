"""The shape of the package: what imports what, and what a plain shrink loads."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

from support import ROOT

PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "idid_cli").rglob("*.py")
}


def imported_by(module):
    """Imports inside functions and for type checkers count too."""
    found = set()
    for node in ast.walk(ast.parse(PATHS[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in PATHS else node.module for name in inner}
    return found & PATHS.keys()


CORE = {module: imported_by(module) for module in PATHS if module.startswith("idid_cli.core")}


def test_the_core_has_no_import_cycle():
    assert set(TopologicalSorter(CORE).static_order()) >= CORE.keys()


def test_one_name_means_one_class():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in PATHS.values())
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_core_knows_nothing_of_files_or_commands():
    assert set().union(*CORE.values()) - CORE.keys() == {"idid_cli.errors", "idid_cli.settings"}


def test_no_interpolator_imports_a_solver():
    used = set().union(*(names for module, names in CORE.items() if ".interpolators" in module))
    assert not [name for name in used if ".solvers" in name]


def test_a_plain_shrink_loads_no_other_method_and_no_other_solver():
    script = """
import sys, numpy, idid_cli
idid_cli.downsample(numpy.zeros((8, 8, 3), "u1"))
print(*(name for name in sys.modules if ".interpolators." in name or ".solvers." in name))
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).split()
    assert {name.rpartition(".")[2] for name in loaded} == {"base", "classic", "idid", "task"}
