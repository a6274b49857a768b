"""The shape of the package: what imports what, and what a plain shrink loads."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

from tests.support import ROOT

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


FLOORS = [
    ("errors", "keywords", "text"),
    ("extras", "core"),
    ("files",),
    ("batch",),
    ("features",),
    ("api", "jobs"),
    ("commands",),
    ("cli",),
    ("__main__",),
]
"""From the ground up. A part imports only itself and what is on a lower floor."""


def test_no_part_imports_one_beside_or_above_it():
    floor = {part: number for number, parts in enumerate(FLOORS) for part in parts}
    # The package's own __init__ holds the version for all, and loads the API only when asked.
    part = {module: module.split(".")[1] for module in PATHS if module != "idid_cli"}
    assert set(part.values()) == floor.keys()
    upward = [
        (module, other)
        for module in part
        for other in imported_by(module) & part.keys()
        if part[other] != part[module] and floor[part[other]] >= floor[part[module]]
    ]
    assert upward == []


def test_the_core_has_no_import_cycle():
    assert set(TopologicalSorter(CORE).static_order()) >= CORE.keys()


def test_no_two_packages_import_each_other():
    """A package's own subpackages are parts of it, and may use what it holds."""
    package = {
        module: ".".join(path.parent.relative_to(ROOT).parts) for module, path in PATHS.items()
    }
    uses = {(package[module], package[other]) for module in PATHS for other in imported_by(module)}
    apart = {(a, b) for a, b in uses if not (a.startswith(b) or b.startswith(a))}
    assert {(a, b) for a, b in apart if (b, a) in apart} == set()


def type_names(path):
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Name):
            yield from [target.id] * (target.id[0].isupper() and not target.id.isupper())


def test_one_name_means_one_class_or_type():
    names = Counter(name for path in PATHS.values() for name in type_names(path))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_core_knows_nothing_of_files_or_commands():
    assert set().union(*CORE.values()) - CORE.keys() == {"idid_cli.errors", "idid_cli.keywords"}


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
