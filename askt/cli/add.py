"""`askt add` and `askt enqueue`: results from elsewhere, and points to evaluate next."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from askt.arrays import Bools, Floats
from askt.cli.files import Decimal, ReadDecimalOption, SheetOption, opened, sheet_file
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument, named_values
from askt.cli.output import counted, listed, print_json, remark, remark_on, say
from askt.errors import unknown_name
from askt.results.outputs import Held
from askt.rules.operations import Run
from askt.sheets.reading import Evaluated, Parameters, evaluated_in, points_in
from askt.sheets.table import Table
from askt.sheets.telling import study_headings, study_table
from askt.sheets.writing import Pages
from askt.study.study import Study

Words = Annotated[
    list[str],
    typer.Argument(metavar="FILE | NAME=VALUE...", help="A CSV file or workbook, - for standard input, or one row."),
]


def add(
    name: StudyArgument,
    words: Words,
    skip_outside: Annotated[
        bool, typer.Option("--skip-outside", help="Leave out the points that lie outside the bounds.")
    ] = False,
    sheet: SheetOption = None,
    decimal: ReadDecimalOption = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Store results from elsewhere. They spend no budget.

    askt add beam old.csv

    askt add beam width=2.5 ribs=4 value=17.25
    """
    with opened(name, db, server) as (study, run):
        table = _table(run, words, decimal, sheet, with_results=True)
        advice = ". With --skip-outside, such rows are left out"
        read = evaluated_in(table, Parameters(table, outside_allowed=skip_outside, outside_advice=advice))
        _remark_on(table)
        inside = ~study.space.outside(read.x).any(axis=1)
        repeated = inside & (_added_before(study, read) if _is_file(words) else False)
        new = np.flatnonzero(inside & ~repeated)
        expects_repeats = study.noisy and not repeated.any()
        earlier = [] if expects_repeats or not len(new) else _at_same_settings(study, read.x[new], read.x[repeated])
        constraints = None if read.constraints is None else read.constraints[new]
        ids = study.add(read.x[new], [read.outputs[place] for place in new], constraints) if len(new) else []
    counts = {
        "already_added": int(repeated.sum()),
        "outside": int((~inside).sum()),
        "blank": len(table.rows) - len(read.x),
    }
    if earlier:
        remark(
            f"warning: the study already had a result at the same settings, under the ids {listed(earlier)}, and now "
            f"has both. If the new one is a correction, strike the old one out: askt correct {shlex.quote(name)} "
            f"{earlier[0]} failed. `askt correct` also replaces a result without adding one."
        )
    if as_json:
        print_json({"ids": ids} | counts)
        return
    details = "".join(f", {count:,} {label.replace('_', ' ')}" for label, count in counts.items() if count)
    say(f"Added {counted(len(ids), 'result')}{f' ({listed(ids)})' if ids else ''}{details}.")
    remark_on("Took for new outputs the columns", table.new_outputs)


def enqueue(
    name: StudyArgument,
    words: Words,
    sheet: SheetOption = None,
    decimal: ReadDecimalOption = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Have these points evaluated next.

    askt enqueue beam width=2.5 ribs=4
    """
    with opened(name, db, server) as (study, run):
        table = _table(run, words, decimal, sheet, with_results=False)
        for place, heading in enumerate(() if _is_file(words) else table.header.cells):
            if place not in table.columns.variables.values():
                raise table.error(table.header, unknown_name("variable", heading, table.headings.variables.values()))
        points = points_in(table)
        _remark_on(table)
        ids = study.enqueue(points)
    if as_json:
        print_json({"ids": ids})
    else:
        say(f"Enqueued {counted(len(ids), 'candidate')}{f' ({listed(ids)})' if ids else ''}.")


def _is_file(words: list[str]) -> bool:
    return len(words) == 1 and ("=" not in words[0] or Path(words[0]).is_file())


def _table(run: Run, words: list[str], decimal: Decimal | None, sheet: str | None, *, with_results: bool) -> Table:
    if not _is_file(words):
        mark = None if decimal is None else decimal.mark
        return Table.of_one_row(study_headings(run), named_values(words), mark, with_results=with_results)
    return study_table(run, sheet_file(Path(words[0]), decimal, sheet), with_results=with_results)


def _remark_on(table: Table) -> None:
    for warning in table.warnings:
        remark(f"warning: {warning}.")
    remark_on("Skipped as comments, units or totals the rows", table.skipped)


def _added_before(study: Study, read: Evaluated) -> Bools:
    """Which rows the study has from elsewhere already, so that a file that has grown can be added again."""

    def key(x: Floats, outputs: Mapping[str, Held] | None) -> Hashable:
        told = tuple((outputs or {}).get(name) for name in study.goal.needed)
        value = (outputs or {}).get(study.goal.objective)
        return x.tobytes(), None if told[0] is None or value != value else told

    known = Counter[Hashable]()
    for page in takewhile(lambda page: page.ids[0] < 0, Pages(study, imported=True, arrays=False)):
        for place in np.flatnonzero(page.ids < 0).tolist():
            replaced = page.results().column("replaced").get(place, ())
            outputs = study.goal.named(page.values.item(place), page.results().outputs_at(place))
            known[key(page.x[place], outputs)] += 1
            known.update(key(page.x[place] if each.x is None else each.x, each.outputs) for each in replaced)
    repeated = np.zeros(len(read.x), np.bool_)
    for place, row in enumerate(map(key, read.x, read.outputs)):
        repeated[place] = known[row] > 0
        known[row] -= 1
    return repeated


def _at_same_settings(study: Study, x: Floats, still_listed: Floats) -> list[int]:
    """The ids of successes at these points, unless the file still lists as many, so that its new row is a replicate."""
    wanted, found = set(map(_settings_key, x)), defaultdict[bytes, list[int]](list)
    for page in (each.with_coordinates() for each in Pages(study, imported=True, arrays=False)):
        for place in np.flatnonzero(~page.failed).tolist():
            if (key := _settings_key(page.x[place])) in wanted:
                found[key].append(page.ids.item(place))
    listed_again = Counter(map(_settings_key, still_listed))
    return sorted((each for key, ids in found.items() if len(ids) > listed_again[key] for each in ids), key=abs)


def _settings_key(x: Floats) -> bytes:
    """The same for settings that a spreadsheet has saved with fewer digits."""
    fractions, exponents = np.frexp(x)
    return fractions.round(7).tobytes() + exponents.tobytes()
