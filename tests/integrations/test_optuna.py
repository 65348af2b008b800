import math
import pickle
import statistics
import time

import optuna
import pytest
from optuna.distributions import CategoricalDistribution
from optuna.trial import TrialState

import askt
from askt.integrations import OptunaSampler
from askt.integrations.optuna.trials import Axis
from askt.integrations.search import Search
from askt.space import Coding

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FROM_OPTUNA_5 = pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="an older Optuna")


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz")


def mixed(trial):
    kind = trial.suggest_categorical("kind", [None, "a", 2.5, math.nan])
    return (
        (kind != "a")
        + abs(math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 3)
        + abs(trial.suggest_float("share", 0.1, 0.7, step=0.2) - 0.7)
        + abs(trial.suggest_int("layers", -4, 20, step=3) - 5) / 3
        + abs(math.log2(trial.suggest_int("width", 1, 1024, log=True)) - 4)
        + trial.suggest_int("fixed", 0, 0)
    )


class Counting(OptunaSampler):
    """Notes the trials of which some parameter was drawn at random."""

    def __init__(self, *arguments, **settings):
        super().__init__(*arguments, **{"seed": 1} | settings)
        self.random_trials = set()

    def sample_independent(self, study, trial, *rest):
        self.random_trials.add(trial.number)
        return super().sample_independent(study, trial, *rest)


def steady(**settings):
    """A named algorithm, for tests of what the sampler tells it rather than of what `auto` chooses."""
    return Counting("async-shade", {"population": 10}, **settings)


def run(objective, trials, sampler=None, n_jobs=1, **settings):
    study = optuna.create_study(sampler=sampler or Counting(budget=trials), **settings)
    study.optimize(objective, trials, n_jobs=n_jobs, catch=ArithmeticError)
    return study


def late_median(study):
    """About 25 for `bowl` when drawing at random."""
    return statistics.median(trial.value for trial in study.trials[-30:] if trial.state is TrialState.COMPLETE)


def test_every_kind_of_distribution_is_searched_and_stays_on_its_steps():
    study = run(mixed, 300)
    assert study.sampler.random_trials == {0}
    assert late_median(study) < 3  # about 7 at random
    assert {round(trial.params["share"], 9) for trial in study.trials} == {0.1, 0.3, 0.5, 0.7}
    assert {trial.params["layers"] for trial in study.trials} <= set(range(-4, 21, 3))
    assert all(type(trial.params["width"]) is int for trial in study.trials)


def test_maximizing_is_the_same_run_as_minimizing_the_negative():
    lowest, highest = run(bowl, 120), run(lambda trial: -bowl(trial), 120, direction="maximize")
    assert [trial.params for trial in lowest.trials] == [trial.params for trial in highest.trials]
    assert lowest.best_value < 1e-3  # about 1 at random


def test_threads_never_wait_or_share_a_candidate(monkeypatch):
    """Candidates are told apart by id, since a small population now and then proposes a point twice."""
    taken, take = [], Search.take
    monkeypatch.setattr(Search, "take", lambda *arguments: taken.extend(tickets := take(*arguments)) or tickets)
    study = run(lambda trial: (bowl(trial), time.sleep(0.001))[0], 150, n_jobs=4)
    tried = [list(trial.params.values()) for trial in study.trials if trial.number not in study.sampler.random_trials]
    assert sorted(tried) == sorted({(each.study, each.id): each.x.tolist() for each in taken}.values())
    assert len(study.sampler.random_trials) <= 4
    assert study.best_value < 0.05  # about 1 at random


def test_a_named_generational_algorithm_fills_in_at_random_and_says_so():
    study = run(bowl, 1, Counting("de", {"population": 4}))
    with pytest.warns(UserWarning, match="drawn at random"):
        for _ in range(6):
            bowl(study.ask())
    assert study.sampler.random_trials == {0, 5, 6}


@pytest.mark.parametrize("setback", [optuna.TrialPruned, ArithmeticError])
def test_steers_away_from_pruned_and_failed_trials(setback):
    def objective(trial):
        value = bowl(trial)
        if trial.params["x"] > 0:
            trial.report(-1000, 0)
            raise setback
        return value

    study = run(objective, 200, steady(), pruner=optuna.pruners.HyperbandPruner(1, 9))
    assert study.best_value < 1.5
    assert late_median(study) < 3


@pytest.mark.parametrize("style", ["function", pytest.param("method", marks=FROM_OPTUNA_5)])
def test_keeps_to_constraints(style):
    def objective(trial):
        value = bowl(trial)
        if style == "method":
            trial.set_constraint("reach", trial.params["x"] + 2)
        return value

    function = (lambda trial: [trial.params["x"] + 2, -1]) if style == "function" else None
    study = run(objective, 250, steady(constraints_func=function))
    assert study.best_params["x"] <= -2
    assert study.best_value < 10
    assert statistics.median(trial.params["x"] for trial in study.trials[-30:]) < -1.5


