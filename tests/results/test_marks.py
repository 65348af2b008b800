"""A result that says it failed is a failure, and a number arrives as it was sent."""

import numpy as np
import pandas as pd
import pytest

import askt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def make(storage=None, **settings):
    return askt.create_study([(0, 1)], objectives=["m"], budget=9, algorithm="de", storage=storage, **settings)


@pytest.mark.parametrize(
    ("mark", "reason"),
    [
        ({"failed": True}, None),
        ({"Failed": np.True_, "reason": "no mesh"}, "no mesh"),
        ({"failed": 1}, None),
        ({"failed": 1.0}, None),
        ({"failed": "yes"}, None),
        ({"failure": "no mesh"}, "no mesh"),
    ],
)
def test_a_marked_result_is_a_failure(storage, mark, reason):
    study = make(storage, constraints=["stress <= 1"])
    batch = study.ask(3)
    for _ in ("once", "and again"):
        study.tell(batch, [{"m": 0, "stress": 0} | mark, mark, {"m": 5, "stress": 0}])
    history = study.history()
    assert (history.failed.tolist(), study.best.id, history.reasons.get(1)) == ([True, True, False], 3, reason)


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_a_column_of_marks_fails_its_rows_also_among_results_from_elsewhere(form):
    results = form({"m": np.array([0.0, 5.0]), "failed": np.array([1, 0])})
    told, added = make(), make()
    told.tell(told.ask(2), results)
    added.add([[0.1], [0.2]], results)
    assert told.best.value == added.best.value == make(evaluated=([[0.1], [0.2]], results)).best.value == 5


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_mark_its_failures(vectorized):
    def simulate(x):
        return {"value": x[..., 0], "failed": (x[..., 0] < 0.5).astype(int)}

    result = askt.minimize(simulate, [(0, 1)], budget=40, algorithm="de", seed=1, vectorized=vectorized)
    history = result.study.history()
    assert history.failed.any()
    assert (history.failed == (history.x[:, 0] < 0.5)).all()


@pytest.mark.parametrize(
    "mark", [{"failed": False}, {"failed": 3}, {"failure": 1.0}, {"failure": ""}, {"failure": "none"}, {"status": "ok"}]
)
def test_other_values_of_those_outputs_fail_nothing(mark):
    study = make()
    study.tell(study.ask(1), {"m": 0} | mark)
    assert study.best.outputs == {"m": 0} | mark


def test_a_failure_of_one_word_may_be_an_output_and_gets_a_warning():
    study = make()
    with pytest.warns(UserWarning, match="failure = 'ductile' counts as a failed run"):
        study.tell(study.ask(2), [{"m": 0, "failure": "ductile"}, {"m": 0, "failure": "diverged"}])
    assert study.best is None


def test_an_output_that_the_study_uses_is_no_mark():
    study = make(constraints=["failed <= 2"])
    study.tell(study.ask(1), {"m": 0, "failed": 1})
    assert study.best.feasible


@pytest.mark.parametrize(
    "news", [{"state": "TrialState.PRUNED"}, {"trial_status": "ABANDONED"}, {"Status": "TIMEOUT"}, {"converged": False}]
)
def test_an_output_that_speaks_against_a_success_gets_a_warning(news):
    study = make()
    with pytest.warns(UserWarning, match=f"{next(iter(news))} = .* counts as a success"):
        study.tell(study.ask(1), {"m": 0} | news)
    with pytest.warns(UserWarning, match="counts as a success"):
        askt.minimize(lambda x: {"value": 0} | news, [(0, 1)], budget=1)


@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_a_whole_number_that_no_float_holds_is_kept_exactly(storage, form):
    study, jobs = make(storage), [2**53 + 1, -(2**62) - 1, 7]
    batch = study.ask(3)
    for _ in ("once", "and again"):
        study.tell(batch, {"m": form([2**53 + 1, 1, 2]), "job": form(jobs)})
    study.tell(study.ask(1), {"m": 9, "job": 2**70 + 1})
    assert study.history().outputs["job"].tolist() == [*jobs, str(2**70 + 1)]
    assert (study.best.outputs, study.history().values[0]) == ({"m": 1, "job": jobs[1]}, 2.0**53)
