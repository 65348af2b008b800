"""Models in more than 50 variables."""

import numpy as np
import pytest

import askt
from perf.many_variables import sizing
from tests.algorithms.auto.test_async_relay import finish, finish_late
from tests.algorithms.driving import sphere

pytestmark = pytest.mark.filterwarnings("error")

OPTIMUM = np.linspace(-3, 3, 60)


def create(budget=150, **settings):
    return askt.create_study([(-5, 5)] * 60, budget=budget, seed=1, **settings)


def bowl(x):
    return sphere(x - OPTIMUM) / sphere(OPTIMUM)


def test_it_begins_around_the_middle():
    x = create().ask().x
    assert not x[0].any()
    assert np.sqrt((x[1:] ** 2).mean(axis=1)) == pytest.approx([0.6] * 6)


def test_a_few_results_per_variable_close_most_of_the_gap():
    assert finish(create(), bowl).best.value < 0.01


def test_no_worker_waits():
    assert finish_late(create(240, workers=16), bowl, 16).best.value < 0.05


def test_an_optimum_in_a_corner():
    assert finish(create(200), lambda x: x.mean(axis=1)).best.value < -4.9


def test_rough_constraints_are_followed():
    instance, study = sizing(5, 60, seed=1), askt.create_study([(0.1, 1)] * 60, budget=250, seed=1)
    for batch in study:
        values, constraints = zip(*map(instance.evaluate, batch.x), strict=True)
        study.tell(batch, values, constraints=np.array(constraints))
    assert study.best.feasible
    assert study.best.value < 0.9 * study.history().values[0]


def test_a_known_constraint_is_followed():
    study = finish(create(constraints=["x0 + x1 + x2 >= 0"]), bowl)
    assert study.best.value < sum(OPTIMUM[:3]) ** 2 / 3 / sphere(OPTIMUM) + 0.02


def test_it_keeps_out_of_a_failing_region():
    study = finish(create(), lambda x: np.where(x[:, -1] > 1, np.nan, bowl(x)))
    assert study.best.value < 0.5
    assert study.history().failed.mean() < 0.5


def test_integers_and_choices():
    space = {f"x{place}": askt.Int(-5, 5) for place in range(60)} | {"c": askt.Choice(list("abc"))}
    study = finish(askt.create_study(space=space, budget=200, seed=1), lambda x: bowl(x[:, :60]) + (x[:, 60] != 1))
    assert study.best.value < 0.3


@pytest.mark.parametrize("size", [0.0, 1e-320, 3e305])
def test_awkward_values(size):
    assert finish(create(40), lambda x: size * bowl(x)).finish_reason == "budget"
