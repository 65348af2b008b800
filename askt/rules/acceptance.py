"""What every new result is held to, whether it is told, corrected or added; and where its large arrays go."""

from collections.abc import Sequence

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.results.outputs import SMALL_ARRAY, Array
from askt.results.scoring import scored
from askt.results.table import Results
from askt.rules.transaction import Transaction
from askt.storage.codec import UnreadableError
from askt.storage.contract import Records, Table

_FREED = "If the earlier results are the wrong ones, correct them or strike them out, and the study is free again"


def accepted(transaction: Transaction, results: Results, *, like_the_earlier: bool = True) -> Results:
    """The results as they are to be stored, with their scores. Every success must have the shape of the first."""
    totals, goal = transaction.progress.totals, transaction.settings.goal
    results = scored(goal, results)
    if results.outputs is not None:
        names = len(totals.seeing(results.outputs)) + 1
        limits.check(
            "the number of different outputs in the study", names, limits.OUTPUTS, "use the same names each time"
        )
        earlier = [*goal.lengths(totals.best.results)] if like_the_earlier and totals.best else []
        if goal.compared:
            check_lengths([*earlier, *goal.lengths(results)], _FREED)
        if results.outputs.others:
            results = _with_large_arrays_apart(transaction, results)
    return _with_constraint_count(results, totals.constraint_count if like_the_earlier else None)


def check_lengths(lengths: Sequence[dict[str, int]], advice: str = "") -> None:
    """Refuse results in which an output that is compared element by element has another length than in the first."""
    for name, length in (pair for each in lengths[1:] for pair in each.items() - lengths[0].items()):
        raise InvalidArgumentError(
            f"the output {name!r} has length {length:,}, but had {lengths[0][name]:,} in an earlier result. It is "
            f"compared element by element, so its length is fixed; a constraint on max({name}) or min({name}) "
            f"takes any length. {advice}".strip()
        )


def _with_constraint_count(results: Results, count: int | None) -> Results:
    """Too few unnamed constraints would pass for feasible. Failures fix nothing, and so lose theirs."""
    if results.constraint_count == count:
        return results
    if results.any_failed and results.failed.all():
        return without_constraints(results)
    if count is not None:
        raise InvalidArgumentError(
            f"each result of this study has {count} constraints, but these have {results.constraint_count}. {_FREED}"
        )
    return results


def without_constraints(results: Results) -> Results:
    """A failure gets the value NaN, since a NaN among its constraints may have been the only sign of it."""
    if results.constraints is None:
        return results
    values = np.where(results.failed & np.isfinite(results.values), np.nan, results.values)
    return results._replace(constraints=None, values=values)


def _with_large_arrays_apart(transaction: Transaction, results: Results) -> Results:
    """Each is stored under its hash, so one that every result repeats, such as an axis of times, is stored once."""

    def apart(array: Array) -> Array:
        if array.length <= SMALL_ARRAY or array.numbers is None:
            return array
        transaction.put(Table.OUTPUTS, array.key, array.numbers, replacing=True)
        return Array(array.key, array.length)

    return results.with_arrays(apart) if results.arrays() else results


def stored_arrays(records: Records, arrays: Sequence[Array]) -> dict[int, Floats]:
    keys = list({each.key for each in arrays})
    found: dict[int, Floats] = records.get(Table.OUTPUTS, Floats, keys)
    if len(found) < len(keys):
        raise UnreadableError("one of its results' arrays is missing")
    return found
