import shutil
from pathlib import Path

import numpy as np
import pytest

import askt
from tests.cli.invoking import askt_command

FOLDER = Path(__file__).parents[2] / "examples" / "calculix"


def von_mises(dat):
    """At every integration point of every load case, read without askt."""
    rows = [line.split()[2:8] for line in dat.read_text().splitlines() if "_shell_" in line]
    normal, shear = np.split(np.array(rows, dtype=float), 2, axis=1)
    return np.sqrt(((normal - np.roll(normal, 1, axis=1)) ** 2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1))


@pytest.mark.system
def test_arm_is_sized_by_a_sweep_and_then_by_auto(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "arm", ignore=shutil.ignore_patterns("runs", "askt.db*")))
    commands = [line.partition("askt ")[2] for line in Path("arm.toml").read_text().splitlines() if "#   askt" in line]
    check, sweep, search = (askt_command(f"{command} --json").json for command in commands)
    assert check["outputs"]["mass"]["value"] == pytest.approx(7.85e-6 * 300 * 50 * 10)
    assert (sweep["failures"], search["failures"], search["imported"], search["feasible"]) == (0, 0, 16, True)
    assert search["best_value"] < 0.8 < sweep["best_value"]

    outputs = search["best"]["outputs"]
    stresses = von_mises(Path(search["best"]["folder"], "arm.dat"))
    assert len(stresses) == 3 * 24 * 8
    assert stresses.max() == pytest.approx(outputs["stress"])
    assert stresses.max() <= 200
    assert len(list(Path("runs").glob("arm.*"))) == 1
    with askt.load_study("sweep", "askt.db") as study:
        assert next(iter(askt.importance(study, "mass"))) == "thickness"
