"""Users' text stays text: in terminals, JSON, CSV and shell commands."""

import os
import re
import shlex
import sys
import unicodedata

# Controls, line separators and the marks that reorder a line.
UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
UNDECODED = re.compile(r"[\udc80-\udcff]")
BARE_WORD = re.compile(r"[\w+=:./-]+")
LIVE_IN_QUOTES = re.compile(r'["$`\\!]')
LIVE_IN_QUOTES_ON_WINDOWS = re.compile(r"[`\u201c-\u201e]|\$(?=[\w({$?^])|%(?=.*%)")
"""For PowerShell or for cmd.exe. No quoting suits both."""


def valid_unicode(text: str) -> str:
    """Bytes of a file name that are not UTF-8 become \\xNN."""
    return UNDECODED.sub(lambda match: f"\\x{ord(match[0]) & 0xFF:02x}", text)


def printable(text: str) -> str:
    return UNSAFE.sub(lambda match: ascii(match[0])[1:-1], valid_unicode(text))


def display_width(text: str) -> int:
    spacing = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in spacing)


def spreadsheet_safe(path: str) -> str:
    """A name that would be run as a formula gets ./ in front, and so still names its file."""
    is_formula = len(path) > 1 and path.lstrip().startswith(("=", "+", "-", "@"))
    return printable(f"./{path}" if is_formula else path)


def shell_word(path: str) -> str:
    """In double quotes, which every shell reads, unless a shell would still act on the name."""
    if len(path) > 1 and path.startswith("-"):
        path = f"./{path}"
    if sys.platform == "win32":
        # As a pattern, which idid expands itself, such a name still finds its file.
        path = LIVE_IN_QUOTES_ON_WINDOWS.sub("?", UNSAFE.sub("?", path.replace("\\", "/")))
    elif printable(path) != path:
        return "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(path)) + "'"
    elif LIVE_IN_QUOTES.search(path):
        return shlex.quote(path)
    return path if BARE_WORD.fullmatch(path) else f'"{path}"'
