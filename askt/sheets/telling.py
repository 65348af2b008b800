"""Tell a study the results on a sheet: all of them in one transaction, or none."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import ConflictError, InvalidArgumentError, UnknownCandidateError
from askt.results.given import checked_results
from askt.rules.backend import Run
from askt.sheets import matching
from askt.sheets.cells import readings
from askt.sheets.columns import Headings, folded
from askt.sheets.csv_text import Row
from askt.sheets.reading import Outcome, read_outcome, unnamed_constraints
from askt.sheets.standing import (
    Standing,
    corrected,
    is_failure,
    is_identical,
    is_rounded,
    other_outputs,
    other_outputs_differ,
    repeats,
    standing_results,
)
from askt.sheets.table import SheetFile, Table, find_table
from askt.sheets.writing import outstanding


class Intent(NamedTuple):
    """What a sheet may do beside bringing new results."""

    skip_conflicts: bool = False
    correct: bool = False
    """Replace the results that differ."""
    as_run: bool = False
    """Take parameters that differ for the settings that were really run."""
    exact: bool = False
    """The numbers were typed just now, so none is a rounding of the stored one."""


@dataclass
class Receipt:
    """What became of a sheet's rows."""

    told: int = 0
    """New results, failures included."""
    failed: int = 0
    already_told: int = 0
    blank: int = 0
    conflicts: list[int] = field(default_factory=list)
    """The ids whose earlier, different result stands."""
    unchecked: list[int] = field(default_factory=list)
    """The ids whose parameters could not be compared, since no sheet holds them."""
    ignored_columns: list[str] = field(default_factory=list)
    skipped_rows: list[int] = field(default_factory=list)
    corrected: list[int] = field(default_factory=list)
    as_run: list[int] = field(default_factory=list)
    """The ids that were stored under other settings than they had."""
    rounded: list[int] = field(default_factory=list)
    """In a correction, the ids whose numbers differ only as rounding would make them, and stand."""
    edited: list[int] = field(default_factory=list)
    """The ids that were told before, and whose other outputs have changed on the sheet but not in the study."""
    new_outputs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Entry(NamedTuple):
    row: Row
    outcome: Outcome


def study_table(run: Run, file: SheetFile, *, with_results: bool = True) -> Table:
    """The table in a file, with the columns of this study."""
    return find_table(file, study_headings(run), study_name=run.setup.settings.name, with_results=with_results)


def study_headings(run: Run) -> Headings:
    return Headings(run.setup.settings.goal, run.overview().output_names)


def tell_table(run: Run, table: Table, intent: Intent) -> Receipt:
    """Check every row against the study, then store what is new."""
    _check_study(table, run.setup.settings.name)
    entries, waiting = _entries(table)
    sheets = outstanding(run, entries)
    held = dict(zip(sheets.ids.tolist(), sheets.x, strict=True))
    standing = standing_results(run, entries.keys() - held.keys())
    moved = _moved(table, entries, waiting, held, standing, intent)
    receipt = Receipt(
        blank=len(waiting),
        ignored_columns=[table.header.cells[place] for place in table.columns.ignored],
        skipped_rows=table.skipped,
        new_outputs=table.new_outputs,
        warnings=table.warnings,
    )
    new = {
        each: entries[each]
        for each in sorted(entries)
        if each not in standing or _is_late(entries[each], standing[each])
    }
    for unknown in (each for each in new if each < 0):
        raise table.error(new[unknown].row, f"no result from elsewhere has the id {unknown}", UnknownCandidateError)
    corrections = {
        each: correction
        for each in sorted(standing.keys() - new.keys())
        if (correction := _judge(table, each, entries[each], standing[each], each in moved, intent, receipt))
    }
    stored = new | corrections
    late = _store(run, table, stored, moved, bool(corrections), intent.skip_conflicts)
    told = [new[each].outcome for each in new.keys() - late]
    receipt.told, receipt.failed = len(told), sum(is_failure(table.goal, outcome) for outcome in told)
    receipt.conflicts += late
    receipt.corrected, receipt.as_run = list(corrections), sorted((moved.keys() & stored.keys()) - set(late))
    if table.columns.variables and not intent.as_run:
        receipt.unchecked = [each for each in new if each not in held and each not in standing]
    return receipt


def _check_study(table: Table, name: str) -> None:
    place = table.columns.own.get("study", -1)
    for row in table.rows if place >= 0 else ():
        if (cell := row.cell(place)) and folded(cell) != folded(f"'{name}"):
            if cell.isdecimal():
                raise table.unreadable(row, place, f"not {name!r}")
            raise table.error(row, f"it is for the study {cell!r:.200}, not {name!r}")


def _entries(table: Table) -> tuple[dict[int, _Entry], list[Row]]:
    """The rows that have a result, by id, and those that have none."""
    if "id" not in table.columns.own:
        raise table.error(table.header, "no column is named id; `askt add` takes results that have none")
    entries, waiting = dict[int, _Entry](), []
    for row in table.rows:
        if (outcome := read_outcome(table, row)) is None:
            waiting.append(row)
            continue
        if (candidate := _id(table, row)) is None:
            cell = table.quoted(row, table.columns.own["id"])
            raise table.error(row, f"{cell}, but a result needs its candidate's id; `askt add` takes others")
        first = entries.setdefault(candidate, _Entry(row, outcome))
        if [each.value for each in first.outcome.numbers] != [each.value for each in outcome.numbers]:
            raise table.error(row, f"candidate {candidate} has another result in row {first.row.number}")
        if any(_differ(first.row.cell(each), row.cell(each)) for each in table.columns.variables.values()):
            raise table.error(row, f"candidate {candidate} has other parameters in row {first.row.number}")
    return entries, waiting


