"""Time `idid upsample` for the survey's Table II: `times IDID IMAGE`."""

import json
import resource
import shutil
import subprocess
import sys
import tempfile

from benchmarks.papers.published import SURVEY_2

FEW, MANY, CHANNELS = 2, 102, 3


def seconds(*command: str) -> float:
    """CPU time, which the other jobs of `make -j` disturb far less than they do the clock."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(idid: str, image: str) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        copies = [f"{folder}/{number}.ppm" for number in range(MANY)]
        subprocess.run(
            [idid, "downsample", image, "--method", "direct", "-o", copies[0]], check=True
        )
        for copy in copies[1:]:
            shutil.copy(copies[0], copy)
        for up in SURVEY_2:
            command = idid, "upsample", "--with", up, "-j", "1", "--overwrite"
            # The difference between two runs leaves out the start of the program.
            extra = seconds(*command, *copies) - seconds(*command, *copies[:FEW])
            rows.append({"up": up, "milliseconds": 1000 * extra / (MANY - FEW) / CHANNELS})
    json.dump(rows, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
