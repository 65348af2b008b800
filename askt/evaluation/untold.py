"""Outcomes on their way to the study. They leave only once they are stored."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from askt.arrays import Floats
from askt.errors import InvalidArgumentError, LimitError
from askt.evaluation.background import log
from askt.evaluation.outcomes import Outcome, crashed
from askt.results.given import from_records
from askt.results.history import in_parts
from askt.results.outputs import Outputs, arrays_in
from askt.results.scoring import scored
from askt.results.table import Record, Results
from askt.rules.acceptance import check_lengths
from askt.space.batch import Batch
from askt.study.study import Study

Answer = TypeVar("Answer")

_NUMBERS_PER_CALL = 1_000_000
"""Of arrays. This keeps a call well within what a server takes."""


class Untold:
    def __init__(self, study: Study) -> None:
        self._study, self._goal = study, study.goal
        self._outcomes: dict[int, Outcome] = {}
        self._tables: deque[Results] = deque()
        """Each is one call."""
        self._lengths: list[dict[str, int]] = []
        self._warned = False

    def __bool__(self) -> bool:
        return bool(self._outcomes or self._tables)

    def ids(self) -> list[int]:
        """Safe to call from another thread."""
        return [*self._outcomes.copy(), *(each for table in self._tables.copy() for each in table.ids.tolist())]

    def learn_lengths(self) -> None:
        """Note the lengths that the study's earlier results have fixed."""
        if self._goal.compared and (best := self._study.best) is not None:
            self._lengths = [{name: np.size(best.outputs[name]) for name in self._goal.compared}]

    def tried(self, outcome: Outcome, x: Floats) -> Outcome:
        """A crash in place of an outcome whose arrays do not fit the study, as when a solver stopped part-way."""
        goal = self._goal
        if isinstance(outcome, float) or "outputs" not in outcome or "failure" in outcome:
            return outcome
        has_arrays = not all(isinstance(each, float | str | bool) for each in outcome["outputs"].values())
        if has_arrays or goal.derived or goal.indexes or any(max(each.values()) > 1 for each in self._lengths):
            try:
                lengths = list(goal.lengths(scored(goal, from_records(goal, [outcome])._replace(x=x[None]))))
                check_lengths([*self._lengths, *lengths])
            except InvalidArgumentError as error:
                texts = {name: each for name, each in outcome["outputs"].items() if isinstance(each, str)}
                return crashed(str(error)) | ({"outputs": texts} if texts else {})  # such as its folder
            self._lengths = self._lengths or lengths
        return outcome

    def add(self, outcomes: Iterable[tuple[int, Outcome]]) -> None:
        self._outcomes.update(outcomes)

    def add_table(self, results: Results) -> None:
        self._tables.append(results)

    def tell(self) -> None:
        self._sort()
        while self._tables:
            self._send_first(self._study.tell)

    def tell_and_ask(self, count: int | None, lease: float) -> Batch:
        """The last results travel with the ask, which saves a commit, and on a server a round trip."""
        self._sort()
        while len(self._tables) > 1:
            self._send_first(self._study.tell)
        return self._send_first(self._study.tell_and_ask, n=count, lease=lease)

    def tell_what_is_taken(self) -> None:
        """On the way out: results that the study refuses must not hold back the others."""
        self._sort()
        for _ in range(len(self._tables)):
            try:
                self._send_first(self._study.tell)
            except InvalidArgumentError:
                self._tables.rotate(-1)

    def _send_first(self, send: Callable[..., Answer], **settings: Any) -> Answer:
        """A study has room for only so many names, and outputs that nothing uses are not worth losing a result."""
        table = self._tables[0]
        try:
            answer = send(table.ids, table, skip_conflicts=True, **settings)
        except LimitError as error:
            answer = send(table.ids, self._with_known_outputs(table), skip_conflicts=True, **settings)
            if not self._warned:
                log.warning("%s; results are stored without outputs of new names", error)
            self._warned = True
        self._tables.popleft()
        return answer

    def _with_known_outputs(self, table: Results) -> Results:
        known = set(self._study.output_names)
        rows = (
            {name: each for name, each in table.outputs_at(row).items() if name in known}
            for row in range(len(table.ids))
        )
        return table._replace(outputs=Outputs.of_rows(list(rows)))

    def _sort(self) -> None:
        outcomes = self._outcomes
        if set(map(type, outcomes.values())) == {float}:
            self._tables.append(Results.of(np.fromiter(outcomes, np.int64), np.fromiter(outcomes.values(), np.float64)))
        elif outcomes:
            self._tables += [table for records in _by_call(outcomes) for table in self._as_tables(records)]
        outcomes.clear()

    def _as_tables(self, records: list[Record]) -> list[Results]:
        try:
            return [from_records(self._goal, records)]
        except LimitError:  # together they have more names than a table holds
            return [from_records(self._goal, [record]) for record in records]


def _by_call(outcomes: Mapping[int, Outcome]) -> Iterator[list[Record]]:
    """One function's results can differ in their number of constraints, and the study is to judge each number apart."""
    by_width: dict[int, list[Record]] = {}
    for candidate, outcome in outcomes.items():
        record: Record = {"value": outcome} if isinstance(outcome, float) else outcome
        by_width.setdefault(len(record.get("constraints", ())), []).append(record | {"id": candidate})
    for records in by_width.values():
        sizes = [sum(array.length for array in arrays_in(each.get("outputs", {}).values())) for each in records]
        yield from ([records[row] for row in rows] for rows in in_parts(sizes, _NUMBERS_PER_CALL))
