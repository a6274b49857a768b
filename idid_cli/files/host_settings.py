"""Process-wide settings of other libraries. Each is changed only while we need it, and put back."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from logging import LogRecord

_lock = threading.Lock()
_demands: dict[tuple[object, str], list[Any]] = {}
"""For each limit that is raised: the host's value, and then what each of our threads needs."""


@contextmanager
def raised_limit(module: object, name: str, least: float) -> Iterator[None]:
    """A limit of None is none, and stays so."""

    def apply() -> None:
        setattr(module, name, None if demands[0] is None else max(demands))

    with _lock:
        demands = _demands.setdefault((module, name), [getattr(module, name)])
        demands.append(least)
        apply()
    try:
        yield
    finally:
        with _lock:
            del demands[demands.index(least, 1)]
            apply()
            if len(demands) == 1:
                del _demands[module, name]


@contextmanager
def captured_log(library: str) -> Iterator[list[str]]:
    """What it logs on this thread, which then goes nowhere else. The innermost capture gets it."""
    import logging

    messages, thread, logger = list[str](), threading.get_ident(), logging.getLogger(library)

    def capture(record: "LogRecord") -> bool:
        if threading.get_ident() != thread:
            return True
        messages.append(record.getMessage())
        return False

    # New lists, since another thread may be going through the old one.
    with _lock:
        logger.filters = [capture, *logger.filters]
    try:
        yield messages
    finally:
        with _lock:
            logger.filters = [other for other in logger.filters if other is not capture]
