"""Constraints that name only variables: no candidate breaks them."""

import numpy as np
import pytest

import askt
from tests.algorithms.driving import sphere
from tests.study.making import assert_same_run, finish, make

pytestmark = pytest.mark.filterwarnings("error")


def shares(names, **more):
    return {name: askt.Float(0, 1, **more) for name in names}


def issued(space, constraints, budget=120, objective=sphere, **settings):
    study = finish(make(space=space, constraints=constraints, budget=budget, **settings), objective, n=40)
    assert (study.finish_reason, len(study.history())) == ("budget", budget)
    assert study.history().feasible.all()
    return study.history().x


@pytest.mark.parametrize("name", askt.list_algorithms())
def test_every_algorithm_keeps_a_rising_order_and_a_sum(name):
    assert (np.diff(issued(shares("abcde"), ["a <= b <= c <= d <= e"], 60, algorithm=name)) >= 0).all()
    x = issued(shares("abcdef"), ["a + b + c + d + e + f == 1"], 60, algorithm=name)
    assert np.abs(x.sum(axis=1) - 1).max() < 1e-13
    assert x.min() >= 0


@pytest.mark.parametrize("name", ["lshade", "cma-es", "async-shade"])
def test_an_optimum_on_their_boundary_is_found(name):
    wanted = np.array([0.1, 0.6, 0.4, 0.7, 0.9])
    x = issued(
        shares("abcde"), ["a <= b", "b <= c", "c <= d", "d <= e"], 2500, lambda x: sphere(x - wanted), algorithm=name
    )
    assert np.abs(x[sphere(x - wanted).argmin()] - [0.1, 0.5, 0.5, 0.7, 0.9]).max() < 0.01


def test_steps_integers_logs_and_numeric_choices_take_part():
    space = {
        "wall": askt.Float(1, 9, step=0.1),
        "bore": askt.Float(10, 80),
        "cells": askt.Int(1, 4096, log=True),
        "plies": askt.Choice([5, 1, 3]),
    }
    wall, bore, cells, plies = issued(space, ["bore >= 4 * wall * plies", "cells * wall <= 100"]).T
    assert (bore >= 4 * wall * np.array([5, 1, 3])[plies.astype(int)]).all()
    assert (cells * wall <= 100).all()
    assert np.array_equal(wall, wall.round(1))
    assert np.allclose(issued(shares("abcd", step=0.05), ["a + b + c + d == 1"]).sum(axis=1), 1, rtol=0, atol=1e-13)


def test_points_that_are_moved_to_one_place_are_one_candidate():
    batch = make(space=shares("a"), constraints=["a <= 0.1"], init_bounds=[(0.2, 1)]).ask()
    assert len(np.unique(batch.x.round(9))) == len(batch) < 25


def test_the_search_does_not_lose_its_way_among_points_that_are_moved():
    wanted = np.array([0.05, 0.1, 0.15, 0.2, 0.2, 0.3])
    for seed in range(3):
        x = issued(
            shares("abcdef"), ["a+b+c+d+e+f == 1"], 900, lambda x: sphere(x - wanted), algorithm="cma-es", seed=seed
        )
        assert sphere(x - wanted).min() < 1e-6


@pytest.mark.parametrize("name", ["de", "async-shade"])
def test_a_proposal_that_cannot_be_moved_spends_nothing(name):
    a, b = issued({"a": askt.Float(-1, 1), "b": askt.Float(-1, 1)}, ["sqrt(a) <= b"], algorithm=name).T
    assert (np.sqrt(a) <= b).all()


def test_the_run_is_the_same_in_any_storage_and_batch_size(durable):
    settings = {"space": shares("abc"), "constraints": ["a + b + c == 1", "a >= b"], "budget": 60}
    assert_same_run(finish(make(durable, **settings), n=7), finish(make(**settings)))


def test_those_that_nothing_can_meet_are_named(storage):
    with pytest.raises(askt.InvalidArgumentError, match=r"meets 'a >= 0.6' and 'b >= a' and 'b <= 0.5' together"):
        make(storage, space=shares("abc"), constraints=["a >= 0.6", "c <= 0.5", "b >= a", "b <= 0.5"])


def test_a_point_of_the_users_that_breaks_one_is_never_issued_and_never_the_best():
    settings = {"space": shares("ab"), "constraints": ["a + b <= 0.3"]}
    with pytest.raises(askt.InvalidArgumentError, match=r"guess\[0\] breaks the constraint 'a \+ b <= 0.3'"):
        make(**settings, guess=[0.5, 0.5])
    study = make(**settings)
    with pytest.raises(askt.InvalidArgumentError, match="breaks the constraint"):
        study.enqueue([0.5, 0.5])
    study.add([[0.5, 0.5], [0.1, 0.2]], [1.0, 2.0])
    assert (study.best.value, study.best.feasible) == (2.0, True)
    assert study.history().feasible.tolist() == [True, False]


def test_many_constraints_on_few_variables_need_no_system_of_their_number(monkeypatch):
    sizes, solve = [], np.linalg.solve
    monkeypatch.setattr(
        np.linalg, "solve", lambda matrix, right: sizes.append(matrix.shape[-1]) or solve(matrix, right)
    )
    normals = np.exp(2j * np.pi * np.arange(60) / 60).round(4)
    constraints = [f"{each.real:.4f} * x0 + {each.imag:.4f} * x1 <= 1" for each in normals]
    result = askt.minimize(
        lambda x: -x[0], [(-2, 2)] * 2, constraints=constraints, budget=150, algorithm="cma-es", seed=1
    )
    assert (result.study.history().x @ [normals.real, normals.imag]).max() <= 1 + 1e-12
    assert (result.fun, max(sizes)) == (pytest.approx(-1, abs=0.01), 2)
