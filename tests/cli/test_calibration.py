import sys

import numpy as np
import pytest

from tests.cli.invoking import askt_command
from tests.decay import MEASURED, TIMES, create, finish

STUDY = """\
budget = 2
[fit.signal]
file = "measured.csv"
at = "time"
sigma = "error"
[variables]
height = { low = 0, high = 10 }
"""
PROGRAM = """\
import sys
print("time signal")
for time in range(6):
    print(time, float(sys.argv[1]) - time)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch, database):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ASKT_DB", database)
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "measured.csv").write_text("time,signal,error\n0.5,3.5,0.5\n1,,\n2.5,1.5,1\n")
    (tmp_path / "program.py").write_text(PROGRAM)
    return tmp_path


def test_run_reads_the_curves_whole_and_an_edit_of_the_data_is_noticed(folder):
    command = ("run --json study.toml --", sys.executable, "program.py", "{height}")
    assert askt_command(*command).json["failures"] == 0
    best = askt_command("best study --json").json
    offset = best["params"]["height"] - 4
    assert best["value"] == pytest.approx(5 * offset**2)
    assert best["fit"]["curves"][0]["residuals"] == pytest.approx([2 * offset, offset])

    (folder / "measured.csv").write_text("time,signal,error\n0.5,3.5,1\n")
    assert "other data for 'signal'" in askt_command(*command).err
    assert "Carried over 2 results" in askt_command("create study.toml --name new --from study").err
    assert askt_command("best new --json").json["value"] == pytest.approx(offset**2)


def test_a_column_of_residuals_is_not_taken_for_its_last_row(folder):
    (folder / "study.toml").write_text("budget = 1\nfit.signal.values = 0\nvariables.height = { low = 1, high = 9 }")
    program = (sys.executable, "program.py", "{height}")
    assert 'add it to arrays = ["signal"]' in askt_command("run study.toml --", *program).err
    ended = askt_command("run --json --name whole --array signal study.toml --", *program)
    assert ended.json["best_value"] == pytest.approx(sum(each**2 for each in range(6)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('sigma = "error"', "sigma = 0", "[fit.signal]: measured.csv: sigma is 0"),
        ('sigma = "error"', 'sigmas = "error"', "did you mean 'sigma'?"),
        ("measured.csv", "missing.csv", "cannot read missing.csv"),
        ('file = "measured.csv"', "", "give either a file and its column"),
        ("[fit.signal]", "[fit]", "give each fitted output a table"),
    ],
)
def test_mistakes_in_the_table_are_named(folder, old, new, message):
    (folder / "study.toml").write_text(STUDY.replace(old, new))
    ended = askt_command("create study.toml")
    assert ended.code == 2
    assert message in ended.err


def test_best_shows_errors_curves_and_warnings(folder, database):
    study = finish(create(storage=database, budget=25, constraints=["level >= 0.6"]))
    ended, height = askt_command("best study"), study.fit_report().parameters[0]
    assert f"{height.value!r} ± {height.standard_error:.3g}" in ended.out
    assert f"signal: {len(TIMES)} measurements" in ended.out
    worst = np.abs(study.best.outputs["signal"] - MEASURED).argmax()
    assert [line.split()[0] for line in ended.out.splitlines() if "the largest" in line] == [str(worst)]
    assert "warning: the constraint 'level >= 0.6' holds the fit back" in ended.err
