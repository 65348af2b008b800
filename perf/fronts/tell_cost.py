"""What a result costs after 10,000 and after 100,000, most on the front: `python -m perf.fronts.tell_cost`.

Two studies in SQLite take turns, so that they meet the same load.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import askt
from askt.arrays import Floats

SIZES, TIMED, TURNS = (10_000, 100_000), 200, 10
OBJECTIVES = ["f", "g", "h"]


def on_a_plane(x: Floats) -> Floats:
    """No result beats another but by rounding, since each sums to 0."""
    f, g = x[:, 0] + x[:, 2] ** 2, x[:, 1] + x[:, 3] * x[:, 4]
    return np.column_stack((f, g, -f - g))


def filled(folder: Path, size: int) -> askt.Study:
    storage = folder / f"{size}.db"
    study = askt.create_study([(0, 1)] * 5, objectives=OBJECTIVES, budget=2 * max(SIZES), seed=1, storage=storage)
    while study.evaluations < size:
        batch = study.ask(size - study.evaluations)
        study.tell(batch, on_a_plane(batch.x))
    return study


def seconds(study: askt.Study) -> Floats:
    """The processor time of the asks and of the tells, for candidates taken one at a time."""
    spent = np.zeros(2)
    for _ in range(TIMED):
        before = time.process_time()
        batch = study.ask(1)
        between = time.process_time()
        study.tell(batch, on_a_plane(batch.x))
        spent += between - before, time.process_time() - between
    return spent


def main() -> None:
    with TemporaryDirectory() as folder:
        studies = [filled(Path(folder), size) for size in SIZES]
        costs = 1e3 * np.mean([[seconds(study) for study in studies] for _ in range(TURNS)], axis=0) / TIMED
        print(f"{'results':>8}{'on the front':>14}{'ms an ask':>12}{'ms a tell':>12}")
        for study, (ask, tell) in zip(studies, costs, strict=True):
            print(f"{study.evaluations:>8}{len(study.front()):>14}{ask:>12.3f}{tell:>12.3f}")
            study.close()
    ask, tell = costs[1] / costs[0]
    print(f"{'ratio':>8}{ask:>26.2f}{tell:>12.2f}")


if __name__ == "__main__":
    main()
