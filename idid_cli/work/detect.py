"""Looking for enlargement in a file, and drawing what was found."""

from dataclasses import dataclass

from idid_cli.batch.jobs import Item, Row
from idid_cli.core.detect import Detection, Lines, detect, sample_lines
from idid_cli.extras import require
from idid_cli.files.atomic import writing
from idid_cli.files.formats import suffix_of
from idid_cli.files.picture import Warn
from idid_cli.text import shell_word
from idid_cli.work.job_files import Files

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Detect:
    files: Files

    def __call__(self, item: Item, warn: Warn) -> list[Row]:
        frame = self.files.read(item, warn).frames[0]
        found = detect(frame.pixels, frame.alpha)
        if item.output:
            plot(sample_lines(frame.pixels, frame.alpha), found, item.locate(item.output))
        size = found.size if found else frame.size
        row: Row = {"image": item.path, "upscaled": found is not None, **size._asdict()}
        if found:
            flags = f"--for {found.kernel} --size {size} --refine"
            command = f"idid downsample {shell_word(item.path)} {flags}"
            row |= {"kernel": found.kernel, "error": found.error, "command": command}
        return [row]


def plot(axes: list[Lines], found: Detection | None, path: str) -> None:
    figure = require("matplotlib.figure", "plot", "--plot").Figure((10, 4), layout="constrained")
    kernel = found.kernel if found else "bicubic"
    for index, (panel, lines) in enumerate(zip(figure.subplots(1, 2), axes, strict=True)):
        native = found.size[index] if found else lines.length
        panel.semilogy(*lines.curve(kernel, native), ".-", markersize=3)
        if native < lines.length:
            panel.annotate(f"  {native}", (native, lines.error(kernel, native)))
        panel.set(xlabel=("width", "height")[index], ylabel="round-trip error (8-bit levels)")
    figure.suptitle(f"enlarged from {found.size}, {kernel}" if found else "no sign of enlargement")
    with writing(path) as file:
        figure.savefig(file, format=suffix_of(path)[1:])
