from pathlib import Path

import pytest

import askt
from tests.cli.invoking import askt_command

FILE = Path(__file__).parents[2] / "examples" / "transistor" / "transistor.toml"
TRUTH = {"is": 1.5e-14, "nf": 1.01, "bf": 180, "ikf": 0.06, "ise": 8e-14, "ne": 1.55, "rb": 45, "re": 0.7}


@pytest.mark.system
def test_ngspice_transistor_is_fitted_to_its_measurements(database):
    ended = askt_command("run --json --db", database, FILE)
    assert (ended.code, ended.json["failures"]) == (0, 0), ended.err
    with askt.load_study("transistor", database) as study:
        report = study.fit_report()
        assert study.history().values[:60].min() < study.best.value + 0.01
    assert report.warnings == []
    assert [each.points for each in report.curves] == [32, 34]
    for name, value, error, _ in report.parameters:
        assert abs(value - TRUTH[name]) < 3 * error < 0.3 * value
