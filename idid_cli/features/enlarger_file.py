"""`FILE.py:FUNCTION` on the command line. Nothing else ever makes us run a user's code."""

import os
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from types import CodeType, ModuleType
from typing import Any

from idid_cli.core.interpolators.function import cause_of
from idid_cli.core.samples import Array
from idid_cli.errors import IdidError, OptionError

STAR_IMPORT = re.compile(rb"\bimport\s*\*")


@dataclass(frozen=True)
class FileFunction:
    """The file runs at the first call, in the process that calls. A process that has started
    PyTorch or a GPU could not fork its workers.
    """

    typed_path: str
    name: str
    path: str
    """Absolute, for workers that start elsewhere."""
    source: bytes = field(repr=False)
    """Read once, so that every worker runs the same code however the file is edited meanwhile."""

    def __post_init__(self) -> None:
        # Messages use the first, and a recipe, which should not give away folders, the second.
        object.__setattr__(self, "__qualname__", str(self))
        object.__setattr__(self, "__name__", f"{os.path.basename(self.path)}:{self.name}")

    def __str__(self) -> str:
        return f"{self.typed_path}:{self.name}"

    def __call__(self, image: Array, size: tuple[int, int]) -> Any:
        # What it prints must not end up among our rows, or in a piped image.
        with redirect_stdout(sys.stderr):
            return self.loaded()(image, size)

    def loaded(self) -> Callable[..., Any]:
        module = module_or_cause(self.path, self.source)
        if isinstance(module, str):
            raise IdidError(f"{self} cannot be loaded: {module}")
        function: Callable[..., Any] | None = getattr(module, self.name, None)
        if not callable(function):
            raise IdidError(f"{self.typed_path} has no function {self.name}")
        return function


def file_function(typed_path: str, name: str) -> FileFunction:
    """Refuses what can be seen to be wrong without running the file."""
    path, label = os.path.abspath(os.path.expanduser(typed_path)), f"{typed_path}:{name}"
    if not name.isidentifier():
        raise OptionError(f"name a function after the file, as in {typed_path}:enlarge")
    try:
        with open(path, "rb") as file:
            source = file.read()
        code = compiled(path, source)
    except OSError as error:
        raise OptionError(f"{label} cannot be read: {str(error.strerror).lower()}") from None
    except (SyntaxError, ValueError) as error:
        raise OptionError(f"{label} cannot be loaded: {cause_of(error)}") from None
    if name not in code.co_names and not STAR_IMPORT.search(source):
        raise OptionError(f"{typed_path} has no function {name}")
    return FileFunction(typed_path, name, path, source)


def compiled(path: str, source: bytes) -> CodeType:
    return compile(source, path, "exec", dont_inherit=True)


@cache
def module_or_cause(path: str, source: bytes) -> ModuleType | str:
    """As a script would, it can import the files beside it. Its `__main__` part does not run."""
    # Under its own name, a file such as torch.py or json.py would replace that module.
    module = ModuleType(f"idid_function_{len(sys.modules)}")
    module.__file__, sys.modules[module.__name__] = path, module
    sys.path.insert(0, os.path.dirname(path))
    try:
        exec(compiled(path, source), vars(module))
    except (Exception, SystemExit) as error:
        return cause_of(error)
    return module
