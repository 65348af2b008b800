"""`auto` begins with models, hands over to the relay, and repeats no point."""

from itertools import groupby

import numpy as np
import pytest

import askt
from askt.algorithms.auto.schedule import Stage
from tests.algorithms.driving import sphere
from tests.algorithms.searches.test_surrogate import finish

E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]


def modelled_stretches(study):
    return [each for each, _ in groupby(report.inner["stage"] == Stage.MODEL for report in study.reports())]


def test_a_large_budget_uses_no_models():
    assert modelled_stretches(finish(askt.create_study([(-5, 5)] * 2, budget=600), sphere)) == [False]


def test_an_extended_study_is_handed_over():
    options = {"surrogate": 20}
    study = askt.create_study([(-5, 5)] * 2, algorithm="handover", options=options, budget=30, seed=1)
    assert modelled_stretches(finish(study, sphere)) == [True]
    study.extend(400)
    assert modelled_stretches(finish(study, sphere)) == [True, False]


def test_results_that_are_out_at_the_handover_still_arrive():
    options, out = {"surrogate": 20}, []
    study = askt.create_study([(-5, 5)] * 2, algorithm="handover", options=options, budget=200, workers=6, seed=1)
    while not study.done:
        out += study.ask(6 - len(out))
        assert len(out) == min(6, 200 - study.evaluations)
        done = out.pop(0)
        study.tell([done.id], [sphere(done.x - 1)])
    assert modelled_stretches(study) == [True, False]
    assert study.best.value < 1e-6


@pytest.mark.parametrize("budget", [pytest.param(300, marks=pytest.mark.system), 1300])
def test_parts_from_a_catalogue_are_never_tried_twice(budget):
    parts = np.outer([1, 10, 100], E12).ravel()
    study = askt.create_study(space={name: askt.Choice(parts.tolist()) for name in "rc"}, budget=budget, seed=1)
    finish(study, lambda x: np.log(parts[x.astype(int)].prod(axis=1) / 1591) ** 2)
    assert len(np.unique(study.history().x, axis=0)) == min(budget, len(parts) ** 2)
    assert study.best.value == pytest.approx((np.log(np.outer(parts, parts) / 1591) ** 2).min())
