"""In a noisy study, the target and feasibility go by estimated means."""

import numpy as np
import pytest

import askt


def noisy_square(seed):
    rng = np.random.default_rng(seed)
    return lambda x: x[0] ** 2 + rng.normal()


@pytest.mark.parametrize(("seed", "budget"), [(1, 60), (8, 6), (13, 6), (22, 6)])
def test_a_lucky_value_does_not_reach_the_target(seed, budget):
    result = askt.minimize(noisy_square(seed), [(0, 1)], noisy=True, budget=budget, target=-1, seed=seed)
    assert result.study.history().values.min() < -1
    assert (result.nfev, result.study.finish_reason) == (budget, "budget")


def test_the_target_is_reached_with_the_estimate_and_a_correction_can_undo_that(storage):
    study = askt.create_study(
        [(0, 1)], noisy=True, budget=60, target=10, direction="maximize", algorithm="de", storage=storage
    )
    study.tell(study.ask(1), 12.0)
    assert not study.done
    study.tell(study.ask(3), [11.9, 12.1, 12.0])
    assert (study.finish_reason, study.best.value >= 10) == ("target", True)
    study.add([[0.5]] * 8, [12.0, *[1.0] * 7])
    study.correct([1, 2, 3, 4], [1.0, 1.1, 0.9, 1.0])
    study = study if storage is None else askt.load_study("study", storage)
    assert (study.done, study.best.value < 10) == (False, True)


def purity(seed):
    rng = np.random.default_rng(seed)
    return lambda x: {"value": 10 * x[0] + rng.normal(0, 0.7), "imp": 10 * x[0] + rng.normal(0, 0.7)}


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 40), ("de", 600)])
def test_the_best_meets_a_noisy_constraint_on_average(algorithm, budget):
    settings = {"noisy": True, "direction": "maximize", "constraints": "imp <= 5", "algorithm": algorithm}
    bests = [
        askt.minimize(purity(seed), [(0, 1)], budget=budget, seed=seed, **settings).study.best for seed in range(4)
    ]
    true_margins = np.array([5 - 10 * best.x[0] for best in bests])
    assert 0 < np.median(true_margins) < 1
    for best, true_margin in zip(bests, true_margins, strict=True):
        assert best.feasible
        assert abs(best.margins["imp <= 5"] - true_margin) < 3 * best.margin_uncertainty["imp <= 5"] < 1.5


def test_a_point_that_was_feasible_once_by_luck_is_not(storage):
    study = askt.create_study([(0, 1)], noisy=True, constraints=["imp <= 5"], budget=9, storage=storage)
    study.add([[0.5]] * 6, {"value": [1.0] * 6, "imp": [4.9, 6, 6.5, 5.8, 6.2, 6.6]}, [-0.1, 1, 1.5, 0.8, 1.2, 1.6])
    best = study.best
    assert (best.feasible, study.summary().feasible, len(study.front())) == (False, False, 0)
    assert (best.margins["imp <= 5"], best.constraints[0]) == pytest.approx((-1, 1))
    assert best.margin_uncertainty == pytest.approx({"imp <= 5": 0.3, "constraint_1": 0.3}, abs=0.1)
    assert "-1 \N{PLUS-MINUS SIGN} 0." in str(study)


def test_a_constraint_on_which_repeats_agree_is_taken_as_told():
    study = askt.create_study([(0, 1)], noisy=True, constraints=["imp <= 5"], budget=9)
    study.add([[0.2], [0.5], [0.5], [0.8]], {"value": [9, 1.1, 0.9, 0], "imp": [2, 5, 5, 8]})
    assert (study.best.x[0], study.best.margins, study.best.margin_uncertainty) == (0.5, {"imp <= 5": 0}, {})
