"""Sizes and places in the description of a stack of pages.

A stack has one of the keys `imagej`, `ome` and `shaped`. With ImageJ's may come `extras`: its
labels, ranges and colour tables.
"""

import re
from typing import Any

from idid_cli.files.metadata.change import Change

IMAGEJ_ORIGIN = re.compile(r"^([xy])origin=(-?\d+\.?\d*)$", re.MULTILINE)
OME_SIZE = re.compile(r"""(\s(Physical)?Size([XY])=["'])(\d+\.?\d*(?:[eE][-+]?\d+)?)(?=["'])""")


def follow(stack: dict[str, Any], change: Change) -> dict[str, Any]:
    """For a change without a turn. The size of ImageJ's pixels is in the resolution tags."""

    def origin(found: re.Match[str]) -> str:
        place = change.point(float(found[2]), float(found[2]))
        return f"{found[1]}origin={place[found[1] == 'y']:.9g}"

    def size(found: re.Match[str]) -> str:
        axis = found[3] == "Y"
        value = float(found[4]) / change.lengths(1, 1)[axis] if found[2] else change.new[axis]
        return f"{found[1]}{value:.12g}"

    if "imagej" in stack:
        return stack | {"imagej": IMAGEJ_ORIGIN.sub(origin, stack["imagej"])}
    return {"ome": OME_SIZE.sub(size, stack["ome"])} if "ome" in stack else stack
