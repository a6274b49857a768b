"""When two names mean one file or one place, on any system and disk."""

import os
import unicodedata


def identity(path: str) -> object:
    """Equal for two names of one file, whether it exists yet or not."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(path))
    if status.st_ino:
        return status.st_dev, status.st_ino
    # Some network and cloud disks give every file the number 0, and may ignore case.
    return folded(os.path.realpath(path)), status.st_size, status.st_mtime_ns


def folded(path: str) -> str:
    """Equal for the names that some disk would take for the same."""
    return unicodedata.normalize("NFD", os.path.normcase(path)).casefold()


def comparable(folder: str) -> str:
    """Equal for two names of one folder, and the start of that of every folder inside it."""
    return os.path.join(os.path.normcase(os.path.realpath(folder)), "")


def place(path: str) -> str:
    """Equal for two ways to one name in one folder. A link is not where it leads."""
    folder, name = os.path.split(path)
    return comparable(folder) + os.path.normcase(name)
