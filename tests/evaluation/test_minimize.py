import math
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import askt
from tests.evaluation.objectives import BOUNDS, is_candidate, is_plain_run, minimize, new_study, plain_run, sphere

SPACE = {"width": askt.Float(0.1, 10, log=True), "ribs": askt.Int(1, 4), "alloy": askt.Choice(["al", "ti"])}


def spheres(x):
    return list(map(sphere, x))


def test_result_reads_like_scipys(storage):
    result = minimize(sphere, storage=storage)
    assert is_plain_run(result.study)
    assert (result.nfev, result.nit, result.success, result.message) == (60, 5, True, "The budget is spent.")
    assert result.fun == sphere(result.x) == plain_run().values.min()
    assert result.params == {"x0": result.x[0], "x1": result.x[1]}


@pytest.mark.parametrize("threads", [0, 5])
def test_vectorized_run_is_the_same_run(threads):
    sizes = []

    def function(x):
        sizes.append(len(x))
        return spheres(x)

    with ThreadPoolExecutor(5) as executor:
        assert is_plain_run(minimize(function, vectorized=True, executor=executor if threads else None).study)
    assert set(sizes) == ({2, 3} if threads else {12})


def test_first_guess_is_evaluated():
    assert minimize(sphere, x0=[0, 0]).fun == 0


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "function",
    [
        lambda width, ribs, alloy: width + ribs + (alloy == "al"),
        lambda params: params["width"] + params["ribs"] + (params["alloy"] == "al"),
    ],
)
def test_space_passes_parameters_by_name(function, vectorized):
    result = askt.minimize(function, space=SPACE, budget=60, seed=1, vectorized=vectorized)
    assert (result.params["ribs"], result.params["alloy"]) == (1, "ti")
    assert result.fun == result.params["width"] + 1


@pytest.mark.parametrize(
    "arguments",
    [
        {"function": sphere, "constraints": lambda x: [1 - x[0], 2 - x[1]]},
        {"function": sphere, "constraints": [lambda x: 1 - x[0], lambda x: 2 - x[1]]},
        {"function": lambda x: (sphere(x), 1 - x[0]), "constraints": lambda x: 2 - x[1]},
        {"function": lambda x: (spheres(x), [1, 2] - x), "vectorized": True},
        {"function": spheres, "constraints": [lambda x: 1 - x[:, 0], lambda x: 2 - x[:, 1]], "vectorized": True},
    ],
)
def test_constraints_hold_the_best_away_from_the_optimum(arguments):
    result = minimize(**arguments, budget=600)
    assert result.feasible
    assert result.x == pytest.approx([1, 2], abs=0.2)
    assert result.constraints.tolist() == ([1, 2] - result.x).tolist()


def test_infeasible_best_is_no_success():
    result = minimize(lambda x: (sphere(x), 1))
    assert (result.success, result.feasible) == (False, False)
    assert "No point met the constraints" in result.message


def test_pair_that_was_not_meant_as_constraints_is_named():
    assert "returned a pair, whose second part, [0.5]" in minimize(lambda x: (sphere(x), 0.5)).message
    assert "pair" not in minimize(sphere, constraints=lambda x: 0.5).message


@pytest.mark.parametrize(
    "arguments",
    [
        {"function": sphere, "constraints": lambda x: x[0] * x[1] >= 4},
        {"function": sphere, "constraints": lambda x: [x[0] - 1, bool(x[1] > 0)]},
        {"function": lambda x: (sphere(x), True)},
        {"function": spheres, "constraints": lambda x: x[:, 0] > 0, "vectorized": True},
    ],
)
def test_boolean_constraint_gets_one_warning(arguments):
    with pytest.warns(UserWarning, match="True counts as 1, which is a violation") as caught:
        minimize(**arguments)
    assert len(caught) == 1


@pytest.mark.parametrize("values", [[2, 2.5, "off"], [True, 1, 0], ["a", "bc"], [1, 2], [2**62 + 1, 0.5]])
def test_vectorized_function_gets_the_listed_choices(values):
    seen = set()

    def function(choice, width):
        seen.update(map(repr, choice.tolist()))
        return width

    space = {"choice": askt.Choice(values), "width": askt.Float(0, 1)}
    askt.minimize(function, space=space, budget=60, algorithm="de", seed=1, vectorized=True)
    assert seen == set(map(repr, values))


def test_nan_needs_no_constraints():
    result = minimize(lambda x: math.nan if x[0] > 0 else (sphere(x), -1))
    history = result.study.history()
    assert history.failed.tolist() == (history.x[:, 0] > 0).tolist()


