"""A gRPC client, written against release 0.2. It is never edited: every later release must answer it alike.

It knows only that release's protocol, and imports nothing of askt. Requests and answers are written in protobuf's
JSON form, in which a 64-bit integer is a text. Every point that is held is a guess or was enqueued.
"""

import json
import re
from pathlib import Path

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from google.rpc import error_details_pb2
from grpc_status import rpc_status
from recording import Record, kinds, opening, server

pool = descriptor_pool.DescriptorPool()
for file in descriptor_pb2.FileDescriptorSet.FromString(Path(__file__).with_name("proto.binpb").read_bytes()).file:
    pool.Add(file)
SERVICE = pool.FindServiceByName("askt.v1.StudyService")
record, succeeded = Record(__file__), set()


def plain(message):
    """Every field, but for those that can be absent and are. Maps have no order on the wire, so they are sorted."""
    fields = json_format.MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    fields = json.loads(json.dumps(fields, sort_keys=True), object_hook=with_json_read)
    return with_absences(fields, message.DESCRIPTOR)


def with_json_read(fields):
    return {key: json.loads(each) if key.endswith("_json") and each else each for key, each in fields.items()}


def with_absences(fields, kind):
    """An absent field becomes None, so that the record holds its absence."""
    for field in kind.fields if kind.name != "Parameter" else ():
        value = fields.setdefault(field.name, None)
        if value and field.message_type and not field.message_type.GetOptions().map_entry:
            for each in value if isinstance(value, list) else [value]:
                with_absences(each, field.message_type)
    return fields


def call(name, study=None, *, token=None, varying=(), view=lambda answer: answer, **fields):
    method, fields = SERVICE.methods_by_name[name], fields if study is None else {"study": study} | fields
    asked, answered = map(message_factory.GetMessageClass, (method.input_type, method.output_type))
    rpc = channel.unary_unary(f"/{SERVICE.full_name}/{name}", asked.SerializeToString, answered.FromString)
    metadata = [("authorization", f"Bearer {token}")] if token else []
    try:
        answer = plain(rpc(json_format.ParseDict(fields, asked()), timeout=60, metadata=metadata))
    except grpc.RpcError as error:
        info = error_details_pb2.ErrorInfo()
        assert any(detail.Unpack(info) for detail in rpc_status.from_call(error).details), error
        answer = {"code": error.code().name, "domain": info.domain, "reason": info.reason}
        held = answer | {"error": opening(error.details())}
    else:
        succeeded.add(name)
        held = view(answer)
    label = re.sub(r"[0-9a-f]{32}", "UID", f"{name} {json.dumps(fields)}")
    record.hold(label, held, ["state_version", *varying])
    return answer


def named(**values):
    kind = {bool: "flag", int: "integer", float: "real", str: "text"}
    return {name: {kind[type(value)]: value} for name, value in values.items()}


def beam(width, ribs, alloy):
    return named(width=float(width), ribs=ribs, alloy=alloy)


def result(id, mass, stress, **more):
    return {"id": id, "outputs": named(mass=mass, stress=stress, **more)}


def walls(name, count, **settings):
    """Create a study whose first `count` candidates have the walls 1, 2, and so on, and lease them."""
    wall = {"name": "wall", "real": {"low": 0, "high": 50}}
    usual = {"name": name, "budget": 100, "seed": 1, "algorithm": "de", "variables": [wall]}
    usual["options_json"] = json.dumps({"population": count})
    call("CreateStudy", settings=usual | settings, warm_start=[{"x": [n]} for n in range(1, count + 1)])
    call("Ask", name, count=count, worker="ann", omit_params=True)


BEAM = {
    "name": "beam",
    "budget": 6,
    "seed": 1,
    "algorithm": "de",
    "options_json": '{"population": 6}',
    "variables": [
        {"name": "width", "real": {"low": 0.5, "high": 10, "step": 0.5}},
        {"name": "ribs", "integer": {"low": 1, "high": 8}},
        {"name": "alloy", "choice": {"values": [{"text": "al"}, {"text": "ti"}]}},
    ],
    "objectives": [{"name": "mass", "direction": "DIRECTION_MINIMIZE"}],
    "constraints": ["stress <= 250", "width >= ribs / 4"],
}
GUESSES = [*({"params": beam(n, n, "ti")} for n in (1, 2, 3)), *({"x": [n, n, 0]} for n in (4, 5, 6))]


