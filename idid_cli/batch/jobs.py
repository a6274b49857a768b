"""One file's work, wherever it runs. Whatever goes wrong becomes a line in its outcome."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from idid_cli.batch.templates import Template
from idid_cli.core.parallel import Progress, running
from idid_cli.errors import DiskFull, IdidError, Warn
from idid_cli.files.atomic import STANDARD_STREAM

Row = dict[str, Any]
TICK_SECONDS = 0.25
"""How often a waiting run shows that it is alive."""


@dataclass(frozen=True, slots=True)
class Item:
    path: str
    relative: str
    output: str | None = None
    format: str | None = None
    partner: str | None = None
    """The image that `path` is compared with."""
    template: Template | None = None
    """Set where `output` still lacks the result's size."""
    folder: str = ""
    """What relative paths start from, for workers that run elsewhere."""
    at_risk: tuple[str, ...] = ()
    """Inputs that the template would name at some size."""
    passed_over: tuple[str, ...] = ()
    """Files among the inputs that the output may name, and that only proof lets it replace."""
    tagged: bool = False
    """The output is NAME.TAG.EXT beside its input."""
    signed: bool = False
    """The output lies where a rerun looks for inputs, so it must show that we wrote it."""
    protected: bool = False
    """The output exists and may be the user's own."""

    def anchored(self) -> "Item":
        return replace(self, folder=os.getcwd())

    def locate(self, path: str) -> str:
        return path if path == STANDARD_STREAM else os.path.join(self.folder, path)


@dataclass(frozen=True)
class Skipped:
    """Stands in for the row of an output that exists already, and is left."""

    output: str


Job = Callable[[Item, Warn], Iterable[Row | Skipped]]
"""One that yields its rows as it goes keeps them if it fails later."""


@dataclass
class Outcome:
    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    skipped: int = 0
    disk_is_full: bool = False


class ClusterLost(IdidError):
    """The files that are left cannot be run."""


def describe(error: Exception) -> str:
    if isinstance(error, IdidError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return f"unexpected {type(error).__name__}: {error}"


def attempt(job: Job, item: Item, threads: int, progress: Progress | None = None) -> Outcome:
    outcome = Outcome()

    def warn(message: str) -> None:
        if message not in outcome.warnings:
            outcome.warnings.append(message)

    try:
        with running(threads, progress), warnings.catch_warnings(record=True) as caught:
            for row in job(item, warn):
                if isinstance(row, Skipped):
                    outcome.skipped += 1
                else:
                    outcome.rows.append(row)
        # NumPy's, from any thread. They name a line of our code, which tells a user nothing.
        if any(issubclass(warning.category, RuntimeWarning) for warning in caught):
            warn("some of its values are too large to compute with; the result may be wrong there")
    except BrokenPipeError:
        raise
    except Exception as error:
        outcome.error, outcome.disk_is_full = describe(error), isinstance(error, DiskFull)
    return outcome
