"""The command line: argument handling and printing. Heavy imports wait until a command needs them."""

from collections.abc import Sequence
from typing import Annotated

import typer

from tbcompile.cli import (
    allocate,
    calibrate,
    check,
    compare,
    compile,
    describe,
    new,
    process,
    report,
    run,
    schema,
    sensitivity,
)
from tbcompile.cli.command import Command
from tbcompile.cli.options import unpack

app = typer.Typer(
    name="tbcompile",
    help="A compiler for tuberculosis models. Try `tbcompile compare hill_us` or `tbcompile new NAME`.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_AUTHORING = new.new, check.check, describe.describe, compile.compile
_SOLVING = (
    run.run,
    compare.compare,
    allocate.allocate,
    calibrate.calibrate,
    sensitivity.sensitivity,
    report.report,
)
for _function in (*_AUTHORING, *_SOLVING, schema.schema):
    unpack(_function)
    app.command(cls=Command, short_help=str(_function.__doc__).splitlines()[0])(_function)


def _print_version(asked: bool) -> None:
    if asked:
        from tbcompile import __version__

        print(f"tbcompile {__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")


@app.callback()
def _common(version: Annotated[bool, _VERSION] = False) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    if arguments is None:
        process.begin()
    app(args=arguments, prog_name="tbcompile", obj=process.prepare_for if arguments is None else None)
