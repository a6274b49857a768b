"""A command's run as the user sees it: progress, warnings, failures and the exit status."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import click

from idid_cli.batch import outputs, runner
from idid_cli.batch.inputs import Search, Source
from idid_cli.batch.jobs import Item, Job, Row
from idid_cli.errors import OptionError
from idid_cli.files.atomic import STANDARD_STREAM
from idid_cli.files.formats import Format
from idid_cli.settings import from_options
from idid_cli.text import printable

BAR_DELAY_SECONDS = 0.5


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


@dataclass
class Session:
    jobs: int | None = None
    scheduler: str | None = None
    quiet: bool = False
    done: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)
    bar: Any = field(default=None, init=False)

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

    def find(self, arguments: Sequence[str], recursive: bool, output: str | None = None) -> Search:
        search = Search(recursive, output).add_all(arguments)
        for path, cause in search.failures:
            self.fail(path, cause)
        if search.strays:
            self.note(f"passed over {counted(search.strays, 'file')} (hidden, or not images)")
        if search.unentered:
            self.note(f"passed over {counted(search.unentered, 'subfolder')}; -r looks inside")
        return search

    def plan(
        self,
        options: dict[str, Any],
        tag: str,
        default_format: Callable[[Source], Format | None] = lambda _: None,
        check: Callable[[Item], None] = lambda _: None,
    ) -> list[Item]:
        """The files to convert. A dry run prints them and leaves none."""
        destination = from_options(outputs.Destination, options)
        search = self.find(options["inputs"], options["recursive"], destination.output)
        mask = [options["mask"]] if options.get("mask") else []
        plan = outputs.plan(search, destination, tag, default_format, mask)
        for item in plan.items:
            check(item)
        if plan.skipped:
            self.note(f"skipped {counted(plan.skipped, 'existing output')}")
        if options["dry_run"]:
            for item in plan.items:
                click.echo(printable(f"{item.path} -> {item.output}"))
            return []
        if any(item.output == STANDARD_STREAM for item in plan.items) and sys.stdout.isatty():
            raise OptionError("an image is not written to a terminal; use -o or a pipe")
        return plan.items

    def show_progress(self, stage: str, done: int, total: int) -> None:
        if self.quiet or not sys.stderr.isatty():
            return
        if self.bar is None:
            from tqdm import tqdm

            # Its watchdog is a thread, which does not mix with forking workers.
            tqdm.monitor_interval = 0
            self.bar = tqdm(total=total, leave=False, delay=BAR_DELAY_SECONDS, unit="", miniters=0)
        self.bar.desc, self.bar.total = stage, total
        self.bar.update(done - self.bar.n)

    def rows(self, job: Job, items: Sequence[Item]) -> Iterator[Row]:
        streams = (STANDARD_STREAM in (item.path, item.output, item.partner) for item in items)
        if self.scheduler and any(streams):
            raise OptionError("--scheduler works on files, not on standard input or output")
        outcomes = runner.run(job, items, self.jobs, self.scheduler, self.show_progress)
        try:
            with closing(outcomes):
                for count, (item, outcome) in enumerate(zip(items, outcomes, strict=True), 1):
                    for warning in outcome.warnings:
                        self.note(f"{label(item.path)}: warning: {warning}")
                    if outcome.error is None:
                        self.done += 1
                    else:
                        self.fail(item.path, outcome.error)
                    yield from outcome.rows
                    if len(items) > 1:
                        self.show_progress("files", count, len(items))
        finally:
            if self.bar is not None:
                self.bar.close()

    def convert(self, job: Job, items: Sequence[Item]) -> None:
        for _ in self.rows(job, items):
            pass
        self.finish()

    def finish(self) -> None:
        if self.failed and self.done + self.failed > 1:
            self.say(f"{self.done} done, {self.failed} failed")
        if self.failed:
            click.get_current_context().exit(1)


def label(path: str) -> str:
    return "standard input" if path == STANDARD_STREAM else path
