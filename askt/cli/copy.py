"""`askt copy` and `askt backup`."""

from typing import Annotated

import typer

from askt.cli.options import DEFAULT_DB, JsonOption, StudyArgument
from askt.cli.output import print_json, say
from askt.storage.contract import Summary
from askt.study import copying

SourceOption = Annotated[
    str,
    typer.Option("--db", envvar="ASKT_DB", metavar="FILE", help="The SQLite file or PostgreSQL URL to read."),
]


def copy(
    study: StudyArgument,
    to: Annotated[str, typer.Option(metavar="FILE", help="The SQLite file or PostgreSQL URL to add it to.")],
    db: SourceOption = DEFAULT_DB,
    as_json: JsonOption = False,
) -> None:
    """Copy a study to another database, even while it runs."""
    summary = copying.copy_study(study, db, to)
    if as_json:
        print_json(summary._asdict())
    else:
        _report(summary)


def backup(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A new SQLite file.", show_default=False)],
    db: SourceOption = DEFAULT_DB,
    as_json: JsonOption = False,
) -> None:
    """Copy every study into a new SQLite file, even while they run."""
    summaries = copying.backup(db, file)
    if as_json:
        print_json([summary._asdict() for summary in summaries])
        return
    for summary in summaries:
        _report(summary)
    say(f"Wrote {file}.")


def _report(summary: Summary) -> None:
    say(f"Copied {summary.name} with {summary.evaluations:,} results.")
