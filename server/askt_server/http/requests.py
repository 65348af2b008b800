"""From JSON or a query to an operation's request. The model that checks it is built from the request's own fields."""

import ast
import dataclasses
import inspect
import math
import textwrap
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Literal, get_type_hints

import pydantic
from pydantic import AfterValidator, Field

from askt import limits
from askt.arrays import Ints
from askt.errors import InvalidArgumentError
from askt.results import given
from askt.results.documents import PLAIN
from askt.results.goal import Direction, Goal
from askt.results.table import Record
from askt.rules.leases import Ask
from askt.rules.operations import Access, Create, Operation, TellAndAsk, checked_request
from askt.rules.results import Add, Evaluated, Given, Points, Tell
from askt.rules.settings import Settings
from askt.rules.warm_start import WarmStart
from askt.space import Space
from askt.space.variables import KINDS
from askt.study.description import described_settings
from askt_server.http.fields import Count, Fields, Id, Number, Output, Parameter, Seconds, Several, number_or_gap
from askt_server.service.calls import MOST_NUMBERS


class Point(Fields):
    """Settings of the variables."""

    params: dict[str, Parameter]
    """A value for each variable, by name."""

    def record(self) -> Record:
        return {name: getattr(self, name) for name in self.model_fields_set if getattr(self, name) is not None}


class Outcome(Point):
    value: Number = 0
    """The objective. NaN is a failure."""
    outputs: dict[str, Output] = {}
    """Whatever the simulator said, by name. It may hold the objectives, in place of `value`."""
    constraints: Several[Number] = []
    """Unnamed constraints, met if not above 0."""


class _Result(Outcome):
    id: Id
    """The candidate's."""
    params: dict[str, Parameter] = {}
    """Only if it was run with other settings than proposed: the real ones."""

    def record(self) -> Record:
        """MATLAB leaves an empty `failure` beside a value, and a NaN `value` beside a failure."""
        record = super().record()
        if record.get("failure") and not math.isnan(record.get("value", math.nan)):
            raise InvalidArgumentError(f"the result of candidate {self.id} has a value and a failure; give one")
        if record.get("failure") == "" and ("value" in record or self.outputs):
            del record["failure"]
        return record


_TOLD: dict[str, Any] = {key: (kind.cell_type | None, None) for key, kind in PLAIN.items() if kind.told}
Result = pydantic.create_model(
    "Result", __base__=_Result, __doc__="What came of one candidate: a `value`, `outputs` or a `failure`.", **_TOLD
)


def _records(model: Any) -> Any:
    """Each becomes a record as soon as it is checked, since a model takes much memory."""
    return Several[Annotated[model, AfterValidator(lambda each: each.record())]]


_FORMS: dict[Any, tuple[Any, Callable[[Any, Goal], Any]]] = {
    Ints: (Several[Id], lambda ids, _: given.checked_ids(ids)),
    Given: (_records(Result), lambda records, goal: given.from_records(goal, records, MOST_NUMBERS)),
    Evaluated: (_records(Outcome), lambda records, goal: given.evaluated_from_records(goal, records, MOST_NUMBERS)),
    Points: (_records(Point), lambda records, goal: given.points_from_records(goal.space, records)),
}
"""For the types that JSON lacks: what it has instead, and how that is read."""
_COUNTS = {"count", "page_size", "workers", "max_tries"}
_ONLY_IN_GRPC = {"omit_params", "omit_setup", "omit_results", "omit_best_value"}
_NAMES = {(Add, "points"): "results"}
_DEFAULTS = {(Ask, "count"): 1, (TellAndAsk, "results"): []}
"""Where HTTP differs from the request's own names and defaults."""


class AboutStudy(Fields):
    uid: str = ""
    """If given, the call is refused unless this is the study's uid: it may have been deleted and made anew."""


@cache
def model_of(operation: Operation[Any, Any]) -> type[Fields]:
    kind: Any = operation.request
    parts: tuple[Any, ...] = (Tell, Ask) if kind is TellAndAsk else (kind,)
    if kind is Create:
        return _description()
    fields: dict[str, Any] = {}
    for part in parts:
        for name, hint in _hints(part).items():
            default = _DEFAULTS.get((kind, name), _DEFAULTS.get((part, name), part._field_defaults.get(name, ...)))
            field = Field([] if hint == Ints and default is not ... else default, description=meanings(part).get(name))
            fields[_NAMES.get((part, name), name)] = (_json_type(name, hint), field)
    base = Fields if operation.access is Access.LIST else AboutStudy
    return pydantic.create_model(f"{operation.name}Request", __base__=base, **fields)


def request_of(kind: Any, fields: Mapping[str, Any], goal: Any) -> Any:
    """From the fields that the operation's model has read."""
    if kind is TellAndAsk:
        return TellAndAsk(request_of(Tell, fields, goal), request_of(Ask, fields, goal))
    read = {name: fields[_NAMES.get((kind, name), name)] for name in _hints(kind)}
    read |= {name: _FORMS[hint][1](read[name], goal) for name, hint in _hints(kind).items() if hint in _FORMS}
    return checked_request(kind, read)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return {name: hint for name, hint in get_type_hints(kind, include_extras=True).items() if name not in _ONLY_IN_GRPC}


