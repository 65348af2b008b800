"""The routes of the table of operations, and the OpenAPI description of their requests and answers."""

from functools import cache
from http import HTTPStatus
from importlib.metadata import version
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from askt.rules.operations import CREATE_STUDY, OPERATIONS, Operation
from askt_server.http import answers
from askt_server.http.requests import model_of

STATUSES = {
    "INVALID_ARGUMENT": HTTPStatus.BAD_REQUEST,
    "LIMIT": HTTPStatus.BAD_REQUEST,
    "AUTHENTICATION": HTTPStatus.UNAUTHORIZED,
    "READ_ONLY": HTTPStatus.FORBIDDEN,
    "STUDY_NOT_FOUND": HTTPStatus.NOT_FOUND,
    "UNKNOWN_CANDIDATE": HTTPStatus.NOT_FOUND,
    "STUDY_EXISTS": HTTPStatus.CONFLICT,
    "CONFLICT": HTTPStatus.CONFLICT,
    "INCOMPATIBLE_STORAGE": HTTPStatus.INTERNAL_SERVER_ERROR,
    "DAMAGED_STUDY": HTTPStatus.INTERNAL_SERVER_ERROR,
    "INTERNAL": HTTPStatus.INTERNAL_SERVER_ERROR,
    "BUSY": HTTPStatus.SERVICE_UNAVAILABLE,
    "STORAGE": HTTPStatus.SERVICE_UNAVAILABLE,
}
"""By the reason of an error."""
_REFUSALS = sorted({*STATUSES.values(), HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.MISDIRECTED_REQUEST})
_NAME = {
    "name": "name",
    "in": "path",
    "required": True,
    "description": "The study's name, percent-encoded.",
    "schema": {"type": "string", "minLength": 1},
}
_ABOUT = (
    "Ask for candidates, evaluate them anywhere, and tell the results. A call is stored whole before it is answered, "
    "or changes nothing. Repeat it after status 503 or a broken connection, with the same `request_id` if it has one."
)

Schema = dict[str, Any]


class Route(NamedTuple):
    verb: str
    path: str
    operation: Operation[Any, Any]

    @classmethod
    def of(cls, operation: Operation[Any, Any]) -> "Route":
        verb, _, path = operation.route.partition(" ")
        return cls(verb, path if path.startswith("/") else f"/v1/studies/{{name}}/{path}".rstrip("/"), operation)


ROUTES = [Route.of(each) for each in OPERATIONS.values() if each.route]


@cache
def description() -> Schema:
    kinds = {
        answers.Refusal,
        answers.Health,
        *map(_answer, ROUTES),
        *(model_of(r.operation) for r in ROUTES if r.verb == "POST"),
    }
    found, shared = TypeAdapter.json_schemas(
        [(kind, "validation", TypeAdapter(kind)) for kind in sorted(kinds, key=str)],
        ref_template="#/components/schemas/{model}",
    )
    schemas = {kind: schema for (kind, _), schema in found.items()}
    health = {status.value: _content(status.phrase, schemas[answers.Health]) for status in map(HTTPStatus, (200, 503))}
    paths: dict[str, Schema] = {
        "/health": {"get": {"operationId": "Health", "summary": "Check readiness", "security": [], "responses": health}}
    }
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.verb.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "askt", "version": version("askt"), "description": _ABOUT},
        "paths": paths,
        "security": [{"token": []}, {}],
        "components": {"schemas": shared["$defs"], "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }


def _operation(route: Route, schemas: dict[Any, Schema]) -> Schema:
    name, summary, model = route.operation.name, route.operation.summary, model_of(route.operation)
    successes = [HTTPStatus.OK, HTTPStatus.CREATED] if route.operation is CREATE_STUDY else [HTTPStatus.OK]
    responses = {status.value: _content(status.phrase, schemas[_answer(route)]) for status in successes}
    responses |= {status.value: _content(status.phrase, schemas[answers.Refusal]) for status in _REFUSALS}
    parameters = [_NAME] if "{name}" in route.path else []
    operation = {"operationId": name, "summary": summary, "responses": responses}
    if route.verb == "POST":
        required = any(field.is_required() for field in model.model_fields.values())
        operation["requestBody"] = _content(summary, schemas[model]) | {"required": required}
    else:
        fields = model.model_json_schema()["properties"]
        parameters += [{"name": name, "in": "query", "schema": schema} for name, schema in fields.items()]
    return operation | {"parameters": parameters}


def _answer(route: Route) -> Any:
    return answers.answer_form(route.operation).schema


def _content(meaning: str, schema: Schema) -> Schema:
    return {"description": meaning, "content": {"application/json": {"schema": schema}}}
