"""Method names with parameters, such as `cubic:b=0:c=0.6`."""

import math
import re
import string
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from idid_cli.errors import OptionError

Built = TypeVar("Built")
Listed = TypeVar("Listed")
FUNCTION_IN_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<name>[^:/\\]*))?", re.IGNORECASE)
"""The last colon counts, as a path may start with a drive's."""


def parse_number(text: str) -> float:
    """A finite decimal, or a fraction such as 1/3. Anything else raises ValueError."""
    numerator, slash, denominator = text.partition("/")
    value = float(numerator) / ((float(denominator) or math.nan) if slash else 1)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


@dataclass(frozen=True)
class Parameter:
    """A whole-number default means that only whole numbers are taken."""

    default: float
    low: float
    high: float
    implied: bool = False
    """Whether a name leaves the default out. Such a default can never change."""
    ends_name: bool = False
    """Whether it is the number that the name ends in, as `lanczos5` is `lanczos:taps=5`."""

    def parse(self, label: str, text: str) -> float:
        whole = isinstance(self.default, int)
        try:
            value = parse_number(text)
        except ValueError:
            value = math.nan
        if not self.low <= value <= self.high or (whole and not value.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise OptionError(f"{label} is {kind} from {self.low:g} to {self.high:g}, not {text!r}")
        return int(value) if whole else value


@dataclass(frozen=True)
class Method(Generic[Built]):
    """A registry entry. `build` takes the full name and the parameters as keywords."""

    name: str
    summary: str
    build: Callable[..., Built]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()

    @property
    def numbered_by(self) -> str | None:
        return next((key for key, value in self.parameters.items() if value.ends_name), None)


class Listing(Generic[Listed]):
    """Entries that are loaded as they are read, and can be read again."""

    def __init__(self, entries: Callable[[], Iterator[Listed]]) -> None:
        self.entries = entries

    def __iter__(self) -> Iterator[Listed]:
        return self.entries()


def find(name: str, methods: Iterable[Method[Built]], kind: str) -> tuple[Method[Built], list[str]]:
    """The method, and the setting that its name may end in. Later methods are not loaded."""
    stem, known = name.rstrip(string.digits), list[str]()
    for method in methods:
        own = method.name, *method.aliases
        if stem != name and stem in own and method.numbered_by:
            return method, [f"{method.numbered_by}={name[len(stem) :][:50]}"]
        if name in own:
            return method, []
        known += own
    from difflib import get_close_matches

    close = get_close_matches(name[:50], known, n=1)
    hint = f"did you mean {close[0]}?" if close else "`idid methods` lists them"
    raise OptionError(f"unknown {kind} {name[:50]!r}; {hint}")


def build(text: str, methods: Iterable[Method[Built]], kind: str) -> Built:
    if FUNCTION_IN_FILE.fullmatch(text):
        raise OptionError(
            f"{text[-80:]!r} is no {kind}'s name; in Python, pass the function itself"
        )
    name, *settings = (part.strip() for part in text.lower().split(":"))
    method, in_name = find(name, methods, kind)
    given: dict[str, float] = {}
    for setting in in_name + settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in method.parameters:
            takes = ", ".join(method.parameters) or "no parameters"
            raise OptionError(f"{method.name} takes {takes}, not {key[:50]!r}")
        if key in given:
            raise OptionError(f"{method.name}: {key} is given twice")
        given[key] = method.parameters[key].parse(f"{method.name}: {key}", value)
    values = {
        key: given.get(key, parameter.default) for key, parameter in method.parameters.items()
    }
    return method.build(full_name(method, values), **values)


def full_name(method: Method[Built], values: Mapping[str, float]) -> str:
    """Defaults are spelt out, so a stored name keeps its meaning if a default ever changes."""
    words = [method.name]
    for key, value in values.items():
        parameter = method.parameters[key]
        if parameter.ends_name:
            words[0] = f"{method.name.rstrip(string.digits)}{value}"
        elif not (parameter.implied and value == parameter.default):
            words.append(f"{key}={str(value).removesuffix('.0')}")
    return ":".join(words)
