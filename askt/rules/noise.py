"""The best of a noisy study, and whether it has reached the target: both go by estimated means, not by lucky draws."""

import numpy as np

from askt.arrays import Floats
from askt.results.goal import Goal
from askt.results.scoring import INFEASIBLE
from askt.results.table import Results, constraint_headings
from askt.rules import selection
from askt.rules.definition import Definition
from askt.rules.transaction import Transaction
from askt.storage.events import TargetJudged
from askt.storage.progress import TargetVerdict, Totals

_STANDARD_ERRORS = 2.0
"""By how many the estimate must pass the target, since it is looked at again and again."""
_FEWEST_RESULTS = 4
"""Fewer say too little of the noise."""
_GROWTH_BETWEEN_VERDICTS = 0.02
"""While the target is not reached, the model is fitted again once the results have grown by this share."""


def best(definition: Definition, totals: Totals, latest: Results) -> Results:
    """The one of the latest results with the best estimated mean, among those whose mean margins are met."""
    from askt.algorithms.models.estimate import estimated_best  # it needs SciPy

    goal, written = definition.settings.goal, _noisy_constraints(definition.settings.goal)
    excess = np.column_stack((-goal.margins(latest)[:, written], latest.column("constraints")))
    estimate = estimated_best(definition.outcomes(latest), definition.box, excess)
    if estimate is None:  # the last feasible result is long past
        assert totals.best is not None
        return totals.best.results._replace(estimates=totals.best.results.values, uncertainty=np.full(1, np.inf))
    chosen = latest.take([estimate.row])
    chosen = chosen._replace(estimates=estimate.mean * goal.signs, uncertainty=np.full(1, estimate.error))
    return _with_excess(goal, chosen, written, estimate.excess, estimate.excess_errors) if excess.size else chosen


def _noisy_constraints(goal: Goal) -> list[int]:
    """The places of the written inequalities on outputs."""
    return [
        place
        for place, each in enumerate(goal.constraints)
        if each.outputs and not any(part.equality for part in each.comparisons)
    ]


def _with_excess(goal: Goal, chosen: Results, written: list[int], excess: Floats, errors: Floats) -> Results:
    margins = goal.margins(chosen)
    margins[0, written] = 0.0 - excess[: len(written)]
    names = [*(goal.constraints[place].text for place in written), *constraint_headings(chosen.constraint_count)]
    return chosen._replace(
        scores=np.full(1, INFEASIBLE) if (excess > 0).any() else chosen.scores,
        margins=margins if goal.constraints else None,
        constraints=excess[None, len(written) :] if chosen.constraint_count else None,
        margin_uncertainty={0: {name: it for name, it in zip(names, errors.tolist(), strict=True) if it > 0}},
    )


def judge_target(transaction: Transaction) -> None:
    """After results have come or changed. No model is fitted until some value has reached the target."""
    definition, progress = transaction.definition, transaction.progress
    if not (transaction.settings.noisy and definition.told_value_meets_target(progress)):
        return
    totals, last = progress.totals, progress.target_verdict
    count = totals.evaluations + totals.from_elsewhere
    if (
        last
        and not last.reached
        and last.corrections == totals.corrections
        and count < last.results * (1 + _GROWTH_BETWEEN_VERDICTS)
    ):
        return
    found = best(definition, totals, selection.latest(transaction))
    allowance = _STANDARD_ERRORS * found.column("uncertainty") * transaction.settings.goal.signs
    is_feasible = found.column("scores").item() < INFEASIBLE
    reached = (
        is_feasible
        and count - totals.failures >= _FEWEST_RESULTS
        and definition.meets_target((found.column("estimates") + allowance).item())
    )
    transaction.record(TargetJudged(TargetVerdict(reached, count, totals.corrections)))
