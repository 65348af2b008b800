"""A result is never stored under another point, whatever is deleted, restored, repeated or upgraded meanwhile."""

import sqlite3
from contextlib import closing

import pytest

import askt
from askt.algorithms.models import estimate
from tests.server.http.calling import BEAM, serving_http
from tests.study.making import answer, make

POINT = {"wall": 2.0, "bolts": 8, "alloy": "al"}


@pytest.fixture
def client(database):
    with serving_http(database) as client:
        yield client


def test_a_study_made_again_under_one_request_id_refuses_the_old_workers(client):
    first = client.post("/v1/studies", BEAM | {"request_id": "order 7"})
    assert client.post("/v1/studies", BEAM | {"request_id": "order 7"})["uid"] == first["uid"]
    client.send("DELETE", "")
    client.post("/v1/studies", BEAM | {"request_id": "order 7", "seed": 2})
    client.post("ask")
    assert client.send("POST", "tell", {"uid": first["uid"], "results": {"id": 1, "value": 1}}).status == 404


def test_a_long_request_id_is_refused_by_create_too(client):
    refused = client.send("POST", "/v1/studies", BEAM | {"request_id": "x" * 201})
    assert (refused.status, "200" in str(refused.body), client.get("/v1/studies")["studies"]) == (400, True, [])


@pytest.mark.parametrize("went_on", [True, False])
def test_a_restore_refuses_the_workers_of_what_it_undid(database, server_url, tmp_path, went_on):
    worker = make(server_url)
    batch = worker.ask(1)
    askt.backup(database, tmp_path / "backup.db")
    batch = worker.ask(1) if went_on else batch
    askt.delete_study("study", database)
    askt.copy_study("study", tmp_path / "backup.db", database)
    restored = askt.load_study("study", server_url)
    restored.enqueue([1, 2, 3])
    restored.ask(1)
    if went_on:
        with pytest.raises(askt.StudyNotFoundError):
            answer(worker, batch)
    else:
        answer(worker, batch)
    assert restored.evaluations == (not went_on)


@pytest.mark.parametrize(
    ("call", "key", "first", "other"),
    [
        ("add", "results", {"params": POINT, "outputs": {"value": 1, "curve": [1, 2, 3, 4, 5]}}, {"value": 1}),
        ("add", "results", {"params": POINT, "value": 1}, {"value": 2}),
        ("enqueue", "points", {"params": POINT}, {"params": POINT | {"bolts": 9}}),
    ],
)
def test_a_request_id_that_is_used_for_something_else_is_a_conflict(client, call, key, first, other):
    client.post("/v1/studies", BEAM)
    answers = [client.post(call, {key: first, "request_id": "a"}) for _ in range(2)]
    assert answers[0] == answers[1]
    assert client.send("POST", call, {key: {"params": POINT} | other, "request_id": "a"}).status == 409


def test_a_database_that_a_newer_release_has_upgraded_says_so(database, server_url):
    study = make(server_url)
    batch = study.ask()
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE askt_format SET version_num = '99'")
    calls = [
        lambda: answer(study, batch),
        study.history,
        lambda: askt.list_studies(server_url),
        lambda: make(server_url, name="new"),
        lambda: askt.delete_study("study", server_url),
    ]
    for call in calls:
        with pytest.raises(askt.IncompatibleStorageError, match="upgrade askt"):
            call()


def test_a_deletion_between_two_pages_hides_no_other_study(client):
    for name in "abcde":
        client.post("/v1/studies", BEAM | {"name": name})
    first = client.get("/v1/studies?page_size=2")
    client.send("DELETE", "/v1/studies/a")
    rest = client.get(f"/v1/studies?page_token={first['next_page_token']}")
    assert [each["name"] for each in first["studies"] + rest["studies"]] == list("abcde")


def test_a_listing_estimates_only_the_noisy_studies_that_are_on_its_page_and_have_changed(
    client, database, monkeypatch
):
    studies = [make(database, name=str(number), noisy=True, evaluated=([[0, 0, 0]], [5.0])) for number in range(34)]
    fits, estimated_best = [], estimate.estimated_best
    monkeypatch.setattr(estimate, "estimated_best", lambda *given: fits.append(1) or estimated_best(*given))
    client.get("/v1/studies?page_size=2")
    assert len(fits) <= 3
    client.get("/v1/studies")
    studies[0].correct(-1, 4.0)
    assert [each["best_value"] for each in client.get("/v1/studies")["studies"]] == [4] + [5] * 33
    assert len(fits) == 35
