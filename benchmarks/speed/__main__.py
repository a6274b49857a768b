"""Time idid beside its peers. Arguments pick sections; run nothing else meanwhile."""

import platform
import sys
import tempfile
from contextlib import chdir

from benchmarks.speed import arrays, commands, compress, detect, mips, sizes, summarize, superres
from idid_cli.core.parallel import usable_cores

SECTIONS = {
    "arrays": arrays.run,
    "files": commands.files,
    "folders": commands.folders,
    "sizes": sizes.run,
    "scale": commands.scale,
    "textures": commands.textures,
    "methods": commands.methods,
    "compress": compress.run,
    "detect": detect.run,
    "superres": superres.run,
    "mips": mips.run,
    "summarize": summarize.run,
}

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    raise SystemExit(f"unknown section {min(unknown)}; there are {', '.join(SECTIONS)}")
print(f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
