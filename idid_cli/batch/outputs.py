"""Where each result goes, and which names conflict."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from idid_cli.batch.inputs import FoundInputs, Source
from idid_cli.batch.jobs import Item
from idid_cli.batch.paths import folded, identity
from idid_cli.batch.templates import Template
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM, ignores_case
from idid_cli.files.formats import BY_SUFFIX, FORMATS, READ_BY_SUFFIX, Format, sniff_file, suffix_of

SAME = "same"
"""In the place of a format: each result keeps its input's, and its extension to the letter."""
DefaultFormat = Callable[[Source], Format | None]


@dataclass(frozen=True)
class Destination:
    output: str | None = None
    format: str | None = None
    containers: tuple[Format, ...] = ()
    """Further formats, which hold a mip chain. With them a template may hold {level}."""

    def __post_init__(self) -> None:
        if self.output == "":
            raise OptionError("-o needs a file or a folder")

    @property
    def template(self) -> Template | None:
        found = Template.parse(self.output or "", levels=bool(self.containers))
        return found if found.fields else None

    @property
    def folder(self) -> str | None:
        """Where results gather, and are not looked for as inputs."""
        return self.template.fixed_folder if self.template else self.output

    @property
    def chosen_format(self) -> Format | None:
        own = {found.name: found for found in self.containers}
        return (FORMATS | own)[self.format] if self.format and self.format != SAME else None

    def format_named_by(self, path: str) -> Format | None:
        own = {found.suffix: found for found in self.containers}
        return (BY_SUFFIX | own).get(suffix_of(path))

    def is_one_file(self, inputs: FoundInputs) -> bool:
        output = self.output
        if self.template:
            return False
        if output is None:
            return any(source.path == STANDARD_STREAM for source in inputs.sources)
        if output != STANDARD_STREAM and (os.path.isdir(output) or output.endswith(("/", os.sep))):
            return False
        names_file = (
            output == STANDARD_STREAM
            or os.path.exists(output)
            or bool(self.format_named_by(output))
        )
        if names_file and len(inputs.sources) > 1:
            raise OptionError(
                f"{len(inputs.sources)} images cannot all go to {output}; name a folder"
            )
        return names_file or (
            inputs.only_files and len(inputs.sources) == 1 and bool(suffix_of(output))
        )

    def file_format(self, output: str) -> Format | None:
        named, chosen = self.format_named_by(output), self.chosen_format
        if chosen and named and not chosen.goes_by(suffix_of(output)):
            raise OptionError(f"--format {self.format} does not match the name {output}")
        if suffix_of(output) and not (named or self.format):
            raise OptionError(f"{output}: unknown extension; use --format, or end a folder with /")
        return chosen or named

    def names_files(self, template: Template) -> bool:
        """Otherwise it names a folder, as `out/{width}` does."""
        last = os.path.basename(str(template))
        return "{name}" in last or bool(self.format_named_by(last))

    def item(self, source: Source, one_file: bool, default_format: DefaultFormat, tag: str) -> Item:
        template, name = self.template, None
        if one_file:
            name = self.output or STANDARD_STREAM
        elif template and self.names_files(template) and suffix_of(f"_{template.parts[-1]}"):
            name = str(template)
        stem, suffix = os.path.splitext(source.relative if self.output else source.path)
        if self.format == SAME:
            check_same_format(source.path, name)
            chosen = None
        else:
            chosen = (name and self.file_format(name)) or self.chosen_format
            chosen = chosen or default_format(source)
            if source.path == STANDARD_STREAM and not (chosen or one_file):
                chosen = FORMATS["png"]
            suffix = suffix_for(source.path, suffix, chosen)
        found = Item(source.path, source.relative, name, chosen.name if chosen else None)
        if one_file:
            return found
        if not template:
            stem = os.path.join(self.output, stem) if self.output else f"{stem}.{tag}"
            return replace(found, output=stem + suffix, tagged=not self.output)
        template = self.for_stem(template, stem).followed_by("" if name else suffix)
        return replace(
            found, output=str(template), template=template if template.has_size else None
        )

    def for_stem(self, template: Template, stem: str) -> Template:
        separator = template.separator
        folder, name = os.path.split(stem := stem.replace(os.sep, separator))
        if not self.names_files(template):
            inside = name if "dir" in template.fields else stem
            ends_folder = template.parts[-1].endswith(("/", os.sep))
            template = template.followed_by(separator * (not ends_folder) + inside)
        return template.given({"name": name, "dir": folder})


def suffix_for(path: str, suffix: str, chosen: Format | None) -> str:
    if chosen:
        return suffix if chosen.goes_by(suffix) else chosen.suffix
    if suffix.lower() not in BY_SUFFIX:
        # The job notes the change, and knows the format by its content.
        found = sniff_file(path) or READ_BY_SUFFIX.get(suffix.lower())
        if found and found.written_as is not found:
            return found.written_as.suffix
    return suffix


def check_same_format(path: str, output: str | None) -> None:
    if output and suffix_of(output) and path != STANDARD_STREAM:
        theirs, ours = (READ_BY_SUFFIX.get(s, s) for s in map(suffix_of, (path, output)))
        if ours not in (theirs, sniff_file(path)):
            raise OptionError(f"--format same does not match the name {output}, as {path} is read")


def refuse_conflicts(outputs: Iterable[tuple[str, str]], inputs: Iterable[str]) -> None:
    """`outputs` pairs what each file is made from with where it goes."""
    read = {identity(path) for path in inputs if path != STANDARD_STREAM}
    written: dict[object, str] = {}
    alike: dict[str, tuple[str, str]] = {}
    for source, output in outputs:
        key = identity(output)
        if key in read and output != STANDARD_STREAM:
            raise OptionError(f"{output}: the output is also an input, and would be overwritten")
        if key in written:
            raise OptionError(f"{written[key]} and {source} would both be written to {output}")
        written[key] = source
        first, twin = alike.setdefault(folded(os.path.realpath(output)), (source, output))
        if twin != output and ignores_case(output):
            raise OptionError(
                f"{first} and {source} would both be written to {twin}, as this disk ignores case"
            )


def refuse_existing(paths: Sequence[str], remedy: str) -> None:
    if paths:
        others = f" (and {len(paths) - 1} more)" if len(paths) > 1 else ""
        raise OptionError(f"{paths[0]} exists{others}; use {remedy}")
