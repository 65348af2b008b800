"""Turn an algorithm's points into candidates, but for those whose result is known or that cannot be issued."""

from typing import NamedTuple

import numpy as np

from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats, Ints
from askt.results.scoring import INFEASIBLE, rejected
from askt.results.table import Results
from askt.rules import known_results
from askt.rules.definition import Definition
from askt.rules.residuals import outcomes_for_search
from askt.rules.transaction import Transaction
from askt.storage import history_rows
from askt.storage.progress import Candidates

_CORNER_DIGITS = 8
_MOST_GAPS = 4.0
"""The largest penalty, in typical gaps to the best. It keeps a feasible score well below the infeasible ones."""


class Admitted(NamedTuple):
    x: Floats
    """The coordinates of the new candidates."""
    ids: Ints | None = None
    """The candidate that will score each point, or 0 if it needs none. None if each has a new one of its own."""
    scores: Floats | None = None
    """NaN for the points that need a candidate."""
    settled: Outcomes | None = None
    """Those of the others, for an algorithm that takes outcomes."""
    moves: Floats | None = None
    """How far each point was moved to meet the known constraints, as `_squared_distances` has it."""


def admit(
    transaction: Transaction, points: Floats, waiting: Candidates, next_id: int, guessed: dict[int, int]
) -> Admitted:
    """`waiting` are the open candidates, and `guessed` has the ids of guesses by their identities."""
    definition, reuse = transaction.definition, transaction.settings.reuse
    recalls = definition.recalls or transaction.progress.search.recalls
    if not (definition.known or recalls or guessed):
        return Admitted(definition.coding.decode(points))
    x, violations = definition.coordinates(points)
    scores = np.where(violations > 0, rejected(violations), np.nan)
    moves = _squared_distances(definition, definition.coding.decode(points), x) if definition.known else None
    keys = definition.space.identities(x)
    known = known_results.recall(transaction, keys) if recalls else {}
    moved = np.zeros(len(x), np.bool_) if moves is None or transaction.settings.noisy else moves > 0
    if moved.any():
        keys = _joined_where_moved(definition, keys, x, np.flatnonzero(moved))
    open_ids = dict(guessed)
    if reuse and len(waiting.ids):
        open_ids |= zip(definition.space.identities(waiting.x), waiting.ids.tolist(), strict=True)
    ids, sources, new = np.zeros(len(x), np.int64), np.zeros(len(x), np.int64), list[int]()
    for place in np.flatnonzero(violations == 0).tolist():
        if (key := keys[place]) in known:
            scores[place], sources[place] = known[key]
        elif key in open_ids:
            ids[place] = open_ids[key]
        else:
            ids[place] = next_id + len(new)
            new.append(place)
            if reuse or moved[place]:
                open_ids[key] = ids.item(place)
    if len(new) == len(x) and moves is None:
        return Admitted(x)
    rows = ids == 0
    settled = _outcomes(transaction, sources[rows], x[rows], scores[rows]) if definition.hears and rows.any() else None
    return Admitted(x[new], ids, scores, settled, moves)


def _joined_where_moved(definition: Definition, keys: list[int], x: Floats, moved: Ints) -> list[int]:
    """Many points are moved to one corner, but for rounding. They get the key of the first."""
    joined, first = list(keys), dict[int, int]()
    places = (definition.coding.encode(x[moved]) / definition.box.width).round(_CORNER_DIGITS)
    for row, place in zip(moved.tolist(), definition.space.identities(places), strict=True):
        joined[row] = first.setdefault(place, keys[row])
    return joined


def penalized(transaction: Transaction, scores: Floats, moves: Floats, told: Results) -> Floats:
    """Make the scores of points that were moved a little worse, the more so the farther.

    All the points that are moved to one place share its result, and a search would lose its way on that plateau. The
    rate is that at which the new results fall behind the best with their distance from it, so it needs no units.
    """
    best = transaction.progress.totals.best
    if best is None or not moves.any():
        return scores
    least, most = (-np.inf, INFEASIBLE) if best.score < INFEASIBLE else (INFEASIBLE, np.inf)
    told_scores = told.column("scores")
    alike = (told_scores >= least) & (told_scores < most)
    distances = _squared_distances(transaction.definition, told.column("x")[alike], best.x)
    if not distances.any():
        return scores
    gap, distance = np.median((told_scores[alike] - best.score)[distances > 0]), np.median(distances[distances > 0])
    penalties = gap * (np.minimum(moves, _MOST_GAPS * distance) / distance)
    return np.where((scores >= least) & (scores < most), scores + penalties, scores)


def _squared_distances(definition: Definition, x: Floats, others: Floats) -> Floats:
    """Between coordinates, with the box as the unit cube."""
    offsets = (definition.coding.encode(x) - definition.coding.encode(others)) / definition.box.width
    return np.asarray((offsets**2).sum(axis=1))


def _outcomes(transaction: Transaction, ids: Ints, x: Floats, scores: Floats) -> Outcomes:
    """Of results in the history; or, where the id is 0, of points that were not evaluated."""
    parts, count = [], transaction.progress.totals.constraint_count or 0
    for each in ids.tolist():
        if each:
            (row,) = history_rows.rows_covering(transaction, each, each + 1)
            parts.append(row.unpacked(transaction.settings.direction).take([each - row.first_id]))
        else:
            parts.append(Results.of(np.zeros(1, np.int64), np.full(1, np.nan)))
    results = Results.joined([part.with_constraint_count(count)._replace(x=None, kept_x=None) for part in parts])
    return outcomes_for_search(transaction, results._replace(x=x, kept_x=None, scores=scores))
