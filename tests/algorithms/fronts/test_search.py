import numpy as np
import pytest

import askt
from askt.algorithms import Context, Outcomes, Problem
from askt.algorithms.fronts import search
from tests.algorithms.driving import cube, sphere
from tests.algorithms.fronts.test_contract import bowls, create, finish, share_of_front
from tests.algorithms.test_contract import arrays_in

pytestmark = pytest.mark.filterwarnings("error")
TWO = {"f": "minimize", "g": "minimize"}


def finish_by_name(study, simulate):
    for batch in study:
        study.tell(batch, [simulate(**each.params) for each in batch])
    return study


def test_models_are_what_makes_a_small_budget_enough():
    def share(model):
        settings = {"objectives": TWO, "algorithm": "pareto", "options": {"model": model}, "budget": 50, "seed": 1}
        return share_of_front(finish(askt.create_study([(-5, 5)] * 3, **settings), bowls))

    assert 1 - share(model=True) < (1 - share(model=False)) / 2


@pytest.mark.system
def test_a_front_on_a_curved_equality():
    space = dict.fromkeys("xyz", askt.Float(0, 2))
    study = create("pareto", 100, space=space, constraints=["curve == 1"])
    finish_by_name(study, lambda x, y, z: {"f": x + (z - 1) ** 2, "g": y, "curve": np.exp(x) * (y + 0.2)})
    assert len(study.front()) >= 15
    assert np.ptp([member.params["x"] for member in study.front()]) > 1


def test_known_constraints_hold_for_every_candidate():
    space = dict.fromkeys("xyz", askt.Float(0, 1))
    study = create("pareto", 30, space=space, constraints=["x + y + z == 1", "x >= y"])
    x = finish_by_name(study, lambda x, y, z: {"f": x, "g": z + y**2}).history().x
    assert x.sum(axis=1) == pytest.approx(1)
    assert (x[:, 0] >= x[:, 1]).all()
    assert len(study.front()) >= 10


@pytest.mark.system
def test_finds_the_best_level_of_a_choice_and_repeats_no_point():
    penalties = {"a": 3, "b": 1, "c": 4, "d": 0, "e": 2, "f": 5}
    space = {"kind": askt.Choice(list(penalties)), "n": askt.Int(0, 11), "m": askt.Int(0, 9)}

    def simulate(kind, n, m):
        return {"f": n + penalties[kind] + abs(m - 6), "g": (11 - n) ** 2 + penalties[kind]}

    study = finish_by_name(create("pareto", 80, space=space), simulate)
    assert len(np.unique(study.history().x, axis=0)) == 80
    assert sum((member.params["kind"], member.params["m"]) == ("d", 6) for member in study.front()) >= 11


def test_a_small_grid_is_used_up_before_any_point_comes_again():
    study = create("pareto", 40, space={"n": askt.Int(1, 6), "m": askt.Int(1, 5)})
    x = finish_by_name(study, lambda n, m: {"f": n + m, "g": m - n}).history().x
    assert (len(np.unique(x[:30], axis=0)), len(x)) == (30, 40)


@pytest.mark.system
def test_many_workers_never_wait():
    study, rng = create("pareto", 120, workers=16), np.random.default_rng(0)
    out = list(study.ask(16))
    while out:
        told = out.pop(int(rng.integers(len(out))))
        study.tell([told.id], bowls(told.x[None]))
        out += study.ask(1)
        assert len(out) == min(16, 120 - study.evaluations)
    assert share_of_front(study) > 0.95


@pytest.mark.system
def test_the_state_stops_growing_though_every_result_is_on_the_front():
    context, rng = Context(cube(2), 10**6, problem=Problem(objectives=2)), np.random.default_rng(0)
    options, sizes = search.Options(archive=100, model=False), []
    state = search.start(options, context, rng)
    for spent in range(0, 25_000, 500):
        state, x, tickets = search.propose(state, 500, options, context._replace(spent=spent), rng)
        values, nothing = sphere(x)[:, None] * [1.0, -1.0], np.empty((500, 0))
        outcomes = Outcomes(spent + 1 + np.arange(500), x, values[:, 0], values, nothing, np.empty(0, np.bool_))
        state = search.absorb(state, tickets, outcomes.scores, options, context._replace(outcomes=outcomes), rng)
        sizes.append(sum(array.size for array in arrays_in(state)))
    assert max(sizes[25:]) < 1.1 * max(sizes[:25])  # it rises and falls with the memory of tried points


@pytest.mark.parametrize("dimension", [1, 3_000])
def test_auto_chooses_it_for_several_objectives(dimension):
    study = finish(askt.create_study([(-5, 5)] * dimension, objectives=TWO, budget=20, seed=1), bowls)
    assert (study.algorithm, study.finish_reason) == ("pareto", "budget")


def test_corners_of_a_mixture_are_not_evaluated_again_within_rounding():
    study = askt.create_study([(0, 1)] * 3, objectives=["a", "b"], constraints=["x0 + x1 + x2 == 1"], budget=30, seed=1)
    for batch in study:
        study.tell(batch, {"a": batch.x.sum(axis=1), "b": 1 - 2 * batch.x[:, 0]})
    assert len(np.unique(study.history().x.round(9), axis=0)) == 30