def the_life_of_a_study():
    def algorithms(answer):
        return {
            each["name"]: [kinds(each["summary"]), dict.fromkeys(each["options_schema_json"]["properties"], True)]
            for each in answer["algorithms"]
        }

    call("ListAlgorithms", view=algorithms)
    call("ListStudies")
    uid = call("CreateStudy", settings=BEAM, warm_start=GUESSES, request_id="first")["study"]["setup"]["uid"]
    for again in ({"request_id": "first"}, {"load_if_exists": True}):
        assert call("CreateStudy", settings=BEAM, warm_start=GUESSES, **again)["study"]["setup"]["uid"] == uid
    call("CreateStudy", settings=BEAM)
    call("CreateStudy", settings=BEAM | {"noisy": True}, load_if_exists=True)
    for name in ("ListHistory", "GetFront", "ListReports", "ListLeases"):
        call(name, "beam")

    call("Ask", "beam", count=1)
    for _ in range(2):
        call("Ask", "beam", count=2, worker="ann", lease_seconds=500, request_id="a", uid=uid)
    call("Ask", "beam", worker="bob", lease_seconds="Infinity", omit_params=True)
    call("Ask", "beam", worker="cy", wait_seconds=0.05)
    first, second, _ = call("ListLeases", "beam")["leases"]
    assert 3500 < first["remaining"] <= 3600 and 400 < second["remaining"] <= 500 and 0 <= first["age"] < 100
    call("Renew", "beam", ids=[2, 3, 4], worker="ann", lease_seconds=9000)
    assert call("ListLeases", "beam", worker_prefix="an")["leases"][0]["remaining"] > 8000
    call("Release", "beam", ids=[3, 4], worker="ann")
    call("Release", "beam", worker="bob")
    call("Release", "beam", worker="ann", lost=True)
    call("Release", "beam", ids=[6])
    call("Release", "beam")
    call("Ask", "beam", worker="cy")

    call("Tell", "beam", results=[result(1, 2.0, 300)])
    call("GetFront", "beam")
    for _ in range(2):
        call("Tell", "beam", results=[result(2, 0.1 + 0.2, 212, mesh="coarse", converged=True)], worker="cy")
    call("Fail", "beam", ids=[3], reason="the mesh broke", worker="cy")
    call("Fail", "beam", ids=[2])
    call("Fail", "beam", ids=[2], skip_conflicts=True)
    call("Tell", "beam", results=[result(4, 5, 100), result(2, 9, 9)])
    call("Tell", "beam", results=[result(4, 5, 100), result(2, 9, 9)], skip_conflicts=True, worker="bob")
    as_run = {"id": 5, "value": 6, "outputs": named(stress=90), "params": beam(5.25, 5, "al")}
    call("Tell", "beam", results=[as_run], worker="bob")
    cursor = call("ListHistory", "beam")["cursor"]
    for omitted in ("omit_setup", "omit_results", "omit_params", "omit_best_value"):
        call("GetStudy", "beam", **{"omit_setup": True, omitted: True})

    call("Correct", "beam", results=[result(2, 3.5, 212), {"id": 4, "failure": "the gauge slipped"}])
    call("Correct", "beam", results=[result(3, 8, 80) | {"x": [3.5, 3, 1]}])
    call("Correct", "beam", results=[result(6, 7, 70)])
    call("PauseStudy", "beam")
    call("ExtendStudy", "beam", budget=8)
    call("Ask", "beam")
    for _ in range(2):
        call("Enqueue", "beam", points=[{"params": beam(7, 8, "al")}, {"x": [8, 8, 1]}], request_id="e")
    call("Correct", "beam", results=[result(6, 7, 70)], tell_new=True)
    for _ in range(2):
        added = [{"params": beam(9, 1, "al"), "outputs": named(mass=9, stress=50)}]
        call("Add", "beam", points=[*added, {"x": [10, 1, 1], "value": 10, "outputs": named(stress=5)}], request_id="b")
    call("Correct", "beam", results=[result(-1, 9.5, 55)])
    cursor = call("ListHistory", "beam", since=cursor, omit_params=True)["cursor"]
    call("ListHistory", "beam", since=cursor)
    call("ResumeStudy", "beam", uid=uid)
    ask = {"study": "beam", "worker": "cy", "count": 1}
    tell = {"study": "beam", "worker": "cy", "results": [result(7, 4, 240), result(1, 1, 1)]}
    call("TellAndAsk", tell={"study": "beam"}, ask=ask)
    call("TellAndAsk", tell=tell, ask=ask)
    call("TellAndAsk", tell=tell | {"skip_conflicts": True}, ask=ask | {"omit_params": True})
    call("TellAndAsk", tell=tell | {"results": [result(8, 3, 250)]}, ask=ask)
    call("GetStudy", "beam", uid=uid)
    call("GetFront", "beam", omit_params=True)

    page = call("ListHistory", "beam", page_size=3)
    call("ListHistory", "beam", page_size=3, start_id=page["next_start_id"], omit_coordinates=True)
    page = call("ListHistory", "beam", since="", page_size=6, omit_coordinates=True)
    call("ListHistory", "beam", since=page["cursor"], omit_coordinates=True)
    call("ExtendStudy", "beam", budget=20)
    call("ExtendStudy", "beam", budget=10)
    call("SetWorkers", "beam", workers=3)
    call("GetStudy", "beam", omit_results=True)
    for text in ("first", "", "third"):
        call("SetNote", "beam", key="program", text=text)
    call("GetStudy", "beam", uid="another")
    for given in (uid, uid, ""):
        call("DeleteStudy", "beam", uid=given)


