"""A command's run as the user sees it: progress, warnings, failures and the exit status."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import click
import numpy as np

from idid_cli.batch import planning, runner
from idid_cli.batch.existing import Existing
from idid_cli.batch.inputs import FoundInputs, Source
from idid_cli.batch.jobs import ClusterLost, Item, Job, Outcome, Row
from idid_cli.batch.outputs import DefaultFormat, Destination
from idid_cli.commands import progress
from idid_cli.commands.tables import CONVERSION_COLUMNS, Column, chosen_style, print_rows
from idid_cli.commands.warned import Warnings, listing
from idid_cli.core.options import DEFAULT_FACTOR
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import BY_SUFFIX, FORMATS, suffix_of
from idid_cli.keywords import from_options
from idid_cli.text import printable

# Of memory at the peak, with room for alpha and for the hungrier codecs.
BYTES_PER_PIXEL = {"compress": 64, "mips": 40}
USUAL_BYTES_PER_PIXEL, BYTES_PER_ENLARGED_PIXEL = 16, 10


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


@dataclass
class Session:
    jobs: int | None = None
    scheduler: str | None = None
    quiet: bool = False
    lists_skipped: bool = False
    bytes_per_pixel: float = USUAL_BYTES_PER_PIXEL
    done: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)
    bar: progress.Bar | None = field(default=None, init=False)

    @classmethod
    def start(cls, options: dict[str, Any]) -> "Session":
        lists_skipped = options.get("list_skipped", False)
        running = options["jobs"], options["scheduler"], options["quiet"]
        return cls(*running, lists_skipped, bytes_per_pixel(options))

    def say(self, message: str) -> None:
        if self.bar is not None:
            self.bar.clear()
        click.echo(f"idid: {printable(message)}", err=True)

    def note(self, message: str) -> None:
        if not self.quiet:
            self.say(message)

    def fail(self, path: str, cause: str) -> None:
        self.failed += 1
        self.say(f"{label(path)}: {cause}")

    def note_idle(self, idle: Mapping[str, str]) -> None:
        for flag, reason in idle.items():
            self.note(f"warning: {flag} does nothing {reason}")

    def sources(
        self,
        options: dict[str, Any],
        output: str | None = None,
        also: Callable[[str], bool] | None = None,
    ) -> FoundInputs:
        """What the options of `shared.inputs` name."""
        arguments, listed = options["inputs"], options["files_from"]
        if not arguments and listed is None:
            raise OptionError("name an INPUT, or give --files-from")
        return self.noted(
            FoundInputs(options["recursive"], output, also).add_all(arguments, listed)
        )

    def noted(self, inputs: FoundInputs) -> FoundInputs:
        for path, cause in inputs.failures:
            self.fail(path, cause)
        if inputs.strays:
            self.note(f"passed over {counted(inputs.strays, 'file')} (hidden, or not images)")
        if inputs.unentered:
            self.note(f"passed over {counted(inputs.unentered, 'subfolder')}; -r looks inside")
        return inputs

    def plan(
        self,
        options: dict[str, Any],
        tag: str,
        default_format: DefaultFormat = lambda _: None,
        check: Callable[[Item], None] = lambda _: None,
        sizes: int = 1,
        also: Callable[[str], bool] | None = None,
        wanted: Callable[[Source], bool] = lambda _: True,
    ) -> list[Item]:
        """The files to convert, each to so many sizes. A dry run prints them and leaves none,
        unless they must be read to be named.

        `also` tells the files that are inputs though no images, and `wanted` the inputs to keep.
        """
        destination, existing = from_options(Destination, options), from_options(Existing, options)
        if self.lists_skipped and not existing.may_be_left:
            self.note_idle({"--list-skipped": "without --update or --skip-existing"})
        by_size = destination.template and destination.template.has_size
        if sizes > 1 and not by_size:
            raise OptionError(
                'several sizes need a template, such as -o "out/{name}-{width}.png"; '
                "a decimal takes a point, not a comma"
            )
        inputs = self.sources(options, destination.folder, also)
        inputs.sources = list(filter(wanted, inputs.sources))
        plan = planning.plan(inputs, destination, existing, tag, default_format)
        # A name that holds a size is known only to its job.
        due = [i for i in plan.items if i.template or not existing.leaves(i, str(i.output))]
        for item in due:
            check(item)
        self.note_passed_over(plan)
        if options["dry_run"] and not (by_size or options.get("as_json") or options.get("as_csv")):
            self.note_skipped(len(plan.items) - len(due))
            for item in due:
                show_plan(item.path, item.output)
            return []
        # At 100 it also keeps a palette picture from being given a palette again.
        if options.get("quality") not in (None, 100) and due and not any(map(may_be_lossy, due)):
            self.note_idle({"--quality": "in a lossless format"})
        if any(item.output == STANDARD_STREAM for item in due) and sys.stdout.isatty():
            raise OptionError("an image is not written to a terminal; use -o or a pipe")
        if self.lists_skipped:
            return plan.items
        self.note_skipped(len(plan.items) - len(due))
        return due

    def note_passed_over(self, plan: planning.Plan) -> None:
        if plan.earlier:
            self.note(f"passed over {counted(plan.earlier, 'result')} of an earlier run")
        if plan.unproven:
            self.note(
                f"{listing(plan.unproven)}: warning: it has the name of another input's result, "
                "but no proof that idid wrote it, so it is passed over and stays as it is"
            )

    def rows(self, job: Job, items: Sequence[Item]) -> Iterator[Row]:
        streams = (STANDARD_STREAM in (item.path, item.output, item.partner) for item in items)
        if self.scheduler and any(streams):
            raise OptionError("--scheduler works on files, not on standard input or output")
        if self.lists_skipped:
            from idid_cli.batch.skipped import ListingSkipped

            job = ListingSkipped(job)
        warned = Warnings()
        finished, skipped = 0, 0
        stop: str | None = None
        try:
            with progress.shown(len(items), self.quiet) as self.bar:
                stage = self.bar.stage if self.bar else None
                outcomes = runner.run(
                    job, items, self.jobs, self.scheduler, stage, self.say, self.bytes_per_pixel
                )
                with closing(outcomes):
                    for outcome, item in zip(outcomes, items, strict=False):
                        for warning in outcome.warnings:
                            warned.add(label(item.path), warning)
                        if len(items) == 1:
                            self.sum_up(warned)
                        if outcome.disk_is_full and len(items) > 1:
                            stop = stop or outcome.error
                        else:
                            finished += 1
                            self.count(item, outcome)
                        skipped += outcome.skipped
                        yield from outcome.rows
        except ClusterLost as error:
            stop = str(error)
        finally:
            self.bar = None
            self.sum_up(warned)
        self.note_skipped(skipped)
        if stop:
            self.failed += len(items) - finished
            self.say(f"{stop}; --skip-existing finishes the run")

    def count(self, item: Item, outcome: Outcome) -> None:
        if outcome.error is None:
            self.done += 1
        else:
            self.fail(item.path, outcome.error)
        if self.bar:
            self.bar.file_done()

    def note_skipped(self, count: int) -> None:
        if count:
            self.note(f"skipped {counted(count, 'existing output')}")

    def sum_up(self, warned: Warnings) -> None:
        for line in warned.take_lines():
            self.note(line)

    def columns(self, columns: Sequence[Column]) -> list[Column]:
        return [*columns, *[Column("skipped", "skipped")] * self.lists_skipped]

    def convert(
        self,
        job: Job,
        items: Sequence[Item],
        options: dict[str, Any],
        columns: Sequence[Column] = CONVERSION_COLUMNS,
    ) -> None:
        style = chosen_style(options)
        rows = self.rows(job, items)
        if style != "table":
            takes_stdout = any(item.output == STANDARD_STREAM for item in items)
            print_rows(rows, self.columns(columns), style, sys.stderr if takes_stdout else None)
        for row in rows:
            if options["dry_run"] and not row.get("skipped"):
                show_plan(row["input"], row["output"])
        self.finish()

    def finish(self) -> None:
        if self.failed and self.done + self.failed > 1:
            self.say(f"{self.done} done, {self.failed} failed")
        if self.failed:
            click.get_current_context().exit(1)


def bytes_per_pixel(options: dict[str, Any]) -> float:
    """What the running command takes of memory, for each pixel of an input."""
    command = click.get_current_context().command.name
    if command in ("upsample", "decompress"):
        factors = (options.get("factor") or {"": DEFAULT_FACTOR}).values()
        return BYTES_PER_ENLARGED_PIXEL * float(max(map(np.max, factors))) ** 2
    return BYTES_PER_PIXEL.get(str(command), USUAL_BYTES_PER_PIXEL)


def show_plan(path: str, output: str | None) -> None:
    click.echo(printable(f"{path} -> {output}"))


def may_be_lossy(item: Item) -> bool:
    found = FORMATS[item.format] if item.format else BY_SUFFIX.get(suffix_of(item.path))
    return found is None or found.lossy


def label(path: str) -> str:
    return "standard input" if path == STANDARD_STREAM else path
