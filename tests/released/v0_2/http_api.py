"""A client of the HTTP API, written against release 0.2. It is never edited: every later release must answer it alike.

Every point that is held is a guess or was enqueued, so no answer depends on an algorithm's random numbers.
"""

import json
import re
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import quote

from recording import Record, kinds, opening, server

HEADERS = ("Content-Type", "Cache-Control", "X-Content-Type-Options", "WWW-Authenticate", "Allow")
USUAL_HEADERS = {"Content-Type": "application/json", "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
record, succeeded = Record(__file__), set()


def not_json(word):
    raise AssertionError(f"an answer has a bare {word}, which is not JSON")


def call(method, path, body=None, headers=None, varying=(), view=lambda answer: answer):
    """`body` is sent as it is if it is a text or bytes. `view` picks what to hold of the answer."""
    text = body if body is None or isinstance(body, str | bytes) else json.dumps(body)
    request = urllib.request.Request(url + path, text.encode() if isinstance(text, str) else text, headers or {})
    request.method = method
    try:
        response = OPENER.open(request, timeout=60)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        data = response.read()
    answer = json.loads(data, parse_constant=not_json) if data else None
    held = {"status": response.status, "body": answer}
    if response.status < 300:
        held["body"] = view(answer)
        succeeded.add((method.lower(), re.sub(r"(?<=^/v1/studies/)[^/]+", "{name}", path.partition("?")[0])))
    elif answer:
        answer["error"] = re.sub(r"(GET|HEAD|DELETE)(, (GET|HEAD|DELETE))+", "…", opening(answer["error"]))
    for name in HEADERS:
        if (value := response.headers.get(name)) != USUAL_HEADERS.get(name):
            held[name] = sorted(value.split(", ")) if name == "Allow" else value
            assert name not in USUAL_HEADERS, f"{method} {path} has {name}: {value}"
    label = re.sub(r"[0-9a-f]{32}", "UID", f"{method} {path} {text or ''} {headers or ''}".strip())
    record.hold(label, held, varying)
    return answer


def get(path, **more):
    return call("GET", f"/v1/studies{path}", **more)


def post(path, body=None, **more):
    return call("POST", f"/v1/studies{path}", body, **more)


def only(*keys):
    return lambda answer: {key: answer[key] for key in keys}


def walls(name, count, **settings):
    """Create a study whose first `count` candidates have the walls 1, 2, and so on."""
    guess = [{"wall": wall} for wall in range(1, count + 1)]
    body = {"name": name, "budget": 100, "seed": 1, "algorithm": "de", "options": {"population": max(count, 4)}}
    return post("", body | {"variables": {"wall": {"low": 0, "high": 50}}, "guess": guess} | settings)


def beam(width, ribs, alloy, coated=False):
    return {"width": width, "ribs": ribs, "alloy": alloy, "coated": coated}


def result(id, mass, stress, **more):
    return {"id": id, "outputs": {"mass": mass, "stress": stress, **more}}


BEAM = {
    "name": "beam",
    "budget": 6,
    "seed": 1,
    "algorithm": "de",
    "options": {"population": 6},
    "variables": {
        "width": {"low": 0.5, "high": 10, "step": 0.5},
        "ribs": {"type": "int", "low": 1, "high": 8},
        "alloy": {"values": ["al", "ti"]},
        "coated": {"type": "choice", "values": [False, True]},
    },
    "objectives": {"mass": "minimize"},
    "constraints": ["stress <= 250", "width >= ribs / 4"],
    "guess": [beam(n, n, "ti" if n % 2 else "al", n > 3) for n in range(1, 7)],
}


def the_server():
    def algorithms(answer):
        found = {each["name"]: each for each in answer["algorithms"]}
        return {
            name: {
                "summary": kinds(each["summary"]),
                "type": each["options_schema"]["type"],
                "defaults": {key: each.get("default") for key, each in each["options_schema"]["properties"].items()},
            }
            for name, each in found.items()
        }

    call("GET", "/health")
    call("HEAD", "/health")
    call("GET", "/v1/algorithms", view=algorithms)
    get("")


def the_life_of_a_study():
    uid = post("", BEAM | {"request_id": "first"})["uid"]
    assert post("", BEAM | {"request_id": "first"})["uid"] == uid
    assert post("", BEAM | {"load_if_exists": True})["uid"] == uid
    post("", BEAM)
    post("", BEAM | {"load_if_exists": True, "constraints": ["stress <= 300"]})
    for page in ("history", "front", "reports", "leases"):
        get(f"/beam/{page}")

    post("/beam/ask")
    for _ in range(2):
        post("/beam/ask", {"count": 2, "worker": "ann", "lease_seconds": 500, "request_id": "a", "uid": uid})
    post("/beam/ask", {"count": 0, "worker": "bob", "lease_seconds": "Infinity"})
    post("/beam/ask", {"worker": "cy", "wait_seconds": 0.05})
    first, second, _ = get("/beam/leases")["leases"]
    assert 3500 < first["remaining"] <= 3600 and 400 < second["remaining"] <= 500 and 0 <= first["age"] < 100
    post("/beam/renew", {"ids": [2, 3, 4], "worker": "ann", "lease_seconds": 9000})
    assert max(each["remaining"] for each in get("/beam/leases?worker_prefix=an")["leases"]) > 8000
    post("/beam/release", {"ids": [3, 4], "worker": "ann"})
    post("/beam/release", {"worker": "bob"})
    post("/beam/release", {"worker": "ann", "lost": True})
    post("/beam/release", {"ids": [6]})
    post("/beam/release")
    post("/beam/ask", {"count": 0, "worker": "cy"})

    post("/beam/tell", {"results": [result(1, 2.0, 300)]})
    get("/beam")
    get("/beam/front")
    told = [result(2, 0.1 + 0.2, 212, mesh="coarse", converged=True), {"id": 3, "failure": "the mesh broke"}]
    for _ in range(2):
        post("/beam/tell", {"results": told, "worker": "cy"})
    post("/beam/tell", {"results": [result(4, 5, 100), result(2, 9, 9)]})
    get("/beam", view=only("evaluations"))
    post("/beam/tell", {"results": [result(4, 5, 100), result(2, 9, 9)], "skip_conflicts": True, "worker": "bob"})
    post("/beam/tell", {"results": [result(5, 6, 90) | {"params": beam(5.25, 5, "al")}], "worker": "bob"})
    cursor = get("/beam/history")["cursor"]

    post("/beam/correct", {"results": [result(2, 3.5, 212), {"id": 4, "failure": "the gauge slipped"}]})
    post("/beam/correct", {"results": [result(3, 8, 80) | {"params": beam(3.5, 3, "ti")}]})
    post("/beam/correct", {"results": [result(6, 7, 70)]})
    post("/beam/pause")
    post("/beam/enqueue", {"points": [{"params": beam(7, 8, "al")}]})
    post("/beam/extend", {"budget": 8})
    post("/beam/ask")
    for _ in range(2):
        post("/beam/enqueue", {"points": [{"params": beam(n, 8, "al")} for n in (7, 8)], "request_id": "e"})
    post("/beam/correct", {"results": [result(6, 7, 70)], "tell_new": True})
    for _ in range(2):
        added = [{"params": beam(n, 1, "al"), "outputs": {"mass": n, "stress": 50}} for n in (9, 10)]
        post("/beam/add", {"results": added, "request_id": "b"})
    post("/beam/correct", {"results": [result(-1, 9.5, 55)]})
    cursor = get(f"/beam/history?since={quote(cursor)}")["cursor"]
    get(f"/beam/history?since={quote(cursor)}")
    post("/beam/resume", {"uid": uid})
    post("/beam/tell-and-ask", {"worker": "cy"})
    post("/beam/tell-and-ask", {"results": [result(7, 4, 240), result(1, 1, 1)], "worker": "cy"})
    both = {"results": [result(7, 4, 240), result(1, 1, 1)], "skip_conflicts": True, "worker": "cy", "count": 5}
    post("/beam/tell-and-ask", both | {"lease_seconds": 60, "wait_seconds": 1, "request_id": "t", "uid": uid})
    post("/beam/tell-and-ask", {"results": [result(8, 3, 250)], "worker": "cy"})
    post("/beam/ask", {"wait_seconds": 30})
    get(f"/beam?uid={uid}")
    get("/beam/front")

    page = get("/beam/history?page_size=3")
    get(f"/beam/history?page_size=3&start_id={page['next_start_id']}&omit_coordinates=true")
    get("/beam/history?start_id=7&imported=1&omit_coordinates=false")
    page = get("/beam/history?since=&page_size=6&omit_coordinates=True")
    get(f"/beam/history?since={quote(page['cursor'])}&omit_coordinates=yes")
    post("/beam/extend", {"budget": 20})
    post("/beam/extend", {"budget": 10})
    post("/beam/workers", {"workers": 3})
    get("/beam", view=only("workers", "budget", "status"))
    for text in ("first", "", "third"):
        post("/beam/notes", {"key": "program", "text": text})
    call("HEAD", "/v1/studies/beam")

    get("/beam?uid=another")
    post("/beam/ask", {"uid": "another"})
    post("/beam/tell-and-ask", {"uid": "another"})
    call("DELETE", "/v1/studies/beam?uid=another")
    get("/beam", view=only("name"))
    for query in (f"?uid={uid}", f"?uid={uid}", ""):
        call("DELETE", f"/v1/studies/beam{query}")
    get("/beam")


def other_kinds_of_study():
    walls("target", 4, direction="maximize", target=10)
    post("/target/ask", {"count": 4})
    post("/target/tell", {"results": [{"id": n, "value": n, "constraints": [n - 3, -1]} for n in (1, 2, 3, 4)]})
    post("/target/add", {"results": [{"params": {"wall": 7}, "value": 11, "constraints": [0, 0]}]})
    get("/target")

    walls("course", 1, direction="maximize")
    for _ in range(3):
        candidates = post("/course/ask", {"count": 0}, varying=["wall"])["candidates"]
        post("/course/tell", {"results": [{"id": each["id"], "value": each["id"]} for each in candidates]})
    get("/course/reports")
    get("/course/reports?after_generation=2")

    walls("two", 4, algorithm="gde3", objectives={"mass": "minimize", "reach": "maximize"})
    post("/two/ask", {"count": 4})
    pairs = enumerate([(2, 1), (4, 3), (5, 2), (3, 2.5)], start=1)
    post("/two/tell", {"results": [{"id": n, "outputs": {"mass": mass, "reach": reach}} for n, (mass, reach) in pairs]})
    get("/two/front?page_token=")
    get("/two")

    walls("noisy", 4, noisy=True)
    post("/noisy/ask", {"count": 4})
    post("/noisy/tell", {"results": [{"id": n, "value": 10 * n} for n in (1, 2, 3, 4)]})
    get("/noisy", view=lambda study: {"noisy": study["noisy"], "best": kinds(study["best"])})

    walls("sparse", 4, keep="improvements", max_tries=1)
    post("/sparse/ask", {"count": 4, "worker": "ann"})
    post("/sparse/tell", {"results": [{"id": n, "value": value} for n, value in [(1, 5), (2, 6), (3, 4)]]})
    post("/sparse/release", {"worker": "ann", "lost": True})
    get("/sparse/history")

    walls("a/b é%", 1)
    post("/a%2Fb%20%C3%A9%25/ask")
    page = get("?page_size=3")
    get(f"?page_size=3&page_token={quote(page['next_page_token'])}")

    post("", {"budget": 1e3, "variables": {"wall": {"low": 1, "high": 9}}}, varying=["seed", "algorithm", "options"])
    post("/study/ask", varying=["wall"])
    call("DELETE", "/v1/studies/study")


def odd_results():
    """As MATLAB, R and shell scripts write them."""
    results = [
        *(f'"value": {each}' for each in ("null", '"NaN"', '"NA"', "NaN", '"Infinity"', '"Inf"', "Infinity")),
        *(f'"value": {each}' for each in ("7", "7e0", "1e-320", "123456789012345678901234567890")),
        '"value": 1, "failure": ""',
        '"value": 1, "failure": null',
        '"value": 1, "failure": [], "outputs": [], "params": [], "constraints": []',
        '"value": 1, "outputs": {}, "params": {}',
        '"value": null, "failure": "it broke"',
        '"value": "NaN", "failure": "it broke"',
        '"value": [], "failure": "it broke"',
        '"failure": ""',
        '"failure": "it broke", "outputs": {"step": 3}',
        '"failure": "", "outputs": {"value": 2}',
        '"outputs": {"value": null, "step": 3}',
        '"value": 2, "outputs": {"a": null, "b": "NaN", "c": "Inf", "d": "-Infinity", "e": "NA", "f": "3"}',
        '"value": 2, "outputs": {"g": 3, "h": false, "i": "", "j": 100000000000000000000, "é": "\\u00b5m"}',
        '"value": 3, "params": {"wall": 40}',
        '"value": "-Inf"',
        '"value": "-Infinity"',
    ]
    walls("odd", len(results), budget=len(results))
    post("/odd/ask", '{"count": 0.0, "worker": [], "lease_seconds": "Inf", "wait_seconds": [], "uid": ""}')
    post("/odd/renew", '{"ids": 1.0}')
    post("/odd/renew", '{"ids": [], "lease_seconds": 0}')
    post("/odd/release", '{"ids": 2e0, "lost": []}')
    for id, fields in enumerate(results, start=1):
        post("/odd/tell", f'{{"results": {{"id": {id}.0, {fields}}}}}')
    post("/odd/tell", {"results": []})
    get("/odd/history")
    get("/odd")

    walls("limits", 6)
    post("/limits/ask", {"count": 6})
    for id, constraint in enumerate([-1, [0.5], None, "NA", ["Inf"], "-Inf"], start=1):
        post("/limits/tell", {"results": {"id": id, "value": id, "constraints": constraint}})
    post("/limits/add", {"results": {"params": {"wall": 9}, "value": None}})
    post("/limits/add", {"results": {"params": {"wall": 10}, "value": 8, "constraints": -2}})
    post("/limits/correct", {"results": {"id": 2, "value": "NaN"}})
    get("/limits/history")
    post("/limits/enqueue", {"points": {"params": {"wall": 11}}}, view=kinds)
    post("/limits/extend", '{"budget": 1e+05}')
    post("/limits/workers", '{"workers": 2.0}')
    for body in ("", "  ", "[]", "{}", '{"uid": []}', b"\xef\xbb\xbf{}", "{}".encode("utf-16")):
        post("/limits/pause", body, view=only("status"))
    for kind in ("application/json", "text/plain", "application/json; charset=utf-8"):
        post("/limits/resume", "{}", headers={"Content-Type": kind}, view=only("status"))


def odd_descriptions():
    wall = {"wall": {"low": 1, "high": 9}}
    settings = only("budget", "direction", "variables", "objectives", "constraints", "target", "workers", "seed")
    descriptions = [
        {"objectives": "mass", "constraints": "stress <= 250"},
        {"objectives": ["mass"], "direction": "maximize"},
        {"objectives": {"mass": "Min", "reach": "maximise"}, "algorithm": " GDE3 "},
        {"objectives": [], "constraints": [], "options": [], "target": [], "request_id": [], "load_if_exists": []},
        {"objectives": None, "target": None, "keep": None, "init_bounds": None, "noisy": None},
        {"budget": "50", "seed": "7", "target": "0.5", "workers": "2", "max_tries": "3", "direction": "MAX"},
        {"budget": 50.0, "seed": 2**63 + 1, "workers": 2.0, " Max-Tries ": 3, "KEEP": "All"},
        {"reuse": True, "repair": False, "init_bounds": {"wall": [2, 3]}, "skip_outside": True},
        {"run": {"command": ["./simulate"], "anything": 1}, "load_if_exists": True},
        {"guess": [[4]]},
        {
            "variables": {
                "a": {"Type": "Real", "LOW": "0.001", "high": "10", "log": True},
                "b": {"type": "integer", "low": 0.0, "high": 10, "step": 2, "log": False},
                "c": {"type": "categorical", "values": "al", "log": False},
                "d": {"values": 3, "ordered": None},
                "e": {"values": [1, 2.5, "x", False], "ordered": True},
                "f": {"type": "double", "low": 2, "high": 2, "step": None},
            },
            "guess": {"f": 2, "e": 2.5, "d": 3, "c": "al", "b": 4.0, "a": 1},
        },
    ]
    for number, description in enumerate(descriptions):
        usual = {"name": f"s{number}", "budget": 9, "seed": 1, "algorithm": "de", "variables": wall}
        post("", usual | {"guess": {"wall": 2}} | description, view=settings)
        post(f"/s{number}/ask")
    drawn = post("/s7/ask", {"count": 3}, varying=["wall"])["candidates"]
    assert all(2 <= each["params"]["wall"] <= 3 for each in drawn)

    for flaw in [
        *({"budget": each} for each in (None, 0, 1.5, "many")),
        *({"variables": each} for each in (None, {}, [wall], {"wall": 3})),
        *({"variables": {"wall": each}} for each in ({"low": 1}, {"low": 9, "high": 1}, {"lwo": 1, "high": 9})),
        *({"variables": {"wall": each}} for each in ({"type": "flaot"}, {"values": [1, 2], "low": 1})),
        {"variables": {"wall": {"low": 0, "high": 1, "log": True}}},
        {"budgte": 5},
        {"Budget": 5},
        {"load_if_exist": True},
        {"load_if_exists": "yes"},
        {"name": ""},
        {"name": "x" * 201},
        {"algorithm": "l-shade"},
        {"algorithm": "de", "options": {"populaton": 5}},
        {"direction": "maximum"},
        {"constraints": ["wall <"]},
        {"guess": {"wall": 99}},
        {"evaluated": "old.csv"},
        {"noisy": True, "reuse": True},
        {"objectives": [f"f{n}" for n in range(11)]},
    ]:
        post("", {"name": "refused", "budget": 9, "variables": wall} | flaw)
    get("/refused")


def refusals():
    walls("strict", 4, objectives={"mass": "minimize"}, constraints=["stress <= 250"])
    post("/strict/ask", {"count": 2})
    for body in ("{", "count=1", "3", "null", "[1]", '{"count": 1, "count": 2}', b'{"worker": "\xff"}'):
        post("/strict/ask", body)
    post("/strict/ask", '{"worker": "\\ud800"}')
    for field, values in {
        "count": [-1, 1.5, "1", [1], True, None, 2**31],
        "cuont": [1],
        "worker": [7, None, "w" * 201],
        "lease_seconds": [-1, "NaN", "long"],
        "wait_seconds": [-1],
    }.items():
        for value in values:
            post("/strict/ask", {field: value})
    for results in [
        3,
        [{"value": 1}],
        [{"id": 1}],
        [{"id": 1, "vlaue": 1}],
        [{"id": "1", "value": 1}],
        [{"id": 1, "value": "1.5"}],
        [{"id": 1, "value": True}],
        [{"id": 1, "value": 1, "failure": "both"}],
        [{"id": 1, "value": 1}],
        [{"id": 1, "outputs": {"mass": 1, "stres": 2}}],
        [result(1, "heavy", 2)],
        [result(1, 1, 2, wall=3)],
        [result(1, 1, 10**400)],
        [result(1, 1, 2) | {"params": {"wall": 99}}],
        [result(1, 1, 2) | {"params": {"wal": 1}}],
        [result(1, 1, 2) | {"params": {"wall": None}}],
        [result(1, 1, 2), result(1, 2, 2)],
        [result(1, 1, 2), result(99, 1, 2)],
    ]:
        post("/strict/tell", {"results": results})
    for route in ("tell", "renew", "correct", "add", "enqueue", "extend", "workers", "notes"):
        post(f"/strict/{route}")
    post("/strict/renew", {"ids": [99]})
    post("/strict/release", {"ids": [99]})
    post("/strict/correct", {"results": [result(99, 1, 2)]})
    post("/strict/add", {"results": [{"params": {"wall": 99}, "outputs": {"mass": 1, "stress": 2}}]})
    post("/strict/add", {"results": [{"params": {"wall": 9}}]})
    post("/strict/enqueue", {"points": [{"params": {"wall": 99}}]})
    post("/strict/enqueue", {"points": [{"wall": 9}]})
    post("/strict/workers", {"workers": 0})
    post("/strict/notes", {"key": "long", "text": "x" * 1001})
    post("/strict/ask?count=2")
    for query in ("history?page_size=many", "history?pagesize=1", "history?since=x", "front?page_token=x"):
        get(f"/strict/{query}")
    get("/strict/history?start_id=1&since=")
    get("?page_token=x")
    post("/strict/tell", "{}", headers={"Content-Length": str(2**25 + 1)})
    get("/strict", view=only("evaluations", "added", "budget", "workers"))

    for route in ("ask", "pause", "resume", "tell-and-ask", "release"):
        post(f"/absent/{route}")
    for route in ("history", "front", "reports", "leases"):
        get(f"/absent/{route}")
    post("/strict/aks")
    get("/strict/")
    call("GET", "/v1/algorithm")
    get("/strict/ask")
    post("/strict/history")
    call("PUT", "/v1/studies/strict", "{}")


def access():
    full, read = ({"Authorization": f"Bearer {token}"} for token in ("full", "read"))
    call("GET", "/health")
    call("GET", "/openapi.json", view=only("openapi"))
    get("")
    get("", headers={"Authorization": "Bearer wrong"})
    get("", headers=read)
    post("", BEAM, headers=read)
    post("", BEAM, headers={"Authorization": "bearer full"}, view=only("name"))
    for route in ("", "/history", "/front", "/reports", "/leases"):
        get(f"/beam{route}", headers=read, view=lambda answer: None)
    for route in ("ask", "tell-and-ask", "release", "pause", "resume"):
        post(f"/beam/{route}", headers=read)
    call("DELETE", "/v1/studies/beam", headers=read)
    for header in [
        {"Origin": "http://other.invalid"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-origin"},
        {"Host": "localhost:80", "Origin": "http://localhost:80"},
        {"Host": "other.invalid"},
        {"Host": "allowed.invalid"},
    ]:
        post("/beam/pause", headers=full | header, view=only("status"))


with server("open.db") as (_, url):
    the_server()
    the_life_of_a_study()
    other_kinds_of_study()
    odd_results()
    odd_descriptions()
    refusals()

Path("full.txt").write_text("full\n")
Path("read.txt").write_text("read\n")
guards = ["--token-file", "full.txt", "--read-token-file", "read.txt", "--allow-host", "allowed.invalid"]
with server("guarded.db", *guards) as (_, url):
    access()

record.finish()
paths = json.loads(Path(__file__).with_name("openapi.json").read_text())["paths"]
assert {(method, path) for path in paths for method in paths[path]} <= succeeded, "a route was never called"
