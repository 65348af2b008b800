"""Choose a bounded number of results for a search to start from, or for a model to be fitted to."""

import numpy as np

from askt.algorithms import pareto
from askt.arrays import Floats, Ints
from askt.results.goal import Goal
from askt.results.history import History
from askt.results.scoring import INFEASIBLE, scores_of
from askt.results.table import Results
from askt.rules import reading
from askt.rules.transaction import Transaction

LOOK_BACK = 10_000
"""How many of the latest results are chosen from, beside the best."""
MOST_RESULTS, MOST_NUMBERS = 1_000, 2_000_000


def from_history(transaction: Transaction) -> tuple[Results, Floats]:
    """The best and the latest results whose coordinates are kept, with their scores, in the order they were made."""
    totals, goal = transaction.progress.totals, transaction.settings.goal
    count = totals.constraint_count or 0
    chosen = Results(np.empty(0, np.int64), np.empty(0), None, {}, None, np.empty((0, transaction.space.dimension)))
    scores = np.empty(0)
    for page in reading.pages(transaction, coordinates=True, last=LOOK_BACK):
        kept = page.with_coordinates()
        both, scores = Results.joined([chosen, kept.results()], count), np.concatenate((scores, kept.details.scores))
        chosen, scores = bounded(goal, both, scores)
    if totals.best is not None and totals.best.id not in chosen.ids:
        best = totals.best.results()
        return Results.joined([best, chosen], count), np.concatenate((scores_of(goal, best), scores))
    return chosen, scores


def latest(transaction: Transaction) -> tuple[Results, Floats]:
    """The latest results of a study that keeps all coordinates, whatever their values, in the order they were made."""
    count = max(2, min(LOOK_BACK, MOST_NUMBERS // transaction.space.dimension))
    history = History.joined(list(reading.pages(transaction, coordinates=True, last=count)))
    order = in_order_made(history.ids)
    return history.results().take(order), history.details.scores[order]


def bounded(goal: Goal, results: Results, scores: Floats) -> tuple[Results, Floats]:
    """Half of the room goes to the best, and the rest to the latest."""
    room = max(2, min(MOST_RESULTS, MOST_NUMBERS // goal.space.dimension))
    oldest_first = in_order_made(results.ids)
    if len(scores) > room:
        best = ranking(goal, results, scores)[: room // 2]
        others = oldest_first[~np.isin(oldest_first, best)]
        oldest_first = oldest_first[np.isin(oldest_first, (*best, *others[len(best) - room :]))]
    return results.take(oldest_first), scores[oldest_first]


def ranking(goal: Goal, results: Results, scores: Floats) -> Ints:
    """The places of the successes, best first. With several objectives, neighbours here are spread over the front."""
    order = scores.argsort(kind="stable")[: np.count_nonzero(scores < np.inf)]
    if len(goal.objectives) > 1:
        feasible = np.random.default_rng(0).permutation(order[scores[order] < INFEASIBLE])
        layers = pareto.layers(goal.minimized(results.values, results.outputs)[feasible])
        order[: len(feasible)] = feasible[layers.argsort(kind="stable")]
    return order


def in_order_made(ids: Ints) -> Ints:
    """The places of the results from elsewhere as they came, and then of the study's own."""
    return np.lexsort((np.abs(ids), ids > 0))
