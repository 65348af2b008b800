"""A user's program, written against release 0.1.0. It is never edited: every later release must run it."""

import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import askt

storage = sys.argv[1]
space = {"width": askt.Float(0.1, 5, True), "ribs": askt.Int(1, 8), "alloy": askt.Choice(["al", "ti", 3])}
study = askt.create_study(
    space=space,
    budget=120,
    algorithm="lshade",
    options={"population": 10},
    seed=1,
    direction="maximize",
    name="wing",
    storage=storage,
    guess={"width": 1.0, "ribs": 2, "alloy": "ti"},
    evaluated=([[2.0, 2, 2]], [-30.0], [[-2.0]]),
    reuse=True,
    keep="all",
    max_tries=3,
    worker="first",
)
assert (study.best.id, study.best.value, study.best.feasible) == (None, -30.0, True)
(guess,) = study.ask(1, 5, lease=math.inf, request_id="once")
assert guess.params == {"width": 1.0, "ribs": 2, "alloy": "ti"}
assert study.ask(1, request_id="once").ids.tolist() == study.renew(guess, 60) == [guess.id]
((worker, ids, age, remaining),) = study.leases()
assert (worker, ids) == ("first", [guess.id])
study.tell(guess, -20.0, [-1.0])
study.tell([guess.id], [-20.0], constraints=[[-1.0]])
try:
    study.tell(guess, -21.0, [-1.0])
    sys.exit("a second result was taken")
except askt.ConflictError:
    study.tell(guess, -21.0, [-1.0], skip_conflicts=True)
study.release(study.ask(2))
study.fail(broken := study.ask(1), "mesh broke")
assert [tuple(failure) for failure in study.recent_failures()] == [(broken.ids[0], "mesh broke")]
study.pause()
assert (study.status, len(study.ask())) == (askt.Status.PAUSED, 0)
study.resume()
study.extend(150)
with askt.load_study("wing", storage) as again:
    for batch in again.batches(4):
        again.tell(batch, -((batch.x - 1) ** 2).sum(axis=1), batch.x[:, 0] - 4)

name, algorithm, direction, status, reason, budget, evaluations, failures, *rest = study.summary()
assert (name, algorithm, direction, status, reason) == ("wing", "lshade", "maximize", "finished", "budget")
assert (budget, evaluations, failures, len(rest)) == (150, 150, 1, 6)
history = study.history(1, 150, coordinates=True)
assert history.x.shape == (150, 3) and history.constraints.shape == (150, 1) and len(history.params) == 150
assert history.values[history.feasible].max() == study.best.value > -20
assert history.reasons == {broken.ids[0]: "mesh broke"} and history.setbacks[broken.ids[0]].released == 1
assert {"value", "failed", "feasible", "constraint_1", "reason", "width", "alloy"} <= set(history.to_pandas())
generation, spent, moment, best_value, feasible, inner = study.reports()[-1]
assert feasible and inner["population"] >= 4
assert askt.create_study(space=study.space, budget=5, evaluated=history, direction="maximize").best.x.shape == (3,)
assert [summary.name for summary in askt.list_studies(storage)] == ["wing"]
if not storage.startswith("grpc"):
    assert askt.copy_study("wing", storage, "copy.db").evaluations == 150
    assert len(askt.backup(storage, "backup.db")) == 1
askt.delete_study("wing", storage)

named_value = askt.create_study(space={"value": askt.Float(0, 1)}, budget=4, algorithm="de")
for batch in named_value:
    named_value.tell(batch, [params["value"] for params in batch.params])
assert named_value.best.value == named_value.best.params["value"]

bowl = askt.benchmarks.get("classic", "sphere", dim=3)
result = askt.minimize(bowl, bowl.bounds, budget=1500, seed=1, vectorized=True, x0=[5, 5, 5])
assert result.success and result.nfev == 1500 and pickle.loads(pickle.dumps(result)).fun < 1e-3
with ThreadPoolExecutor(2) as pool:
    paired = askt.minimize(
        lambda x: (x.sum(), [1 - x[0]]), [(0, 2)] * 2, budget=400, constraints=lambda x: 1 - x[1], executor=pool
    )
assert paired.feasible and paired.constraints.shape == (2,) and paired.fun < 2.5
free_running = askt.create_study([(-5, 5)] * 2, budget=300, algorithm="async-shade", workers=4, target=0.5, seed=1)
assert askt.optimize(free_running, lambda x: float(np.dot(x, x))).fun <= 0.5
