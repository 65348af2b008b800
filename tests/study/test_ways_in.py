"""The same results give the same stored study, by whichever way they come in."""

import csv
import itertools
import json
import math
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import askt
from tests.cli.invoking import askt_command
from tests.server.http.calling import serving_http

COUNT = 4
DESCRIPTION = f"""
budget = {COUNT}
seed = 1
algorithm = "de"
objectives = {{mass = "minimize"}}
constraints = ["stress <= 250", "curve <= 100"]
variables.wall = {{low = 1, high = 9}}
variables.teeth = {{values = [20, 2, 1]}}
"""
OUTPUTS = ("mass", "stress", "curve", "job", "mesh", "meshed")

numbers = st.floats(-1e300, 1e300) | st.integers(-300, 300).map(float)
successes = st.fixed_dictionaries(
    {
        "mass": numbers,
        "stress": numbers,
        "curve": st.lists(numbers, min_size=3, max_size=3),
        "job": st.integers(2**53 - 2, 2**53 + 9),
        "mesh": st.sampled_from(["fine", "a, b; c", "Stähle", 'say "so"']),
        "meshed": st.booleans(),
        "failed": st.just(False),
    }
)
failures = successes.map(lambda outputs: outputs | {"failed": True}) | successes.map(
    lambda outputs: outputs | {"mass": math.nan}
)


class Ways:
    """Each takes a study's name, and the outputs by id, in shuffled order of rows and of names."""

    def __init__(self, client, database):
        self.client, self.database = client, database

    def asked(self, name, storage=None):
        study = askt.load_study(name, storage or self.database)
        return study, study.ask(COUNT, lease=math.inf)

    def lists(self, name, results, storage=None):
        study, _ = self.asked(name, storage)
        study.tell(list(results), list(results.values()))

    def grpc(self, name, results):
        self.lists(name, results, f"grpc://127.0.0.1:{self.client.server.port}")

    def columns(self, name, results):
        study, batch = self.asked(name)
        study.tell(batch, {key: [results[each][key] for each in batch.ids] for key in results[1]})

    def pandas(self, name, results):
        study, batch = self.asked(name)
        points = pd.DataFrame(batch.params, index=pd.Index(batch.ids, name="id")).iloc[::-1, ::-1]
        study.tell(batch, pd.DataFrame([row | {"id": each} for each, row in results.items()]), points=points)

    def http(self, name, results):
        self.asked(name)
        rows = [
            {"id": each, "outputs": row} for each, row in json.loads(json.dumps(results), parse_constant=str).items()
        ]
        self.client.post(f"/v1/studies/{name}/tell", {"results": [row | {"id": int(row["id"])} for row in rows]})

    def csv(self, name, results):
        with Path("runs.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(self.sheet(name, results))
        self.command(f"tell {name} runs.csv")

    def workbook(self, name, results):
        workbook = openpyxl.Workbook()
        for row in self.sheet(name, results):
            workbook.active.append([each if isinstance(each, bool) else str(each) for each in row])
        workbook.save("runs.xlsx")
        self.command(f"tell {name} runs.xlsx")

    def program(self, name, results):
        for each, row in results.items():
            Path(f"{each}.json").write_text(json.dumps(row))
        self.command(f"run s.toml --name {name} --give-up-after 0", "--", "cat", Path("{id}.json").resolve())

    def sheet(self, name, results):
        self.asked(name)
        names = list(results[1])
        return [[*names, "id"], *([*(row[key] for key in names), each] for each, row in results.items())]

    def command(self, line, *arguments):
        ended = askt_command(line, "--db", self.database, *arguments)
        assert ended.code == 0, ended.err


def stored(name, database):
    """A failure's outputs are left out: a program that fails gives none."""
    with askt.load_study(name, database) as study:
        history, best = study.history(), study.best
        told = [history.outputs_at(place) for place in range(COUNT) if not history.failed[place]]
        outputs = [{key: list(row[key]) if key == "curve" else row[key] for key in OUTPUTS} for row in told]
        return history.params, history.status.tolist(), history.feasible.tolist(), outputs, best.id, best.margins


@pytest.fixture
def ways(database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(DESCRIPTION)
    with serving_http(database) as client:
        yield Ways(client, database)


serials = itertools.count()


@settings(
    max_examples=6,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
@given(
    rows=st.tuples(successes, successes, *[successes | failures] * (COUNT - 2)),
    ids=st.permutations(range(1, COUNT + 1)),
    names=st.permutations([*OUTPUTS, "failed"]),
    order=st.permutations(range(COUNT)),
)
def test_every_way_in_stores_the_same_study(ways, rows, ids, names, order):
    results = {ids[place]: {name: rows[place][name] for name in names} for place in order}
    studies = {}
    for way in ("lists", "columns", "pandas", "csv", "workbook", "program", "grpc", "http"):
        ways.command(f"create s.toml --name {(name := f'{way}{next(serials)}')}")
        getattr(ways, way)(name, results)
        studies[way] = stored(name, ways.database)
    succeeded = [row for _, row in sorted(results.items()) if not (row["failed"] or math.isnan(row["mass"]))]
    assert studies["lists"][3] == [{key: row[key] for key in OUTPUTS} for row in succeeded]
    assert studies == dict.fromkeys(studies, studies["lists"])
