"""Arrays over gRPC, HTTP and the dashboard."""

import numpy as np
import pytest

import askt
from askt.study import wire
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from askt_server.dashboard.app import create_app
from tests.dashboard.viewing import Page, strict_json, visitor
from tests.server.calling import outcome, stub
from tests.server.http.calling import BEAM, serving_http
from tests.study.test_arrays import CURVE, beam, said, simulate

AIMS = {"derived": {"peak": "max(stress)"}, "objectives": {"peak": "minimize"}, "constraints": ["sag <= 2"]}


def test_http_takes_lists_and_leaves_large_ones_out_unless_asked(database):
    with serving_http(database) as client:
        assert client.post("/v1/studies", BEAM | AIMS)["derived"] == AIMS["derived"]
        client.post("ask", {"count": 3})
        told = [{"id": 1, "outputs": {"stress": CURVE.tolist(), "sag": [1, 2], "odd": [None, "-Inf"]}}]
        client.post("tell", {"results": [*told, {"id": 2, "failure": "broke"}]})
        small = {"peak": 1, "sag": [1, 2], "odd": ["NaN", "-Infinity"]}
        for path, first in [("/v1/studies/beam", "best"), ("history", "results"), ("front", "members")]:
            brief, whole = (client.get(path + query)[first] for query in ("", "?arrays=true"))
            brief, whole = (brief, whole) if first == "best" else (brief[0], whole[0])
            assert (brief["outputs"], brief["omitted_arrays"]) == (small, {"stress": 1000})
            assert whole["outputs"] == small | {"stress": CURVE.tolist()} and "omitted_arrays" not in whole
        assert [(each["status"], each["cost"]) for each in client.get("history")["results"]] == [
            ("ok", 1),
            ("failed", 1),
        ]
        refusal = client.send("POST", "tell", {"results": {"id": 3, "outputs": {"stress": [[1]], "sag": [1, 2]}}})
        assert (refusal.status, "outputs.stress: an array must be a flat list" in refusal.body["error"]) == (400, True)


def test_pages_with_arrays_fit_in_a_default_message(server_url):
    study, service = beam(server_url), stub(server_url)
    for mass in range(1, 13):
        study.tell(study.ask(1), said(mass, np.full(100_000, mass)))
    brief = service.ListHistory(rpc.ListHistoryRequest(study="study"))
    assert len(brief.evaluations) == 12 and brief.ByteSize() < 10_000
    assert service.GetStudy(rpc.GetStudyRequest(study="study")).ByteSize() < 2_000
    request, firsts = rpc.ListHistoryRequest(study="study", arrays=True), []
    while len(firsts) < 12:
        page = service.ListHistory(request)
        firsts += [each.arrays["stress"].numbers[0] for each in page.evaluations]
        request.start_id = page.next_start_id
    assert firsts == list(range(1, 13))
    keys = [each.arrays["stress"].key for each in brief.evaluations]
    assert [each.numbers[-1] for each in service.GetArrays(rpc.GetArraysRequest(study="study", keys=keys)).arrays] == [
        1,
        2,
        3,
        4,
    ]
    assert outcome(service.GetArrays, rpc.GetArraysRequest(study="study", keys=[1])) == "INVALID_ARGUMENT"


def test_an_array_that_was_left_out_cannot_be_told(server_url):
    beam(server_url).ask(1)
    arrays = {"stress": pb.Array(length=1000, key=1), "sag": pb.Array(numbers=[1])}
    result = pb.Result(id=1, outputs={"mass": pb.Parameter(real=1)}, arrays=arrays)
    assert outcome(stub(server_url).Tell, rpc.TellRequest(study="study", results=[result])) == "INVALID_ARGUMENT"


def test_a_server_that_would_drop_arrays_gets_none(server_url, monkeypatch):
    monkeypatch.setitem(wire._EXTRAS, wire.Setup, wire._EXTRAS[wire.Setup]._replace(write=lambda *_: {}))
    study = askt.create_study([(0, 1)], budget=9, storage=server_url)
    with pytest.raises(askt.IncompatibleStorageError, match="knows no arrays"):
        study.tell(study.ask(1), {"value": 1, "curve": [1, 2]})


def test_the_dashboard_shows_a_study_with_arrays(database):
    study, client = beam(database), visitor(create_app(database))
    for _ in range(2):
        study.tell(batch := study.ask(), [simulate(**params) for params in batch.params])
    study.correct(1, simulate(9, 80))
    for path in ("/study", "/study/results?sort=output:stress", "/study/result?id=1"):
        assert "[1,000 numbers]" in Page(client.get(f"{path}{'&' if '?' in path else '?'}name=study")).text
    assert strict_json(client.get("/study/charts?name=study"))
    assert "stress is an array" in client.get("/study/results?name=study&where=stress<=1").text
