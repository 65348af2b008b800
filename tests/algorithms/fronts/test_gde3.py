import numpy as np

from askt.algorithms import Outcomes
from askt.algorithms.fronts.gde3 import crowding_distances, pruned, survivors


def results(*rows):
    """Each row is two objectives and a constraint."""
    rows = np.array(rows, dtype=float)
    scores = np.where(np.isnan(rows[:, 0]), np.inf, rows[:, 0])
    return Outcomes(np.arange(len(rows)), rows, scores, rows[:, :2], rows[:, 2:], np.zeros(1, np.bool_))


def test_crowding_is_the_box_between_the_neighbours():
    assert crowding_distances(np.array([[0, 40.0], [1, 30], [4, 0], [2, 10]])).tolist() == [np.inf, 1.25, np.inf, 1.5]


def test_selection_between_a_parent_and_its_trial():
    pairs = {
        ((2, 2, 0), (1, 2, 0)): (False, True),
        ((2, 2, 0), (2, 2, 0)): (False, True),
        ((2, 2, 0), (2, 3, 0)): (True, False),
        ((2, 2, 0), (1, 3, 0)): (True, True),
        ((2, 2, 0), (0, 0, 1)): (True, False),
        ((0, 0, 2), (9, 9, 1)): (False, True),
        ((9, 9, 9), (np.nan,) * 3): (True, False),
    }
    parents, trials = (results(*side) for side in zip(*pairs, strict=True))
    assert list(zip(*np.split(survivors(parents, trials), 2), strict=True)) == list(pairs.values())


def test_pruning_drops_the_infeasible_then_the_dominated_then_the_crowded():
    pool = results((0, 9, 0), (1, 8, 0), (5, 4, 0), (9, 0, 0), (9, 9, 0), (0, 0, 1), (0, 0, 2))
    kept = [sorted(pruned(pool, size).ids.tolist()) for size in (6, 5, 4, 3)]
    assert kept == [[0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4], [0, 1, 2, 3], [0, 2, 3]]
