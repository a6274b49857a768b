"""A list of files, as `find`, `dir`, PowerShell or an editor saves one."""

import codecs
import os
import re
import sys
from itertools import chain
from pathlib import PurePath

from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.files.reader import read_bytes
from idid_cli.text import UNDECODED

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ("mbcs", "oem") if sys.platform == "win32" else ("cp1252", "cp850", "cp437")
"""That of Windows' programs, then that of `dir`. Elsewhere they are taken for the western ones."""


def read_list(path: str) -> list[str]:
    try:
        text = as_unicode(read_bytes(path))
    except UnicodeError:
        raise IdidError(f"{path}: the list starts as UTF-16 or UTF-32 and is not") from None
    except IdidError as error:
        raise IdidError(f"{path}: {error}") from None
    entries = text.split("\0") if "\0" in text else re.split(r"\r\n?|\n", text)
    return [spelling(entry) for entry in entries if entry.strip(" \t\r\n\ufeff\x1a")]


def decoded(data: bytes, warn: Warn = keep_quiet) -> str:
    """Text as any program saves it. Files may have been joined, so each line is judged alone."""
    text = as_unicode(data)
    if not UNDECODED.search(text):
        return text
    if sys.platform != "win32":
        warn(f"it is not UTF-8, and is read as {CODE_PAGES[0]}")
    lines = text.splitlines(keepends=True)
    return "".join(in_code_page(line, CODE_PAGES[0]) for line in lines)


def in_code_page(text: str, code_page: str) -> str:
    """Text that was no UTF-8, read again."""
    if not UNDECODED.search(text):
        return text
    return text.encode("utf-8", "surrogateescape").decode(code_page, "replace")


def as_unicode(data: bytes) -> str:
    """UTF-16 or UTF-32 where it shows, else UTF-8 with other bytes kept as escapes."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows in the dots of the extensions, and in no NUL list do they.
    for encoding in ("utf-16-le", "utf-16-be") if len(data) % 2 == 0 and b"\0" in data else ():
        text = data.decode(encoding, "replace")
        if re.search(r"\.[A-Za-z]{3}", text) and "\ufffd" not in text:
            return text
    return data.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")


def spelling(entry: str) -> str:
    """The entry itself if there is such a file, or else the first tidier form that names one."""
    trimmed = entry.lstrip("\ufeff").strip()
    unquoted = trimmed[1:-1] if trimmed[:1] == trimmed[-1:] == '"' else trimmed
    readings = [unquoted, *(in_code_page(unquoted, page) for page in CODE_PAGES)]
    forms = [entry, trimmed, *readings, *(reading.replace("\\", "/") for reading in readings)]
    return next(filter(os.path.lexists, chain(map(as_stored, forms), forms)), as_stored(trimmed))


def as_stored(name: str) -> str:
    """Where the locale is not UTF-8, the names on the disk mostly still are."""
    if sys.getfilesystemencoding() == "utf-8":
        return name
    return os.fsdecode(name.encode("utf-8", "surrogateescape"))


def place_of(entry: str) -> str:
    """In a mirrored tree. It depends on no other entry, so lists can be split and joined."""
    path = PurePath(os.path.abspath(entry))
    if path.is_relative_to(os.getcwd()):
        return str(path.relative_to(os.getcwd()))
    listed = PurePath(os.path.normpath(entry))
    return os.path.join("", *(part for part in listed.parts if part not in (listed.anchor, "..")))
