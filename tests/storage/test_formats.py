import json
import lzma
from pathlib import Path

import numpy as np
import pytest

import askt
from askt.results.table import ResultStatus
from askt.storage import codec, older_results
from askt.storage.history_rows import HistoryRow
from askt.storage.tables import FORMAT
from tests.storage.formats.write import FOLDER, contents, tell


@pytest.mark.parametrize("version", range(1, int(FORMAT) + 1))
@pytest.mark.system
def test_every_study_of_a_released_format_opens_whole_and_runs_to_its_end(version, database):
    Path(database).write_bytes(lzma.decompress((FOLDER / f"format-{version}.db.xz").read_bytes()))
    expected = json.loads(lzma.decompress((FOLDER / f"format-{version}.json.xz").read_bytes()))
    assert [each.name for each in askt.list_studies(database)] == list(expected)
    for name, held_then in expected.items():
        study = askt.load_study(name, database)
        found = contents(study)
        held = study.ask(request_id="held")
        assert found | {"held_x": held.x.tolist()} == held_then, name
        tell(study, held)
        for batch in study.batches(100):
            tell(study, batch)
        assert len(study.history(1)) == study.budget
        if held_then["best"] and len(study.objectives) == 1:
            assert study.best.value <= held_then["best"][1]


@pytest.mark.parametrize("name", ["lshade", "async-shade", "auto at 600", "mixed"])
def test_a_study_of_the_first_format_takes_the_newer_calls(name, database):
    Path(database).write_bytes(lzma.decompress((FOLDER / "format-1.db.xz").read_bytes()))
    study = askt.load_study(name, database)
    cursor, best, point = study.history().cursor, study.best, np.ones(study.space.dimension)
    constraints = [-1.0] if name == "mixed" else None
    study.correct(best, np.nan)
    assert study.best.value >= best.value
    assert study.best.id != best.id
    assert study.add(point, {"value": -1.0, "rig": "B"}, constraints) == [-1]
    assert study.history(since=cursor).ids.tolist() == [-1, best.id]
    study.enqueue(2 * point)
    tell(study, batch := study.ask(1))
    assert batch.x.tolist() == [(2 * point).tolist()]
    tell(study, study.ask(request_id="held"))
    for batch in askt.load_study(name, database).batches(100):
        tell(study, batch)
    assert (study.done, len(study.history()), study.best.outputs) == (True, study.budget + 1, {"value": -1, "rig": "B"})


def test_a_candidate_that_an_older_format_gave_up_gets_that_status():
    reasons = {4: "given up after 5 tries: each time its worker died or its lease ended", 5: "given up by hand"}
    row = older_results.OlderRow(3, np.array([1.0, np.nan, np.nan, np.inf]), reasons=reasons)
    statuses = codec.decode(HistoryRow, codec.encode(row)).unpacked("minimize").status.tolist()
    assert statuses == [ResultStatus.OK, ResultStatus.GIVEN_UP, ResultStatus.FAILED, ResultStatus.UNUSABLE]