def _id(table: Table, row: Row) -> int | None:
    number = table.number(row, table.columns.own["id"], whole=True)
    return (
        int(number.value) if number and number.value.is_integer() and 1 <= abs(number.value) <= limits.BUDGET else None
    )


def _differ(one: str, other: str) -> bool:
    """Whether two cells cannot be roundings of one parameter."""
    if not one or not other or folded(one) == folded(other):
        return False
    pairs = [(first, second) for first in readings(one).values() for second in readings(other).values()]
    return not any(first.rounds(second.value) or second.rounds(first.value) for first, second in pairs)


def _moved(
    table: Table,
    entries: dict[int, _Entry],
    waiting: list[Row],
    held: dict[int, Floats],
    standing: dict[int, Standing],
    intent: Intent,
) -> dict[int, Floats]:
    """The real points of the rows that were run with other settings. Unless that is meant, such a row is refused."""
    rows = {candidate: entry.row for candidate, entry in entries.items()}
    if not intent.as_run:
        points = {each: [x] for each, x in held.items()} | {
            each: [it.x, *it.replaced_x] for each, it in standing.items()
        }
        matching.check_parameters(table, rows, points)
        return {}
    proposed = held | {candidate: result.x for candidate, result in standing.items()}
    unfilled = {candidate: row for row in waiting if (candidate := _id(table, row)) is not None}
    matching.refuse_sorted_apart(table, unfilled | rows, proposed)
    for candidate, result in () if intent.exact else standing.items():  # a repeat that cannot be checked has not moved
        if np.isnan(result.x[0]) and repeats(table.goal, entries[candidate].outcome, result.numbers):
            del rows[candidate]
    return matching.points_as_run(table, rows, proposed)


def _is_late(entry: _Entry, standing: Standing) -> bool:
    return standing.given_up and bool(entry.outcome.numbers)


def _judge(
    table: Table, candidate: int, entry: _Entry, standing: Standing, moved: bool, intent: Intent, receipt: Receipt
) -> _Entry | None:
    """For a row whose candidate has a result: the correction to store, if any. Other cases go on the receipt."""
    goal, outcome = table.goal, entry.outcome
    same, edited = repeats(goal, outcome, standing.numbers), other_outputs_differ(goal, outcome, standing)
    if intent.exact:
        same, edited = is_identical(outcome, standing), False
        if moved or not same:
            return entry._replace(outcome=outcome._replace(outputs=other_outputs(goal, standing) | outcome.outputs))
    elif intent.correct and (moved or not same or edited):
        return entry._replace(outcome=corrected(goal, outcome, standing))
    if not moved and (same or any(repeats(goal, outcome, numbers) for numbers in standing.replaced_numbers)):
        receipt.already_told += 1
        if same and edited:
            receipt.edited.append(candidate)
        if intent.correct and is_rounded(outcome, standing):
            receipt.rounded.append(candidate)
    elif intent.skip_conflicts:
        receipt.conflicts.append(candidate)
    else:
        other = "its result under other settings" if same else f"another result ({standing})"
        cause = f"candidate {candidate} already has {other}, which stands"
        raise table.error(
            entry.row, f"{cause}; --correct replaces it, and --skip-conflicts tells the rest", ConflictError
        )
    return None


def _store(
    run: Run, table: Table, entries: dict[int, _Entry], moved: dict[int, Floats], corrects: bool, skip_conflicts: bool
) -> list[int]:
    """Returns the ids whose other result came in just now."""
    if not entries:
        return []
    limits.check(f"the number of new results in {table.source}", len(entries), limits.CANDIDATES_PER_CALL)
    outcomes = [entry.outcome for entry in entries.values()]
    points = [moved.get(each) for each in entries] if moved.keys() & entries.keys() else None
    try:
        ids, outputs = np.array(list(entries), dtype=np.int64), [outcome.outputs for outcome in outcomes]
        results = checked_results(table.goal, ids, outputs, unnamed_constraints(table, outcomes), points)
        results = results._replace(
            reasons={each: it.outcome.reason for each, it in entries.items() if it.outcome.reason}
        )
        if corrects:
            run.correct(results, tell_new=True)
            return []
        return run.tell(results, skip_conflicts)
    except UnknownCandidateError as error:  # ids are issued in order, so the highest is among the unknown
        cause = f"the study {run.setup.settings.name!r} has issued no candidate {max(entries)}"
        raise table.error(entries[max(entries)].row, cause, UnknownCandidateError) from error
    except InvalidArgumentError as error:
        advice = ". Their columns are named constraint_1 and so on" if "constraints" in str(error) else ""
        raise table.error(table.header, f"{error}{advice}", type(error)) from error
