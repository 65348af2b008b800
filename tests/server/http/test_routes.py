"""A study from its creation to its end, over HTTP."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

import askt
from askt.study.description import described_settings
from askt.study.wire import SERVICE
from askt_server.http.openapi import ROUTES
from tests.server.calling import waiting
from tests.server.http.calling import BEAM
from tests.study.making import assert_same_run, finish
from tests.waiting import eventually


def test_every_rpc_has_a_route_but_two_that_other_routes_stand_for():
    assert {route.operation.name for route in ROUTES} | {"Fail", "GetArrays"} == set(SERVICE.methods_by_name)


def test_a_run_is_the_same_as_in_python(client, database):
    answer = client.post("ask")
    while answer["candidates"]:
        (candidate,) = answer["candidates"]
        assert [(name, type(value)) for name, value in candidate["params"].items()] == [
            ("wall", float),
            ("bolts", int),
            ("alloy", str),
        ]
        answer = client.post("tell-and-ask", {"results": {"id": candidate["id"], "value": candidate["params"]["wall"]}})
    expected = finish(askt.create_study(**described_settings(BEAM)), lambda x: x[:, 0])
    assert_same_run(askt.load_study("beam", database), expected)
    shown = client.get()
    assert (answer["status"], shown["status"], shown["evaluations"]) == ("finished", "finished", 20)
    assert (shown["best"]["params"], shown["best"]["value"]) == (expected.best.params, expected.best.value)


def test_creation_can_be_repeated_and_joined(client):
    study = BEAM | {"name": "other", "request_id": "r", "guess": {"wall": 2.3, "bolts": 8, "alloy": "ti"}}
    first, again = (client.send("POST", "/v1/studies", study) for _ in range(2))
    assert (first.status, again.status, again.body["uid"]) == (201, 201, first.body["uid"])
    assert client.post("/v1/studies/other/ask")["candidates"][0]["params"] == study["guess"]
    assert client.send("POST", "/v1/studies", BEAM).status == 409
    assert client.send("POST", "/v1/studies", BEAM | {"load_if_exists": True}).status == 200
    page = client.get("/v1/studies?page_size=1")
    assert [each["name"] for each in client.get(f"/v1/studies?page_token={page['next_page_token']}")["studies"]] == [
        "other"
    ]


@pytest.mark.parametrize("name", ["a/b", "x/ask", "100% é?#", "..", "a%2Fb"])
def test_any_name_works_when_it_is_percent_encoded(client, name):
    client.post("/v1/studies", BEAM | {"name": name})
    path = f"/v1/studies/{quote(name, safe='')}"
    assert client.get(path)["name"] == name and client.post(f"{path}/ask")["candidates"]
    assert [client.send("DELETE", path).status for _ in range(2)] == [200, 404]


def test_outputs_constraints_corrections_and_the_front(client):
    goal = {"objectives": {"mass": "minimize", "life": "maximize"}, "constraints": "stress <= 250"}
    client.send("DELETE", "")
    client.post("/v1/studies", {"name": "beam", "budget": 20, "variables": {"wall": {"low": 1, "high": 9}}} | goal)
    assert client.post("enqueue", {"points": [{"params": {"wall": wall}} for wall in (2, 3)]}) == {"ids": [1, 2]}
    assert [each["params"] for each in client.post("ask", {"count": 2})["candidates"]] == [{"wall": 2}, {"wall": 3}]
    outputs = {"mass": 1, "life": 1, "stress": 200, "mesh": "coarse", "converged": True}
    client.post("tell", {"results": [{"id": 1, "outputs": outputs}, {"id": 2, "failure": "no mesh"}]})
    heavier = {"params": {"wall": 5}, "outputs": {"mass": 2, "life": 5, "stress": 100}}
    assert client.post("add", {"results": heavier}) == {"ids": [-1]}
    members = client.get("front")["members"]
    assert [(each["id"], each["margins"]) for each in members] == [
        (1, {"stress <= 250": 50}),
        (-1, {"stress <= 250": 150}),
    ]
    assert members[0]["outputs"] == outputs
    client.post("correct", {"results": {"id": 1, "outputs": outputs | {"stress": 300}}})
    assert client.get()["best"]["id"] == -1
    added, corrected, failed = client.get("history")["results"]
    assert (added["params"], corrected["feasible"], failed["failure"]) == ({"wall": 5}, False, "no mesh")
    assert corrected["replaced"][0]["outputs"]["stress"] == 200


def test_leases_and_request_ids(client):
    ask = {"count": 2, "worker": "a", "request_id": "1", "lease_seconds": 60}
    assert client.post("ask", ask) == client.post("ask", ask)
    assert client.post("renew", {"ids": 1, "worker": "b"}) == {"ids": []}
    assert client.post("renew", {"ids": [1, 2], "worker": "a", "lease_seconds": "Infinity"}) == {"ids": [1, 2]}
    (lease,) = client.get("leases")["leases"]
    assert (lease["worker"], lease["ids"], lease["remaining"]) == ("a", [1, 2], "Infinity")
    assert client.post("release", {"ids": 2}) == {"count": 1}
    assert client.post("ask")["candidates"][0]["id"] == 2
    assert client.send("POST", "ask", {"uid": "another"}).status == 404


def test_controls_and_listings(client):
    assert client.post("extend", {"budget": 1e5})["budget"] == 100_000
    client.post("workers", {"workers": 3})
    assert client.get()["workers"] == 3
    assert [client.post("notes", {"key": "k", "text": text})["previous"] for text in "ab"] == [None, "a"]
    ids = [each["id"] for each in client.post("ask", {"count": 0})["candidates"]]
    client.post("tell", {"results": [{"id": each, "value": each} for each in ids]})
    assert client.get("reports")["reports"][0]["best_value"] == 1
    page = client.get("history?since=&page_size=7")
    rest = client.get(f"history?since={quote(page['cursor'])}&omit_coordinates=true")
    assert [each["id"] for each in page["results"] + rest["results"]] == ids
    assert (page["more"], rest["more"], rest["results"][0]["params"]) == (True, False, None)
    assert [each["name"] for each in client.get("/v1/algorithms")["algorithms"]] == askt.list_algorithms()
    assert client.get("/health") == {"status": "serving"}


def test_an_ask_waits_and_one_whose_caller_has_left_takes_nothing(client):
    assert client.post("pause")["status"] == "paused"
    assert client.post("ask", {"wait_seconds": 0.01}) == {"status": "paused", "candidates": []}
    leaving = client.connect()
    leaving.request("POST", "/v1/studies/beam/ask", json.dumps({"wait_seconds": 60}))
    eventually(lambda: waiting(client.server) == 1)
    with ThreadPoolExecutor(1) as pool:
        staying = pool.submit(client.post, "ask", {"wait_seconds": 60})
        eventually(lambda: waiting(client.server) == 2)
        leaving.close()
        eventually(lambda: waiting(client.server) == 1)
        client.post("resume")
        assert staying.result()["candidates"][0]["id"] == 1


def test_shutdown_answers_a_waiting_ask(client):
    client.post("pause")
    with ThreadPoolExecutor(1) as pool:
        ask = pool.submit(client.post, "ask", {"wait_seconds": 60})
        eventually(lambda: waiting(client.server))
        assert client.server.stop(60) and ask.result()["candidates"] == []


def test_numbers_that_json_lacks_are_read_in_every_usual_spelling(client, database):
    spellings = {"null": math.nan, '"NaN"': math.nan, '"NA"': math.nan, "NaN": math.nan, '"Inf"': math.inf}
    spellings |= {'"Infinity"': math.inf, "1e999": math.inf, '"-Inf"': -math.inf, "0.30000000000000004": 0.1 + 0.2}
    client.post("ask", {"count": 0})
    for candidate, written in enumerate(spellings, 1):
        client.post("tell", f'{{"results": {{"id": {candidate}.0, "value": {written}}}}}')
    assert str(askt.load_study("beam", database).history().values.tolist()) == str(list(spellings.values()))
    values = [each["value"] for each in client.get("history")["results"]]
    assert values == ["NaN"] * 4 + ["Infinity"] * 3 + ["-Infinity", 0.1 + 0.2]


def test_a_matlab_struct_array_has_every_field_in_every_element(client):
    client.post("ask", {"count": 0})
    results = [
        {"id": 1, "value": 3, "constraints": -1, "failure": []},
        {"id": 2, "value": [], "constraints": [], "failure": "diverged"},
        {"id": 3, "value": 4, "constraints": 1, "failure": ""},
        {"id": 4, "value": None, "constraints": [], "failure": "no licence"},
    ]
    client.post("tell", json.dumps({"results": results}).encode("utf-8-sig"))
    stored = [(each["failure"], each["feasible"]) for each in client.get("history")["results"]]
    assert stored == [(None, True), ("diverged", False), (None, False), ("no licence", False)]
