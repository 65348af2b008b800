"""Results as formats 1 and 2 stored them. They are converted where they are read, and never written."""

import re
from typing import NamedTuple

import numpy as np

from askt.arrays import Floats, Ints
from askt.results import table
from askt.results.outputs import Held, Outputs
from askt.results.table import Replaced, ResultStatus
from askt.storage import events, history_rows, progress

_GIVEN_UP = re.compile(r"given up after \d+ tries: each time its worker died or its lease ended")
"""These formats had no status, and told a candidate that was given up by this reason."""


class _Setbacks(NamedTuple):
    released: int = 0
    lost: int = 0


class _Results(NamedTuple):
    ids: Ints
    values: Floats
    constraints: Floats | None
    reasons: dict[int, str]
    outputs: Outputs | None = None
    x: Floats | None = None

    def as_table(
        self, scores: Floats | None, setbacks: dict[int, _Setbacks] | None = None, replaced: tuple[Replaced, ...] = ()
    ) -> table.Results:
        """What was kept by id is now kept by row."""
        rows = {each: row for row, each in enumerate(self.ids.tolist())} if self.reasons or setbacks or replaced else {}
        status = np.zeros(len(self.ids), np.uint8)
        for candidate, reason in self.reasons.items():
            status[rows[candidate]] = ResultStatus.GIVEN_UP if _GIVEN_UP.fullmatch(reason) else ResultStatus.FAILED
        earlier: dict[int, tuple[Replaced, ...]] = {}
        for old in replaced:
            earlier[rows[old.id]] = (*earlier.get(rows[old.id], ()), old)
        counts = {rows[each]: it for each, it in (setbacks or {}).items()}
        results = table.Results(
            self.ids,
            status,
            self.values,
            x=self.x,
            constraints=self.constraints,
            outputs=self.outputs,
            reasons={rows[each]: reason for each, reason in self.reasons.items()} or None,
            released={row: each.released for row, each in counts.items() if each.released} or None,
            lost={row: each.lost for row, each in counts.items() if each.lost} or None,
            replaced=earlier or None,
        )
        if scores is None:
            return results
        status[np.isnan(scores)] = ResultStatus.OPEN
        status[(scores == np.inf) & (status == ResultStatus.OK)] = ResultStatus.UNUSABLE
        return results._replace(scores=scores)


class OlderCandidates(NamedTuple):
    ids: Ints
    x: Floats
    lease: Ints
    expires: Floats
    scores: Floats
    values: Floats
    constraints: Floats | None
    reasons: dict[int, str]
    setbacks: dict[int, _Setbacks]
    outputs: Outputs | None = None
    arrived: Floats | None = None
    replaced: tuple[Replaced, ...] = ()

    def upgraded(self) -> progress.Candidates:
        results = _Results(self.ids, self.values, self.constraints, self.reasons, self.outputs, self.x)
        upgraded = results.as_table(self.scores, self.setbacks, self.replaced)._replace(arrived=self.arrived)
        return progress.Candidates(upgraded, self.lease, self.expires)


class OlderTold(NamedTuple):
    results: _Results
    scores: Floats
    time: float

    def upgraded(self) -> events.Told:
        return events.Told(self.results.as_table(self.scores), self.time)


class OlderBestResult(NamedTuple):
    score: float
    id: int
    x: Floats
    value: float
    constraints: Floats | None
    outputs: dict[str, Held] | None = None

    def upgraded(self) -> progress.BestResult:
        constraints = None if self.constraints is None else self.constraints[None]
        outputs = Outputs.of_rows([self.outputs]) if self.outputs else None
        results = _Results(np.array([self.id]), np.array([self.value]), constraints, {}, outputs, self.x[None])
        return progress.BestResult(results.as_table(np.array([self.score])))


class _Origins(NamedTuple):
    arrived: Floats
    lease: Ints
    leases: dict[int, tuple[str, float]]


class OlderRow(NamedTuple):
    first_id: int
    values: Floats
    constraints: Floats | None = None
    x: Floats | None = None
    improvements: history_rows.Improvements | None = None
    reasons: dict[int, str] | None = None
    setbacks: dict[int, _Setbacks] | None = None
    outputs: Outputs | None = None
    scores: Floats | None = None
    origins: _Origins | None = None
    replaced: tuple[Replaced, ...] | None = None
    single_x: dict[int, Floats] | None = None

    def upgraded(self) -> history_rows.HistoryRow:
        ids, origins = np.arange(self.first_id, self.first_id + len(self.values)), self.origins
        older = _Results(ids, self.values, self.constraints, self.reasons or {}, self.outputs, self.x)
        results = older.as_table(self.scores, self.setbacks, self.replaced or ())._replace(
            kept_x={each - self.first_id: x for each, x in (self.single_x or {}).items()} or None,
            cost=np.zeros(len(ids)) if self.first_id < 0 else None,
            arrived=None if origins is None else origins.arrived,
        )
        holders = origins and history_rows.Holders(origins.lease, origins.leases)
        return history_rows.HistoryRow.of(results, self.improvements, holders)
