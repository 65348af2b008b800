"""The front of several objectives, the results that it beats, and how it grew."""

from typing import NamedTuple

import numpy as np

from askt.algorithms import pareto
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.findings.course import places_in_run
from askt.findings.excerpts import across_the_run
from askt.results.best import Best, Front
from askt.results.goal import Goal
from askt.results.history import History
from askt.study.study import Study

RESULTS_READ, MOST_MEMBERS = 3_000, 1_000
_MEASUREMENTS = {2: 100, 3: 100, 4: 30}
_FEWEST_MEASUREMENTS = 10
"""With more objectives, each takes up to a tenth of a second."""


class Tradeoffs(NamedTuple):
    name: str
    goal: Goal
    evaluations: int
    size: int
    """Of the whole front."""
    front: Front
    """Thinned, if it is large; the hypervolume is that of the whole."""
    ids: Ints
    """Of the members. An imported one has the id that it has in the history, or 0 if it was not read."""
    best: Best | None
    sample: History
    places: Floats
    """On an axis of evaluations, for each result of the sample."""

    @property
    def members(self) -> Floats:
        """A row for each, and a column per objective, as told."""
        rows = [[each.brief_outputs[name] for name in self.goal.objectives] for each in self.front]
        return np.array(rows, dtype=np.float64).reshape(-1, len(self.goal.objectives))

    @property
    def sampled(self) -> bool:
        return bool(np.count_nonzero(self.sample.ids > 0) < self.evaluations)


def read_tradeoffs(study: Study) -> Tradeoffs:
    if len(study.objectives) < 2:
        raise InvalidArgumentError(f"a front needs two objectives or more, and {study.name!r} has one")
    evaluations, whole, sample = study.evaluations, study.front(), across_the_run(study, RESULTS_READ)
    rows = np.linspace(0, len(whole) - 1, min(len(whole), MOST_MEMBERS), dtype=np.int64)
    front = Front([whole[row] for row in rows], whole.hypervolume, whole.reference)
    imported = sample.take(np.flatnonzero((sample.ids < 0) & (sample.ids >= -study.imported)))
    ids = np.array([each.id or _id_among(imported, each) for each in front], dtype=np.int64)
    places = places_in_run(study, sample, sample, study.reports() if (sample.ids < -study.imported).any() else ())
    return Tradeoffs(study.name, study.goal, evaluations, len(whole), front, ids, study.best, sample, places)


def _id_among(results: History, member: Best) -> int:
    same = (results.values == member.value) & (results.x == member.x).all(axis=1)
    return int(results.ids[same][0]) if same.any() else 0


def growth(found: Tradeoffs, reference: Floats) -> tuple[Floats, Floats]:
    """Counts of evaluations, and the hypervolume at each. The reference point is negated where it is maximized."""
    sample, goal = found.sample, found.goal
    unread = ~np.isin(found.ids, sample.ids)
    told = goal.minimized(sample.results())[sample.feasible]
    objectives = np.concatenate((told, found.members[unread] * goal.signs))
    places = np.concatenate((found.places[sample.feasible], np.maximum(found.ids[unread], 0)))
    places = np.minimum(places, found.evaluations)
    if not len(places):
        return np.empty(0), np.empty(0)
    most = _MEASUREMENTS.get(len(reference), _FEWEST_MEASUREMENTS)
    counts = np.unique(np.linspace(places.min(), found.evaluations, most).round())
    front, volumes = objectives[:0], []
    for previous, count in zip([-1, *counts], counts, strict=False):
        front = np.concatenate((front, objectives[(previous < places) & (places <= count)]))
        front = front[pareto.non_dominated(front)]
        volumes.append(pareto.hypervolume(front, reference))
    return counts, np.array(volumes)
