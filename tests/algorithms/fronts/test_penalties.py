import numpy as np
import pytest

import askt
from askt.algorithms.fronts.penalties import least_penalties, without_penalties
from askt.algorithms.outcomes import Outcomes


def test_a_penalty_is_lowered_but_an_end_of_the_front_is_not():
    objectives = np.array([[0, 1e9], [1, 3], [2, 2], [3, 1], [5, 5], [1e30, 1e30]])
    assert without_penalties(objectives).tolist() == [*objectives[:-1].tolist(), [5, 1e9]]


def test_a_shared_penalty_costs_no_more_of_the_front_than_a_failure():
    def ordinary_members(bad):
        def simulate(x):
            distance = 1 + ((x[1:] - 0.4) ** 2).sum()
            return [x[0], bad if x[0] < 0.15 else distance * (1 - np.sqrt(x[0] / distance))]

        runs = [askt.minimize(simulate, [(0, 1)] * 3, objectives=["a", "b"], budget=60, seed=seed) for seed in range(2)]
        assert all(run.outputs["b"] < 1 for run in runs)
        return sum(each.outputs["b"] < 1 for run in runs for each in run.front)

    assert ordinary_members(9999) > 0.75 * ordinary_members(np.nan)


@pytest.mark.parametrize(("shared", "penalty"), [(9999.0, 9999.0), (1.25, np.inf)])
def test_only_a_large_shared_value_is_a_penalty(shared, penalty):
    scores = np.array([1e-30, 1e-20, 1e-9, 1e-5, shared, shared])
    assert least_penalties(Outcomes.of_scores(np.zeros((6, 1)), scores)).tolist() == [penalty]
