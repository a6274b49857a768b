"""Output names such as `out/{name}-{width}.webp`. Other braces stay as they are."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass

from idid_cli.batch.paths import folded, place
from idid_cli.core.geometry import Size

FIELD = re.compile(r"\{(name|dir|width|height)\}")
FIELD_OR_LEVEL = re.compile(r"\{(name|dir|width|height|level)\}")


@dataclass(frozen=True, slots=True)
class Template:
    parts: tuple[str, ...]
    """Text and fields in turn. So braces in a file's name are never taken for a field."""

    @classmethod
    def parse(cls, text: str, levels: bool = False) -> "Template":
        return cls(tuple((FIELD_OR_LEVEL if levels else FIELD).split(text)))

    @property
    def fields(self) -> tuple[str, ...]:
        return self.parts[1::2]

    @property
    def has_size(self) -> bool:
        return any(name in self.fields for name in ("width", "height", "level"))

    @property
    def fixed_folder(self) -> str:
        return os.path.dirname(self.parts[0])

    def given(self, values: Mapping[str, object]) -> "Template":
        parts = [self.parts[0]]
        for name, text in zip(self.fields, self.parts[2::2], strict=True):
            if name not in values:
                parts += [name, text]
            elif values[name] == "" and parts[-1][-1:] in ("", "/", os.sep):
                # An input at the top of its tree has no folder, and must not get the root.
                parts[-1] += text.lstrip("/" + os.sep)
            else:
                parts[-1] += f"{values[name]}{text}"
        return Template(tuple(parts))

    def followed_by(self, text: str) -> "Template":
        return Template((*self.parts[:-1], self.parts[-1] + text))

    @property
    def separator(self) -> str:
        """Windows takes both, and the user's own is kept."""
        return "/" if "/" in str(self) else os.sep

    def ends(self, folder: str = "") -> tuple[str, str]:
        """How the folded real path of every name that it gives starts and ends."""
        start = place(os.path.join(folder, self.parts[0] + "0"))[:-1]
        return folded(start), folded(os.path.normpath("0" + self.parts[-1])[1:])

    def filled(self, size: Size, level: int = 0) -> str:
        return str(self.given(size._asdict() | {"level": level}))

    def __str__(self) -> str:
        return "".join(f"{{{part}}}" if at % 2 else part for at, part in enumerate(self.parts))
