"""From an operation's answer to JSON, and to the schema of that. A record's fields become keys of the same names."""

from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    NotRequired,
    TypeAlias,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic import ConfigDict, Field, WithJsonSchema, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from askt.algorithms.contract import Report
from askt.arrays import Ints
from askt.results.documents import PLAIN, documents, json_of
from askt.results.goal import Direction, Goal
from askt.results.table import COLUMNS, Record, Results
from askt.rules.operations import Operation, ToldAndAsked
from askt.rules.queries import HistoryPage, Leading, Recorded, StudyState
from askt.rules.settings import Setup
from askt.space.batch import Batch
from askt.storage.progress import Failure
from askt_server.http.requests import meanings

Number: TypeAlias = Annotated[
    float, WithJsonSchema({"anyOf": [{"type": "number"}, {"enum": ["NaN", "Infinity", "-Infinity"]}]})
]
Params: TypeAlias = dict[str, float | str | bool]
Outputs: TypeAlias = dict[str, float | str | bool | list[Number]]

_CONFIG = ConfigDict(extra="forbid", use_attribute_docstrings=True)


@with_config(_CONFIG)
class Empty(TypedDict):
    pass


class Refusal(Empty):
    error: str
    """What was wrong, and what to do. It is for people: show it, and do not parse it."""
    reason: str
    """The kind of error, such as CONFLICT."""


class Health(Empty):
    status: Literal["serving", "not serving"]


class Candidate(Empty):
    id: int
    params: Params
    """In the order of the study's variables."""


class RecentFailure(Empty):
    id: int
    failure: str


class _Said(Empty):
    params: Params | None
    """Null if they were not kept, or not asked for."""
    outputs: Outputs
    omitted_arrays: NotRequired[dict[str, int]]
    """The lengths of the large arrays, which `outputs` has only with `arrays=true`."""
    constraints: list[Number]
    """The unnamed ones."""


class Replaced(_Said):
    """What a result was before it was corrected, or what was proposed if it was run with other settings."""

    time: float
    value: Number | None
    failure: str | None


class _Evaluation(_Said):
    id: int
    """Negative for a result from elsewhere."""
    value: Number
    """The first objective."""
    feasible: bool
    failed: bool
    status: NotRequired[Literal["ok", "failed"]]
    given_up: NotRequired[bool]
    """Whether it failed because its workers kept dying."""
    margins: NotRequired[dict[str, Number]]
    """For the best and the front: the room that each written constraint has left. Below 0 it is broken."""
    uncertainty: NotRequired[Number | None]
    """For the best of a noisy study: the standard error of `value`."""
    margin_uncertainty: NotRequired[dict[str, Number]]
    """Likewise of its `margins` and `constraints`, which are estimated means too."""
    replaced: NotRequired[list[Replaced]]


class _Settled(Empty):
    uid: str
    """Tells this study from an earlier or later one of the same name."""
    variables: list[str]
    objectives: dict[str, Direction]
    constraints: list[str]
    derived: dict[str, str]
    fit: list[str]
    """The outputs that are fitted to data."""
    noisy: bool
    target: Number | None
    seed: int
    options: dict[str, Any]
    imported: int


def _object(name: str, keys: dict[str, Any], base: Any = Empty) -> Any:
    """An object's schema, with the keys of another and some more."""
    inherited = {key: _described(hint, meanings(each).get(key)) for each in _lineage(base) for key, hint in _own(each)}
    return with_config(_CONFIG)(TypedDict(name, inherited | keys))  # type: ignore[operator]


def _lineage(kind: Any) -> list[Any]:
    return [] if kind is Empty else [*_lineage(kind.__orig_bases__[0]), kind]


def _own(kind: Any) -> list[tuple[str, Any]]:
    base = kind.__orig_bases__[0].__annotations__
    return [(key, hint) for key, hint in get_type_hints(kind, include_extras=True).items() if key not in base]


def _described(hint: Any, meaning: str | None) -> Any:
    if get_origin(hint) is NotRequired:
        return NotRequired[_described(get_args(hint)[0], meaning)]
    return Annotated[hint, Field(description=meaning)] if meaning else hint


