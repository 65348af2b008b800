"""Evaluated points outside the bounds inform the models, and are never stored, issued or the best."""

import numpy as np
import pytest

import askt
from tests.cli.invoking import askt_command

pytestmark = pytest.mark.filterwarnings("ignore:left out")

OPTIMUM = np.array([0.15, 0.6, 0.3, 0.8])


def bowl(x):
    return ((x - OPTIMUM) ** 2 * [1, 3, 9, 27]).sum(axis=-1)


def earlier(seed, count=60):
    x = np.random.default_rng(seed).random((count, 4))
    x[:, 0] = 0.25 + 0.75 * x[:, 0]
    return x


def narrowed(seed, evaluated, **settings):
    bounds = [(0, 0.2), (0, 1), (0, 1), (0, 1)]
    return askt.create_study(bounds, budget=8, seed=seed, evaluated=evaluated, skip_outside=True, **settings)


def test_they_shorten_the_search(storage):
    def error(seed, informed):
        evaluated = (earlier(seed), bowl(earlier(seed))) if informed else None
        study = narrowed(seed, evaluated, storage=storage, name=f"{seed} {informed}")
        result = askt.optimize(study, bowl)
        assert (study.imported, len(study.history(imported=True)), study.history().x[:, 0].max() <= 0.2) == (0, 8, True)
        return result.fun

    assert max(error(seed, True) for seed in range(2)) < 0.1 * min(error(seed, False) for seed in range(2))


@pytest.mark.parametrize("settings", [{"noisy": True}, {"workers": 4}, {"objectives": ["value", "other"]}])
def test_no_search_is_drawn_outside_by_better_results_there(settings):
    def simulate(x):
        return {"value": -x[0], "other": x[1] - x[0], "load": x[2]}

    study = narrowed(1, (earlier(1), list(map(simulate, earlier(1)))), constraints=["load <= 0.5"], **settings)
    study.extend(25)
    askt.optimize(study, simulate)
    assert 0.15 < study.history().x[:, 0].max() <= 0.2


def test_only_those_that_a_model_can_place_are_used():
    space = {"w": askt.Float(1, 9, log=True), "c": askt.Choice(["a", "b"]), "fixed": askt.Float(2, 2)}
    point = {"w": 2, "c": "a", "fixed": 2}
    points = [point | change for change in ({"w": 10}, {"w": -1}, {"w": 1e9}, {"c": "z"}, {"fixed": 3})]
    with pytest.warns(UserWarning, match="left out 5 of 5"):
        study = askt.create_study(space=space, budget=9, evaluated=(points, [1] * 5), skip_outside=True)
    assert len(study._run._journal._state[1].course.turn.search.nearby) == 1


def test_a_study_from_a_wider_one_learns_from_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    askt.create_study([(0, 1)] * 4, budget=9, name="wide", storage="askt.db").add(earlier(1), bowl(earlier(1)))
    highs = "".join(f"variables.x{place} = {{low = 0, high = {high}}}\n" for place, high in enumerate((0.2, 1, 1, 1)))
    (tmp_path / "narrow.toml").write_text(f"budget = 12\nseed = 1\n{highs}")
    created = askt_command("create narrow.toml --from wide")
    assert ("Left out 60 results outside the bounds of x0." in created.err, "warning" in created.err) == (True, False)
    assert askt.optimize(askt.load_study("narrow", "askt.db"), bowl).fun < 0.01


def test_results_of_a_history_without_coordinates_are_counted():
    old = askt.minimize(bowl, [(0, 1)] * 4, budget=50, algorithm="de", keep="improvements", seed=1).study.history()
    with pytest.warns(UserWarning, match=f"left out {50 - len(old.kept_ids)} of 50 results"):
        askt.create_study([(0, 1)] * 4, budget=9, evaluated=old)
