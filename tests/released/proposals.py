"""Digests of seeded runs, to show that a change to askt leaves every proposal as it was.

    python tests/released/proposals.py --write before.json      # before the change
    python tests/released/proposals.py --compare before.json    # after it; exits with 1 if a case differs

Exact numbers are promised only within one release on one machine, so no digests are committed. Use the same number of
BLAS threads for both runs. A digest has two halves: the points that were proposed, and the best and history at the end.
"""

import argparse
import fnmatch
import hashlib
import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import askt

BOX = [(-5, 5), (-2, 6), (0, 3)]
MIXED = {
    "rate": askt.Float(0.001, 10, log=True),
    "wall": askt.Float(1, 9, step=0.25),
    "ribs": askt.Int(1, 12),
    "alloy": askt.Choice(["al", "ti", "steel"]),
}
GRID = {"a": askt.Int(0, 24), "b": askt.Int(0, 24), "c": askt.Choice([1, 2, 4])}
TWO_OBJECTIVES = {"value": "minimize", "reach": "maximize"}
FRONT_ALGORITHMS = ("pareto", "gde3")
BOX_BUDGETS = {"auto": 350, "surrogate": 60, "pareto": 200}
"""Where it is not 1,500. With 350, `auto` hands over from its models to the relay."""
SEARCHES = {
    "auto-small": {"algorithm": "auto", "budget": 36},
    "auto-large": {"algorithm": "auto", "budget": 520},
    "lshade": {"algorithm": "lshade", "budget": 400},
    "async-shade": {"algorithm": "async-shade", "budget": 400},
}
"""These meet every feature. `auto` fits models on a small budget, and runs the relay on a large one."""


def bowl(params):
    """A rippled bowl in any of the spaces. A text counts as its length."""
    x = np.array([len(each) if isinstance(each, str) else each for each in params.values()], dtype=float)
    return float(((x - 1.3) ** 2 * np.arange(1, len(x) + 1)).sum() + np.sin(3 * x).sum())


def value(candidate):
    return bowl(candidate.params)


def outputs(candidate):
    x = candidate.x
    return {"value": value(candidate), "reach": float(x[0] + x[1]), "load": float(x[1] * x[2]), "mesh": "coarse"}


def noisy_value(candidate):
    return value(candidate) + np.random.default_rng(candidate.id).normal()


def fragile_value(candidate):
    """None stands for a crash."""
    return None if candidate.id % 7 == 0 else np.nan if candidate.x[0] > 3 else value(candidate)


class Record:
    """What a case has seen so far."""

    def __init__(self):
        self._proposals = hashlib.sha256()

    def proposed(self, *things):
        self._proposals.update(encoded(things))

    def digest(self, study):
        history, best = study.history(imported=True), study.best
        ending = [study.evaluations, study.finish_reason and study.finish_reason.value]
        ending += [best.id, best.x, best.params, best.value, best.feasible, best.margins, best.uncertainty]
        ending += [history.ids, history.x, history.values, history.failed, history.feasible, history.constraints]
        ending += [history.outputs, [member.id for member in study.front()] if len(study.objectives) > 1 else []]
        return f"{self._proposals.hexdigest()[:12]}-{hashlib.sha256(encoded(ending)).hexdigest()[:12]}"


def encoded(things):
    """Every digit counts, but not the types of arrays or the order of keys."""
    return json.dumps(things, sort_keys=True, default=lambda array: array.tolist()).encode()


def tell(study, candidates, evaluate, limit):
    results = [(each, evaluate(each)) for each in candidates]
    if crashed := [each.id for each, result in results if result is None]:
        study.fail(crashed, "it crashed")
    if done := [(each, result) for each, result in results if result is not None]:
        constraints = [[limit(each.x)] for each, _ in done] if limit else None
        study.tell([each.id for each, _ in done], [result for _, result in done], constraints)


