"""Add the sample database of the current format: every algorithm stopped mid-run, with what each study then held."""

import json
import lzma
import math
import tempfile
from pathlib import Path

import numpy as np

import askt
from askt.storage.tables import FORMAT

FOLDER = Path(__file__).parent
SPACE = {"width": askt.Float(0.1, 5, log=True), "ribs": askt.Int(1, 8), "alloy": askt.Choice(["al", "ti", 3])}


PIPE = {
    "wall": askt.Float(1, 9, step=0.1),
    "bore": askt.Float(10, 80),
    "cells": askt.Int(1, 64, log=True),
    "plies": askt.Choice([5, 1, 3]),
    "alloy": askt.Choice(["al", "ti", "steel"]),
}
POINT = {"wall": 2.3, "bore": 40.0, "cells": 8, "plies": 3, "alloy": "ti"}


def outputs(wall, bore, cells, plies, alloy):
    return {
        "mass": wall * bore + plies,
        "stress": 4000 / (wall * bore**0.5),
        "cost": cells / wall,
        "mesh": alloy,
        "ok": True,
    }


def outputs_for(study, params):
    found = outputs(**params)
    has_arrays = study.derived or study.fit
    return found | {"load": np.linspace(0, found["stress"], 50), "ends": [0, 1]} if has_arrays else found


def tell(study, batch):
    if study.constraints:
        study.tell(batch, [outputs_for(study, params) for params in batch.params])
    else:
        values = np.where(batch.x[:, 0] > 4.5, np.nan, ((batch.x - 1) ** 2).sum(axis=1))
        study.tell(batch, values, constraints=batch.x[:, :1] - 4 if study.name == "mixed" else None)


def listed(column):
    return [each.tolist() if isinstance(each, np.ndarray) else each for each in column.tolist()]


def contents(study):
    """What no later release may read otherwise, as JSON."""
    history = study.history()
    found = {
        "status": study.status,
        "counts": [study.evaluations, study.budget, study.seed],
        "values": history.values.tobytes().hex(),
        "last_points": history.kept_x[-3:].tolist(),
        "reasons": list(history.reasons.values()),
        "best": None if study.noisy else [study.best.id, study.best.value, study.best.params],
        "reports": [report.evaluations for report in study.reports()],
        "held": [lease.ids for lease in study.leases()],
    }
    if study.constraints:
        found |= {
            "settings": [study.objectives, study.constraints, study.noisy, study.workers, repr(study.space)],
            "outputs": repr({name: listed(column) for name, column in study.history(imported=True).outputs.items()}),
            "origins": repr([history.workers, history.issued.tolist(), history.arrived.tolist()]),
            "replaced": repr(
                [[each, old.value, old.outputs] for each in history.replaced for old in history.replaced[each]]
            ),
            "front": None if study.noisy else [member.id for member in study.front()],
            "cursor": history.cursor,
        }
    return found


def step_in(study):
    """Use every call that changes a study from outside."""
    tell(study, study.ask(2))
    study.correct(1, outputs_for(study, POINT), points=POINT)
    study.correct(2, np.nan, reason="wrong deck")
    study.add(POINT | {"bore": 60.0}, outputs_for(study, POINT | {"bore": 60.0}))
    study.enqueue(POINT | {"bore": 50.0})
    study.note("program", "./pipe")


def stop_mid_run(study, after):
    if study.constraints:
        step_in(study)
    study.fail(study.ask(1), "mesh broke")
    while study.evaluations < after:
        tell(study, study.ask(min(7, after - study.evaluations)))
    study.release(study.ask(1))
    held = study.ask(2, lease=math.inf, request_id="held", timeout=1)
    study.renew(held, math.inf)
    return contents(study) | {"held_x": held.x.tolist()}


def main():
    target = FOLDER / f"format-{FORMAT}.db.xz"
    assert not target.exists(), "a released format's sample is never written again"
    with tempfile.TemporaryDirectory() as folder:
        database, expected = Path(folder) / "sample.db", {}
        common = {"storage": database, "seed": 1, "keep": "improvements", "worker": "writer"}
        plans = [
            (name, {"bounds": [(-5, 5)] * 2, "algorithm": name, "budget": 500}, 230) for name in askt.list_algorithms()
        ]
        plans += [(f"auto at {n}", {"bounds": [(-5, 5)] * 2, "budget": 1000}, n) for n in (10, 600, 950)]
        search = {"algorithm": "cc-shade-ml-ls1", "options": {"populations": [6]}, "budget": 1200}
        plans += [("mid-search", {"bounds": [(-5, 5)] * 2, **search}, 75)]
        plans += [
            (
                "large arrays",
                {"bounds": [(-5, 5)] * 70, "algorithm": "de", "options": {"population": 8}, "budget": 40},
                20,
            )
        ]
        warm = {"guess": [1, 1, 0], "evaluated": ([[2, 2, 2]], [3.0], [[-2.0]]), "reuse": True, "keep": "all"}
        plans += [("mixed", {"space": SPACE, "algorithm": "lshade", "budget": 150, **warm}, 70)]
        pipe = {"space": PIPE, "constraints": ["stress <= 250", "bore >= 4 * wall"], "budget": 40, "keep": "all"}
        pipe |= {"objectives": ["mass"], "evaluated": ([POINT | {"cells": 2}], [outputs(**POINT | {"cells": 2})])}
        kinds = {
            "outputs": {},
            "outputs by lshade": {"algorithm": "lshade", "keep": "improvements"},
            "many workers": {"workers": 4},
            "noisy": {"noisy": True},
            "arrays": {"derived": {"peak": "max(load)"}, "constraints": ["load <= 250"], "evaluated": None},
            "calibration": {
                "fit": {"load": askt.Data(np.arange(50) * 4, sigma=2)},
                "objectives": None,
                "workers": 4,
                "evaluated": None,
            },
            "sweep": {"algorithm": "grid", "objectives": None, "evaluated": None},
            "two objectives": {"objectives": ["mass", "cost"]},
        }
        plans += [(name, pipe | settings, 25) for name, settings in kinds.items()]
        for name, settings, after in plans:
            with askt.create_study(name=name, **common | settings) as study:
                expected[name] = stop_mid_run(study, after)
        target.write_bytes(lzma.compress(database.read_bytes()))
    (FOLDER / f"format-{FORMAT}.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))


if __name__ == "__main__":
    main()
