"""Requests and answers to protobuf messages and back. The client and the server share this.

A record's fields go to the message's fields of the same names, as their annotations say. A field that the message
leaves at zero takes the record's default. Only the types in `_FORMS` are converted by hand.
"""

import dataclasses
import json
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

import numpy as np
from google.protobuf.message_factory import GetMessageClass

from askt import limits
from askt.algorithms.contract import Report
from askt.arrays import Ints
from askt.errors import IncompatibleStorageError, InvalidArgumentError, within
from askt.results import given
from askt.results.documents import documents
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.misfit import Data
from askt.results.outputs import Array
from askt.results.scoring import INFEASIBLE
from askt.results.table import NO_RESULTS, Record, Replaced, Results, ResultStatus
from askt.rules.operations import Create, Operation, checked_request
from askt.rules.queries import Leading, Recorded
from askt.rules.results import Evaluated, Given, Points
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.space import Parameter, Space, Variable
from askt.space.batch import Batch
from askt.space.variables import KINDS
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb

SERVICE = rpc.DESCRIPTOR.services_by_name["StudyService"]
_PARAMETER_FIELDS: dict[type, str] = {bool: "flag", int: "integer", float: "real", str: "text"}


@dataclasses.dataclass
class Context:
    """What a conversion needs to know beside its value."""

    goal: Goal = dataclasses.field(init=False)
    """That of the study which the call is about, once it is known."""
    params: bool = False
    """Whether coordinates are also written by name."""
    most_numbers: int = limits.STATE_NUMBERS
    """The largest table that a request may ask for."""
    takes_arrays: bool = True


@cache
def message_classes(operation: Operation[Any, Any]) -> tuple[Any, Any]:
    """Of its request, and of its response."""
    method = SERVICE.methods_by_name[operation.name]
    return GetMessageClass(method.input_type), GetMessageClass(method.output_type)


def write_request(operation: Operation[Any, Any], request: Any, context: Context) -> Any:
    kind = message_classes(operation)[0]
    return kind(**_write(operation.request, request, kind.DESCRIPTOR, context))


def read_request(operation: Operation[Any, Any], message: Any, context: Context) -> Any:
    return _read(operation.request, message, context, checked_request)


def write_answer(operation: Operation[Any, Any], answer: Any, context: Context) -> Any:
    kind = message_classes(operation)[1]
    if answer is None:
        return kind()
    if (only := _wrapping_field(operation)) is None:
        return kind(**_write(operation.answer, answer, kind.DESCRIPTOR, context))
    return kind(**{only.name: _write(operation.answer, answer, only.message_type, context)})


def read_answer(operation: Operation[Any, Any], message: Any, context: Context) -> Any:
    if operation.answer is NoneType:
        return None
    only = _wrapping_field(operation)
    return _read(operation.answer, message if only is None else getattr(message, only.name), context)


@cache
def _wrapping_field(operation: Operation[Any, Any]) -> Any:
    """The one field of a response that holds the whole answer, if it has that form."""
    fields = message_classes(operation)[1].DESCRIPTOR.fields
    return None if fields[0].name in operation.answer._fields else fields[0]


# Records, field by field

Build = Callable[[Any, dict[str, Any]], Any]


class _Form(NamedTuple):
    """How values of one type go into a field, and come out of it."""

    write: Callable[[Any, Context], Any]
    read: Callable[[Any, Context], Any]


class _Field(NamedTuple):
    name: str
    wire_name: str
    form: _Form
    absent: str
    """What a field that is not set gives: its "default", "none", or its "zero" value."""


def _construct(kind: Any, fields: dict[str, Any]) -> Any:
    return kind(**fields)


def _write(kind: Any, record: Any, descriptor: Any, context: Context) -> dict[str, Any]:
    """The arguments of its message."""
    fields = _fields(kind, descriptor, _construct)
    values = ((each, getattr(record, each.name)) for each in fields)
    written = {each.wire_name: each.form.write(value, context) for each, value in values if value is not None}
    return written | _EXTRAS[kind].write(record, context) if kind in _EXTRAS else written