class _Form(NamedTuple):
    schema: Any
    write: Callable[[Any, Any], Any]
    """It takes the value and the study's goal."""


def _results(results: Results, goal: Goal, without: set[str]) -> list[Record]:
    shown = (json_of(goal, each) for each in documents(goal, results))
    return [{key: cell for key, cell in each.items() if key not in without} for each in shown]


def _recorded(results: Results, goal: Goal) -> list[Record]:
    return [each | {"worker": each["worker"] or ""} for each in _results(results, goal, {"margins", "uncertainty"})]


def _leading(results: Results, goal: Goal) -> list[Record]:
    only_in_history = {kind.key for kind in COLUMNS.values() if not kind.told} - {"margin_uncertainty"}
    return _results(results, goal, {"status", "given_up", *only_in_history})


def _settled(setup: Setup, goal: Goal) -> Record:
    own = {"variables": list(goal.space.variables), "objectives": goal.objectives, "fit": list(setup.settings.fit)}
    return {
        key: own[key] if key in own else getattr(setup if hasattr(setup, key) else setup.settings, key)
        for key in _Settled.__annotations__
    }


def _plain_key(name: str) -> Any:
    """What a worker does not tell is only in the history."""
    schema = _described(COLUMNS[name].cell_type | None, meanings(Results).get(name))
    return schema if COLUMNS[name].told else NotRequired[schema]


Evaluation = _object(
    "Evaluation", {it.key: _plain_key(name) for name, it in COLUMNS.items() if it.key in PLAIN}, _Evaluation
)

_FORMS: dict[Any, _Form] = {
    NoneType: _Form(Empty, lambda *_: {}),
    float: _Form(Number, lambda number, _: number),
    Ints: _Form(list[int], lambda ids, _: ids.tolist()),
    Report: _Form(dict[str, Number | list[Number]], lambda report, _: report),
    Failure: _Form(RecentFailure, lambda failure, _: {"id": failure.id, "failure": failure.reason}),
    Batch: _Form(list[Candidate], lambda batch, _: [{"id": each.id, "params": each.params} for each in batch]),
    Recorded: _Form(list[Evaluation], _recorded),  # type: ignore[valid-type]
    Leading: _Form(list[Evaluation], _leading),  # type: ignore[valid-type]
    Leading | None: _Form(Evaluation | None, lambda best, goal: None if best is None else _leading(best, goal)[0]),
    Setup | None: _Form(_object("Settled", {}, _Settled), _settled),
}
_NAMES = {(HistoryPage, "evaluations"): "results"}
_FLATTENED = {(ToldAndAsked, "tell"), (ToldAndAsked, "ask"), (StudyState, "summary"), (StudyState, "setup")}
"""The fields whose own keys stand in their place."""


@cache
def answer_form(operation: Operation[Any, Any]) -> _Form:
    kind: Any = operation.answer
    return _form(kind)


@cache
def _form(hint: Any) -> _Form:
    if hint in _FORMS:
        return _FORMS[hint]
    if get_origin(hint) is list:
        item = _form(get_args(hint)[0])
        return _Form(list[item.schema], lambda items, goal: [item.write(each, goal) for each in items])  # type: ignore[name-defined]
    if get_origin(hint) in (Union, UnionType) and get_args(hint)[0] is float:
        return _Form(Number | None, lambda number, _: number)
    return _record_form(hint) if hasattr(hint, "_fields") else _Form(hint, lambda value, _: value)


def _record_form(kind: Any) -> _Form:
    forms = {name: _form(hint) for name, hint in get_type_hints(kind, include_extras=True).items()}
    keys = {name: None if (kind, name) in _FLATTENED else _NAMES.get((kind, name), name) for name in forms}
    schemas: dict[str, Any] = {}
    for name, form in forms.items():
        key = keys[name]
        schemas |= (
            form.schema.__annotations__ if key is None else {key: _described(form.schema, meanings(kind).get(name))}
        )

    def write(record: Any, goal: Goal) -> Record:
        written: Record = {}
        for (name, form), value in zip(forms.items(), record, strict=True):
            key = keys[name]
            written |= form.write(value, goal) if key is None else {key: form.write(value, goal)}
        return written

    return _Form(_object(kind.__name__, schemas), write)
