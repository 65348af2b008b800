"""When a study last improved, and by how much of late: what a user needs to decide whether to stop."""

import math
from typing import NamedTuple

from askt.findings.course import read_course
from askt.findings.excerpts import ranked_best
from askt.study.study import Study

RECENT_SHARE = 0.25


class Improvement(NamedTuple):
    at: int
    """The id of the best result, or of the front's latest member. It is 0 if that came from elsewhere."""
    since: int
    """How many evaluations have followed it."""
    recent: int
    """How many make up the last quarter of the run."""
    before: float | None = None
    """The best feasible value before those."""
    after: float | None = None
    """The best feasible value now."""
    new_on_front: int | None = None
    """With several objectives, in place of the values: how many members of the front are among those."""


def read_improvement(study: Study) -> Improvement | None:
    """None while there is no best. It reads a bounded part of the history."""
    if (best := ranked_best(study)) is None:
        return None
    front = study.front() if len(study.objectives) > 1 else None
    ids, evaluations = [max(0, each.id or 0) for each in front or [best]], study.evaluations
    found = Improvement(max(ids), max(0, evaluations - max(ids)), math.ceil(RECENT_SHARE * evaluations))
    start = evaluations - found.recent
    if front is not None:
        return found._replace(new_on_front=sum(each > start for each in ids) if front else None)
    course = read_course(study, study.reports())
    if not (course.summary.feasible and len(course.values)):
        return found
    after, earlier = course.values.item(-1), course.values[course.evaluations <= start]
    if not study.noisy and found.at <= start and (best.id or 0) >= 0:  # the thinned reports may show it late
        return found._replace(before=after, after=after)
    return found._replace(before=earlier.item(-1) if len(earlier) else None, after=after)
