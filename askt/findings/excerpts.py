"""Parts of a history that have a bounded size, however long the run."""

from typing import NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Bools, Floats
from askt.errors import InvalidArgumentError, unknown_name
from askt.results.best import Best
from askt.results.history import History
from askt.rules.cursor import Cursor
from askt.study.study import Study

LARGEST = 1e100
"""Larger values are left out, like infinite ones. They are penalties, or the scores of infeasible candidates."""
_NUMBERS_READ = 1_000_000  # stored rows hold their coordinates, wanted or not
_PAGES = {"all": 6, "improvements": 3}
_SPARSENESS = 2.5
"""Where only improvements have coordinates, this many times more ids are read."""


class Extent(NamedTuple):
    """How far a study's history goes."""

    last_id: int
    from_elsewhere: int
    """Imported and added results. Their ids run from -1 down, in that order."""
    corrections: int
    uid: str


def extent(study: Study) -> Extent:
    uid, *counts = study.history(limits.BUDGET, 1, coordinates=False).cursor.split(".")
    if not counts:  # a server of askt 0.1, which has no cursors
        return Extent(study.evaluations, 0, 0, uid)
    cursor = Cursor.parse(".".join([uid, *counts[:3]]), uid)  # without the candidates that are out, which may be many
    return Extent(cursor.through, cursor.from_elsewhere, cursor.corrections, uid)


def affordable(study: Study, wanted: int) -> int:
    """How many results to read: fewer than wanted if each has very many variables."""
    return max(1, min(wanted, _NUMBERS_READ // study.space.dimension))


def across_the_run(study: Study, wanted: int) -> History:
    """All the results, or pages that are spread over the run; and as many of those from elsewhere."""
    reach, pages = extent(study), _PAGES[study.keep]
    last = reach.last_id
    if study.keep == "improvements":
        best, wanted = study.best, round(wanted * _SPARSENESS)
        last = best.id if best and best.id and best.id > 0 else last  # no later result has coordinates
    size, parts = max(1, affordable(study, wanted) // pages), []
    for ids in (range(-reach.from_elsewhere, 0), range(1, max(1, last) + 1)):
        if len(ids) > pages * size:
            starts = (ids.start + place * (len(ids) - size) // (pages - 1) for place in range(pages))
            parts += [study.history(start, size, imported=True) for start in starts]
        elif ids:
            parts.append(study.history(ids.start, len(ids), imported=True))
    return History.joined(parts)


def corrected(study: Study, reach: Extent, wanted: int) -> History:
    """The results that the latest corrections replaced, as they stand now and without coordinates."""
    before = Cursor(reach.last_id, (), reach.from_elsewhere, max(0, reach.corrections - affordable(study, wanted)))
    news = study.history(limit=2 * wanted, since=before.text(reach.uid), coordinates=False, imported=True)
    return news.take(np.flatnonzero(was_corrected(news)))


def was_corrected(history: History) -> Bools:
    """A proposal that was run with other settings is in `replaced` too, but had no result before."""
    replaced = history.results().column("replaced").items()
    rows = [row for row, earlier in replaced if any(one.value is not None for one in earlier)]
    return np.isin(np.arange(len(history)), rows)


def has_no_objective(study: Study) -> bool:
    """Whether it is a sweep whose results came with outputs, but with no values."""
    # The best is read first, so that the summary is no older than it.
    return study.goal.value_is_optional and study.best is not None and study.summary().best_value is None


def ranked_best(study: Study) -> Best | None:
    """None also in a sweep without an objective, whose `best` is merely its first success."""
    return None if has_no_objective(study) else study.best


def chosen_output(study: Study, output: str | None) -> str:
    """By default, the first objective; in a sweep without one, the first output that is a number."""
    if output is None:
        told = study.best.brief_outputs if has_no_objective(study) and study.best else {}
        numbers = (name for name, each in told.items() if isinstance(each, float) and name != study.goal.objective)
        return next(numbers, study.goal.objective)
    if output not in (names := study.output_names):
        raise InvalidArgumentError(unknown_name("output", output, names))
    return output


def numbers_of(history: History, output: str) -> Floats:
    """An output as told. A boolean is 0 or 1, and a text, an array or a missing one is NaN."""
    if output == history.details.goal.objective:
        return history.values
    outputs = history.results().outputs
    return np.full(len(history), np.nan) if outputs is None else outputs.numbers_of(output)


def ordinary(values: Floats) -> Floats:
    """NaN in place of those that are too large to draw or to model."""
    return np.where(np.abs(values) <= LARGEST, values, np.nan)