def _json_type(name: str, hint: Any) -> Any:
    if hint in _FORMS:
        return _FORMS[hint][0]
    if hint is int:
        return Count if name in _COUNTS else Id
    return Seconds if name.endswith("_seconds") else hint


@cache
def meanings(kind: Any) -> dict[str, str]:
    """The docstrings of a record's fields, which become the OpenAPI's descriptions."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    return {
        ast.unparse(field.target): ast.literal_eval(text.value)
        for field, text in pairwise(ast.iter_child_nodes(definition))
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


# The body that creates a study is a study file, as JSON.


class Data(Fields):
    """Measurements that an output should match."""

    values: Several[Number]
    """One for each element of the output, with null for a gap; or one bare number, which every element should be."""
    sigma: Several[Number] = []
    """Their standard deviation: one for all, or one each. Without it, the noise is estimated from the best fit."""
    at: dict[str, Several[Number]] = {}
    """Where they were measured, under the name of the output from which the fitted one is interpolated."""
    log: bool = False
    """Compare the logarithms. A sigma is then relative."""
    robust: bool = False
    """Let a residual beyond two sigmas count in proportion to its size, not to its square."""


class Joining(Fields):
    load_if_exists: bool = Field(False, description=meanings(Create)["load_if_exists"])
    request_id: str = Field("", description=meanings(Create)["request_id"])


def read_creation(body: Mapping[str, Any]) -> Create:
    """The reader of study files does the reading, so that both accept the same. The model only describes."""
    most = 2 * len(_description().model_fields)
    limits.check("the number of settings", len(body), most, "put variables under 'variables'")
    joining = {name: body[name] for name in body if get_close_matches(name[:50], Joining.model_fields, cutoff=0.8)}
    described = described_settings(_with_lists({k: v for k, v in body.items() if k not in joining and v != []}))
    guess, _ = described.pop("guess", None), described.pop("skip_outside", None)
    settings = Settings(described.pop("name", "study"), Space(described.pop("space")), **described)
    return Create(settings, WarmStart.checked(settings.goal, guess, None), **Joining.read(joining))


def _with_lists(described: dict[str, Any]) -> dict[str, Any]:
    """Put back the brackets of lists of one."""
    for name in ("objectives", "constraints"):
        if isinstance(described.get(name), str):
            described[name] = [described[name]]
    if isinstance(described.get("fit"), dict):
        described["fit"] = {name: _with_gaps(each) for name, each in described["fit"].items()}
    variables = described.get("variables")
    if "variables" in described and not isinstance(variables, dict):
        raise InvalidArgumentError('give the variables by name, as in "variables": {"wall": {"low": 1, "high": 9}}')
    for variable in variables.values() if variables else ():
        if isinstance(variable, dict) and isinstance(variable.get("values"), str | int | float):
            variable["values"] = [variable["values"]]
    return described


def _with_gaps(given: object) -> object:
    """Within data, read the ways in which JSON's writers spell NaN, and leave out MATLAB's unused fields."""
    if isinstance(given, dict):
        return {key: _with_gaps(each) for key, each in given.items() if each != []}
    return list(map(number_or_gap, given)) if isinstance(given, list) else given


@cache
def _description() -> type[Fields]:
    keys: dict[str, Any] = {"type": (Literal[tuple(kind.type_name for kind in KINDS)], KINDS[0].type_name)}
    for kind in reversed(KINDS):
        keys |= {each.name: (each.type | None, None) for each in dataclasses.fields(kind)}  # type: ignore[operator]
    keys["values"] = (Several[Parameter], [])
    variable: Any = pydantic.create_model("Variable", __base__=Fields, **keys)
    fields: dict[str, Any] = {}
    for each in dataclasses.fields(Settings):
        default = each.default_factory() if callable(each.default_factory) else each.default
        field = Field(default, description=meanings(Settings).get(each.name))
        fields[each.name] = (_json_type(each.name, each.type), field)
    del fields["space"]
    fields["fit"] = (dict[str, Data], Field({}, description=meanings(Settings)["fit"]))
    fields |= {
        "name": (str, "study"),
        "budget": (Id, Field(examples=[100], description=meanings(Settings)["budget"])),
        "variables": (dict[str, variable], Field(examples=[{"wall": {"low": 1, "high": 9}}])),
        "objectives": (dict[str, Direction] | None, Field(None, description=meanings(Settings)["objectives"])),
        "constraints": (Several[str], Field([], description=meanings(Settings)["constraints"])),
        "init_bounds": (dict[str, tuple[float, float]] | None, None),
        "guess": (Several[dict[str, Parameter]], Field([], description="Points to evaluate first.")),
        "run": (dict[str, Any], Field({}, description="Ignored: it is for `askt run`.")),
    }
    return pydantic.create_model("Description", __base__=Joining, __doc__="A study file.", **fields)
