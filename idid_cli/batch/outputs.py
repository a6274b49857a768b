"""Where each result goes. Every conflict is found before any work starts."""

import os
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from idid_cli.batch.inputs import FoundInputs, Source
from idid_cli.batch.jobs import Item
from idid_cli.batch.templates import Template, without_numbers
from idid_cli.core.geometry import Size
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM, ignores_case
from idid_cli.files.formats import BY_SUFFIX, FORMATS, READ_BY_SUFFIX, Format, sniff_file, suffix_of


@dataclass(frozen=True)
class Destination:
    output: str | None = None
    format: str | None = None
    overwrite: bool = False
    skip_existing: bool = False
    containers: tuple[Format, ...] = ()
    """Further formats, which hold a mip chain. With them a template may hold {level}."""

    def __post_init__(self) -> None:
        if self.overwrite and self.skip_existing:
            raise OptionError("give --overwrite or --skip-existing, not both")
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
        return (FORMATS | own)[self.format] if self.format else None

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
        is_file = (
            output == STANDARD_STREAM
            or os.path.exists(output)
            or bool(self.format_named_by(output))
        )
        if is_file and len(inputs.sources) > 1:
            raise OptionError(
                f"{len(inputs.sources)} images cannot all go to {output}; name a folder"
            )
        return is_file or (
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


class Plan(NamedTuple):
    items: list[Item]
    skipped: int
    """Outputs that exist and are left."""
    earlier: int
    """Inputs that are left out, because they are other inputs' results."""


def plan(
    inputs: FoundInputs,
    destination: Destination,
    tag: str,
    default_format: Callable[[Source], Format | None],
    also_read: Sequence[str] = (),
) -> Plan:
    """`tag` marks names beside their inputs. Without a format, a result keeps its input's."""
    one_file = destination.is_one_file(inputs)

    def item(source: Source) -> Item:
        if one_file:
            output = destination.output or STANDARD_STREAM
            chosen = destination.file_format(output) or default_format(source)
            return Item(source.path, source.relative, output, chosen.name if chosen else None)
        template, named = destination.template, None
        if template and destination.names_files(template) and suffix_of(f"_{template.parts[-1]}"):
            named = destination.file_format(str(template))
        chosen = named or destination.chosen_format or default_format(source)
        stem, suffix = os.path.splitext(source.relative if destination.output else source.path)
        if source.path == STANDARD_STREAM and not chosen:
            chosen = FORMATS["png"]
        if chosen and not chosen.goes_by(suffix):
            suffix = chosen.suffix
        elif not chosen and suffix.lower() not in BY_SUFFIX:
            # The job notes the change, and knows the format by its content.
            found_format = sniff_file(source.path) or READ_BY_SUFFIX.get(suffix.lower())
            if found_format and found_format.written_as is not found_format:
                suffix = found_format.written_as.suffix
        output = os.path.join(destination.output, stem) if destination.output else f"{stem}.{tag}"
        found = Item(source.path, source.relative, output + suffix, chosen.name if chosen else None)
        if not template:
            return found
        folder, name = os.path.split(stem)
        if not destination.names_files(template):
            inside = name if "dir" in template.fields else stem
            template = template.followed_by(
                os.sep * (not template.parts[-1].endswith(("/", os.sep))) + inside
            )
        template = template.given({"name": name, "dir": folder}).followed_by(
            "" if named else suffix
        )
        return replace(
            found, output=str(template), template=template if template.has_size else None
        )

    items = list(map(item, inputs.sources))
    earlier = earlier_results(items, inputs.sources, destination)
    items = [item for item in items if item.path not in earlier]
    if destination.template and destination.template.has_size:
        items = list(with_inputs_at_risk(items, also_read))
    pairs = [(item.path, item.output) for item in items if item.output]
    refuse_conflicts(pairs, [*(item.path for item in items), *also_read])
    existing = [path for _, path in pairs if path != STANDARD_STREAM and os.path.isfile(path)]
    if destination.skip_existing:
        done = set(existing)
        return Plan([item for item in items if item.output not in done], len(done), len(earlier))
    if not (one_file or destination.overwrite):
        refuse_existing(existing, "--overwrite or --skip-existing")
    return Plan(items, 0, len(earlier))


def earlier_results(
    items: Sequence[Item], sources: Sequence[Source], destination: Destination
) -> set[str]:
    """A second run finds the first run's results, where they lie among the inputs."""
    if len(items) < 2 or (destination.output and not destination.template):
        return set()
    from idid_cli.batch import reruns

    if destination.template and destination.template.has_size:
        return reruns.named_by_size(items)
    found = reruns.named_as_outputs(items)
    if destination.skip_existing:
        return found
    # They would be replaced, so a name that merely fits is not enough.
    if destination.template:
        return set(filter(reruns.has_recipe, found))
    return found - {source.path for source in sources if source.named}


def with_inputs_at_risk(items: list[Item], also_read: Sequence[str]) -> Iterator[Item]:
    alike: dict[str, list[str]] = {}
    for path in (*(item.path for item in items), *also_read):
        alike.setdefault(without_numbers(path), []).append(path)
    shared = {key: tuple(paths) for key, paths in alike.items()}
    for item in items:
        assert item.template
        at_risk = shared.get(without_numbers(item.template.filled(Size(1, 1))), ())
        yield replace(item, template=replace(item.template, at_risk=at_risk))


def identity(path: str) -> object:
    """Equal for two names of one file, whether it exists yet or not."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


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
        folded = unicodedata.normalize("NFD", os.path.realpath(output)).casefold()
        first, twin = alike.setdefault(folded, (source, output))
        if twin != output and ignores_case(output):
            raise OptionError(
                f"{first} and {source} would both be written to {twin}, as this disk ignores case"
            )


def refuse_existing(paths: Sequence[str], remedy: str) -> None:
    if paths:
        others = f" (and {len(paths) - 1} more)" if len(paths) > 1 else ""
        raise OptionError(f"{paths[0]} exists{others}; use {remedy}")