def _read(kind: Any, message: Any, context: Context, build: Build = _construct) -> Any:
    present, fields = {field.name: value for field, value in message.ListFields()}, {}
    for name, wire_name, form, absent in _fields(kind, message.DESCRIPTOR, build):
        if wire_name in present:
            fields[name] = form.read(present[wire_name], context)
        elif absent != "default":
            fields[name] = None if absent == "none" else form.read(getattr(message, wire_name), context)
    return build(kind, fields | _EXTRAS[kind].read(message, context) if kind in _EXTRAS else fields)


@cache
def _fields(kind: Any, descriptor: Any, build: Build) -> list[_Field]:
    """The fields that a record and its message have in common, but for those that `_EXTRAS` sees to."""
    hints, fields = get_type_hints(kind, include_extras=True), []
    if dataclasses.is_dataclass(kind):
        unset = (dataclasses.MISSING, dataclasses.MISSING)
        defaults = {each.name: (each.default, each.default_factory) != unset for each in dataclasses.fields(kind)}
    else:
        defaults = {name: name in kind._field_defaults for name in kind._fields}
    for name in (name for name in defaults if (kind, name) not in _BY_HAND):
        hint = hints[name]
        optional = get_origin(hint) in (Union, UnionType) and NoneType in get_args(hint)
        absent = "default" if defaults[name] else "none" if optional else "zero"
        if field := descriptor.fields_by_name.get(name):
            fields.append(_Field(name, name, _form(get_args(hint)[0] if optional else hint, field, build), absent))
        elif f"{name}_json" in descriptor.fields_by_name:
            fields.append(_Field(name, f"{name}_json", _Form(lambda it, _: json.dumps(it), _read_json), absent))
    return fields


def is_repeated(field: Any) -> bool:
    """Protobuf 5 has only `label`, and protobuf 7 only `is_repeated`."""
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def _form(hint: Any, field: Any, build: Build) -> _Form:
    if hint in _FORMS:
        if is_repeated(field) or hint != Leading:
            return _FORMS[hint]
        write, read = _FORMS[hint]
        return _Form(lambda one, context: write(one, context)[0], lambda one, context: read([one], context))
    if field.enum_type is not None:
        return _enum_form(hint, field)
    if (origin := get_origin(hint)) in (list, tuple):
        item = _form(get_args(hint)[0], field, build)
        return _Form(
            lambda items, context: [item.write(each, context) for each in items],
            lambda items, context: origin(item.read(each, context) for each in items),
        )
    if origin is dict:
        return _Form(lambda table, _: table, lambda table, _: dict(table))
    if field.message_type is not None:
        return _Form(
            lambda record, context: _write(hint, record, field.message_type, context),
            lambda message, context: _read(hint, message, context, build),
        )
    return _Form(lambda value, _: value, lambda value, _: value)


def _enum_form(hint: Any, field: Any) -> _Form:
    """STATUS_RUNNING is "running"."""
    prefix = field.enum_type.values[0].name.removesuffix("UNSPECIFIED")
    numbers = {each.name.removeprefix(prefix).lower(): each.number for each in field.enum_type.values[1:]}
    as_value = hint if isinstance(hint, type) and issubclass(hint, Enum) else str
    values = {number: as_value(name) for name, number in numbers.items()}

    def read(number: int, context: Context) -> Any:
        if number not in values:
            raise InvalidArgumentError(f"{number} is not a known {field.name.replace('_', ' ')}")
        return values[number]

    return _Form(lambda value, _: numbers[value], read)


def _read_json(text: str, context: Context) -> Any:
    limits.check("the length of options_json", len(text), limits.OPTIONS_LENGTH)
    try:
        return json.loads(text or "{}")
    except (ValueError, RecursionError) as error:
        raise InvalidArgumentError(f"options_json is not JSON: {error}") from None


# Parameters and outputs


def _write_parameter(value: Parameter, context: object = None) -> pb.Parameter:
    field: dict[str, Any] = {_PARAMETER_FIELDS[type(value)]: value}
    return pb.Parameter(**field)


def _read_parameter(message: pb.Parameter, context: object = None) -> Any:
    if (kind := message.WhichOneof("kind")) is None:
        raise InvalidArgumentError("a parameter has no value: set one of real, integer, text and flag")
    return getattr(message, kind)


def _write_array(array: Array, context: Context) -> pb.Array:
    if not context.takes_arrays:
        raise IncompatibleStorageError("the server is of a release that knows no arrays; upgrade askt on the server")
    return pb.Array(
        numbers=None if array.numbers is None else array.numbers.tolist(), length=array.length, key=array.key
    )


