"""The `idid` command. Subcommands load when they are called, so that help comes at once."""

import errno
import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import Any, NoReturn

import click

from idid_cli import __version__
from idid_cli.errors import IdidError, OptionError
from idid_cli.files import read_ahead

COMMANDS = {
    "downsample": "Shrink images for the method that will enlarge them.",
    "upsample": "Enlarge images, by their recipe if they have one.",
    "mips": "Make a texture's mip chain, as DDS, KTX2 or one file a level.",
    "roundtrip": "Shrink, enlarge and score every pair of methods.",
    "compare": "Score an image or a folder against a reference.",
    "detect": "Find the native size and kernel of an enlarged image.",
    "compress": "Make the best JPEG, WebP or AVIF for a score or a budget.",
    "decompress": "Restore a compressed image to its original size.",
    "summarize": "Turn rows of scores into means, gains, BD-rates and plots.",
    "methods": "List the interpolators and downsamplers.",
}
INTERRUPTED, PIPE_CLOSED, TERMINATED = 130, 141, 143
STANDARD_OUTPUT = "standard output"


class Terminated(BaseException):
    """Unwinds as Ctrl-C does, so that workers stop and partial files go."""


def terminate(*_: object) -> NoReturn:
    raise Terminated


def fail(message: str, status: int) -> NoReturn:
    from idid_cli.text import printable

    click.echo(f"idid: {printable(message)}", err=True)
    sys.exit(status)


class RedirectedOutput(io.FileIO):
    """Standard output in a file or a pipe. Its errors say that they are its own."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # That is how Windows tells of a pipe whose reader has left.
            if sys.platform == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError from None
            raise OSError(error.errno, error.strerror, STANDARD_OUTPUT) from None


def write_utf8_when_redirected() -> None:
    """Windows would take its code page, which lacks most letters. A terminal knows its own."""
    stdout = sys.stdout
    if isinstance(stdout, io.TextIOWrapper) and stdout is sys.__stdout__ and not stdout.isatty():
        file = io.BufferedWriter(RedirectedOutput(stdout.fileno(), "w", closefd=False))
        sys.stdout = io.TextIOWrapper(file, line_buffering=stdout.write_through, encoding="utf-8")
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def abandon_stdout() -> None:
    """Otherwise Python would try to flush it again on the way out, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            from difflib import get_close_matches

            close = get_close_matches(cmd_name, COMMANDS, n=1)
            hint = f"did you mean {close[0]}?" if close else "see `idid --help`"
            raise OptionError(f"unknown command {cmd_name!r}; {hint}")
        command: click.Command = import_module(f"idid_cli.commands.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> None:
        # Caught here, before Click gives these two an exit status of its own.
        try:
            try:
                super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except KeyboardInterrupt:
            fail("interrupted", INTERRUPTED)
        except Terminated:
            fail("terminated", TERMINATED)
        except BrokenPipeError:
            abandon_stdout()
            sys.exit(PIPE_CLOSED)
        except OSError as error:
            if error.filename == STANDARD_OUTPUT:
                abandon_stdout()
            cause = str(error.strerror or error)
            fail(f"{error.filename}: {cause}" if error.filename else cause.lower(), 1)
        except MemoryError:
            fail("out of memory", 1)

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        try:
            sys.exit(super().main(*args, **kwargs | {"standalone_mode": False}) or 0)
        except click.ClickException as error:
            fail(" ".join(error.format_message().split()), error.exit_code)
        except IdidError as error:
            fail(str(error), 2 if isinstance(error, OptionError) else 1)


@click.group(
    cls=Commands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="idid")
@click.pass_context
def cli(ctx: click.Context) -> None:
    """Shrink images so that they enlarge as close to the original as they can.

    \b
    Examples:
      idid downsample hero.png --for browser --fit 800
      idid upsample hero.down.png -o restored.png
      idid roundtrip photos/ --up bilinear,bicubic
    """
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help(), err=True)
        ctx.exit(2)


def main() -> None:
    # Before NumPy loads: we share out the cores ourselves, and an idle BLAS pool slows the start.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    write_utf8_when_redirected()
    # Imports make many objects and no garbage: collect seldom, and not on the way out.
    gc.set_threshold(100_000)
    signal.signal(signal.SIGTERM, terminate)
    try:
        read_ahead.start(sys.argv)
        # We expand patterns ourselves, alike on every system, and keep their folders.
        cli(prog_name="idid", windows_expand_args=False)
    finally:
        gc.freeze()
