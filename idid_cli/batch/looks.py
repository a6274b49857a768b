"""A look at a file apart from its job, which is left to say what is wrong with it."""

import os
from contextlib import suppress

from idid_cli.errors import IdidError, keep_quiet
from idid_cli.files.formats import sniff_file
from idid_cli.files.picture import DEFAULT_MAX_PIXELS, Picture, Reading
from idid_cli.files.reader import read_picture


class Counted(IdidError):
    def __init__(self, pixels: int) -> None:
        self.pixels = pixels


class Counting(Reading):
    """Every decoder asks before it takes memory for pixels, and is stopped there."""

    def admit(self, pixels: int, what: str = "it") -> None:
        raise Counted(pixels)


def pixel_count(path: str) -> int:
    """Of all frames, by the header. 0 for a pipe, a video or a bad file."""
    try:
        if sniff_file(path):
            read_picture(path, Counting(0, keep_quiet))
    except IdidError as error:
        return error.pixels if isinstance(error, Counted) else 0
    return 0


def picture_at(path: str) -> Picture | None:
    """None for a pipe or a bad file."""
    if os.path.isfile(path):
        with suppress(IdidError):
            return read_picture(path, Reading(DEFAULT_MAX_PIXELS, keep_quiet))
    return None
