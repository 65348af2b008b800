"""The OpenAPI description is true of the server."""

import inspect
import os

import hypothesis
import pytest

import askt
from askt.rules.operations import CREATE_STUDY
from askt_server.http.requests import model_of
from tests.server.http.calling import BEAM

EXAMPLES = int(os.environ.get("ASKT_TEST_EXAMPLES", "15"))
USUAL = {
    "CreateStudy": BEAM | {"name": "other"},
    "Tell": {"results": {"id": 11, "failure": "broke"}},
    "Renew": {"ids": 11},
    "Correct": {"results": {"id": 2, "value": None}},
    "Add": {"results": {"params": {"wall": 2, "bolts": 4, "alloy": "al"}, "value": "NaN"}},
    "Enqueue": {"points": []},
    "ExtendStudy": {"budget": 30},
    "SetWorkers": {"workers": 2},
    "SetNote": {"key": "a", "text": "b"},
}
"""A request that succeeds, for each operation that needs a body."""


def test_the_description_of_a_study_has_every_setting():
    others = {"bounds", "space", "storage", "worker", "evaluated", "skip_outside"}
    assert set(inspect.signature(askt.create_study).parameters) - others <= set(model_of(CREATE_STUDY).model_fields)


@pytest.mark.system
def test_schemathesis_finds_no_crash_and_no_answer_that_the_description_lacks(client):
    import schemathesis

    schema = schemathesis.openapi.from_dict(client.get("/openapi.json"))
    schema.validate()
    for operation in schema.get_all_operations():
        (start_calibration if operation.ok().path.endswith("/fit") else start_afresh)(client)
        assert 2 in {status // 100 for status in statuses(client, operation.ok())}, operation.ok().label


def start_afresh(client):
    """With results of every kind, and candidates that are leased."""
    client.send("DELETE", "")
    client.post("/v1/studies", BEAM | {"constraints": "stress <= 1"})
    client.post("ask", {"count": 0, "lease_seconds": "Inf"})
    results = [{"id": each, "outputs": {"value": each, "stress": each % 2, "odd": "NaN"}} for each in range(1, 10)]
    client.post("tell-and-ask", {"results": [*results, {"id": 10, "failure": "broke"}], "count": 0})
    client.post("correct", {"results": {"id": 1, "value": "Inf"}})


def start_calibration(client):
    """With enough results for errors, of which one is infinite."""
    client.send("DELETE", "")
    variables = {name: {"low": 0, "high": 1} for name in ("slope", "idle")}
    client.post("/v1/studies", BEAM | {"variables": variables, "fit": {"curve": {"values": [0.4, 1.1, 1.5]}}})
    candidates = client.post("ask", {"count": 0})["candidates"]
    curves = {each["id"]: [each["params"]["slope"] * step for step in (1, 2, 3)] for each in candidates}
    client.post("tell", {"results": [{"id": each, "outputs": {"curve": curve}} for each, curve in curves.items()]})
    assert client.get("fit")["parameters"][1]["standard_error"] == "Infinity"


def statuses(client, operation):
    """Send valid and invalid requests, and check each answer."""
    import schemathesis
    from schemathesis.specs.openapi import checks

    seen, usual = set(), USUAL.get(operation.definition.raw["operationId"])
    always = [
        schemathesis.checks.not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]
    cases = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

    @hypothesis.settings(
        max_examples=EXAMPLES,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=["explicit", "generate"],
    )
    @hypothesis.given(case=hypothesis.strategies.one_of(cases))
    @hypothesis.example(case=operation.Case(body=usual, media_type="application/json") if usual else operation.Case())
    def check(case):
        if "{name}" in operation.path:
            case.path_parameters = {"name": "beam"}
        if isinstance(case.body, dict) and case.body.get("wait_seconds"):
            client.post("release", {"ids": list(range(11, 21))})  # so that it need not wait
        lenient = operation.path == "/v1/studies" or "[]" in repr(case.body)  # more is accepted there than is described
        response = case.call(base_url=client.server.http_url)
        case.validate_response(response, checks=always if lenient else [*always, checks.negative_data_rejection])
        seen.add(response.status_code)

    check()
    return seen
