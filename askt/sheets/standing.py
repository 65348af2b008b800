"""What a study already holds for the rows of a sheet, and whether a row says the same."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from askt import limits
from askt.arrays import Floats
from askt.results.goal import Goal
from askt.results.history import History
from askt.results.outputs import Output
from askt.rules.backend import Run
from askt.rules.reading import Query
from askt.rules.telling import given_up
from askt.sheets.cells import Number
from askt.sheets.reading import Outcome

_IDS_PER_PAGE = 1000
_SAVED_PRECISION = 1e-8  # a spreadsheet saves CSV with about ten digits


class Standing(NamedTuple):
    """A stored result."""

    x: Floats
    """NaN if it is not kept."""
    numbers: list[float]
    """As an outcome has them: none for a failure."""
    outputs: dict[str, Output]
    replaced_numbers: list[list[float]]
    replaced_x: list[Floats]
    given_up: bool
    """Whether it is the failure of a candidate whose workers kept dying, which any real result replaces."""

    def __str__(self) -> str:
        return ", ".join(map(repr, self.numbers)) or "a failure"


def standing_results(run: Run, ids: Iterable[int]) -> dict[int, Standing]:
    """Of those ids that have a result."""
    wanted, last_resort = set(ids), given_up(run.setup.settings.max_tries)
    return {
        candidate: _standing(run.setup.settings.goal, page, place, page.reasons.get(candidate) == last_resort)
        for page in _pages(run, sorted(wanted))
        for place, candidate in enumerate(page.ids.tolist())
        if candidate in wanted
    }


def repeats(goal: Goal, outcome: Outcome, numbers: list[float]) -> bool:
    """Whether a row has these numbers. The file may have been saved with fewer digits since it was told."""
    if not numbers:
        return is_failure(goal, outcome)
    return len(outcome.numbers) == len(numbers) and all(map(_repeats, outcome.numbers, numbers))


def is_failure(goal: Goal, outcome: Outcome) -> bool:
    worst = [math.inf if direction == "minimize" else -math.inf for direction in goal.objectives.values()]
    return not outcome.numbers or any(each.value == bad for each, bad in zip(outcome.numbers, worst, strict=False))


def other_outputs_differ(goal: Goal, outcome: Outcome, standing: Standing) -> bool:
    """Whether a row says anything new of the outputs that nothing depends on. All failures are alike."""
    return bool(standing.numbers) and any(
        name not in goal.needed and not _same_output(output, standing.outputs.get(name))
        for name, output in outcome.outputs.items()
    )


def is_rounded(outcome: Outcome, standing: Standing) -> bool:
    """For a row that repeats the result: whether it has fewer digits than saving the file would have left."""
    pairs = zip(outcome.numbers, standing.numbers, strict=False)
    return not all(_same_output(number.value, stored) for number, stored in pairs)


def is_identical(outcome: Outcome, standing: Standing) -> bool:
    """Whether a row has just the stored result, to the last digit."""
    same_outputs = not standing.numbers or outcome.outputs.items() <= standing.outputs.items()
    return [number.value for number in outcome.numbers] == standing.numbers and same_outputs


def other_outputs(goal: Goal, standing: Standing) -> dict[str, Output]:
    return {name: each for name, each in standing.outputs.items() if name not in goal.needed}


def corrected(goal: Goal, outcome: Outcome, standing: Standing) -> Outcome:
    """The outcome with what the row leaves as it was: the outputs that it lacks, and the digits that saving cut off."""
    outputs = other_outputs(goal, standing)
    for name, output in outcome.outputs.items():
        outputs[name] = standing.outputs[name] if _same_output(output, standing.outputs.get(name)) else output
    return outcome._replace(outputs=outputs)


def _same_output(output: Output, stored: Output | None) -> bool:
    if isinstance(output, float) and isinstance(stored, float):
        return math.isclose(output, stored, rel_tol=_SAVED_PRECISION)
    return output == stored


def _repeats(number: Number, exact: float) -> bool:
    """A 2 in place of 1.7 is more likely a correction than a rounding."""
    return number.rounds(exact, 0.0 if number.step == 1 and abs(number.value) < 100 else 0.5)


def _pages(run: Run, ids: list[int]) -> Iterator[History]:
    size = max(1, min(_IDS_PER_PAGE, limits.CANDIDATES_PER_CALL // run.setup.settings.space.dimension))
    end = -limits.BUDGET
    for start in ids:
        if start >= end:
            end = min(start + size, ids[-1] + 1, 0 if start < 0 else limits.BUDGET + 1)
            yield run.history(Query(start, end - start, imported=True))


def _standing(goal: Goal, page: History, place: int, given_up: bool) -> Standing:
    outputs, replaced = page.outputs_at(place), page.replaced.get(page.ids.item(place), [])
    return Standing(
        page.x[place],
        [] if page.failed[place] else _numbers(goal, outputs, page.constraints[place]),
        outputs,
        [
            [] if math.isnan(each.value) else _numbers(goal, each.outputs or {}, each.constraints)
            for each in replaced
            if each.value is not None
        ],
        [each.x for each in replaced if each.x is not None],
        given_up,
    )


def _numbers(goal: Goal, outputs: dict[str, Output], constraints: Floats | None) -> list[float]:
    return [
        *(float(outputs.get(name, math.nan)) for name in goal.needed),
        *([] if constraints is None else constraints.tolist()),
    ]
