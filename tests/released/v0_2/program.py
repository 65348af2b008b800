"""A user's program, written against release 0.2. It is never edited: every later release must run it.

Its argument is the storage. Behind a server there must be the SQLite file `runs.db` of the current folder.
"""

import math
import sys
import time
import warnings
from contextlib import contextmanager

import numpy as np

import askt

storage, began = sys.argv[1], time.time()


@contextmanager
def raises(kind):
    try:
        yield
    except kind:
        return
    raise AssertionError(f"no {kind.__name__}")


def tube(wall, bore, alloy="al"):
    return {"wall": wall, "bore": bore, "alloy": alloy}


def simulate(wall, bore, alloy):
    return {"mass": wall * bore / 40, "stress": 4000 / (wall * bore**0.5), "mesh": "coarse"}


# Outputs, an objective by name, and written constraints

space = {
    "wall": askt.Float(1, 9, step=0.5),
    "bore": askt.Float(10, 80),
    "alloy": askt.Choice(["al", "ti"], ordered=False),
}
goal = {"objectives": {"mass": "minimize"}, "constraints": ["stress <= 250", "bore >= 4 * wall"]}
guess = [tube(1, 10), tube(2, 20), tube(3, 30, "ti"), tube(4, 40)]
study = askt.create_study(
    space=space, **goal, budget=30, seed=1, guess=guess, workers=4, name="tube", storage=storage, worker="ann"
)
assert (study.objectives, study.constraints) == (goal["objectives"], goal["constraints"])
assert (study.workers, study.workers_waiting, study.noisy, study.imported) == (4, False, False, 0)
assert study.space.variables == space and study.space.dimension == 3
assert study.space.params(np.array([3, 30, 1])) == tube(3, 30, "ti")
assert list(study.goal.needed) == ["mass", "stress"]
assert study.goal.checked({"mass": 1, "stress": 2}) == {"mass": 1, "stress": 2}

batch = study.ask(4, request_id="first")
assert batch.params == guess and study.ask(4, request_id="first").ids.tolist() == [1, 2, 3, 4]
(lease,) = study.leases()
assert (lease.worker, lease.ids) == ("ann", [1, 2, 3, 4]) and 0 <= lease.age < lease.remaining
with raises(askt.InvalidArgumentError):
    study.tell(1, {"mass": 1})
study.tell(1, {"mass": 1, "stress": 300, "mesh": "coarse", "converged": True})
assert not study.best.feasible and study.best.margins == {"stress <= 250": -50, "bore >= 4 * wall": 6}
assert study.front() == [] and [each.id for each in study.front().nearest_misses] == [1]
study.tell([2, 3], {"mass": [0.2, 3], "stress": [200, 100]}, points=[None, tube(3.25, 31, "ti")])
study.release(4)
study.fail(study.ask(1), "the mesh broke")
best = study.best
assert (best.id, best.value, best.outputs, best.uncertainty) == (2, 0.2, {"mass": 0.2, "stress": 200}, None)
assert study.output_names[:2] == ["mass", "stress"] and sorted(study.output_names[2:]) == ["converged", "mesh"]
assert [(each.id, each.reason) for each in study.recent_failures()] == [(4, "the mesh broke")]

# The history

history = study.history()
assert history.ids.tolist() == [1, 2, 3, 4] and history.workers == ["ann"] * 4
assert history.failed.tolist() == [False, False, False, True]
assert history.feasible.tolist() == [False, True, True, False]
assert history.outputs["stress"][:3].tolist() == [300, 200, 100] and math.isnan(history.outputs["stress"][3])
assert history.outputs["mesh"].tolist() == ["coarse", None, None, None]
assert history.outputs_at(0) == {"mass": 1, "stress": 300, "mesh": "coarse", "converged": True}
assert history.margins["stress <= 250"][:3].tolist() == [-50, 50, 150]
assert (began - 1 <= history.issued).all() and (history.issued <= history.arrived).all()
assert history.params[2] == tube(3.25, 31, "ti") and history.reasons == {4: "the mesh broke"}
assert (history.setbacks[4].released, history.setbacks[4].lost) == (1, 0)
(proposal,) = history.replaced[3]
assert proposal.value is None and proposal.x.tolist() == [3, 30, 1]
assert study.history(start=2, limit=2).ids.tolist() == [2, 3]
assert len(study.history(since=history.cursor)) == 0
columns = {"mass", "stress", "mesh", "failed", "feasible", "reason", "wall", "worker", "issued", "arrived"}
assert columns <= set(history.to_pandas().columns)

