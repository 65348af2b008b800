"""The shapes of the answers. The docstrings become the OpenAPI's."""

from typing import Annotated, Any, Literal, NotRequired, TypeAlias

from pydantic import ConfigDict, WithJsonSchema, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from askt.storage.contract import Direction, FinishReason, Status

Number: TypeAlias = Annotated[
    float, WithJsonSchema({"anyOf": [{"type": "number"}, {"enum": ["NaN", "Infinity", "-Infinity"]}]})
]
Values: TypeAlias = dict[str, float | str | bool]


@with_config(ConfigDict(extra="forbid", use_attribute_docstrings=True))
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
    params: Values
    """In the order of the study's variables."""


class Replaced(Empty):
    """What a result was before it was corrected, or what was proposed if it was run with other settings."""

    time: float
    value: Number | None
    outputs: Values
    constraints: list[Number]
    failure: str | None
    params: Values | None


class Evaluation(Empty):
    """A candidate with its result. The fields from `worker` on are only in the history."""

    id: int
    """Negative for a result from elsewhere."""
    params: Values | None
    """Null if they were not kept, or not asked for."""
    value: Number
    """The first objective."""
    outputs: Values
    constraints: list[Number]
    """The unnamed ones."""
    feasible: bool
    failed: bool
    failure: str | None
    """The reason that a failure was told with."""
    margins: NotRequired[dict[str, Number]]
    """For the best and the front: the room that each written constraint has left. Below 0 it is broken."""
    uncertainty: NotRequired[Number | None]
    """For the best of a noisy study: the standard error of `value`."""
    worker: NotRequired[str]
    issued: NotRequired[float | None]
    """In seconds since 1970, like `arrived`."""
    arrived: NotRequired[float | None]
    released: NotRequired[int]
    lost: NotRequired[int]
    """How often its lease ended, or its worker died."""
    replaced: NotRequired[list[Replaced]]


class Summary(Empty):
    name: str
    status: Status
    finish_reason: FinishReason | None
    algorithm: str
    direction: Direction
    budget: int
    evaluations: int
    """Results so far, failures included."""
    failures: int
    generations: int
    best_value: Number | None
    feasible: bool
    rate: Number
    """Recent evaluations a second."""
    created: float
    """In seconds since 1970."""
    updated: float
    """When the last result arrived."""


class Failure(Empty):
    id: int
    failure: str


class Study(Summary):
    uid: str
    """Tells this study from an earlier or later one of the same name."""
    variables: list[str]
    objectives: dict[str, Direction]
    constraints: list[str]
    noisy: bool
    target: Number | None
    seed: int
    options: dict[str, Any]
    workers: int
    workers_waiting: bool
    """Whether a worker lately got nothing that a higher `workers` would have served."""
    imported: int
    added: int
    output_names: list[str]
    best: Evaluation | None
    recent_failures: list[Failure]


class Studies(Empty):
    studies: list[Summary]
    next_page_token: str
    """Empty on the last page."""


class Asked(Empty):
    status: Status
    """With no candidate, ask again unless this is `finished`."""
    candidates: list[Candidate]


class Told(Empty):
    conflicts: list[int]
    """The candidates whose results were skipped."""


class ToldAndAsked(Asked, Told):
    pass


class Ids(Empty):
    ids: list[int]


class Released(Empty):
    count: int


class Note(Empty):
    previous: str | None


class History(Empty):
    results: list[Evaluation]
    more: bool
    """Whether another page is ready."""
    next_start_id: int
    cursor: str
    """The next request's `since`."""


class Front(Empty):
    members: list[Evaluation]
    nearest_misses: list[Evaluation]
    """While nothing is feasible: the results with the least violation."""
    hypervolume: Number
    reference: list[Number]
    next_page_token: str
    """Empty on the last page."""


class Report(Empty):
    generation: int
    evaluations: int
    time: float
    best_value: Number | None
    feasible: bool
    inner: dict[str, Number | list[Number]]


class Reports(Empty):
    reports: list[Report]
    next_after_generation: int
    """0 on the last page."""


class Lease(Empty):
    worker: str
    ids: list[int]
    age: float
    remaining: Number
    """Seconds until they can be issued again."""


class Leases(Empty):
    leases: list[Lease]


class Algorithm(Empty):
    name: str
    summary: str
    options_schema: dict[str, Any]


class Algorithms(Empty):
    algorithms: list[Algorithm]
