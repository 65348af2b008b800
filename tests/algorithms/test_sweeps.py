import itertools

import numpy as np
import pytest
from scipy.stats import qmc

import askt
from askt.algorithms import sweeps

pytestmark = pytest.mark.filterwarnings("error")
every_sweep = pytest.mark.parametrize("name", ["sobol", "lhs", "grid", "random"])
MIXED = {
    "width": askt.Float(0.01, 100, log=True),
    "ribs": askt.Int(1, 4),
    "wall": askt.Float(1, 2, step=0.5),
    "cells": askt.Int(1, 3, log=True),
    "alloy": askt.Choice(["al", "ti", "mg", "fe"]),
}


def create(name, budget, dimension=2, **settings):
    bounds = None if "space" in settings else [(0, 1)] * dimension
    return askt.create_study(bounds, algorithm=name, budget=budget, seed=1, **settings)


def swept(study, count=None, objective=lambda x: x.sum(axis=1)):
    for batch in study.batches(count or 500):
        study.tell(batch, objective(batch.x))
    return study.history().x


def grid(budget, levels=None, **settings):
    return create("grid", budget, options={"levels": levels}, **settings)


@every_sweep
@pytest.mark.parametrize("constraints", [[], ["x0 + x1 <= 0.8"]])
def test_points_are_the_same_for_any_batches_workers_and_restarts(name, constraints, database):
    expected = swept(create(name, 150, constraints=constraints))
    create(name, 150, constraints=constraints, workers=7, storage=database).close()
    for count in (1, 70, 79):
        with askt.load_study("study", database) as study:
            batch = study.ask(count)
            study.tell(batch.ids[::-1], np.arange(count) * -1.0)
    with askt.load_study("study", database) as study:
        assert np.array_equal(study.history().x, expected)
    assert len(np.unique(expected, axis=0)) == 150


@every_sweep
def test_corrected_and_added_bests_leave_the_points_alone(name):
    study = create(name, 30)
    study.tell(study.ask(10), np.arange(10.0))
    study.correct(1, np.nan)
    study.add([[0.123, 0.456]], [-5.0])
    swept(study)
    assert np.array_equal(study.history(1).x, swept(create(name, 30)))


@every_sweep
def test_every_kind_of_variable_takes_all_of_its_values(name):
    width, *discrete = swept(create(name, 600, space=MIXED)).T
    assert [np.unique(each).tolist() for each in discrete] == [[1, 2, 3, 4], [1, 1.5, 2], [1, 2, 3], [0, 1, 2, 3]]
    assert 0.35 < (width < 0.99).mean() < 0.65


@pytest.mark.parametrize("name", ["sobol", "lhs", "random"])
def test_points_lie_inside_known_constraints_and_not_on_them(name):
    x = swept(create(name, 64, 3, constraints=["x0 + x1 + x2 <= 0.5"]))
    assert x.sum(axis=1).max() < 0.5 - 1e-9
    assert x.mean(axis=0) == pytest.approx([0.125] * 3, abs=0.05)


def test_sobol_stays_one_sequence_over_its_blocks():
    cells = np.floor(swept(create("sobol", 4 * sweeps.BLOCK)) * 64)
    assert len(np.unique(cells, axis=0)) == 64 * 64


def test_sobol_never_counts_through_more_than_one_run(monkeypatch):
    skipped, forward = [], qmc.Sobol.fast_forward
    monkeypatch.setattr(sweeps, "SOBOL_RUN", 2 * sweeps.BLOCK)
    monkeypatch.setattr(qmc.Sobol, "fast_forward", lambda self, count: skipped.append(count) or forward(self, count))
    assert len(np.unique(swept(create("sobol", 6 * sweeps.BLOCK)), axis=0)) == 6 * sweeps.BLOCK
    assert skipped == [sweeps.BLOCK] * 3


