"""Tell a study the results on a sheet: all of them in one transaction, or none."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import ConflictError, InvalidArgumentError, UnknownCandidateError
from askt.results.given import doubts_about, from_records
from askt.results.goal import Goal
from askt.results.history import with_loaded_arrays
from askt.results.outputs import Array, Held
from askt.results.repeats import Content, Standing, Verdict, standing_of
from askt.results.table import NO_RESULTS, Results, ResultStatus
from askt.rules.operations import CORRECT, GET_STUDY, TELL, Run
from askt.rules.queries import AT_A_GLANCE, HistoryQuery
from askt.rules.results import Correct, Tell
from askt.sheets import matching
from askt.sheets.cells import Number, readings
from askt.sheets.columns import Headings, folded
from askt.sheets.csv_text import Row
from askt.sheets.reading import Outcome, read_outcome
from askt.sheets.table import SheetFile, Table, find_table
from askt.sheets.writing import outstanding
from askt.study import pages

_IDS_PER_PAGE = 1000
_SAVED_PRECISION = 1e-8  # a spreadsheet saves CSV with about ten digits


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
    return Headings(run.setup.settings.goal, run.call(GET_STUDY, AT_A_GLANCE).output_names)


def tell_table(run: Run, table: Table, intent: Intent) -> Receipt:
    """Check every row against the study, then store what is new."""
    _check_study(table, run.setup.settings.name)
    entries, waiting = _entries(table)
    sheets = outstanding(run, entries)
    held = dict(zip(sheets.ids.tolist(), sheets.x, strict=True))
    stored = stored_results(run, entries.keys() - held.keys(), arrays=intent.correct)
    standing = standing_of(table.goal, stored)
    moved = _moved(table, entries, waiting, held, stored, intent)
    lead = table.headings.needed[table.goal.needed[0]]
    table.warn_of_rows(
        f"left for later, since {lead} is blank", [it.number for it in waiting if table.has_result_cells(it)]
    )
    receipt = Receipt(
        blank=len(waiting),
        ignored_columns=[table.header.cells[place] for place in table.columns.ignored],
        skipped_rows=table.skipped,
        new_outputs=table.new_outputs,
        warnings=table.warnings,
    )
    verdicts = {each: _verdict(table.goal, entries[each].outcome, it) for each, it in standing.items()}
    new = {each: entries[each] for each in sorted(entries) if verdicts.get(each, Verdict.LATE) is Verdict.LATE}
    for unknown in (each for each in new if each < 0):
        raise table.error(new[unknown].row, f"no result from elsewhere has the id {unknown}", UnknownCandidateError)
    corrections = {
        each: correction
        for each in sorted(standing.keys() - new.keys())
        if (correction := _judge(table, each, entries[each], standing[each], each in moved, intent, receipt))
    }
    changes = new | corrections
    late = _store(run, table, changes, moved, bool(corrections), intent.skip_conflicts)
    told = [new[each].outcome for each in new.keys() - late]
    receipt.told, receipt.failed = len(told), sum(table.goal.is_failure(outcome.outputs) for outcome in told)
    receipt.conflicts += late
    receipt.corrected, receipt.as_run = list(corrections), sorted((moved.keys() & changes.keys()) - set(late))
    if table.columns.variables and not intent.as_run:
        receipt.unchecked = [each for each in new if each not in held and each not in standing]
    return receipt


def stored_results(run: Run, ids: Iterable[int], *, arrays: bool) -> Results:
    """Of those ids that have a result."""
    wanted, parts, end = sorted(ids), [NO_RESULTS], -limits.BUDGET
    size = max(1, min(_IDS_PER_PAGE, limits.CANDIDATES_PER_CALL // run.setup.settings.space.dimension))
    for start in wanted:
        if start >= end:
            end = min(start + size, wanted[-1] + 1, 0 if start < 0 else limits.BUDGET + 1)
            page = pages.history(run, HistoryQuery(start, end - start, imported=True)).results()
            parts.append(page.take(np.flatnonzero(np.isin(page.ids, wanted))))
    return with_loaded_arrays(Results.joined(parts), partial(pages.arrays, run) if arrays else None)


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
        if _needed(table.goal, first.outcome) != _needed(table.goal, outcome):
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
    stored: Results,
    intent: Intent,
) -> dict[int, Floats]:
    """The real points of the rows that were run with other settings. Unless that is meant, such a row is refused."""
    rows = {candidate: entry.row for candidate, entry in entries.items()}
    proposed = held | dict(zip(stored.ids.tolist(), stored.coordinates(table.space.dimension), strict=True))
    if not intent.as_run:
        points = {each: [x] for each, x in proposed.items()}
        for old in (old for earlier in stored.column("replaced").values() for old in earlier if old.x is not None):
            points[old.id].append(old.x)
        matching.check_parameters(table, rows, points)
        return {}
    unfilled = {candidate: row for row in waiting if (candidate := _id(table, row)) is not None}
    matching.refuse_sorted_apart(table, unfilled | rows, proposed)
    for candidate, standing in () if intent.exact else standing_of(table.goal, stored).items():
        if standing.content.x is None and _is_same(table.goal, entries[candidate].outcome, standing):
            del rows[candidate]  # a repeat whose point cannot be checked has not moved
    return matching.points_as_run(table, rows, proposed, exact=intent.exact)


def _verdict(goal: Goal, outcome: Outcome, standing: Standing) -> Verdict:
    if _is_same(goal, outcome, standing):
        return Verdict.REPEAT
    return standing.verdict(partial(_says, goal, outcome))


def _is_same(goal: Goal, outcome: Outcome, standing: Standing) -> bool:
    """A sheet has one word for a failure, and for a result that turned out unusable."""
    both_failed = standing.status is not ResultStatus.OK and goal.is_failure(outcome.outputs)
    return both_failed or _says(goal, outcome, standing.content)


def _says(goal: Goal, outcome: Outcome, content: Content) -> bool:
    """Whether a row has this result. The file may have been saved with fewer digits since it was told."""
    if content.failure or outcome.failure is not None:
        return content.failure and goal.is_failure(outcome.outputs)
    arrays = [name for name in goal.needed if name not in outcome.written]
    return (
        len(outcome.constraints) == len(content.constraints)
        and all(outcome.outputs[name] == content.outputs.get(name) for name in arrays)
        and all(_rounds(number, exact) for number, exact in _pairs(outcome, content))
    )


def _pairs(outcome: Outcome, content: Content) -> list[tuple[Number, float]]:
    """The numbers that the study needs, as written and as stored."""
    stored = [content.outputs.get(name, math.nan) for name in outcome.written]
    exact = [*(math.nan if isinstance(each, Array) else float(each) for each in stored), *content.constraints]
    return list(zip((*outcome.written.values(), *outcome.constraints), exact, strict=False))


def _rounds(number: Number, exact: float) -> bool:
    """A 2 in place of 1.7 is more likely a correction than a rounding."""
    return number.rounds(exact, 0.0 if number.step == 1 and abs(number.value) < 100 else 0.5)


def _same_output(output: Held, stored: Held | None) -> bool:
    if isinstance(output, float) and isinstance(stored, float):
        return math.isclose(output, stored, rel_tol=_SAVED_PRECISION)
    return str(output) == str(stored) if isinstance(stored, int) and isinstance(output, str) else output == stored


def _needed(goal: Goal, outcome: Outcome) -> list[object]:
    """What the study judges a row by. It is empty for a failure."""
    told = [outcome.outputs[name] for name in goal.needed] if outcome.failure is None else []
    return [*told, *(each.value for each in outcome.constraints)]


def _judge(
    table: Table, candidate: int, entry: _Entry, standing: Standing, moved: bool, intent: Intent, receipt: Receipt
) -> _Entry | None:
    """For a row whose candidate has a result: the correction to store, if any. Other cases go on the receipt."""
    goal, outcome, stored = table.goal, entry.outcome, standing.content.outputs
    same, succeeded = _is_same(goal, outcome, standing), standing.status is ResultStatus.OK
    others = {name: each for name, each in stored.items() if name not in goal.needed}
    changed = {name: each for name, each in outcome.outputs.items() if not _same_output(each, stored.get(name))}
    edited = succeeded and not changed.keys() <= set(goal.needed)
    if intent.exact:
        exact = all(number.value == each for number, each in _pairs(outcome, standing.content))
        same, edited = same and (not succeeded or (exact and outcome.outputs.items() <= stored.items())), False
        if moved or not same:
            return entry._replace(outcome=outcome._replace(outputs=others | outcome.outputs))
    elif intent.correct and (moved or not same or edited):  # what the row lacks stays, as do digits that were cut off
        kept = {name: stored[name] for name in outcome.outputs.keys() - changed.keys()}
        return entry._replace(outcome=outcome._replace(outputs=others | kept | changed))
    if not moved and _verdict(goal, outcome, standing) is Verdict.REPEAT:
        receipt.already_told += 1
        if same and edited:
            receipt.edited.append(candidate)
        pairs = _pairs(outcome, standing.content) if succeeded else []
        if intent.correct and not all(_same_output(number.value, each) for number, each in pairs):
            receipt.rounded.append(candidate)
    elif intent.skip_conflicts:
        receipt.conflicts.append(candidate)
    else:
        numbers = [*(stored.get(name) for name in goal.needed), *standing.content.constraints]
        other = f"another result ({', '.join(map(repr, numbers)) if succeeded else 'a failure'})"
        cause = (
            f"candidate {candidate} already has {'its result under other settings' if same else other}, which stands"
        )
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
    records = [
        entry.outcome.record() | {"id": each} | ({"x": moved[each].tolist()} if each in moved else {})
        for each, entry in entries.items()
    ]
    try:
        results = from_records(table.goal, records)
        table.warnings += doubts_about(table.goal, results)
        if corrects:
            run.call(CORRECT, Correct(results, tell_new=True))
            return []
        return run.call(TELL, Tell(results, skip_conflicts)).conflicts
    except UnknownCandidateError as error:  # ids are issued in order, so the highest is among the unknown
        cause = f"the study {run.setup.settings.name!r} has issued no candidate {max(entries)}"
        raise table.error(entries[max(entries)].row, cause, UnknownCandidateError) from error
    except InvalidArgumentError as error:
        advice = ". Their columns are named constraint_1 and so on" if "constraints" in str(error) else ""
        raise table.error(table.header, f"{error}{advice}", type(error)) from error
