"""The commands. Each imports what is slow to load inside its function, so that all start quickly."""

import io
import sys
import warnings
from typing import Annotated

import typer

from askt import __version__
from askt.cli import add, ask, best, studies, tell
from askt.cli.algorithms import algorithms
from askt.cli.bench import bench
from askt.cli.copy import backup, copy
from askt.cli.create import create
from askt.cli.export import export
from askt.cli.init import init
from askt.cli.output import exit_codes, remark
from askt.cli.plot import plot
from askt.cli.problems import problems
from askt.cli.repeats import RepeatNoticingCommand
from askt.cli.run import run
from askt.cli.serve import dashboard, serve

app = typer.Typer(
    help="Durable ask/tell optimization.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(init)
app.command()(run)
app.command()(create)
app.command("list")(studies.list_all)
app.command()(studies.status)
app.command()(best.best)
app.command()(best.front)
app.command()(studies.pause)
app.command()(studies.resume)
app.command()(studies.extend)
app.command()(studies.workers)
app.command()(studies.delete)
app.command()(ask.ask)
app.command()(tell.tell)
app.command()(ask.release)
app.command(context_settings={"ignore_unknown_options": True})(tell.correct)  # ids and values may be negative
app.command()(add.add)
app.command()(add.enqueue)
app.command()(export)
app.command()(algorithms)
app.command()(serve)
app.command()(copy)
app.command()(backup)
app.command()(dashboard)
app.command()(plot)
app.command()(problems)
app.command()(bench)
for command in app.registered_commands:
    command.cls = RepeatNoticingCommand


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"askt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no reason to stop
    with exit_codes(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: remark(f"warning: {message}")
        app(prog_name="askt")
