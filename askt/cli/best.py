"""`askt best` and `askt front`: show the best results."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from askt.algorithms import pareto
from askt.cli.files import Decimal, DecimalOption, destination, opened
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument
from askt.cli.output import Exit, as_strict_json, counted, print_json, print_table, remark, say
from askt.errors import InvalidArgumentError
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.rules.answers import Best, Front
from askt.sheets.columns import constraint_headings
from askt.sheets.writing import front_rows
from askt.space import Parameter
from askt.study.study import Study


def best(name: StudyArgument, db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Show the best result and its parameters, with every digit."""
    with opened(name, db, server) as (_, run):
        found, goal = run.best(), run.setup.settings.goal
    if as_json:
        print_json(None if found is None else described_best(found))
    elif found is not None:
        print_table(_best_rows(found))
        if len(goal.objectives) > 1:
            remark("With several objectives, this is a compromise; `askt front` shows all the trade-offs.")
    if found is None:
        remark(f"The study {name!r} has no successful result yet.")
        raise typer.Exit(Exit.NOTHING_YET)


def front(
    name: StudyArgument,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with every output and digit.")] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write a new CSV file, or an .xlsx workbook.")
    ] = None,
    decimal: DecimalOption = Decimal.POINT,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the feasible results that no other beats in every objective."""
    if as_csv and as_json:
        raise InvalidArgumentError("give either --csv or --json")
    as_table = not (as_csv or as_json or out)
    with opened(name, db, server) as (backend, run):
        found, goal = run.front(), run.setup.settings.goal
        if not as_table and (found or out is None):
            with destination(run, out, decimal, as_json) as file:
                if as_json:
                    file.write(as_strict_json(_described_front(found)) + "\n")
                else:
                    file.write_rows([front_rows(Study(backend, run), found, file.decimal)], "front")
    tell_user = say if as_table else remark
    if found and as_table:
        _print_members(goal, found)
    if found and not as_json:
        tell_user(_progress(goal, found))
    elif found.nearest_misses and not as_json:
        tell_user(f"No result of {name} is feasible yet. These come nearest; a margin below 0 is broken:")
        _print_members(goal, found.nearest_misses, margins=True, as_remark=not as_table)
    elif not found:
        remark(f"The study {name!r} has no {'feasible' if found.nearest_misses else 'successful'} result yet.")
    if not found:
        raise typer.Exit(Exit.NOTHING_YET)


def described_best(found: Best) -> dict[str, Any]:
    """The last three keys are left out for a bare value, to which they would add nothing."""
    plain = {"id": found.id, "value": found.value, "params": found.params}
    plain |= {"constraints": found.constraints.tolist(), "feasible": found.feasible}
    if list(found.outputs) == [DEFAULT_OBJECTIVE] and not found.margins and found.uncertainty is None:
        return plain
    return plain | {"outputs": found.outputs, "margins": found.margins, "uncertainty": found.uncertainty}


def _best_rows(found: Best) -> list[tuple[str, str]]:
    rows = [("value", repr(found.value))]
    if found.uncertainty is not None:
        rows.append(("uncertainty", f"{found.uncertainty:.3g} (the standard error of the value, an estimated mean)"))
    rows.append(("id", str(found.id or "none: from the warm start")))
    if len(found.constraints) or found.margins:
        rows.append(("feasible", "yes" if found.feasible else "no"))
    if len(found.constraints):
        rows.append(("constraints", ", ".join(map(repr, found.constraints.tolist()))))
    rows += _indented(found.params)
    if list(found.outputs) != [DEFAULT_OBJECTIVE]:
        rows += [("outputs", "" if found.uncertainty is None else "as they were told"), *_indented(found.outputs)]
    if found.margins:
        margins = {text: f"{margin!r}{'' if margin >= 0 else ' (broken)'}" for text, margin in found.margins.items()}
        rows += [("margins", ""), *_indented(margins)]
    return rows


def _indented(values: Mapping[str, Parameter]) -> list[tuple[str, str]]:
    return [(f"  {name}", str(value)) for name, value in values.items()]


def _described_front(found: Front) -> dict[str, Any]:
    return {
        "front": list(map(described_best, found)),
        "hypervolume": found.hypervolume,
        "reference": found.reference,
        "nearest_misses": list(map(described_best, found.nearest_misses)),
    }


def _progress(goal: Goal, found: Front) -> str:
    about = "" if pareto.is_exact(np.empty((len(found), len(goal.objectives)))) else "about "
    reference = ", ".join(f"{objective} = {value:.6g}" for objective, value in found.reference.items())
    return f"{counted(len(found), 'result')}, with a hypervolume of {about}{found.hypervolume:.6g} up to {reference}."


def _print_members(goal: Goal, members: Sequence[Best], *, margins: bool = False, as_remark: bool = False) -> None:
    unnamed = constraint_headings(len(members[0].constraints)) if margins else []
    judged = [*(f"margin of {text}" for text in members[0].margins), *unnamed] if margins else []
    rows = [["id", *goal.needed, *goal.space.variables, *judged]]
    for member in members:
        cells = [*(member.outputs.get(name, "") for name in goal.needed), *member.params.values()]
        cells += [*member.margins.values(), *member.constraints.tolist()] if margins else []
        rows.append(
            [str(member.id or "-"), *(f"{each:.6g}" if isinstance(each, float) else str(each) for each in cells)]
        )
    print_table(rows, right=range(len(rows[0])), as_remark=as_remark)