def ask_and_tell(*, evaluate=value, limit=None, size=None, overlap=False, midway=None, stored=False, **settings):
    """Run a study to its end, and return its digest.

    Args:
        limit: Gives an unnamed constraint.
        size: Of each ask. By default, all that are free.
        overlap: Keep as many candidates out as the study has workers, and tell them singly and out of order.
        midway: Called with the study once half of the budget is spent.
        stored: Keep the study in SQLite, and reopen it after each fifth of the budget.
    """
    if "space" not in settings:
        settings.setdefault("bounds", BOX)
    record, held, budget = Record(), [], settings["budget"]
    reopenings = [budget * fifth // 5 for fifth in range(1, 5)] if stored else []
    with tempfile.TemporaryDirectory() as folder:
        storage = str(Path(folder) / "runs.db") if stored else None
        study = askt.create_study(seed=7, storage=storage, **settings)
        while not study.done:
            batch = study.ask(settings["workers"] - len(held) if overlap else size)
            record.proposed(batch.ids, batch.x, batch.params)
            held += batch
            if not held:
                assert study.done, "the study neither proposes nor finishes"
                break
            told = [held.pop(held[0].id % len(held))] if overlap else held
            tell(study, told, evaluate, limit)
            held = held if overlap else []
            if midway and study.evaluations >= budget // 2:
                record.proposed(midway(study))
                midway = None
            if reopenings and study.evaluations >= reopenings[0]:
                reopenings.pop(0)
                study.close()
                study, held = askt.load_study("study", storage), []
        with study:
            return record.digest(study)


def minimize(*, stored=False, **settings):
    record = Record()

    def function(x=None, **params):
        record.proposed(x, params)
        return bowl(params or (x if isinstance(x, dict) else dict(enumerate(x))))

    with tempfile.TemporaryDirectory() as folder:
        storage = str(Path(folder) / "runs.db") if stored else None
        with askt.minimize(
            function, None if "space" in settings else BOX, seed=7, storage=storage, **settings
        ).study as study:
            return record.digest(study)


def correct(study):
    study.correct(study.best.id, 90.0)
    study.correct(study.best.id, np.nan, reason="the gauge slipped")


def add(study):
    return study.add([[1.5, 1.4, 1.5], [4, 4, 2]], [-4.0, 50.0])


def enqueue(study):
    return study.enqueue([[1.5, 1.4, 1.5], [4, 4, 2]])


def step_in(study):
    return correct(study), add(study), enqueue(study)


def extend(study):
    study.extend(study.budget * 5 // 4)
    study.set_workers(3)


EARLIER = np.random.default_rng(1).uniform(*np.transpose(BOX), size=(12, 3))
FEATURES = {
    "mixed": {"space": MIXED},
    "known-constraints": {"constraints": ["x0 + x1 >= 4", "x0^2 + x2^2 <= 9"]},
    "mixed-known-constraints": {"space": MIXED, "constraints": ["wall >= ribs / 2 + 1"]},
    "output-constraints": {"constraints": ["reach >= 4", "load <= 2"], "evaluate": outputs},
    "unnamed-constraints": {"limit": lambda x: 4 - x[0] - x[1]},
    "failures": {"evaluate": fragile_value},
    "noise": {"noisy": True, "evaluate": noisy_value},
    "maximize": {"direction": "maximize", "init_bounds": [(0, 1)] * 3},
    "workers": {"workers": 4, "overlap": True},
    "warm-start": {"guess": [1, 1, 1], "evaluated": (EARLIER, [bowl(dict(enumerate(x))) for x in EARLIER])},
    "reuse": {"space": GRID, "reuse": True},
    "correct": {"midway": correct, "size": 5},
    "add": {"midway": add, "size": 5},
    "enqueue": {"midway": enqueue, "size": 5},
    "extend": {"midway": extend, "size": 5},
    "sqlite-mixed": {"stored": True, "space": MIXED, "evaluate": fragile_value},
    "sqlite-stepping-in": {"stored": True, "midway": step_in, "workers": 4, "overlap": True},
}


def cases():
    """By name, a function that runs the case and returns its digest."""
    found, front = {}, {"objectives": TWO_OBJECTIVES, "evaluate": outputs}
    for name in askt.list_algorithms():
        goal = front if name in FRONT_ALGORITHMS else {}
        found[f"box/{name}"] = partial(ask_and_tell, algorithm=name, budget=BOX_BUDGETS.get(name, 1500), **goal)
    for name in fnmatch.filter(askt.list_algorithms(), "mpso*"):  # by default, particles migrate only in long runs
        options = {"period": 3, "window": 5, "penalty_limit": 3}
        found[f"migration/{name}"] = partial(ask_and_tell, algorithm=name, budget=2000, options=options)
    found["local-search/cc-shade-ml-ls1"] = partial(
        ask_and_tell, algorithm="cc-shade-ml-ls1", budget=3000, options={"populations": [6, 8], "search_share": 0.05}
    )
    found["box/auto-long"] = partial(ask_and_tell, budget=4000)
    for name in ("auto", "cc-shade", "cc-shade-ml", "cc-shade-ml-ls1"):
        found[f"wide-box/{name}"] = partial(ask_and_tell, algorithm=name, bounds=[(-5, 5)] * 60, budget=2000)
    for label, search in SEARCHES.items():
        for feature, settings in FEATURES.items():
            found[f"{feature}/{label}"] = partial(ask_and_tell, **search, **settings)
        found[f"minimize/{label}"] = partial(minimize, **search)
        found[f"minimize-mixed/{label}"] = partial(minimize, **search, space=MIXED)
        found[f"minimize-sqlite/{label}"] = partial(minimize, **search, stored=True)
    for name in ("auto", "gde3"):  # algorithms for one objective refuse two
        two = partial(ask_and_tell, algorithm=name, budget=60 if name == "auto" else 400, **front)
        found[f"two-objectives/{name}"] = two
        found[f"two-objectives-mixed/{name}"] = partial(two, space=MIXED, constraints=["load <= 20"])
        found[f"two-objectives-sqlite/{name}"] = partial(two, stored=True, workers=4, overlap=True)
    return found


def difference(old, new):
    if old is None or new is None:
        return "not in the file" if old is None else "no longer a case"
    if new.startswith("raised"):
        return new
    return "other proposals" if old.split("-")[0] != new.split("-")[0] else "the same proposals, but another ending"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--write", type=Path, metavar="FILE", help="store the digests")
    action.add_argument("--compare", type=Path, metavar="FILE", help="compare with stored digests")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="only these cases, such as 'noise/*'")
    arguments = parser.parse_args()
    stored = json.loads(arguments.compare.read_text()) if arguments.compare else {}
    every, digests = cases(), {}
    if not (names := fnmatch.filter({**every, **stored}, arguments.only)):
        parser.error(f"no case matches {arguments.only!r}")
    print(f"askt from {Path(askt.__file__).parent}")
    for name in filter(every.__contains__, names):
        start = time.perf_counter()
        try:
            digests[name] = every[name]()
        except Exception as error:  # one broken case must not hide the others
            digests[name] = f"raised {error!r}"
        print(f"{name:40} {digests[name]} {time.perf_counter() - start:5.1f} s", flush=True)
    if arguments.compare:
        wrong = {n: difference(stored.get(n), digests.get(n)) for n in names if stored.get(n) != digests.get(n)}
    else:
        wrong = {name: digest for name, digest in digests.items() if digest.startswith("raised")}
    for name, how in wrong.items():
        print(f"{name}: {how}")
    print(f"{len(wrong)} of {len(names)} cases {'differ' if arguments.compare else 'raised an error'}")
    if arguments.write and not wrong:
        arguments.write.write_text(json.dumps(digests, indent=1) + "\n")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
