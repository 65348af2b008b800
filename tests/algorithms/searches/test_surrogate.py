"""The model-based search, through a study."""

import numpy as np
import pytest

import askt
from askt.algorithms import Context
from askt.algorithms.searches.surrogate import TUNING, Surrogate
from tests.algorithms.driving import cube, sphere
from tests.algorithms.models.test_estimate import outcomes
from tests.algorithms.searches.viewing import view

pytestmark = pytest.mark.filterwarnings("error")


def create(bounds=None, **settings):
    return askt.create_study(bounds, **{"algorithm": "surrogate", "seed": 1} | settings)


def finish(study, objective):
    for batch in study:
        study.tell(batch, objective(batch.x))
    return study


def test_a_narrow_rotated_valley_is_solved_to_many_digits():
    def valley(x):
        return 1e4 * (x.sum(axis=1) - 1) ** 2 + np.cosh(x[:, 0] - x[:, 1]) - 1 + (x[:, 2] - 2) ** 2

    assert finish(create([(-5, 5)] * 3, budget=150, target=1e-9), valley).finish_reason == "target"


def test_an_optimum_on_some_bounds_and_inside_others():
    study = finish(create([(0, 1)] * 4, budget=40), lambda x: x[:, :3] @ [5, -8, 3] + (x[:, 3] - 0.7) ** 2)
    assert study.best.x == pytest.approx([0, 1, 0, 0.7], abs=1e-4)


@pytest.mark.system
def test_a_used_up_basin_is_left_for_another():
    def two_basins(x):
        return np.minimum(sphere(x), 3 * sphere(x - [3.5, -3]) - 1)

    study = finish(create([(-5, 5)] * 2, budget=150, target=-0.999), two_basins)
    assert study.finish_reason == "target"


def test_it_restarts_rather_than_polish_for_ever():
    study = finish(create([(-5, 5)] * 2, budget=90), lambda x: sphere(x - 1))
    assert study.reports()[-1].inner["restarts"] >= 1
    assert np.median(sphere(study.history().x[-20:] - 1)) > 1e-6


def test_the_last_evaluations_go_to_the_best_basin_and_not_to_a_new_one():
    values = finish(create([(-5, 5)] * 2, budget=90), lambda x: sphere(x - 1)).history().values
    assert np.median(values[-10:]) < 1e-2 < np.median(values[-40:-20])


@pytest.mark.parametrize("constraint", ["radius <= 1", "radius == 1", "x0**2 + x1**2 + x2**2 <= 1"])
def test_an_optimum_on_a_curved_constraint(constraint):
    study = create([(-3, 4)] * 3, budget=50, constraints=[constraint])
    finish(study, lambda x: {"value": x.sum(axis=1), "radius": sphere(x)})
    assert study.best.feasible
    assert study.best.value == pytest.approx(-np.sqrt(3), abs=1e-3)


def test_a_guess_in_a_sea_of_failures_is_improved():
    study = create([(0, 100)] * 6, budget=150, guess=[30] * 6, target=1e-3)
    finish(study, lambda x: np.where(sphere(x - 30) > 4, np.nan, sphere(x - 30.5)))
    assert study.finish_reason == "target"


def test_it_keeps_out_of_a_failing_region():
    study = finish(create([(-5, 5)] * 2, budget=60), lambda x: np.where(x[:, 0] < -1, np.nan, sphere(x)))
    assert study.history().failed[5:].mean() < 0.15


@pytest.mark.parametrize("order", [range(6), [3, 0, 5, 1, 4, 2]])
def test_choices_are_solved_in_any_order(order):
    names, costs = np.array(list("abcdef"))[list(order)], np.arange(6.0)[list(order)]
    space = {key: askt.Choice(names.tolist()) for key in "pq"} | {"x": askt.Float(-5, 5), "n": askt.Int(0, 20)}

    def objective(x):
        return costs[x[:, :2].astype(int)].sum(axis=1) + (x[:, 2] - 1) ** 2 + (x[:, 3] - 7) ** 2 / 10

    assert finish(create(space=space, budget=80, target=1e-6), objective).finish_reason == "target"