def test_hypercube_fills_what_guesses_leave_and_an_extension_gets_another():
    study = create("lhs", 21, guess=[0.5, 0.5])
    first = swept(study)[1:]
    study.extend(31)
    for x in (first, swept(study)[21:]):
        assert (np.arange(len(x)) == np.sort(np.floor(x * len(x)), axis=0).T).all()


def test_grid_ends_with_its_last_point():
    study = grid(100, [3, 2])
    assert swept(study, 4).tolist() == [list(each) for each in itertools.product([0, 0.5, 1], [0, 1])]
    assert "the grid has no more points" in str(study)


def test_grid_fills_the_budget_and_then_halves_its_spacing():
    study = grid(9)
    assert set(map(tuple, swept(study))) == set(itertools.product([0, 0.5, 1], repeat=2))
    study.extend(25)
    assert set(map(tuple, swept(study))) == set(itertools.product(np.linspace(0, 1, 5), repeat=2))


def test_grid_of_discrete_variables_is_run_once():
    x = swept(grid(1000, space={name: MIXED[name] for name in list(MIXED)[1:]}))
    assert len(x) == len(np.unique(x, axis=0)) == 4 * 3 * 3 * 4


def test_grid_leaves_out_what_is_forbidden_or_guessed():
    x = swept(grid(15, 5, dimension=3, constraints=["x0 + x1 + x2 == 1"], guess=[0.5, 0.25, 0.25]))
    assert sorted(map(tuple, 4 * x)) == [each for each in itertools.product(range(5), repeat=3) if sum(each) == 4]


def test_part_of_a_grid_that_is_too_large_varies_every_variable():
    x = swept(grid(40, dimension=70))
    assert (np.ptp(x, axis=0) == 1).all()


@pytest.mark.parametrize(
    ("levels", "settings", "message"),
    [
        (4, {}, "takes 16 evaluations, but the budget is 10"),
        ([2, 2, 2], {}, "levels has 3 numbers, but 2 variables"),
        (0, {}, "levels must be from 1"),
        (2, {"constraints": ["x0 + x1 == 0.3"]}, "no point of the grid"),
    ],
)
def test_grid_that_cannot_be_run_is_refused(levels, settings, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        grid(10, levels, **settings)


@every_sweep
def test_sweep_takes_several_objectives(name):
    study = create(name, 9, objectives=["f", "g"])
    swept(study, objective=lambda x: np.column_stack((x[:, 0], -x[:, 0])))
    assert len({member.value for member in study.front()}) >= 3


def test_sweep_needs_no_objective_and_a_search_goes_on_from_it(storage):
    study = create("sobol", 16, storage=storage)
    swept(study, objective=lambda x: {"mass": x @ [1, 3], "sag": 1 - x[:, 0]})
    assert not study.history().failed.any()
    assert askt.importance(study, "mass") == pytest.approx({"x1": 0.9, "x0": 0.1}, abs=0.02)
    with pytest.raises(askt.InvalidArgumentError, match="name one of its outputs: mass, sag"):
        askt.importance(study)
    with pytest.raises(askt.InvalidArgumentError, match="no output 'value'"):
        create("auto", 9, evaluated=study.history())
    search = create("auto", 9, objectives="mass", evaluated=study.history())
    assert search.best.value == study.history().outputs["mass"].min()
    assert "value" not in search.output_names


def test_search_from_a_sweep_draws_no_first_design(monkeypatch):
    from askt.algorithms.searches import surrogate

    sweep, moves, trials = create("sobol", 16, 3), [], surrogate._trials
    swept(sweep, objective=lambda x: ((x - 0.3) ** 2).sum(axis=1))
    monkeypatch.setattr(surrogate, "_trials", lambda x, move: moves.extend([move] * len(x)) or trials(x, move))
    for evaluated, draws_one in ((None, True), (sweep.history(), False)):
        moves.clear()
        swept(create("auto", 4, 3, evaluated=evaluated), 1, lambda x: ((x - 0.3) ** 2).sum(axis=1))
        assert (surrogate.Move.DESIGN in moves) == draws_one
