"""A TIFF page's tags. Those that describe the picture travel as an EXIF block, byte for byte."""

from typing import Any

import numpy as np
import tifffile

from idid_cli.files.metadata import colour, exif, geo, photoshop
from idid_cli.files.metadata.directories import (
    MAIN,
    PARENTS,
    DamagedDirectory,
    Entry,
    Structure,
)
from idid_cli.files.metadata.gathering import gathered
from idid_cli.files.picture import CREDENTIALS, Metadata

DESCRIPTION, SOFTWARE, SUB_IMAGES, WHITE_POINT, PRIMARIES = 270, 305, 330, 318, 319
XMP, IPTC, PHOTOSHOP, ICC, NODATA = 700, 33723, 34377, 34675, 42113
IMAGEJ, RECIPE = (50838, 50839), 65431
DESCRIPTIVE = {269, DESCRIPTION, 271, 272, 285, 297, SOFTWARE, 306, 315, 316, 33432, 18246, 18249}
DESCRIPTIVE |= {*range(40091, 40096), 11, 50341, 50735, 36867, 33434, 33437, 34855, 37386}
_RUNS = (254, 266), (277, 284), (320, 328), (332, 334), (338, 341), (512, 521), (529, 532)
CODING = {tag for first, last in _RUNS for tag in range(first, last + 1)}
CODING |= {273, 274, 292, 293, 296, 317, 347, *range(32995, 32999), 50674, 59932}
"""How the old samples were stored."""
HANDLED = {XMP, IPTC, PHOTOSHOP, ICC, NODATA, RECIPE, SUB_IMAGES, *IMAGEJ}
NAMES = {37724: "layers", 50844: "sensor model", 301: "transfer function", 52545: CREDENTIALS}
POSITION = (286, 287)


def read(source: Structure, page: Any, describes_array: bool) -> Metadata:
    entries = source.entries(page.offset)
    metadata = Metadata(orientation=int(source.number(entries.get(exif.ORIENTATION))) or 1)
    metadata.xmp, metadata.iptc = source.value(entries.get(XMP)), source.value(entries.get(IPTC))
    if page.photometric != tifffile.PHOTOMETRIC.SEPARATED:
        metadata.icc = source.value(entries.get(ICC))
    photoshop.read(source.value(entries.get(PHOTOSHOP)), metadata)
    points = [*source.numbers(entries.get(WHITE_POINT)), *source.numbers(entries.get(PRIMARIES))]
    if len(points) == 8:
        metadata.colour[b"cHRM"] = colour.chromaticities(tuple(points))
    read_resolution(source, entries, metadata)
    read_georeference(source, entries, page.tags, metadata)
    known = {*DESCRIPTIVE, *CODING, *HANDLED, *PARENTS, *geo.TYPES, WHITE_POINT, PRIMARIES}
    known |= {tag for tag in POSITION if not any(source.numbers(entries.get(tag)))}
    unknown = [tag for tag in entries if tag not in known][:20]
    metadata.leave_out(*(NAMES.get(tag, f"tag {tag}") for tag in unknown))
    own = {tag: entries[tag] for tag in DESCRIPTIVE & entries.keys()}
    if describes_array:
        own.pop(DESCRIPTION, None)
    if source.value(own.get(SOFTWARE)).startswith(b"tifffile.py"):
        del own[SOFTWARE]
    metadata.exif = exif_of(source, own, entries, metadata) or metadata.exif
    return metadata


def read_resolution(source: Structure, entries: dict[int, Entry], metadata: Metadata) -> None:
    x, y = (float(source.number(entries.get(tag))) for tag in exif.RESOLUTION)
    unit = source.number(entries.get(exif.RESOLUTION_UNIT), exif.INCH)
    if x > 0 and y > 0 and (units := exif.UNITS_PER_INCH.get(unit)):
        metadata.dpi = x * units, y * units
    elif x > 0 and y > 0 and (x, y) != (1, 1):
        metadata.density = x, y


def read_georeference(
    source: Structure, entries: dict[int, Entry], tags: Any, metadata: Metadata
) -> None:
    for tag, kind in geo.TYPES.items():
        if tag in tags and kind == "s":
            metadata.geo[tag] = source.value(entries[tag])
        elif tag in tags:
            metadata.geo[tag] = tuple(np.ravel(tags[tag].value).astype(kind).tolist())
    if not geo.is_whole(metadata.geo):
        metadata.geo = {}
        metadata.leave_out("georeference")


def exif_of(
    source: Structure, own: dict[int, Entry], entries: dict[int, Entry], metadata: Metadata
) -> bytes | None:
    """An EXIF block of the page's own tags and the directories that it points to."""
    found = {MAIN: entries}
    for child, parent in PARENTS.items():
        if pointer := found.get(parent, {}).get(child):
            try:
                found[child] = source.entries(source.child(pointer))
            except DamagedDirectory:
                metadata.leave_out("damaged camera or GPS data")
    found[MAIN] = own
    return gathered(source, found, metadata)
