import numpy as np
import pytest

import askt
from askt.storage import history_rows
from tests.algorithms.driving import sphere
from tests.study.making import answer, finish, make


def test_pages_cover_closed_and_open_generations(storage):
    study = make(storage)
    x = np.concatenate([answer(study, study.ask(n)).x for n in (25, 25, 10)])
    study.ask(5)
    study.tell([64], [1.0])
    assert study.history().ids.tolist() == [*range(1, 61), 64]
    assert study.history(20, 35).x.tobytes() == x[19:54].tobytes()
    assert study.history(59, 3).values.tolist() == sphere(x[58:]).tolist()
    assert (len(study.history(65)), study.history(65).x.shape) == (0, (0, 3))
    assert np.isnan(study.history(coordinates=False).x).all()


def test_improvements_keep_their_exact_coordinates_on_every_page(storage, monkeypatch):
    monkeypatch.setattr(history_rows, "SEGMENT", 128)
    whole = finish(make(budget=610)).history()
    improved = whole.values < np.minimum.accumulate([np.inf, *whole.values[:-1]])
    study = finish(make(storage, budget=610, keep="improvements"))
    assert study.history().values.tolist() == whole.values.tolist()
    assert improved.sum() > 10
    for start in range(1, 610, 47):
        page, kept = study.history(start, 60), improved & (whole.ids >= start) & (whole.ids < start + 60)
        assert page.kept_ids.tolist() == whole.ids[kept].tolist()
        assert page.kept_x.tobytes() == whole.x[kept].tobytes()


def test_a_wide_generation_is_split_over_rows(storage):
    study = make(storage, bounds=[(-1, 1)] * 6000, budget=30)
    x = np.concatenate([answer(study, batch).x for batch in study])
    assert study.history().x.tobytes() == x.tobytes()


def test_what_is_kept_follows_budget_times_dimension():
    assert [make(budget=budget).keep for budget in (3_000_000, 4_000_000)] == ["all", "improvements"]


def test_reports_arrive_from_every_storage(storage):
    study, expected = finish(make(storage)), finish(make())
    assert [each._replace(time=0) for each in study.reports()] == [each._replace(time=0) for each in expected.reports()]
    last = study.reports()[-1]
    assert (last.generation, last.evaluations, last.best_value) == (8, 200, study.best.value)
    assert (last.inner["population"], len(last.inner["scale_memory"])) == (25, 100)


def test_reports_are_thinned():
    study = finish(make(algorithm="de", options={"population": 4}, budget=12_000))
    assert study.summary().generations == 3000
    assert 200 < len(study.reports()) < 300


@pytest.mark.parametrize("keep", ["all", "improvements"])
def test_history_converts_to_pandas(keep):
    study = make(space={"value": askt.Int(1, 9), "alloy": askt.Choice(["al", "ti"])}, keep=keep)
    params = study.ask(3).params
    study.tell([1, 3], [2.0, 1.0], constraints=[-1.0, 0.5])
    study.fail([2], "diverged")
    table = study.history().to_pandas()
    assert table.index.tolist() == [1, 2, 3]
    assert table.loc[1, ["value", "param_value", "alloy"]].tolist() == [2.0, params[0]["value"], params[0]["alloy"]]
    assert (table["reason"].tolist(), table["feasible"].tolist()) == (["", "diverged", ""], [True, False, False])
    assert table["alloy"].isna().tolist() == [False, keep != "all", keep != "all"]
