from typing import Any

import click

from idid_cli.batch.jobs import Item
from idid_cli.batch.templates import Template
from idid_cli.commands import options as shared
from idid_cli.commands import parsing
from idid_cli.commands.base import Command
from idid_cli.commands.session import Session
from idid_cli.commands.tables import CONVERSION_COLUMNS, Column
from idid_cli.core.options import ALPHA_USES
from idid_cli.errors import OptionError, keep_quiet
from idid_cli.features.mips.codecs import CODECS, find_codec
from idid_cli.features.mips.options import (
    DDS_HEADERS,
    KINDS,
    RANGES,
    SAMPLER_EDGES,
    ChainRequest,
    find_kind,
)
from idid_cli.files.formats import FORMATS
from idid_cli.jobs.file_access import Files
from idid_cli.jobs.mips import CONTAINERS, Mips


def parse_format(text: str) -> str:
    name = text.lower().lstrip(".")
    return name if name in CONTAINERS else parsing.parse_format(text)


COLUMNS = CONVERSION_COLUMNS + [Column(key, None) for key in ("levels", "level", "kind", "codec")]
KIND = parsing.Parsed(f"[{'|'.join(KINDS)}]", find_kind, words=KINDS)
CODEC = parsing.Parsed(f"[{'|'.join(CODECS)}]", parsing.checked_by(find_codec), words=CODECS)
FORMAT = parsing.Parsed(
    "FORMAT", parse_format, "dds, ktx2 or an image format such as png", [*CONTAINERS, *FORMATS]
)


@click.command("mips", cls=Command)
@shared.inputs
@shared.output(required=True, formats=FORMAT)
@shared.defaulted("--kind", KIND, "colour", "sRGB colour, independent channels, or unit vectors.")
@shared.defaulted("--codec", CODEC, "rgba", "The block codecs need the `texture` extra.")
@click.option(
    "--alpha-test",
    type=parsing.NUMBER,
    metavar="T",
    help="Keep the share of texels whose alpha, or grey, is at least T, such as 0.5.",
)
@click.option("--factor", type=parsing.FACTOR, help="Shrink the top level by this factor.")
@shared.sizes(("size", "fit", "cover", "short_side"), lists=False)
@shared.choice("--alpha", ALPHA_USES, "What alpha is.  [default: opacity in colour, else data]")
@shared.choice("--edge", SAMPLER_EDGES, "The sampler's address mode.", "clamp")
@shared.defaulted("--method", parsing.DOWNSAMPLER, "idid", "idid, or a kernel such as box.")
@shared.defaulted(
    "--strength", parsing.NUMBER, 1.0, "From 0 (Lanczos, which flickers less) to 1 (IDID)."
)
@shared.choice(
    "--range", RANGES, "With local, no texel leaves the range of the pixels under it.", "local"
)
@shared.choice(
    "--dds-header", DDS_HEADERS, "More programs read legacy, which cannot mark sRGB.", "dx10"
)
@shared.style
@shared.running
def command(**options: Any) -> None:
    """Make every mip level of a texture, solved for trilinear filtering.

    A .dds or .ktx2 holds the whole chain, and folders get DDS unless --format is given. A template
    with {level} or {width} and another extension gives a file for each level. The top level is the
    image itself, or with a size option the one that a GPU magnifies closest to it.

    \b
    Examples:
      idid mips brick.png -o brick.dds --edge wrap --codec bc7
      idid mips -r textures/ -o built/ --fit 1024 --format ktx2
      idid mips brick-normal.png -o brick-normal.dds --kind normal --codec bc5
      idid mips leaves.png -o leaves.ktx2 --alpha-test 0.5
      idid mips brick.png -o "mips/{name}-{level}.png"
    """
    request, session = ChainRequest.of(options), Session.start(options)
    fields = Template.parse(options["output"], levels=True).fields
    default_format = FORMATS["png"] if "level" in fields else CONTAINERS["dds"]

    def check(item: Item) -> None:
        if item.format == "dds":
            request.check_dds_header(keep_quiet)
        if item.format in CONTAINERS:
            if "level" in fields:
                raise OptionError(f"{item.output}: it holds every level, so leave out {{level}}")
        elif not item.template:
            raise OptionError(
                f"{item.output}: a chain needs .dds, .ktx2, or a template such as "
                '"{name}-{level}.png"'
            )
        elif request.codec.has_blocks:
            raise OptionError(f"{item.output}: {request.codec} is written only in .dds and .ktx2")

    options["containers"] = tuple(CONTAINERS.values())
    items = session.plan(options, "mips", lambda _: default_format, check)
    session.note_idle(request.idle_options())
    if any(item.format == "dds" for item in items):
        request.check_dds_header(lambda text: session.note(f"warning: {text}"))
    elif items and request.dds_header != "dx10":
        session.note_idle({"--dds-header": "outside DDS"})
    session.convert(Mips(request, Files.of(options)), items, options, COLUMNS)
