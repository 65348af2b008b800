"""What every new result is held to, whether it is told, corrected or added."""

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.results.scoring import scores_of
from askt.results.table import Results
from askt.rules.transaction import Transaction


def scored(transaction: Transaction, results: Results, constraint_count: int | None) -> tuple[Results, Floats]:
    """The results as they are to be stored, and their scores.

    Every success must have `constraint_count` unnamed constraints, if that is fixed: too few would pass for feasible.
    """
    if results.outputs is not None:
        names = len(transaction.progress.totals.seeing(results.outputs)) + 1
        limits.check(
            "the number of different outputs in the study", names, limits.OUTPUTS, "use the same names each time"
        )
    scores = scores_of(transaction.settings.goal, results)
    if results.constraint_count == constraint_count:
        return results, scores
    if (scores == np.inf).all():  # these failures fix nothing
        return without_constraints(results, scores), scores
    if constraint_count is not None:
        raise InvalidArgumentError(
            f"each result of this study has {constraint_count} constraints, but these have {results.constraint_count}. "
            "If the earlier results are the wrong ones, correct them or strike them out, and the study is free again"
        )
    return results, scores


def without_constraints(results: Results, scores: Floats) -> Results:
    """Failures stay failures, though a NaN among their constraints may have been the cause."""
    if results.constraints is None:
        return results
    failed = (scores == np.inf) & np.isfinite(results.values)
    return results._replace(constraints=None, values=np.where(failed, np.nan, results.values))
