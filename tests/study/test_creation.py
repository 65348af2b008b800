import numpy as np
import pytest

import askt
from tests.study.making import BOUNDS, answer, assert_same_run, finish, make

SPACE = {
    "width": askt.Float(0.1, 5, log=True),
    "ribs": askt.Int(1, 8),
    "alloy": askt.Choice(["al", "ti", 3, 2.5, True]),
    "span": askt.Float(2, 2),
}


def test_named_parameters_have_their_own_types(storage):
    study = make(storage, space=SPACE, budget=100)
    params = [each for batch in study for each in answer(study, batch).params]
    assert {(each["alloy"], type(each["alloy"])) for each in params} == {(v, type(v)) for v in SPACE["alloy"].values}
    assert all(type(each["ribs"]) is int and 0.1 <= each["width"] <= 5 and each["span"] == 2 for each in params)
    assert study.best.params == params[study.best.id - 1]
    assert study.history().params == params


def test_a_drawn_seed_is_recorded_and_repeats_the_run(storage):
    study = make(storage, seed=None, budget=50)
    assert study.seed != make(seed=None).seed
    assert_same_run(finish(study), finish(make(seed=study.seed, budget=50)))


def test_auto_is_shown_as_auto_and_records_what_it_chose(storage):
    study = make(storage, algorithm="auto", budget=80)
    assert study.algorithm in set(askt.list_algorithms()) - {"auto"}
    assert study.summary().algorithm == "auto"
    assert "auto" in str(study) and study.algorithm not in str(study) + repr(study)
    assert_same_run(finish(study), finish(make(algorithm=study.algorithm, options=study.options, budget=80)))


def test_first_candidates_lie_in_init_bounds_and_later_ones_may_leave_without_repair(storage):
    study = make(storage, init_bounds=[(4, 5)] * 3, repair=False)
    x = finish(study, lambda x: -x.sum(axis=1)).history().x
    assert ((x[:25] >= 4) & (x[:25] <= 5)).all()
    assert x.max() > 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\]: the bounds are reversed"),
        ({"bounds": [(0, np.inf)]}, "must be finite"),
        ({"bounds": [(np.nan, 1)]}, "must be a number"),
        ({"bounds": [(-1e308, 1e308)]}, "past the limit"),
        ({"bounds": [0, 1]}, r"one \(low, high\) pair per variable"),
        ({"bounds": []}, "pair per variable"),
        ({"bounds": [("0", "1")]}, "real numbers"),
        ({"bounds": None}, "either bounds"),
        ({"bounds": BOUNDS, "space": SPACE}, "either bounds"),
        ({"space": {"a": (0, 1)}}, "must be an askt.Float"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"budget": 2.5}, "whole number"),
        ({"budget": None}, "budget must be a number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"direction": "max"}, "unknown direction 'max'"),
        ({"target": np.nan}, "target"),
        ({"name": ""}, "not blank"),
        ({"name": "a\0b"}, "control characters"),
        ({"name": "n" * 201}, "past the limit of 200"),
        ({"algorithm": "l-shade"}, "did you mean 'lshade'"),
        ({"options": {"populaton": 9}}, "did you mean 'population'"),
        ({"options": {"population": 2}}, "population: Input should be greater"),
        ({"options": {"population": 10**9}}, "population x dimension"),
        ({"options": {"population": len}}, "options must be"),
        ({"options": [1]}, "options must map"),
        ({"init_bounds": [(0, 9)] * 3}, "init_bounds of x0"),
        ({"init_bounds": [(0, 1)]}, "1 pairs, for 3 variables"),
        ({"keep": "some"}, "unknown keep"),
        ({"reuse": "no"}, "true or false"),
        ({"guess": [0, 0, 6]}, r"guess\[0\] has x2 = 6.0, which is outside"),
        ({"guess": [0, 0]}, "3 coordinates a row"),
        ({"guess": {"x0": 0, "x1": 0}}, "x2: the value is missing"),
        ({"evaluated": ([[0, 0, 0]], [1.0, 2.0])}, "values of shape"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        make(**settings)


def test_a_refused_creation_leaves_the_storage_as_it_was(durable):
    finish(make(durable, budget=30))
    before = askt.list_studies(durable)
    for settings in ({"algorithm": "l-shade"}, {"options": {"size": 9}}, {"options": {"population": 10**9}}):
        with pytest.raises(askt.InvalidArgumentError):
            make(durable, name="other", **settings)
    with pytest.raises(askt.StudyExistsError, match="load_if_exists"):
        make(durable, budget=30)
    assert askt.list_studies(durable) == before


def test_other_settings_are_listed(durable):
    make(durable)
    with pytest.raises(askt.StudyExistsError) as refusal:
        make(durable, load_if_exists=True, seed=2, budget=9, options={}, bounds=[(-5, 5), (-5, 6), (-5, 5)])
    for difference in ("seed is 1, not 2", "budget is 200, not 9", "population is 25, not 100", "x1 is Float"):
        assert difference in str(refusal.value)
    for other in ({"algorithm": "de"}, {"direction": "maximize"}, {"guess": [0, 0, 0]}, {"bounds": BOUNDS[:2]}):
        with pytest.raises(askt.StudyExistsError, match=next(iter(other))):
            make(durable, load_if_exists=True, **other)


def test_the_same_settings_in_other_words_load_the_study(durable):
    make(durable).extend(300)
    same = (
        {},
        {"budget": 3e2},
        {"seed": None},
        {"workers": 8},
        {"options": {"population": np.int64(25), "best_share": 0.1}},
    )
    for settings in same:
        assert make(durable, load_if_exists=True, **settings).budget == 300


def test_every_setting_is_kept(durable):
    settings = {"space": SPACE, "seed": 2**64 - 1, "direction": "maximize", "target": 9.5, "keep": "improvements"}
    settings |= {
        "init_bounds": {"ribs": (2, 3)},
        "reuse": True,
        "repair": False,
        "max_tries": 2,
        "name": "a/b '\"; \u00e9",
    }
    make(durable, **settings)
    study = make(durable, load_if_exists=True, **settings)
    assert (study.space.variables, study.seed, study.direction) == (SPACE, 2**64 - 1, "maximize")
    assert (study.target, study.keep, study.name) == (9.5, "improvements", settings["name"])
    assert {each["ribs"] for each in study.ask().params} == {2, 3}


def test_studies_are_listed_and_deleted(durable):
    wing, _ = finish(make(durable, name="wing", budget=30)), make(durable, name="tail")
    assert [each.name for each in askt.list_studies(durable)] == ["wing", "tail"]
    assert askt.list_studies(durable)[0] == wing.summary()
    askt.delete_study("tail", durable)
    for call in (askt.load_study, askt.delete_study):
        with pytest.raises(askt.StudyNotFoundError, match="did you mean 'wing'"):
            call("wings", durable)
    assert len(askt.list_studies(durable)) == 1


def test_a_study_prints_with_users_text_as_text():
    study = make(space={"<b>": askt.Choice(["<i>"]), "w": askt.Float(0, 1)}, name="<script>", budget=1200)
    assert "none yet" in str(study)
    finish(study)
    assert repr(study).startswith("<Study '<script>': shade, finished, 1,200 of 1,200 evaluations, best ")
    assert "finished (budget)" in str(study)
    assert all(f"<{tag}>" not in study._repr_html_().replace("Study <b>", "") for tag in ("script", "b", "i"))