def test_no_point_comes_twice_until_all_have_come():
    space = {"a": askt.Int(1, 6), "b": askt.Choice(["x", "y", "z"]), "c": askt.Int(1, 3, log=True)}
    x = finish(create(space=space, budget=60), lambda x: sphere(x - 2)).history().x
    assert len(np.unique(x[:54], axis=0)) == 54


def test_earlier_added_and_corrected_results_feed_the_models():
    known = cube(2).sample(12, np.random.default_rng(0))
    wrong = sphere(known - 1) - 100 * (np.arange(12) == 6)
    study = create([(-5, 5)] * 2, budget=7, evaluated=(known[:6], wrong[:6]))
    ids = study.add(known[6:], wrong[6:])
    study.correct(ids[:1], sphere(known[6:7] - 1))
    assert 0 <= finish(study, lambda x: sphere(x - 1)).best.value < 1e-6


def test_workers_never_wait_and_get_points_apart_from_those_that_are_out():
    study, out = create([(-5, 5)] * 3, budget=96, workers=8), []
    while not study.done:
        out += study.ask(8 - len(out))
        assert len(out) == min(8, 96 - study.evaluations)
        if 16 <= study.evaluations < 24:
            x = np.array([each.x for each in out])
            assert np.linalg.norm(x[:, None] - x, axis=2)[np.triu_indices(8, 1)].min() > 1e-3
        done = out.pop(0)
        study.tell([done.id], [np.cosh(done.x / 2 - 1).sum() - 3])
    assert study.best.value < 1e-4


def test_a_batch_is_not_spent_on_one_spot_that_the_model_is_sure_of():
    crowded = 0
    for seed in range(5):
        study = create([(-5, 5)] * 2, budget=60, workers=8, seed=seed)
        first = study.ask(8)
        study.tell(first, first.x.sum(axis=1))
        x = study.ask(8).x
        crowded += (np.linalg.norm(x[:, None] - x, axis=2)[np.triu_indices(8, 1)] < 0.05).sum()
    assert crowded == 0


@pytest.mark.parametrize(
    ("last", "settings", "size"),
    [
        (askt.Float(0, 1), {"budget": 300}, 21),
        (askt.Float(0, 1), {"budget": 100}, 11),
        (askt.Float(0, 1), {"budget": 20}, 5),
        (askt.Float(0, 1), {"budget": 300, "noisy": True}, 31),
        (askt.Choice(["a", "b", "c"]), {"budget": 100}, 21),
    ],
)
def test_the_first_design_shrinks_with_the_budget(last, settings, size):
    space = {f"x{place}": askt.Float(0, 1) for place in range(9)} | {"last": last}
    assert len(create(space=space, **settings).ask()) == size


def test_under_noise_the_reported_best_is_near_the_optimum_and_honest():
    rng = np.random.default_rng(0)
    study = create([(-5, 5)] * 2, budget=70, noisy=True)
    best = finish(study, lambda x: sphere(x - 1) + rng.normal(size=len(x))).best
    assert sphere(best.x - 1) < 0.25
    assert abs(best.value - sphere(best.x - 1)) < 3 * best.uncertainty < 1.5


def test_under_noise_leading_points_are_repeated():
    rng = np.random.default_rng(0)
    study = create(space={"a": askt.Int(0, 9), "b": askt.Int(0, 9)}, budget=60, noisy=True)
    finish(study, lambda x: sphere(x - 4) + rng.normal(size=len(x)))
    assert study.best.x.tolist() == [4, 4]
    assert (study.history().x == 4).all(axis=1).sum() >= 3


def test_values_over_thirty_decades():
    assert finish(create([(-5, 5)] * 2, budget=50), lambda x: 10 ** (sphere(x - 1) * 0.42)).best.value < 1.001


@pytest.mark.system
def test_fifty_variables():
    study = finish(create([(-5, 5)] * 50, budget=120, workers=10), lambda x: sphere(x - 1))
    assert study.best.value < 25


def test_its_memory_is_bounded_and_keeps_the_best():
    context, rng = Context(cube(2), 10**6), np.random.default_rng(0)
    points = context.box.sample(5000, rng)
    state, results = Surrogate.start(context, rng), outcomes(points, sphere(points))
    for rows in np.array_split(np.arange(5000), 20):
        state = state.hear(results.take(rows), view(context.box), rng)
    assert len(state.results) <= TUNING.most_kept
    assert state.results.scores.min() == results.scores.min()
