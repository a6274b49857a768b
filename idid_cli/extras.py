"""Optional dependencies."""

from importlib import import_module
from typing import Any

from idid_cli.errors import IdidError


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise IdidError(f"{purpose} needs the `{extra}` extra: pip install {package}") from None