def _read_array(message: pb.Array, context: object = None) -> Array:
    if len(message.numbers) < message.length:
        return Array(message.key, message.length)
    limits.check("the length of an array", len(message.numbers), limits.ARRAY_NUMBERS)
    return Array.of(np.array(message.numbers[:], dtype=np.float64))


def _write_record(record: Record, descriptor: Any, context: Context) -> Record:
    """The keys that the message has a field for. Arrays have a map of their own, which older clients pass over."""
    fields = descriptor.fields_by_name
    written = {key: cell for key, cell in record.items() if key in fields}
    if outputs := written.get("outputs"):
        arrays = {name: _write_array(each, context) for name, each in outputs.items() if isinstance(each, Array)}
        others = {name: _write_parameter(each) for name, each in outputs.items() if name not in arrays}
        written |= {"outputs": others, "arrays": arrays}
    return written


def _read_record(message: Any) -> Record:
    record = {field.name: value for field, value in message.ListFields()}
    if record.keys() <= {"id", "value"}:
        return record
    for key in record.keys() & {"x", "constraints"}:
        record[key] = record[key][:]
    if "margin_uncertainty" in record:
        record["margin_uncertainty"] = dict(record["margin_uncertainty"])
    for key in record.keys() & {"params", "outputs"}:
        record[key] = {name: _read_parameter(each) for name, each in sorted(record[key].items())}
    for name, array in record.pop("arrays", {}).items():
        if name in record.setdefault("outputs", {}):
            raise InvalidArgumentError(f"the output {name!r:.80} is among both the outputs and the arrays")
        record["outputs"][name] = _read_array(array)
    return record


def _read_records(messages: Any) -> list[Record]:
    limits.check("the number of results in one call", len(messages), limits.CANDIDATES_PER_CALL)
    return list(map(_read_record, messages))


def _write_told(results: Results, descriptor: Any, context: Context) -> Iterable[Record]:
    records = given.as_records(context.goal, results)
    if results.outputs is None and descriptor is pb.Result.DESCRIPTOR:
        return records
    return [_write_record(each, descriptor, context) for each in records]


# Candidates and stored results


def _write_candidate(candidate: int, x: Any, context: Context) -> Record:
    if x is None:
        return {"id": candidate}
    params = context.goal.space.params(x).items() if context.params else ()
    return {"id": candidate, "x": x.tolist(), "params": {name: _write_parameter(each) for name, each in params} or None}


def _write_batch(batch: Batch, context: Context) -> list[Record]:
    return [_write_candidate(each, x, context) for each, x in zip(batch.ids.tolist(), batch.x, strict=True)]


def _read_batch(messages: Any, context: Context) -> Batch:
    space, ids = context.goal.space, np.array([each.id for each in messages], dtype=np.int64)
    return Batch(ids, np.array([each.x[:] for each in messages], np.float64).reshape(len(ids), space.dimension), space)


def _write_evaluations(results: Results, context: Context, *, bare_outputs: bool = True) -> list[Record]:
    written = []
    for document in documents(context.goal, results):
        document["candidate"] = _write_candidate(document["id"], document.get("x"), context)
        document["reason"] = document.get("failure")
        document["replaced"] = [_write_replaced(old, context) for old in document.get("replaced", ())]
        if not bare_outputs and results.outputs is None and context.goal.objective == DEFAULT_OBJECTIVE:
            del document["outputs"]
        written.append(_write_record(document, pb.Evaluation.DESCRIPTOR, context))
    return written


def _read_evaluations(messages: Any, context: Context) -> Results:
    if not len(messages):
        return NO_RESULTS
    goal, records = context.goal, list(map(_read_record, messages))
    told = [record.get("outputs", {}).pop(goal.objective, record.get("value", 0.0)) for record in records]
    for record, message in zip(records, messages, strict=True):
        record["failure"] = record.get("reason")
        record["replaced"] = tuple(_read_replaced(old, message.candidate.id, goal) for old in message.replaced) or None
    status = [ResultStatus.GIVEN_UP if each.given_up else ResultStatus(each.failed) for each in messages]
    results = Results(
        np.array([each.candidate.id for each in messages], np.int64),
        np.array(status, np.uint8),
        np.array(told, np.float64),
        np.array([np.inf if each.failed else 0.0 if each.feasible else INFEASIBLE for each in messages]),
        kept_x={row: np.array(each.candidate.x[:]) for row, each in enumerate(messages) if each.candidate.x} or None,
    ).with_records(records, keys := set[str]().union(*records))
    if "margins" in keys:
        margins = [[each.margins.get(it.text, np.nan) for it in goal.constraints] for each in messages]
        results = results._replace(margins=np.array(margins, np.float64))
    if "uncertainty" in keys:
        estimates, errors = np.array([(each.value, each.uncertainty) for each in messages]).T
        results = results._replace(estimates=estimates, uncertainty=errors)
    return results.with_coordinates(goal.space.dimension) if len(results.column("kept_x")) == len(told) else results