def test_conditional_parameters_are_searched_and_moving_ranges_are_not():
    def objective(trial):
        trial.suggest_float("moving", 0, 1 + trial.number)
        if trial.suggest_categorical("branch", ["flat", "bowl"]) == "flat":
            return 100 + trial.suggest_float("other", 0, 1)
        return bowl(trial)

    assert run(objective, 120).best_value < 1e-2  # about 2 at random


def test_an_enqueued_trial_is_credited_to_its_own_parameters():
    study = run(bowl, 10)
    study.enqueue_trial({"x": 1.0})
    study.optimize(bowl, 2)
    overridden, next_one = (trial.params for trial in study.trials[-2:])
    assert (next_one["y"], next_one["z"]) == (overridden["y"], overridden["z"])
    assert next_one["x"] != 1


def test_an_enqueued_first_trial_is_a_warm_start_but_a_random_one_is_not():
    def second_trials(first):
        study = optuna.create_study(sampler=Counting("cma-es"))
        study.enqueue_trial(first)
        study.optimize(bowl, 5)
        return statistics.mean(sum(trial.params.values()) for trial in study.trials[1:])

    assert second_trials(dict.fromkeys("xyz", -4.0)) < -5 < 5 < second_trials(dict.fromkeys("xyz", 4.0))
    sampler = Counting("cma-es")
    sampler.reseed_rng()  # changes only the first trial
    runs = [run(bowl, 5, each).trials for each in (sampler, Counting("cma-es"))]
    assert [one.params == other.params for one, other in zip(*runs, strict=True)] == [False, True, True, True, True]


@pytest.mark.parametrize("revive", [lambda sampler: steady(), lambda sampler: pickle.loads(pickle.dumps(sampler))])
def test_goes_on_from_a_studys_trials_without_repeating_them(revive):
    study = run(bowl, 60, OptunaSampler("async-shade", {"population": 10}, seed=1))
    study.sampler = revive(study.sampler)
    study.optimize(bowl, 60)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 120
    assert late_median(study) < 5


def test_serves_more_trials_than_the_budget_or_the_space_has():
    study = run(lambda trial: trial.suggest_int("n", 0, 1), 40, Counting(budget=5))
    assert (study.best_value, study.sampler.random_trials) == (0, {0})


def test_refuses_bad_settings():
    with pytest.raises(askt.InvalidArgumentError, match="did you mean 'population'"):
        OptunaSampler("de", {"populaton": 5})


def test_several_objectives_spread_along_their_front():
    def objective(trial):
        x, y = (trial.suggest_float(name, -5, 5) for name in "xy")
        return (x - 1) ** 2 + y**2, -((x + 3) ** 2) - y**2

    front = [trial.params for trial in run(objective, 60, directions=["minimize", "maximize"]).best_trials]
    on_the_front = [each["x"] for each in front if abs(each["y"]) < 0.3]
    assert len(on_the_front) > 15  # 2 at random
    assert min(on_the_front) < -2.5 and max(on_the_front) > 0.5


@pytest.mark.filterwarnings("ignore:.*experimental")
def test_searches_the_free_parameters_while_others_are_fixed():
    sampler = steady(budget=400)
    study = run(bowl, 40, sampler)
    for fixed, trials in (({"x": 4.0}, 120), ({"x": -2.0}, 120), ({}, 100)):
        study.sampler = optuna.samplers.PartialFixedSampler(fixed, sampler)
        study.optimize(bowl, trials)
        assert len({tuple(trial.params.values()) for trial in study.trials[-trials:]}) > 0.9 * trials
        assert late_median(study) < sum((x - 1) ** 2 for x in fixed.values()) + 2


def test_goes_on_when_every_trial_is_partly_enqueued():
    study = run(bowl, 1, steady())
    for _ in range(200):
        study.enqueue_trial({"x": 4.0})
    study.optimize(bowl, 200)
    assert len({trial.params["y"] for trial in study.trials}) > 50
    assert late_median(study) < 9 + 3


def test_categories_have_no_order_unless_they_are_numbers():
    variables = [
        Axis(CategoricalDistribution(each)).variable() for each in ([8, 2, 4.5], ["b", None, 1], [1, 2, math.nan])
    ]
    assert [bool(Coding(askt.space.Space({"x": each})).box(None, True).unordered) for each in variables] == [
        False,
        True,
        True,
    ]
