"""The one exception family: each becomes one line and an exit status."""

from collections.abc import Callable

Warn = Callable[[str], None]
"""Takes one line about the image in hand, for what does not stop the work."""


def keep_quiet(_: str) -> None:
    """A `Warn` for what is said elsewhere."""


class IdidError(ValueError):
    """An image or a file cannot be processed. Exit status 1."""


class OptionError(IdidError):
    """The request is wrong whatever the image. Exit status 2."""


class DiskFull(IdidError):
    """A write failed for want of space, as the writes after it would."""
