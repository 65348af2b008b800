"""`askt best` and `askt front`: show the best results."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from askt.algorithms import pareto
from askt.cli.calibration import Calibration
from askt.cli.files import Decimal, DecimalOption, destination, opened
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument, named_values
from askt.cli.output import Exit, as_strict_json, counted, print_json, print_table, remark, say
from askt.errors import InvalidArgumentError
from askt.findings.excerpts import has_no_objective
from askt.results.best import Best, Front, best_of, plus_minus
from askt.results.documents import documents, json_of
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import FOLDER_OUTPUT
from askt.results.table import Record, Results, constraint_headings
from askt.rules.operations import GET_STUDY
from askt.rules.queries import FrontPage, StudyQuery
from askt.sheets.writing import front_rows
from askt.space import Parameter
from askt.study import pages


def best(name: StudyArgument, db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Show the best result and its parameters, with every digit; for a calibration, with their errors."""
    with opened(name, db, server) as (study, run):
        row, goal = run.call(GET_STUDY, StudyQuery(True, omit_best_value=True, arrays=as_json)).best, study.goal
        fit = Calibration.of(study) if goal.misfit and row is not None else None
        if has_no_objective(study):
            raise InvalidArgumentError(f"the sweep {name!r} has no objective, and so no best; see `askt export`")
    found = None if row is None else next(best_of(goal, row, partial(pages.arrays, run)))
    if as_json:
        print_json(None if row is None else described(goal, row)[0] | ({"fit": fit.described()} if fit else {}))
    elif found is not None:
        print_table(_best_rows(found, fit.with_errors(found.params) if fit else found.params))
        if fit:
            fit.print_curves()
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
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE,...", help="Measure the hypervolume up to this point, to compare studies."),
    ] = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the feasible results that no other beats in every objective."""
    if as_csv and as_json:
        raise InvalidArgumentError("give either --csv or --json")
    as_table = not (as_csv or as_json or out)
    with opened(name, db, server) as (study, run):
        whole, goal = pages.whole_front(run, arrays=not as_table), study.goal
        found = pages.front(run, whole, _reference(reference) if reference else None)
        if not as_table and (found or out is None):
            with destination(study, out, decimal, as_json) as file:
                if as_json:
                    file.write(as_strict_json(_described_front(goal, whole, found)) + "\n")
                else:
                    file.write_rows([front_rows(study, found, file.decimal)], "front")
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


def _reference(given: list[str]) -> dict[str, float] | list[float]:
    """From NAME=VALUE pairs, or from values in the order of the objectives."""
    words = [word.strip() for each in given for word in re.split(r"(?<=[\d.])[ ,]+", each.strip())]
    try:
        if any("=" in word for word in words):
            return {name: float(value) for name, value in named_values(words).items()}
        return list(map(float, words))
    except ValueError:
        advice = "as in --reference mass=20,cost=1.5"
        raise InvalidArgumentError(
            f"--reference takes a number for each objective, {advice}, not {given!r:.80}"
        ) from None


def described(goal: Goal, leaders: Results) -> list[Record]:
    """The best or the front as JSON. A bare value has only the first five keys, to which the rest would add nothing."""
    keys = ["id", "value", "params", "constraints", "feasible", "outputs", "omitted_arrays", "margins", "uncertainty"]
    keys.append("margin_uncertainty")
    shown = []
    for document in documents(goal, leaders):
        folder = taken_folder(document)
        result = json_of(goal, document) | {"id": document["id"] or None}
        is_bare = list(document["outputs"]) == [DEFAULT_OBJECTIVE] and document.keys().isdisjoint(keys[-3:])
        shown.append({key: result[key] for key in keys[: 5 if is_bare else None] if key in result} | folder)
    return shown


def taken_folder(document: Record) -> Record:
    """Take a result's folder out of its outputs. In the commands' JSON those are the program's alone."""
    folder = document["outputs"].pop(FOLDER_OUTPUT, None)
    return {} if folder is None else {"folder": folder}


def _best_rows(found: Best, params: Mapping[str, Parameter]) -> list[tuple[str, str]]:
    rows, errors = [("value", repr(found.value))], found.margin_uncertainty
    if found.uncertainty is not None:
        rows.append(("uncertainty", f"{found.uncertainty:.3g} (the standard error of the value, an estimated mean)"))
    rows.append(("id", str(found.id or "none: from the warm start")))
    if len(found.constraints) or found.margins:
        rows.append(("feasible", "yes" if found.feasible else "no"))
    if len(found.constraints):
        unnamed = zip(constraint_headings(len(found.constraints)), found.constraints.tolist(), strict=True)
        rows.append(("constraints", ", ".join(f"{value!r}{plus_minus(errors.get(name))}" for name, value in unnamed)))
    rows += _indented(params)
    if list(found.brief_outputs) != [DEFAULT_OBJECTIVE]:
        rows += [("outputs", "" if found.uncertainty is None else "as they were told"), *_indented(found.brief_outputs)]
    if found.margins:
        margins = {
            text: f"{margin!r}{plus_minus(errors.get(text))}{'' if margin >= 0 else ' (broken)'}"
            for text, margin in found.margins.items()
        }
        rows += [("margins", ""), *_indented(margins)]
    return rows


def _indented(values: Mapping[str, Parameter]) -> list[tuple[str, str]]:
    return [(f"  {name}", str(value)) for name, value in values.items()]


def _described_front(goal: Goal, whole: FrontPage, found: Front) -> dict[str, Any]:
    return {
        "front": described(goal, whole.members),
        "hypervolume": found.hypervolume,
        "reference": found.reference,
        "nearest_misses": described(goal, whole.nearest_misses),
    }


def _progress(goal: Goal, found: Front) -> str:
    about = "" if pareto.is_exact(np.empty((len(found), len(goal.objectives)))) else "about "
    reference = ", ".join(f"{objective} = {value:.6g}" for objective, value in found.reference.items())
    return f"{counted(len(found), 'result')}, with a hypervolume of {about}{found.hypervolume:.6g} up to {reference}."


def _print_members(goal: Goal, members: Sequence[Best], *, margins: bool = False, as_remark: bool = False) -> None:
    unnamed = constraint_headings(len(members[0].constraints)) if margins else []
    judged = [*(f"margin of {text}" for text in members[0].margins), *unnamed] if margins else []
    rows = [["id", *goal.named_outputs, *goal.space.variables, *judged]]
    for member in members:
        cells = [*(member.brief_outputs.get(name, "") for name in goal.named_outputs), *member.params.values()]
        cells += [*member.margins.values(), *member.constraints.tolist()] if margins else []
        rows.append(
            [str(member.id or "-"), *(f"{each:.6g}" if isinstance(each, float) else str(each) for each in cells)]
        )
    print_table(rows, right=range(len(rows[0])), as_remark=as_remark)