def _write_replaced(old: Replaced, context: Context) -> Record:
    lists = {name: each.tolist() for name, each in old._asdict().items() if isinstance(each, np.ndarray)}
    return _write_record(old._asdict() | lists, pb.Replaced.DESCRIPTOR, context)


def _read_replaced(message: pb.Replaced, candidate: int, goal: Goal) -> Replaced:
    record: Record = {"id": candidate, "time": 0.0} | _read_record(message)
    record |= {key: np.array(record[key]) for key in record.keys() & {"x", "constraints"}}
    if "outputs" in record:
        record["outputs"] = goal.named(message.value, record["outputs"])
    return Replaced(**record)


def _write_measures(report: Report, context: Context) -> list[pb.Measure]:
    return [
        pb.Measure(name=name, numbers=each if isinstance(each, list) else [each], is_list=isinstance(each, list))
        for name, each in report.items()
    ]


def _read_measures(messages: Iterable[pb.Measure], context: Context) -> Report:
    return {each.name: each.numbers[:] if each.is_list else each.numbers[0] for each in messages}


# Settings


def _write_variable(name: str, variable: Variable, context: Context) -> Record:
    field = pb.Variable.DESCRIPTOR.fields_by_name[variable.proto_name]
    return {"name": name, variable.proto_name: _write(type(variable), variable, field.message_type, context)}


def _read_space(messages: Any, context: Context) -> Space:
    limits.check("the number of variables", len(messages), limits.DIMENSION)
    kinds, variables = {kind.proto_name: kind for kind in KINDS}, dict[str, Variable]()
    for place, message in enumerate(messages):
        name, which = message.name or f"x{place}", message.WhichOneof("kind")
        with within(f"the variable {name!r:.80}"):
            if name in variables:
                raise InvalidArgumentError("the name is used twice")
            if which not in kinds:
                *others, last = kinds
                raise InvalidArgumentError(f"set one of {', '.join(others)} and {last}")
            variables[name] = _read(kinds[which], getattr(message, which), context)
    return Space(variables)


def _write_data(data: Data) -> pb.Data:
    ((axis, places),) = (data.at or {"": np.empty(0)}).items()
    fields: Record = {"at": axis, "places": places.tolist(), "log": data.log, "robust": data.robust}
    fields["values" if data.values.ndim else "value"] = data.values.tolist()
    if data.sigma is not None:
        fields["sigmas" if data.sigma.ndim else "sigma"] = data.sigma.tolist()
    return pb.Data(**fields)


def _read_data(name: str, message: pb.Data) -> Data:
    given: Record = {field.name: value for field, value in message.ListFields()}
    with within(f"the data for {name!r:.80}"):
        for one, several in (("value", "values"), ("sigma", "sigmas")):
            if one in given and several in given:
                raise InvalidArgumentError(f"set either {one} or {several}")
        at = {message.at: message.places[:]} if message.at or message.places else None
        values, sigma = given.get("value", message.values[:]), given.get("sigma", message.sigmas[:] or None)
        return Data(values, sigma, at=at, log=message.log, robust=message.robust)


def _write_settings(settings: Settings, context: Context) -> Record:
    pairs = [] if settings.init_bounds is None else settings.init_bounds.tolist()
    return {
        "variables": [_write_variable(name, each, context) for name, each in settings.space.variables.items()],
        "init_bounds": [{"low": low, "high": high} for low, high in pairs],
        "no_repair": not settings.repair,
        "fit": {name: _write_data(each) for name, each in settings.fit.items()},
        "objectives": [
            {"name": name, "direction": _DIRECTION.write(it, context)} for name, it in settings.objectives.items()
        ],
    }


