from typing import Any

import click

from idid_cli.batch.jobs import Row
from idid_cli.commands import options as shared
from idid_cli.commands.tables import Column, chosen_style, print_rows
from idid_cli.core import downsamplers
from idid_cli.core.interpolators import FAMILIES, find_interpolator
from idid_cli.core.names import Method
from idid_cli.core.needs import GridNeeds

COLUMNS = [
    Column("name", "name"),
    Column("family", "family"),
    Column("enlarges", "up"),
    Column("shrinks", "down"),
    Column("factors", "factors"),
    Column("grid", "grid"),
    Column("parameters", None),
    Column("aliases", None),
    Column("summary", "what it is"),
    Column("all_parameters", "parameters"),
]


def describe(method: Method[Any], built: GridNeeds, family: str, shrinks: bool) -> Row:
    return {
        "name": method.name,
        "family": family,
        "enlarges": family != "downsampler",
        "shrinks": shrinks,
        "factors": built.factors.words,
        "grid": built.align or "both",
        "parameters": built.name.removeprefix(method.name) or None,
        "aliases": method.aliases,
        "summary": method.summary,
        "all_parameters": "".join(f":{k}={p.default:g}" for k, p in method.parameters.items())
        or None,
    }


@click.command("methods")
@shared.style
def command(**options: Any) -> None:
    """List the interpolators and downsamplers.

    "up" marks names for --for, --with and --up. "down" marks names for --method and --down.
    Parameters follow a name, as in cubic:b=0:c=0.6, and are listed with their defaults. :blur=
    widens a kernel, and lanczos:taps=5 is lanczos5. For a function of your own, write
    FILE.py:FUNCTION in place of a name.

    \b
    Examples:
      idid methods
      idid methods --json | jq -r ".[] | select(.enlarges) | .name"
    """
    shrinkers = {method.name for method in downsamplers.METHODS}
    rows = [
        describe(method, find_interpolator(method.name), family, method.name in shrinkers)
        for family, methods in FAMILIES.items()
        for method in methods
    ]
    listed = {row["name"] for row in rows}
    rows += [
        describe(method, downsamplers.find_downsampler(method.name), "downsampler", True)
        for method in downsamplers.METHODS
        if method.name not in listed
    ]
    print_rows(rows, COLUMNS, chosen_style(options))