def other_kinds_of_study():
    walls("target", 4, direction="DIRECTION_MAXIMIZE", target=10)
    call("Tell", "target", results=[{"id": n, "value": n, "constraints": [n - 3, -1]} for n in (1, 2, 3, 4)])
    call("Correct", "target", results=[{"id": 1, "value": 0, "constraints": [0, 0]}])
    call("Add", "target", points=[{"x": [7], "value": 11, "constraints": [0, 0]}])
    call("GetStudy", "target", omit_setup=True)
    call("ListHistory", "target")

    walls("course", 4, direction="DIRECTION_MAXIMIZE")
    call("Tell", "course", results=[{"id": n, "value": n} for n in (1, 2, 3, 4)])
    for _ in range(3):
        candidates = call("Ask", "course", varying=["x", "params"])["candidates"]
        call("Tell", "course", results=[{"id": each["id"], "value": int(each["id"])} for each in candidates])
    for after in (0, 2):
        call("ListReports", "course", after_generation=after, view=measures_by_name)

    two = [{"name": "mass"}, {"name": "reach", "direction": "DIRECTION_MAXIMIZE"}]
    walls("two", 4, algorithm="gde3", objectives=two)
    pairs = enumerate([(2, 1), (4, 3), (5, 2), (3, 2.5)], start=1)
    call("Tell", "two", results=[{"id": n, "outputs": named(mass=mass, reach=reach)} for n, (mass, reach) in pairs])
    call("GetFront", "two")
    call("GetStudy", "two", omit_setup=True)

    walls("noisy", 4, noisy=True)
    call("Tell", "noisy", results=[{"id": n, "value": 10 * n} for n in (1, 2, 3, 4)])
    call("GetStudy", "noisy", view=lambda answer: kinds(answer["study"]["best"]))

    walls("sparse", 4, keep="KEEP_IMPROVEMENTS", max_tries=1)
    call("Tell", "sparse", results=[{"id": n, "value": value} for n, value in [(1, 5), (2, 6), (3, 4)]])
    call("Release", "sparse", worker="ann", lost=True)
    call("ListHistory", "sparse")

    outcomes = [{"value": each} for each in ("NaN", "Infinity", 0)] + [{"failure": ""}]
    outcomes += [{"failure": "it broke", "outputs": named(step=3)}, {"outputs": named(value=2, text="", flag=False)}]
    outcomes += [{"value": 1, "outputs": {"a": {"real": "NaN"}, "b": {"real": "-Infinity"}}}, {"value": "-Infinity"}]
    walls("odd", len(outcomes))
    call("Tell", "odd", results=[{"id": id} | outcome for id, outcome in enumerate(outcomes, start=1)])
    call("ListHistory", "odd", omit_params=True)
    call("GetStudy", "odd", omit_setup=True)

    labels = list(named(a=1, b=2.5, c="x", d=False).values())
    variables = [
        {"name": "rate", "real": {"low": 0.001, "high": 10, "log": True}},
        {"name": "cells", "integer": {"low": 1, "high": 1000, "log": True}},
        {"name": "even", "integer": {"low": 0, "high": 10, "step": 2}},
        {"name": "label", "choice": {"values": labels, "ordered": True}},
    ]
    settings = {"name": "warm", "budget": 50, "variables": variables, "algorithm": "lshade", "seed": 2**63 + 1}
    settings |= {"init_bounds": [{"low": low, "high": high} for low, high in [(1, 2), (1, 9), (0, 4), (0, 3)]]}
    settings |= {"no_repair": True, "reuse": True, "keep": "KEEP_ALL", "max_tries": 2, "workers": 3, "target": 0}
    starts = [{"x": [1, 10, 2, n], "value": 4 - n, "constraints": [-1], "outputs": named(n=n)} for n in range(4)]
    starts.append({"x": [99, 10, 2, 0], "value": 1, "constraints": [-1]})
    call("CreateStudy", settings=settings, warm_start=starts)
    call("CreateStudy", settings=settings, warm_start=starts, skip_outside=True, omit_params=True)
    call("ListHistory", "warm")
    call("ListHistory", "warm", imported=True)

    page = call("ListStudies", page_size=4)
    call("ListStudies", page_size=4, page_token=page["next_page_token"])
    least = {"name": "least", "budget": 1000, "variables": [{"name": "wall", "real": {"low": 0, "high": 1}}]}
    call("CreateStudy", settings=least, view=lambda answer: answer["study"]["setup"]["settings"])


