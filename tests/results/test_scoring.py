import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import askt
from askt.results.scoring import INFEASIBLE, score


def test_order_holds_from_best_to_worst():
    values = np.array([-np.inf, -1e308, -1e200, -1e100, -1, 0, 5e-324, 1e100, 1e101, 1e308, -9, -9, -9, -9, np.nan])
    violations = np.array([0] * 10 + [1e-25, 1, 1e300, np.inf, 0])
    scores = score(values, violations[:, None], "minimize")
    assert (np.diff(scores) > 0).all()
    assert scores[9] < INFEASIBLE <= scores[10]
    assert (scores[-2] < 1e150, scores[-1]) == (True, np.inf)


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.floats(-1e100, 1e100), min_size=1))
def test_ordinary_values_pass_unchanged_even_beside_a_failure(values):
    assert score(np.array([*values, np.nan]), None, "maximize").tolist() == [*(-each for each in values), np.inf]


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("value", [1.5e308, -1.5e308])
def test_the_best_of_huge_values_that_share_a_score(direction, size, value):
    values = np.array([value, np.nextafter(value, 0), np.nextafter(value, np.copysign(np.inf, value))])
    assert len(set(score(values, None, direction))) == 1
    study = askt.create_study([(0, 1)], budget=3, direction=direction)
    for batch in study.batches(size):
        study.tell(batch, values[batch.ids - 1])
    assert study.best.value == (values.min() if direction == "minimize" else values.max())
