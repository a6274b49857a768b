"""What every command does alike: help in sections, and answers to habits from other tools."""

import os

import click

from idid_cli.errors import OptionError

# By the options' Python names. Those that stand nowhere here are the everyday ones, and come first.
SECTIONS = {
    "Files": "recursive files_from background overwrite skip_existing update list_skipped dry_run "
    "as_json as_csv",
    "Running": "jobs scheduler max_pixels quiet help",
    "Pixels that are not a picture": "labels nodata alpha range",
    "Grid": "align edge shift window region mod_crop linear",
    "Solver": "method strength refine mask full_decode solver block_size iterations tolerance",
}
HABITS = {
    "resize": "--fit WxH, or --size 50%",
    "thumbnail": "--fit WxH",
    "geometry": "--fit WxH",
    "scale": "--factor 2, or --size 50%",
    "width": "--size 800x, or --fit 800x",
    "height": "--size x600, or --fit x600",
    "extent": "--cover WxH",
    "smartcrop": "--cover WxH",
    "filter": "--method NAME",
    "kernel": "--method NAME",
    "path": "-o FOLDER",
}


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        homes = {name: title for title, names in SECTIONS.items() for name in names.split()}
        sections: dict[str, list[tuple[str, str]]] = {t: [] for t in ("Options", *SECTIONS)}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections[homes.get(str(parameter.name), "Options")].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            self.answer_habits(ctx, args)
        return super().parse_args(ctx, args)

    def answer_habits(self, ctx: click.Context, args: list[str]) -> None:
        options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
        takes_value = {name: not option.is_flag for option in options for name in option.opts}
        words = iter(zip(args, [*args[1:], ""], strict=False))
        for word, following in words:
            name = word.lstrip("-").partition("=")[0]
            if word == "--":
                return
            if takes_value.get(word):
                next(words, None)
            elif word in ("-q", "-Q") and following.isdecimal() and not os.path.exists(following):
                raise OptionError(f"-q is --quiet; for a quality write --quality {following}")
            elif word == f"-{name}" and f"--{name}" in takes_value:
                raise OptionError(f"for {word}, write --{name}")
            elif word.startswith("-") and name in HABITS and f"--{name}" not in takes_value:
                raise OptionError(f"for {word.partition('=')[0]}, write {HABITS[name]}")
