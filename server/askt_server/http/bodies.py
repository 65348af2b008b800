"""The bodies and queries of requests. Each becomes the request of an RPC; the docstrings become the OpenAPI's."""

import math
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator

from askt.errors import InvalidArgumentError
from askt.study.wire import write_parameter
from askt.v1 import study_pb2 as pb
from askt_server.http.reading import Count, Fields, Id, Number, Output, Parameter, Seconds, Several


class Point(Fields):
    """Settings of the variables."""

    params: dict[str, Parameter]
    """A value for each variable, by name."""

    def arguments(self) -> dict[str, Any]:
        return {"params": _parameters(self.params)}


class Outcome(Fields):
    value: Number = 0
    """The objective. NaN is a failure."""
    outputs: dict[str, Output] = {}
    """Whatever the simulator said, by name. It may hold the objectives, in place of `value`."""
    constraints: Several[Number] = []
    """Unnamed constraints, met if not above 0."""

    def _outcome(self) -> dict[str, Any]:
        value = self.value if "value" in self.model_fields_set else None
        return {"value": value, "outputs": _parameters(self.outputs), "constraints": self.constraints or None}


class EvaluatedPoint(Point, Outcome):
    """A result from elsewhere."""

    def arguments(self) -> dict[str, Any]:
        return {"params": _parameters(self.params), **self._outcome()}


class Result(Outcome):
    """What came of one candidate: a `value`, `outputs` or a `failure`."""

    id: Id
    """The candidate's."""
    failure: str | None = None
    """Why it could not be evaluated."""
    params: dict[str, Parameter] = {}
    """Only if it was run with other settings than proposed: the real ones."""

    def arguments(self) -> dict[str, Any]:
        """MATLAB leaves an empty `failure` beside a value, and a NaN `value` beside a failure."""
        outcome = self._outcome()
        if self.failure and outcome["value"] is not None and not math.isnan(self.value):
            raise InvalidArgumentError(f"the result of candidate {self.id} has a value and a failure; give one")
        if self.failure or (self.failure == "" and outcome["value"] is None and not self.outputs):
            outcome |= {"value": None, "failure": self.failure}
        return {"id": self.id, "params": _parameters(self.params), **outcome}


_AS_ARGUMENTS = AfterValidator(lambda fields: fields.arguments())  # one by one, since a model takes much memory
Results: TypeAlias = Several[Annotated[Result, _AS_ARGUMENTS]]
Points: TypeAlias = Several[Annotated[Point, _AS_ARGUMENTS]]
EvaluatedPoints: TypeAlias = Several[Annotated[EvaluatedPoint, _AS_ARGUMENTS]]


class AboutStudy(Fields):
    uid: str = ""
    """If given, the call is refused unless this is the study's uid: it may have been deleted and made anew."""


class Ask(AboutStudy):
    count: Count = 1
    """At most this many candidates. 0 means all that are free."""
    worker: str = ""
    """Who is calling: a name that no other running worker has."""
    lease_seconds: Seconds = 3600
    """How long until a candidate without a result may go to another worker."""
    wait_seconds: Seconds = 0
    """How long to wait if no candidate is free; the server waits 60 at most."""
    request_id: str = ""
    """Any unique text. An ask of this worker that repeats it gets the same candidates."""


class Tell(AboutStudy):
    results: Results
    skip_conflicts: bool = False
    """Where a candidate already has another result, keep that and store the rest, rather than refuse the call."""
    worker: str = ""
    """Who is calling: a name that no other running worker has."""


class TellAndAsk(Ask, Tell):
    results: Results = []

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        return {
            "tell": {name: given[name] for name in Tell.model_fields},
            "ask": {n: given[n] for n in Ask.model_fields},
        }


class Renew(AboutStudy):
    ids: Several[Id]
    """The candidates still being evaluated."""
    lease_seconds: Seconds = 3600
    """Keep them for at least this long from now."""
    worker: str = ""
    """With the name that it asked under, candidates that another worker has taken over are passed over."""


class Release(AboutStudy):
    ids: Several[Id] = []
    """The candidates to hand back. Give these, `worker` or both."""
    worker: str = ""
    """Alone: hand back all that this worker holds. With `ids`: pass over those that another holds."""
    lost: bool = False
    """Their worker died, so each has used up a try."""


class Correct(AboutStudy):
    results: Results
    """The results as they should be. A failure strikes one out."""
    tell_new: bool = False
    """Also take the results of candidates that have none yet."""


class Add(AboutStudy):
    results: EvaluatedPoints
    request_id: str = ""
    """Any unique text. A request that repeats it changes nothing, and gets the same answer."""

    def arguments(self) -> dict[str, Any]:
        return {"uid": self.uid, "request_id": self.request_id, "points": self.results}


class Enqueue(AboutStudy):
    points: Points
    request_id: str = ""
    """Any unique text. A request that repeats it changes nothing, and gets the same answer."""


class Extend(AboutStudy):
    budget: Id
    """The new total, not the increase."""


class SetWorkers(AboutStudy):
    workers: Count
    """How many evaluations will run at once."""


class SetNote(AboutStudy):
    key: str
    """What the note is about."""
    text: str


class HistoryQuery(AboutStudy):
    start_id: Id = 0
    """For a later page: the last answer's `next_start_id`."""
    page_size: Count = 1000
    since: str | None = None
    """Only what has arrived or been corrected since this `cursor`. Empty means since the start."""
    imported: bool = False
    """Include the evaluated points that the study began from."""
    omit_coordinates: bool = False
    """Leave out `params`."""


class FrontQuery(AboutStudy):
    page_token: str = ""
    """For a later page: the last answer's `next_page_token`."""


class ReportsQuery(AboutStudy):
    after_generation: Id = 0
    """For a later page: the last answer's `next_after_generation`."""


class LeasesQuery(AboutStudy):
    worker_prefix: str = ""
    """Only the workers whose names begin with this."""


class StudiesQuery(Fields):
    page_size: Count = 1000
    page_token: str = ""
    """For a later page: the last answer's `next_page_token`."""


def _parameters(values: dict[str, Any]) -> dict[str, pb.Parameter] | None:
    messages = {name: pb.Parameter() for name in values}
    for name, value in values.items():
        write_parameter(messages[name], value)
    return messages or None
