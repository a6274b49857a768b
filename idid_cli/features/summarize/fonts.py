"""Fonts for the letters that Matplotlib's own lacks, such as those of Japanese names."""

from contextlib import suppress

from idid_cli.errors import Warn
from idid_cli.extras import require

PLACEHOLDERS = "Last Resort"
"""This family has a box for every letter."""


def families_for(text: str, warn: Warn) -> list[str]:
    """The usual font first, and then the installed ones that add some of the letters."""
    fonts = require("matplotlib.font_manager", "plot", "--plot")
    usual = fonts.FontProperties()
    families: list[str] = list(usual.get_family())

    def lacked_by(path: str, letters: list[str]) -> list[str]:
        with suppress(OSError, RuntimeError):
            font = fonts.get_font(path)
            return [letter for letter in letters if not font.get_char_index(ord(letter))]
        return letters

    missing = lacked_by(fonts.findfont(usual), list(dict.fromkeys(text)))
    upright = (font for font in fonts.fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: (font.weight != 400, font.name, font.fname)):
        if missing and not font.name.startswith(PLACEHOLDERS):
            if (rest := lacked_by(font.fname, missing)) != missing:
                families.append(font.name)
            missing = rest
    if missing:
        warn(
            f"the plot shows boxes for {''.join(missing[:10])}, as Matplotlib knows no font with "
            "these letters; install one, such as Noto Sans CJK, and delete Matplotlib's font cache"
        )
    return families
