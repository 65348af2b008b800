import moocore
import numpy as np
import pytest

from askt.algorithms import pareto

pytestmark = pytest.mark.filterwarnings("error")
INF, LARGEST = np.inf, pareto.LARGEST


def on_sphere(rows, columns):
    directions = np.abs(np.random.default_rng(0).normal(size=(rows, columns)))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


@pytest.mark.parametrize("columns", [1, 2, 3, 4, 5, 10])
@pytest.mark.parametrize("values", [[-0.0, 0.0, 1.0, 2.0], [-INF, -LARGEST, 0.0, LARGEST, INF, np.nan]])
def test_the_front_is_that_of_brute_force(columns, values):
    rng = np.random.default_rng(columns)
    for rows in [0, 1, 2, *rng.integers(3, 120, 25)]:
        objectives = rng.choice(values, (rows, columns))
        no_worse = (objectives[:, None] <= objectives).all(axis=2)
        equal = no_worse & no_worse.T
        beaten = ((no_worse & ~equal) | np.triu(equal, 1)).any(axis=0)
        assert np.array_equal(pareto.non_dominated(objectives), ~beaten & equal.diagonal())


def test_a_few_new_rows_give_the_same_front_as_a_fresh_look():
    rng = np.random.default_rng(0)
    for _ in range(100):
        old = rng.choice([-INF, 0, 1, 2, 3], (30, 3))
        rows = np.concatenate((old := old[pareto.non_dominated(old)], rng.choice([-INF, 0, 1, 2, 3], (4, 3))))
        order = rng.permutation(len(rows))
        assert np.array_equal(
            pareto.non_dominated_with(rows[order], order >= len(old)), pareto.non_dominated(rows[order])
        )


def test_layers_peel_off_one_front_after_another():
    assert pareto.layers(np.array([[2, 2], [0, 1], [1, 0], [0, 1], [INF, 2]])).tolist() == [1, 0, 0, 0, 2]
    assert pareto.layers(np.array([[5.0], [1.0], [5.0]])).tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("front", "row"),
    [
        ([[0, 1e9], [0.3, 4e8], [0.9, 1e8], [1, 0]], 1),
        ([[0, 1], [1, 0]], 0),
        ([[7, 7]], 0),
        ([[0, 1, 5], [0.4, 0.4, 5], [1, 0, 5]], 1),
        ([[-LARGEST, LARGEST], [0, 0], [LARGEST, -LARGEST]], 1),
        ([[0, INF], [1, 1], [2, 0]], 2),
        ([[-INF, INF], [INF, -INF]], 0),
        ([[1, 10], [3, 3], [10, 1], [0.999, 1e4]], 1),
        ([[1, 10], [3, 3], [10, 1], [0.999, 50]], 1),
        ([[1, 10], [3, 3], [10, 1], [-1e4, 11]], 1),
        ([[0, 10], [0.1, 9.8], [0.2, 9.6], [0.3, 9.4], [3, 3], [10, 0]], 4),
        ([[1, 10], [3, 3], [10, 1], [0.999, 1e4], [1e4, 0.999]], 1),
        ([[1, 10, 1], [3, 3, 2], [10, 1, 3], [5, 5, 1], [0.9, 9999, 2], [0.8, 9999, 3]], 1),
    ],
)
def test_the_compromise_is_nearest_to_the_ideal_on_the_fronts_own_scales(front, row):
    assert pareto.compromise(np.array(front, dtype=float)) == row


def test_the_reference_point_lies_a_tenth_beyond_the_front():
    assert pareto.reference_point(np.array([[0, 30.0], [1, 10], [-1, INF]])) == pytest.approx([1.2, 32])
    assert pareto.reference_point(np.array([[-5.0, 0.0]])) == pytest.approx([-4.5, 0.1])


def test_hypervolume_counts_only_what_lies_below_the_reference():
    front = np.array([[1, 30.0], [2, 10], [0, 50], [np.nan, 0]])
    assert pareto.hypervolume(front, np.array([3, 40.0])) == pytest.approx(10 + 30)
    assert pareto.hypervolume(front, np.zeros(2)) == 0
    assert pareto.hypervolume(np.array([[1.0], [2.0]]), np.array([4.0])) == 3


@pytest.mark.parametrize("front", [[[-LARGEST, LARGEST], [LARGEST, -LARGEST], [0, 0]], [[-INF, 1], [0, 0], [INF, -1]]])
def test_hypervolume_of_extreme_values_is_finite(front):
    front = np.array(front)
    assert 0 < pareto.hypervolume(front, pareto.reference_point(front)) < INF


def test_a_large_front_of_many_objectives_is_estimated_whatever_its_scales():
    front = on_sphere(400, 6) * 10.0 ** np.arange(6)
    reference = pareto.reference_point(front)
    estimate = pareto.hypervolume(front, reference)
    assert not pareto.is_exact(front)
    assert estimate == pareto.hypervolume(front, reference)
    assert estimate == pytest.approx(moocore.hypervolume(front, ref=reference), rel=0.01)