def test_changing_the_number_of_constraints_is_refused():
    study = new_study()
    with pytest.raises(askt.InvalidArgumentError, match="1 constraints, but these have 2"):
        askt.optimize(study, lambda x: (0, [0, 0] if is_candidate(x, 5) else [0]))
    assert study.evaluations >= 4
    assert not study.leases()


def test_function_that_changes_its_argument_harms_nothing():
    def careless(x):
        value = sphere(x)
        x[:] = 0
        return value

    assert is_plain_run(minimize(careless).study)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_nothing_is_evaluated_past_the_target(direction, sign):
    values = []

    def function(x):
        values.append(sphere(x))
        return sign * values[-1]

    result = minimize(function, target=sign * 0.05, direction=direction, budget=1000)
    assert result.message == "The target was reached."
    assert min(values[:-1]) > 0.05 >= values[-1]


@pytest.mark.parametrize("vectorized", [False, True])
def test_exception_fails_only_its_candidate(vectorized):
    def function(x):
        if any(is_candidate(row, 5) for row in np.atleast_2d(x)):
            raise RuntimeError("mesh broke")
        return (x**2).sum(axis=-1)

    reasons = minimize(function, vectorized=vectorized).study.history().reasons
    assert list(reasons) == [5]
    assert reasons[5].startswith("RuntimeError: mesh broke\nTraceback")


def test_interrupted_run_resumes_and_evaluates_no_point_twice(durable):
    seen = []

    def function(x):
        seen.append(x)
        if len(seen) == 30:
            raise KeyboardInterrupt
        return sphere(x)

    with pytest.raises(KeyboardInterrupt):
        minimize(function, storage=durable)
    study = askt.load_study("study", durable)
    assert (study.evaluations, study.leases()) == (29, [])
    assert is_plain_run(minimize(function, storage=durable, load_if_exists=True).study)
    assert len(seen) == 61


def test_slow_result_is_stored_before_the_next_evaluation():
    study, stored = new_study(), []

    def function(x):
        stored.append(study.evaluations)
        if is_candidate(x, 5):
            time.sleep(0.11)
        return sphere(x)

    askt.optimize(study, function)
    assert stored[5] == 5
    assert is_plain_run(study)


def test_steady_state_run_does_not_depend_on_the_clock():
    def uneven(x):
        time.sleep(0.002 * (x[0] > 0))
        return sphere(x)

    runs = [askt.minimize(f, BOUNDS, algorithm="async-shade", budget=100, seed=1) for f in (sphere, uneven)]
    assert np.array_equal(*(run.study.history().x for run in runs))


def test_function_that_is_not_vectorized_is_refused():
    with pytest.raises(askt.EvaluationError, match=r"12 candidates gave the shape \(\)"):
        minimize(lambda x: (x**2).sum(), vectorized=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": 3}, "must be a function"),
        ({"constraints": {"type": "ineq", "fun": sphere}}, "at most 0"),
        ({"executor": 4}, "must be a concurrent.futures.Executor"),
        ({"vectorised": True}, "did you mean 'vectorized'"),
        ({"x0": [0, 0], "guess": [1, 1]}, "give one"),
        ({"lease": 0}, "lease"),
        ({"workers": 0}, "workers"),
        ({"give_up_after": -1}, "give_up_after"),
        ({"callback": "print"}, "callback"),
        ({"time_limit": "soon"}, "time_limit must be a duration"),
        ({"patience": 0}, "patience"),
        ({"constraints": "x0 <"}, "x0 <"),
    ],
)
def test_bad_argument_leaves_no_study(tmp_path, arguments, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        minimize(**{"function": sphere, **arguments}, storage=tmp_path / "runs.db")
    assert not list(tmp_path.iterdir())


def test_a_result_is_pickled_without_its_study(storage):
    result = minimize(sphere, storage=storage)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.fun, copy.params, copy.nfev, copy.study) == (result.fun, result.params, 60, None)
    with pytest.raises(askt.InvalidArgumentError, match=r"cannot be pickled.*load_study"):
        pickle.dumps(result.study)


def test_with_one_worker_the_default_tells_whole_generations(monkeypatch):
    monkeypatch.setattr("askt.evaluation.inline._ROUND_SECONDS", 60)
    tells = []
    result = askt.minimize(lambda x: (x**2).sum(), [(-5, 5)] * 5, budget=3000, seed=1, callback=tells.append)
    assert len(tells) < result.nit + 5 < 3000 / 4
