"""The relay with many workers, with results from elsewhere, and under noise."""

import numpy as np
import pytest

import askt
from askt.algorithms.searches.cma import TUNING
from tests.algorithms.driving import sphere

pytestmark = pytest.mark.filterwarnings("error")


def create(dimension=4, budget=600, algorithm="async-relay", **settings):
    return askt.create_study([(-5, 5)] * dimension, algorithm=algorithm, budget=budget, seed=1, **settings)


def cone(x):
    return np.sqrt(sphere(x - 1))


def finish(study, objective, until=np.inf):
    for batch in study:
        study.tell(batch, objective(batch.x))
        if study.evaluations >= until:
            break
    return study


def finish_late(study, objective, workers):
    """A random quarter of the running evaluations ends at a time, and every free worker must get another."""
    rng, running, issued = np.random.default_rng(0), [], study.evaluations
    while not study.done:
        batch = study.ask(workers - len(running))
        issued += len(batch)
        running += batch
        assert len(running) == workers or issued == study.budget
        rng.shuffle(running)
        ended, running = running[: workers // 4], running[workers // 4 :]
        study.tell([each.id for each in ended], objective(np.array([each.x for each in ended])))
    return study


def test_with_one_worker_it_is_the_relay():
    ours, relay = (
        finish(create(2, 1500, name), lambda x: cone(x) - np.cos(9 * x[:, 0])) for name in ("async-relay", "relay")
    )
    assert {report.inner["stage"] for report in ours.reports()} == {1, 2, 3, 4, 5}
    assert np.array_equal(ours.history().x, relay.history().x)


@pytest.mark.parametrize(("budget", "workers"), [(800, 16), (3000, 64)])
def test_no_worker_waits_and_late_results_still_lead_to_the_optimum(budget, workers):
    assert finish_late(create(3, budget, workers=workers), cone, workers).best.value < 1e-4


def test_late_results_feed_the_quadratic_model():
    study = finish_late(create(6, 600, workers=32), lambda x: sphere((x - 1).cumsum(axis=1) * 3.0 ** np.arange(6)), 32)
    assert study.best.value < 1e-10


def test_the_number_of_workers_can_change_either_way():
    study = finish(create(), cone, until=100)
    study.set_workers(40)
    running = study.ask(40)
    assert len(running) == 40
    study.set_workers(1)
    study.tell(running, cone(running.x))
    assert finish(study, cone).best.value < 1e-3


def test_a_better_result_from_elsewhere_draws_the_search_to_it():
    def two_valleys(x):
        return np.minimum(1 + sphere(x + 2), 100 * sphere(x - 4))

    study = finish(create(), two_valleys, until=150)
    assert study.best.value >= 1
    study.add([[4.04] * 4], two_valleys(np.full((1, 4), 4.04)))
    assert finish(study, two_valleys).best.value < 1e-6


def test_under_noise_the_samples_stay_wide_enough_to_tell_apart():
    rng = np.random.default_rng(0)
    study = finish(create(3, 2000, noisy=True), lambda x: sphere(x - 1) + rng.standard_normal(len(x)))
    last = study.history().x[-200:]
    assert study.reports()[-1].inner["step_size"] > 5 * TUNING.last_step
    assert sphere(last.mean(axis=0) - 1) < 0.3
    assert {report.inner["stage"] for report in study.reports()} == {1}
