"""The residuals of stored results, worked out again from their curves for those who model them."""

from dataclasses import replace
from functools import partial

import numpy as np

from askt.algorithms.outcomes import NO_RESIDUALS, Outcomes
from askt.results.misfit import Misfit
from askt.results.outputs import Output, loaded_by_name
from askt.results.table import Results
from askt.rules.acceptance import stored_arrays
from askt.rules.transaction import Transaction
from askt.storage.contract import Records

_NUMBERS_AT_ONCE = 10_000_000


def outputs_of(records: Records, misfit: Misfit, results: Results, row: int) -> dict[str, Output]:
    """Those of one success that the misfit is made of. Its other arrays are not read."""
    held = results.outputs_at(row)
    return loaded_by_name({name: held[name] for name in misfit.outputs}, partial(stored_arrays, records))


def outcomes_for_search(transaction: Transaction, results: Results) -> Outcomes:
    """With residuals if the search takes them. Of very many results, only the best and those nearest it get theirs."""
    definition, misfit = transaction.definition, transaction.settings.goal.misfit
    outcomes = definition.outcomes(results)
    takes = definition.algorithm.takes_residuals
    if misfit is None or takes is None or not takes(transaction.state):
        return outcomes
    residuals, rows = [NO_RESIDUALS] * len(outcomes), np.flatnonzero(~outcomes.failed)
    if len(rows):
        best = outcomes.points[outcomes.scores.argmin()]
        offsets = (outcomes.points[rows] - best) / definition.box.width
        room = _NUMBERS_AT_ONCE
        for count, row in enumerate(rows[(offsets**2).sum(axis=1).argsort(kind="stable")].tolist()):
            if room < 0 and count > 2 * definition.box.dimension:
                break
            residuals[row] = misfit.residuals(outputs_of(transaction, misfit, results, row))
            room -= len(residuals[row])
    return replace(outcomes, residuals=tuple(residuals))
