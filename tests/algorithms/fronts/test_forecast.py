import numpy as np
import pytest

from askt.algorithms.fronts.forecast import floors_of
from askt.algorithms.models.interface import restorer
from askt.algorithms.models.scales import Scaled


def test_only_a_shared_least_value_is_a_floor():
    assert floors_of(np.array([[0, 1], [1e-17, 2], [3, 3], [4, 4]])).tolist() == [0, -np.inf]


def test_every_scale_is_undone_and_the_plain_one_also_beyond_the_results():
    values = np.array([7.0, -3, 40, 12, 12, 900])
    scaled = Scaled.whole_range(values).values
    restore = restorer(scaled, np.tile(values[:, None], 3))
    assert restore(scaled) == pytest.approx(np.tile(values[:, None], 3))
    assert restore(np.array([[-1.0] * 3, [2.0] * 3]))[:, 0] == pytest.approx([-906, 1803])
