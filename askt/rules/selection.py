"""Choose a bounded number of results for a search to start from, or for a model to be fitted to."""

import numpy as np

from askt.algorithms import pareto
from askt.arrays import Ints
from askt.results.goal import Goal
from askt.results.scoring import INFEASIBLE
from askt.results.table import NO_RESULTS, Results
from askt.rules import history
from askt.rules.transaction import Transaction

LOOK_BACK = 10_000
"""How many of the latest results are chosen from, beside the best."""
MOST_RESULTS, MOST_NUMBERS = 1_000, 2_000_000


def from_history(transaction: Transaction) -> Results:
    """The best and the latest results whose coordinates are kept, in the order they were made."""
    best, goal, dimension = transaction.progress.totals.best, transaction.settings.goal, transaction.space.dimension
    chosen = NO_RESULTS.with_coordinates(dimension)
    for page in history.pages(transaction, coordinates=True, last=LOOK_BACK):
        chosen = bounded(goal, Results.joined([chosen, page.with_coordinates(dimension)]))
    return chosen if best is None or best.id in chosen.ids else Results.joined([best.results, chosen])


def latest(transaction: Transaction) -> Results:
    """Of the latest results, those whose coordinates are kept, whatever their values, in the order they were made."""
    count = max(2, min(LOOK_BACK, MOST_NUMBERS // transaction.space.dimension))
    results = Results.joined(list(history.pages(transaction, coordinates=True, last=count)))
    results = results.with_coordinates(transaction.space.dimension)
    return results.take(in_order_made(results.ids))


def bounded(goal: Goal, results: Results) -> Results:
    """Half of the room goes to the best, and the rest to the latest."""
    room = max(2, min(MOST_RESULTS, MOST_NUMBERS // goal.space.dimension))
    oldest_first = in_order_made(results.ids)
    if len(results.ids) > room:
        best = ranking(goal, results)[: room // 2]
        others = oldest_first[~np.isin(oldest_first, best)]
        oldest_first = oldest_first[np.isin(oldest_first, (*best, *others[len(best) - room :]))]
    return results.take(oldest_first)


def ranking(goal: Goal, results: Results) -> Ints:
    """The places of the successes, best first. With several objectives, neighbours here are spread over the front."""
    scores = results.column("scores")
    order: Ints = scores.argsort(kind="stable")[: np.count_nonzero(scores < np.inf)]
    if len(goal.objectives) > 1:
        feasible = np.random.default_rng(0).permutation(order[scores[order] < INFEASIBLE])
        layers = pareto.layers(goal.minimized(results)[feasible])
        order[: len(feasible)] = feasible[layers.argsort(kind="stable")]
    return order


def in_order_made(ids: Ints) -> Ints:
    """The places of the results from elsewhere as they came, and then of the study's own."""
    return np.lexsort((np.abs(ids), ids > 0))
