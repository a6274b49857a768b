"""How a setting is spelt in rows and tables. Rows are paired by this text, so it is fixed."""

from fractions import Fraction

from idid_cli.core.options import flag_of


def spelling(value: object, digits: int = 6) -> str:
    """Such as `yes`, `1.5` or `800x`. What is not given has no text."""
    if isinstance(value, tuple):
        return "x".join(spelling(side, digits) for side in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | Fraction):
        return f"{float(value):.{digits}g}"
    return "" if value is None else str(value)


def options_in_words(options: dict[str, object]) -> str:
    """Those that are given, by their flags: `factor 2, short-side 224`."""
    given = ((name, value) for name, value in options.items() if value is not None)
    return ", ".join(f"{flag_of(name)[2:]} {spelling(value)}" for name, value in given)