# Correct, add and enqueue

with raises(askt.ConflictError):
    study.tell(2, {"mass": 2, "stress": 200})
study.correct(2, {"mass": 2, "stress": 200})
assert (study.best.id, study.best.value) == (2, 2)
study.correct(2, math.nan, reason="the gauge slipped")
assert study.best.id == 3
assert study.add([tube(2, 25), tube(5, 50)], [{"mass": 2.5, "stress": 240}, {"mass": 6, "stress": 90}]) == [-1, -2]
assert (study.best.id, study.evaluations) == (-1, 4)
news = study.history(since=history.cursor)
assert news.ids.tolist() == [-2, -1, 2] and news.reasons == {2: "the gauge slipped"}
assert [(each.id, each.value) for each in news.replaced[2]] == [(2, 0.2), (2, 2)]
assert news.replaced[2][0].outputs == {"mass": 0.2, "stress": 200}
assert news.replaced[2][0].time >= began - 1
with raises(askt.InvalidArgumentError):
    study.enqueue(tube(9, 10))
assert study.enqueue(tube(6, 60)) == [5]
batch = study.ask(1)
assert batch.params == [tube(6, 60)]
study.tell(batch, [simulate(**batch.params[0])])

assert study.note("program", "first") is None and study.note("program", "second") == "first"
study.set_workers(2)
study.close()

study = askt.load_study("tube", storage)
assert study.workers == 2 and study.note("program", "third") == "second"
for batch in study:
    assert all(each["bore"] >= 4 * each["wall"] and each["wall"] % 0.5 == 0 for each in batch.params)
    study.tell(batch, [simulate(**params) for params in batch.params])
assert (study.evaluations, study.finish_reason) == (30, "budget") and study.best.feasible and study.best.value <= 2.5

# A new study from its results, a copy and a backup

narrow = space | {"bore": askt.Float(10, 59)}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    second = askt.create_study(
        space=narrow, **goal, budget=9, evaluated=study.history(), skip_outside=True, name="second", storage=storage
    )
assert caught and 0 < second.imported < 32 and second.best.id is None
assert (len(second.history()), len(second.history(imported=True))) == (0, second.imported)

assert askt.copy_study("tube", "runs.db", "copy.db").evaluations == 30
with raises(askt.StudyExistsError):
    askt.copy_study("tube", "runs.db", "copy.db")
assert [each.name for each in askt.backup("runs.db", "backup.db")] == ["tube", "second"]
for file in ("copy.db", "backup.db"):
    with askt.load_study("tube", file) as copy:
        assert copy.history().params == study.history().params and copy.best.outputs == study.best.outputs

# Two objectives

objectives = {"mass": "minimize", "reach": "maximize"}
with askt.create_study([(0, 1)] * 2, objectives=objectives, budget=4, workers=4, name="two", storage=storage) as two:
    two.tell(two.ask(4), [[2, 1], [4, 3], [5, 2], [3, 2.5]])
    front = two.front()
    assert [(each.id, each.outputs["reach"]) for each in front] == [(1, 1), (4, 2.5), (2, 3)] and two.best.id == 4
    assert math.isclose(front.hypervolume, 2.34) and np.allclose([front.reference[n] for n in objectives], [4.2, 0.8])

# Running a function, importance, reports and noise

result = askt.minimize(
    lambda x: {"value": x[0] + 3 * x[1], "load": x[0]},
    [(-1, 1)] * 2,
    constraints="load >= -0.5",
    budget=60,
    algorithm="de",
    options={"population": 20},
    seed=1,
    time_limit="1h",
    patience=100,
    name="slope",
    storage=storage,
)
assert result.success and result.outputs == {"value": result.fun, "load": result.x[0]} and result.x[0] >= -0.5
shares = askt.importance(result.study)
assert list(shares) == ["x1", "x0"] and abs(shares["x1"] - 0.9) < 0.05 and math.isclose(sum(shares.values()), 1)
assert askt.importance(result.study, "load")["x0"] > 0.95
report = result.study.reports()[-1]
assert (report.generation, report.evaluations, report.best_value, report.feasible) == (3, 60, result.fun, True)

rng = np.random.default_rng(1)
noisy = askt.minimize(
    lambda x: x[0] ** 2 + rng.normal(0, 0.1), [(-2, 2)], budget=25, noisy=True, seed=1, name="noisy", storage=storage
)
assert noisy.study.noisy and noisy.uncertainty > 0 and abs(noisy.x[0]) < 1
