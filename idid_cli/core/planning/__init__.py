"""From options to a recipe. The API and the commands both come this way, and nothing else decides
sizes, grids or edges.

A request refuses what is wrong for any image when it is made. It holds methods by name, so that it
can be sent to another process.
"""

from idid_cli.core.needs import short_name
from idid_cli.core.planning.enlarging import EnlargeRequest, flags_for
from idid_cli.core.planning.layouts import COPYING
from idid_cli.core.planning.shrinking import ShrinkPlan, ShrinkRequest, mod_cropped

__all__ = [
    "COPYING",
    "EnlargeRequest",
    "ShrinkPlan",
    "ShrinkRequest",
    "flags_for",
    "mod_cropped",
    "short_name",
]
