import math
import subprocess
from pathlib import Path

import numpy as np
import pytest

import askt
from tests.cli.invoking import askt_command

FOLDER = Path(__file__).parents[2] / "examples" / "response"


def simulated(params, folder):
    """Frequencies and gains, with the decibels worked out by ngspice, and read without askt."""
    control = ".control\nrun\nwrdata gain.txt vdb(out)\nquit 0\n.endc"
    deck = (FOLDER / "response.cir").read_text().format(**params).replace(".print ac vm(out)", control)
    (folder / "check.cir").write_text(deck)
    subprocess.run(["ngspice", "-b", "check.cir"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "gain.txt", unpack=True)


@pytest.mark.system
def test_ngspice_response_stays_within_its_mask(database, tmp_path):
    ended = askt_command("run --json --workers 1 --db", database, FOLDER / "response.toml")
    assert ended.code == 0, ended.err
    assert (ended.json["failures"], ended.json["feasible"]) == (0, True)
    chebyshev_at_2 = 16 * 2**5 - 20 * 2**3 + 5 * 2
    assert ended.json["best_value"] == pytest.approx(10 * math.log10(1 + (10**0.05 - 1) * chebyshev_at_2**2), abs=1)

    frequency, gain = simulated(ended.json["best"]["params"], tmp_path)
    assert gain[frequency <= 1e6].min() >= -0.5 - 1e-5
    assert gain[frequency >= 1.5e6].max() <= -25
    assert -gain[frequency >= 2e6].max() == pytest.approx(ended.json["best_value"], abs=1e-4)
    with askt.load_study("response", database) as study:
        assert study.best.outputs["frequency"] == pytest.approx(frequency)
        assert study.best.outputs["gain"] == pytest.approx(gain, abs=1e-4)


@pytest.mark.system
@pytest.mark.parametrize(
    ("command", "options"),
    [("print vm(out) vp(out) vm(in)", ""), ("wrdata out.txt vp(out) vm(out)", "--result out.txt")],
)
def test_long_ngspice_sweep_is_read_whole(command, options, database, tmp_path):
    deck = (FOLDER / "response.cir").read_text().replace("lin 100 50k 5meg", "lin 80000 50 5meg")
    control = f".control\nrun\nset wr_vecnames\n{command}\nquit 0\n.endc"
    (tmp_path / "long.cir").write_text(deck.replace(".print ac vm(out)", control))
    ended = askt_command(
        f"run --budget 1 {options} --template", tmp_path / "long.cir", "--db", database, FOLDER / "response.toml"
    )
    assert ended.code == 0, ended.err
    with askt.load_study("response", database) as study:
        assert len(study.best.outputs["gain"]) == 80_000
