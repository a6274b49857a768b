"""A command's run as the user sees it: progress, warnings, failures and the exit status."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import click

from idid_cli.batch import outputs, runner
from idid_cli.batch.inputs import FoundInputs, Source
from idid_cli.batch.jobs import ClusterLost, Item, Job, Outcome, Row
from idid_cli.commands import progress
from idid_cli.commands.tables import CONVERSION_COLUMNS, Column, chosen_style, print_rows
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import BY_SUFFIX, FORMATS, Format, suffix_of
from idid_cli.keywords import from_options
from idid_cli.text import printable

NAMED_FILES = 3


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


@dataclass
class Warned:
    """The files with one kind of warning. The first few are named, with the first one's words."""

    text: str
    names: list[str] = field(default_factory=list)
    count: int = 0
    last: str | None = None

    def add(self, path: str) -> None:
        if path != self.last:
            self.count, self.last = self.count + 1, path
            self.names += [label(path)] * (self.count <= NAMED_FILES)

    def __str__(self) -> str:
        rest = self.count - len(self.names)
        return f"{', '.join(self.names)}{f' and {rest} more' * (rest > 0)}: warning: {self.text}"


@dataclass
class Session:
    jobs: int | None = None
    scheduler: str | None = None
    quiet: bool = False
    done: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)
    bar: progress.Bar | None = field(default=None, init=False)

    @classmethod
    def start(cls, options: dict[str, Any]) -> "Session":
        return cls(options["jobs"], options["scheduler"], options["quiet"])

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
        default_format: Callable[[Source], Format | None] = lambda _: None,
        check: Callable[[Item], None] = lambda _: None,
        sizes: int = 1,
    ) -> list[Item]:
        """The files to convert, each to so many sizes. A dry run prints them and leaves none,
        unless they must be read to be named."""
        destination = from_options(outputs.Destination, options)
        by_size = destination.template and destination.template.has_size
        if sizes > 1 and not by_size:
            raise OptionError(
                "several sizes need a template, such as -o 'out/{name}-{width}.png'; "
                "a decimal takes a point, not a comma"
            )
        inputs = self.sources(options, destination.folder)
        mask = [options["mask"]] if options.get("mask") else []
        plan = outputs.plan(inputs, destination, tag, default_format, mask)
        for item in plan.items:
            check(item)
        # NAME.down.EXT is plainly ours. A template's names could be a user's own.
        if plan.earlier and destination.template:
            self.note(f"passed over {counted(plan.earlier, 'result')} of an earlier run")
        self.note_skipped(plan.skipped)
        if options["dry_run"] and not (by_size or options.get("as_json") or options.get("as_csv")):
            for item in plan.items:
                show_plan(item.path, item.output)
            return []
        # At 100 it also keeps a palette picture from being given a palette again.
        if (
            options.get("quality") not in (None, 100)
            and plan.items
            and not any(map(may_be_lossy, plan.items))
        ):
            self.note_idle({"--quality": "in a lossless format"})
        if any(item.output == STANDARD_STREAM for item in plan.items) and sys.stdout.isatty():
            raise OptionError("an image is not written to a terminal; use -o or a pipe")
        return plan.items

    def rows(self, job: Job, items: Sequence[Item]) -> Iterator[Row]:
        streams = (STANDARD_STREAM in (item.path, item.output, item.partner) for item in items)
        if self.scheduler and any(streams):
            raise OptionError("--scheduler works on files, not on standard input or output")
        warned: dict[str, Warned] = {}
        finished, skipped = 0, 0
        stop: str | None = None
        try:
            with progress.shown(len(items), self.quiet) as self.bar:
                stage = self.bar.stage if self.bar else None
                outcomes = runner.run(job, items, self.jobs, self.scheduler, stage, self.say)
                with closing(outcomes):
                    for outcome, item in zip(outcomes, items, strict=False):
                        for warning in outcome.warnings:
                            kind = re.sub(r"[-+.\d]*\d", "0", warning)
                            warned.setdefault(kind, Warned(warning)).add(item.path)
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

    def sum_up(self, warned: dict[str, Warned]) -> None:
        for group in warned.values():
            self.note(str(group))
        warned.clear()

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
            print_rows(rows, columns, style, sys.stderr if takes_stdout else None)
        for row in rows:
            if options["dry_run"]:
                show_plan(row["input"], row["output"])
        self.finish()

    def finish(self) -> None:
        if self.failed and self.done + self.failed > 1:
            self.say(f"{self.done} done, {self.failed} failed")
        if self.failed:
            click.get_current_context().exit(1)


def show_plan(path: str, output: str | None) -> None:
    click.echo(printable(f"{path} -> {output}"))


def may_be_lossy(item: Item) -> bool:
    found = FORMATS[item.format] if item.format else BY_SUFFIX.get(suffix_of(item.path))
    return found is None or found.lossy


def label(path: str) -> str:
    return "standard input" if path == STANDARD_STREAM else path
