import numpy as np
import pytest

from askt.algorithms.models.quadratic_program import minimum, nearest


@pytest.mark.parametrize("seed", range(10))
def test_the_minimum_meets_the_conditions_of_optimality(seed):
    rng = np.random.default_rng(seed)
    slopes, curvatures = 10 * rng.standard_normal(5), 10 ** rng.uniform(-3, 3, 5)
    rows, limits = rng.standard_normal((12, 5)), rng.random(12)
    point, multipliers = minimum(slopes, curvatures, rows, limits)
    assert (rows @ point <= limits + 1e-6).all()
    assert multipliers.min() >= 0 < multipliers.max()
    assert multipliers * (limits - rows @ point) == pytest.approx(0, abs=1e-5)
    assert slopes + curvatures * point + multipliers @ rows == pytest.approx(0, abs=1e-6)


def test_limits_that_contradict_each_other_have_no_solution():
    assert nearest(np.array([[1.0, 0], [-1, 0]]), np.array([-1.0, -1])) is None