def _read_settings(message: pb.Settings, context: Context) -> Record:
    limits.check("the number of init_bounds", len(message.init_bounds), limits.DIMENSION)
    limits.check("the number of objectives", len(message.objectives), limits.OBJECTIVES)
    default = message.direction or pb.DIRECTION_MINIMIZE
    objectives = {each.name: _DIRECTION.read(each.direction or default, context) for each in message.objectives}
    if len(objectives) < len(message.objectives):
        raise InvalidArgumentError("an objective is named twice")
    return {
        "space": _read_space(message.variables, context),
        "init_bounds": np.array([(each.low, each.high) for each in message.init_bounds])
        if message.init_bounds
        else None,
        "repair": not message.no_repair,
        "objectives": objectives,
        "fit": {name: _read_data(name, each) for name, each in message.fit.items()},
    }


def _read_own_settings(message: pb.Settings, context: Context) -> Settings:
    """What follows them in a message is read by their goal."""
    settings: Settings = _read(Settings, message, context)
    context.goal = settings.goal
    return settings


def _write_setup(setup: Setup, context: Context) -> Record:
    return {"needed_outputs": setup.settings.goal.needed, "takes_arrays": True}


def _read_setup(message: pb.Setup, context: Context) -> Record:
    context.takes_arrays = message.takes_arrays
    return {}


def _write_warm_start(request: Create, context: Context) -> Record:
    guesses, evaluated, _, nearby = request.warm_start
    context.goal = request.settings.goal
    told = _write_told(Results.joined([evaluated, nearby]), pb.Start.DESCRIPTOR, context)
    return {"warm_start": [*({"x": x} for x in guesses.tolist()), *told], "skip_outside": len(nearby.ids) > 0}


def _read_warm_start(message: rpc.CreateStudyRequest, context: Context) -> Record:
    records, goal = _read_records(message.warm_start), context.goal
    guesses = given.points_from_records(goal.space, [_point_of(it) for it in records if not given.is_evaluated(it)])
    with_results = list(filter(given.is_evaluated, records))
    evaluated = given.evaluated_from_records(goal, with_results, context.most_numbers, strict=False)
    return {"warm_start": WarmStart.of(goal.space, guesses, evaluated, message.skip_outside)}


def _point_of(record: Mapping[str, Any]) -> Record:
    return {key: record[key] for key in record.keys() & {"x", "params"}}


_DIRECTION = _enum_form(str, pb.Settings.DESCRIPTOR.fields_by_name["direction"])
_FORMS: dict[Any, _Form] = {
    Ints: _Form(lambda ids, _: ids.tolist(), lambda ids, _: given.checked_ids(ids[:])),
    Parameter: _Form(_write_parameter, _read_parameter),
    Array: _Form(_write_array, _read_array),
    Batch: _Form(_write_batch, _read_batch),
    Report: _Form(_write_measures, _read_measures),
    Settings: _Form(lambda it, context: _write(Settings, it, pb.Settings.DESCRIPTOR, context), _read_own_settings),
    Given: _Form(
        lambda results, context: _write_told(results, pb.Result.DESCRIPTOR, context),
        lambda messages, context: given.from_records(context.goal, _read_records(messages), context.most_numbers),
    ),
    Evaluated: _Form(
        lambda results, context: _write_told(results, pb.Start.DESCRIPTOR, context),
        lambda messages, it: given.evaluated_from_records(it.goal, _read_records(messages), it.most_numbers),
    ),
    Points: _Form(
        lambda x, _: [{"x": each} for each in x.tolist()],
        lambda messages, context: given.points_from_records(context.goal.space, _read_records(messages)),
    ),
    Recorded: _Form(
        lambda results, context: _write_evaluations(results, context, bare_outputs=False), _read_evaluations
    ),
    Leading: _Form(_write_evaluations, _read_evaluations),
}
_EXTRAS: dict[Any, _Form] = {
    Settings: _Form(_write_settings, _read_settings),
    Setup: _Form(_write_setup, _read_setup),
    Create: _Form(_write_warm_start, _read_warm_start),
}
"""For records whose messages differ from them: the further arguments of the message, and of the record."""
_BY_HAND = {(Settings, "init_bounds"), (Settings, "objectives"), (Settings, "fit"), (Create, "warm_start")}
