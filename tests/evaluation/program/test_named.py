import pytest

from askt.evaluation.program.numbers import UnreadableError
from tests.evaluation.program.outputs import measured


def outputs(output, **settings):
    return measured(output, **{"objectives": ["mass"], "limits": ["stress <= 250"]} | settings)["outputs"]


@pytest.mark.parametrize(
    "output",
    [
        '{"mass": 3.1, "stress": 212}',
        'meshing\n{\n  "mass": "3.1",\n  "stress": 212,\n  "node":\n    {"mass": null}\n}\ndone',
        '{"mass": 9, "stress": 9}\n{"outputs": {"mass": 3.1, "stress": 212}}',
        '{"width": 0.5, "mass": 3.1, "stress": 212}',
        "mass = 9\nmass = 3.1\nstress = 212\nmax stress = 9\nval_mass: 9",
        "WIDTH = 0.5\n MASS   =  0.31D+01 KG\n STRESS =  212. MPA",
        "mass=3.1 stress=212",
        "[12:30:01] INFO: mass: 3.1 kg, stress: 212 MPa",
        "mass (kg) ....... = 3.1\nstress [MPa] = 212",
        "{'mass': 3.1, 'stress': 212}",
        "Doing analysis at TEMP = 27.0 and more\nRows : 100\nmass = 3.1\nstress = 212",
        "stress,width,mass\n212,0.5,3.1",
        'solving for mass\n"mass";"stress"\n9;9\n3.1;212\n\nall done',
        "# mass (kg)  stress (MPa)\n  9  9\nwarning: the mesh is coarse\n 3.1  212\nElapsed 12",
        "mass\tstress\n[kg]\t[MPa]\n3.1\t212\nx\ty\n1\t2",
        "| mass | stress |\n|------|--------|\n| 3.1  | 212    |",
        "mass = 3.1\nstress = 212\nWriting stress\nStep 5\nChecking the mass\n12 nodes moved",
        "mass,stress\nkg,MPa\n3.1,212",
        "mass stress\n9 212\nmass = 3.1",
        "mass = 9\nmass stress\n3.1 212",
        "stress = 212\n3.1",
    ],
)
def test_outputs_are_found_by_name(output):
    assert outputs(output) == {"mass": 3.1, "stress": 212}


@pytest.mark.parametrize(
    "output",
    [
        '{"mass": 3, "stress": 4, "mesh": "coarse", "ok": true, "time": 1.5, "note": null}',
        "mass = 3\nstress = 4\nmesh = coarse\nok = true\ntime = 1.5 s\nnote = this is a sentence",
        "mass,stress,mesh,ok,time,note\n3,4,coarse,TRUE,1.5,",
    ],
)
def test_outputs_that_nothing_uses_are_kept(output):
    assert outputs(output) == {"mass": 3, "stress": 4, "mesh": "coarse", "ok": True, "time": 1.5}


def test_patterns_name_outputs_beside_those_that_need_none():
    warnings, patterns = [], {"mass": "Total mass:", "time": r"took (\S+) s", "cells": "Cells"}
    found = outputs("Total mass: 3\nstress = 4\ntook 2 s", patterns=patterns, warnings=warnings)
    assert found == {"mass": 3, "stress": 4, "time": 2}
    assert warnings == ["a result is stored without cells: nothing in the output matches 'Cells'"]


@pytest.mark.parametrize("output", ["3 4", "cost,mass\n4,3", "cost = 4\nmass = 3", "[3, 4]"])
def test_several_objectives_are_read_by_name_or_in_their_order(output):
    assert outputs(output, objectives=["mass", "cost"], limits=[]) == {"mass": 3, "cost": 4}


def test_names_that_differ_only_in_brackets_or_case_are_not_confused():
    found = outputs("v(out) = 1\nv(in) = 2\nT = 3\nt = 4", objectives=["v(out)"], limits=["T <= 5"])
    assert found == {"v(out)": 1, "v(in)": 2, "T": 3, "t": 4}


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("mass = 3\nstres = 4", r"no 'stress' \(it has 'stres'\)"),
        ("mass = 3\nmax stress = 4", "has 'stress', but no number for it"),
        ("stress\n4", "no 'mass'"),
        ('{"bolt": {"mass": 3}, "stress": 4}', "has 'mass', but no number"),
        ("{'mass': 3, 'failed': True, 'stress': 4}", "reports a failure"),
        ('{"mass": 3, "stress": null}', "stress: 'None' is not a number"),
        ('{"mass": 3, "stress": 4}\n{"mass": 2, "str', "cut short"),
        ('{"mass": 3, "stress": 4}\n{"failed": true}', "reports a failure"),
        ('{"error": "no licence"}', "reports an error: no licence"),
        ("mass = 3\nstress = 4\nstress = ******", "does not fit its format"),
        ("mass = 3\nstress = 4\nstress =", "not a number"),
        ("mass = 3\nstress = nan", "stress is NaN"),
        ("mass = 3,5\nstress = 4", "write a decimal point"),
        ("mass = 1 234.5\nstress = 4", "not a number"),
        ("mass = 3\nstress(1) = 4\nstress(2) = 5", "could be"),
        ("mass stress\n3 4\n3.1*******", "does not fit the header"),
        ("mass,stress\n3,1,4,5", "does not fit the header"),
        ("mass stress\n3 4\n3 ****", "not a number"),
    ],
)
def test_missing_or_doubtful_output_fails_the_candidate(output, message):
    with pytest.raises(UnreadableError, match=message):
        outputs(output)


def test_flood_of_names_is_cut_short():
    warnings, flood = [], "".join(f"node{number} = 1\n" for number in range(2000))
    found = outputs(f"{flood}mass = 3\nstress = 4", warnings=warnings)
    assert (len(found), found["mass"], len(warnings)) == (502, 3, 1)