def measures_by_name(answer):
    reports = [report | {"inner": {each["name"]: each for each in report["inner"]}} for report in answer["reports"]]
    return answer | {"reports": reports}


def refusals():
    call("CreateStudy")
    for flaw in [
        {"budget": 0},
        {"algorithm": "l-shade"},
        {"options_json": "[1]"},
        {"variables": [{"name": "wall"}]},
        {"variables": [{"name": "wall", "real": {"low": 0, "high": 1}}] * 2},
        {"constraints": ["width <"]},
        {"direction": 9},
        {"objectives": [{"name": f"f{n}"} for n in range(11)]},
    ]:
        call("CreateStudy", settings=BEAM | flaw)
    walls("strict", 4, constraints=["stress <= 250"])
    good = {"id": 1, "value": 1, "outputs": named(stress=1)}
    for flawed in [
        {"id": 1},
        {"id": 1, "value": 1},
        good | {"id": 99},
        good | {"outputs": {"stress": {}}},
        good | {"outputs": named(stress="high")},
        good | {"x": [1, 2]},
        good | {"x": [99]},
        good | {"params": named(wal=1)},
    ]:
        call("Tell", "strict", results=[flawed])
    call("Ask", "strict", count=-1)
    call("Ask", "strict", lease_seconds="NaN")
    call("TellAndAsk", tell={"study": "odd"}, ask={"study": "strict"})
    call("Add", "strict", points=[{"x": [1]}])
    call("Enqueue", "strict", points=[{"x": [1], "value": 1}])
    call("SetWorkers", "strict")
    call("ListHistory", "strict", since="x")
    call("GetFront", "strict", page_token="x")
    call("Ask", "absent")
    call("GetStudy", "strict", view=lambda answer: answer["study"]["summary"])


def access():
    for token in (None, "wrong", "read"):
        call("ListStudies", token=token)
    for token in ("read", "full"):
        call("CreateStudy", settings=BEAM, token=token, view=lambda answer: answer["study"]["summary"])


DIRECT = [("grpc.enable_http_proxy", 0)]
with server("open.db") as (address, _), grpc.insecure_channel(address, DIRECT) as channel:
    the_life_of_a_study()
    other_kinds_of_study()
    refusals()

Path("full.txt").write_text("full\n")
Path("read.txt").write_text("read\n")
guards = ["--token-file", "full.txt", "--read-token-file", "read.txt"]
with server("guarded.db", *guards) as (address, _), grpc.insecure_channel(address, DIRECT) as channel:
    access()

record.finish()
assert succeeded == set(SERVICE.methods_by_name), "an RPC was never called"
