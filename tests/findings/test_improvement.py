import numpy as np
import pytest

import askt
from tests.cli.invoking import askt_command


def status(database, values, constraints=None, **settings):
    with askt.create_study([(0, 1)], algorithm="random", budget=5000, seed=1, storage=database, **settings) as study:
        study.tell(study.ask(len(values)), values, constraints)
    lines = askt_command("status study --db", database).out.splitlines()
    return [" ".join(line.split()) for line in lines if line.startswith(("last improved", "gain"))]


@pytest.mark.parametrize(
    ("values", "settings", "when", "gain"),
    [
        ([9, 8, 8, 9, 9, 9, 6, 7], {}, "7, with 1", "2 (25%), from 8 to 6, in the last 2"),
        ([1, 4, 3, 5], {"direction": "maximize"}, "4, with 0", "1 (25%), from 4 to 5, in the last 1"),
        ([9, 1, 8, 9], {}, "2, with 2", "none in the last 1"),
        ([1, 1, 1, 2], {"constraints": [1, 1, 1, 0]}, "4, with 0", "the first feasible result in the last 1"),
        ([[1, 3], [2, 2], [4, 4], [3, 1]], {"objectives": ["f", "g"]}, "4, with 0", "1 member of the front in"),
        (np.abs(np.arange(4000.0) - 2998), {}, "2,999, with 1,001", "none in the last 1,000"),
    ],
)
def test_status_says_when_and_how_much(database, values, settings, when, gain):
    first, second = status(database, values, **settings)
    assert first == f"last improved at evaluation {when} since"
    assert second.startswith(f"gain {gain}")


def test_nothing_is_said_without_a_success(database):
    assert status(database, [np.nan]) == []
    assert askt_command("status study --json --db", database).json["improvement"] is None
