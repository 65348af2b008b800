"""Check that the server's OpenAPI document still offers all that release 0.2's did. Its schemas may be renamed."""

import json
import sys
import urllib.request
from pathlib import Path

from recording import server

RELEASED = Path(__file__).with_suffix(".json")


def schema_facts(document, schema, place):
    """Pairs of a place and something that is true of it."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        yield from schema_facts(document, document["components"]["schemas"][schema["$ref"].split("/")[-1]], place)
    for each in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from schema_facts(document, each, place)
    types = schema.get("type", [])
    yield from ((place, f"may be of the type {each}") for each in ([types] if isinstance(types, str) else types))
    yield from ((place, f"may be {each!r}") for each in schema.get("enum", ()))
    yield from ((f"{place}.{name}", "is required") for name in schema.get("required", ()))
    for name, each in schema.get("properties", {}).items():
        yield f"{place}.{name}", "exists"
        yield from schema_facts(document, each, f"{place}.{name}")
    for each in (schema.get("items"), *schema.get("prefixItems", ())):
        yield from schema_facts(document, each, f"{place}[]")
    yield from schema_facts(document, schema.get("additionalProperties"), f"{place}.*")


def facts(document):
    """What the document offers, and what it demands of requests."""
    requests, answers = set(), set()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            answers.add((route, f"has the id {operation.get('operationId')}"))
            parts = {f"{route} {each['in']} {each['name']}": each for each in operation.get("parameters", ())}
            if body := operation.get("requestBody"):
                parts[f"{route} body"] = body | body["content"]["application/json"]
            for place, part in parts.items():
                requests |= {(place, "exists"), *schema_facts(document, part["schema"], place)}
                requests |= {(place, "is required")} if part.get("required") else set()
            for status, response in operation["responses"].items():
                place, schema = f"{route} answer {status}", response["content"]["application/json"]["schema"]
                answers |= {(place, "exists"), *schema_facts(document, schema, place)}
    demands = {each for each in requests if each[1] == "is required"}
    return (requests - demands) | answers, demands


with server("runs.db") as (_, url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    today = json.load(opener.open(f"{url}/openapi.json", timeout=60))
if sys.argv[1:] == ["--record"]:
    RELEASED.write_text(json.dumps(today, separators=(",", ":")) + "\n")

(offered, demanded), (offers, demands) = facts(json.loads(RELEASED.read_text())), facts(today)
places = {place for place, _ in offered}
broken = [f"no longer true: {place} {fact}" for place, fact in sorted(offered - offers)]
for place, _ in sorted(demands - demanded):
    owner = place.rpartition(".")[0] or " ".join(place.split()[:2])  # the object that has it, or else the route
    if owner in places:
        broken.append(f"newly required: {place}")
sys.exit("\n".join(broken) or None)
