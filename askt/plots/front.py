"""The front in two of its objectives, and its hypervolume over the run."""

from collections.abc import Sequence

import numpy as np

from askt.arrays import Bools, Floats
from askt.errors import InvalidArgumentError, unknown_name
from askt.findings.excerpts import numbers_of, ordinary
from askt.findings.tradeoffs import Tradeoffs, growth
from askt.plots.chart import Axis, Chart, Mark, Series, shortened

_MOST_OTHERS = 600
_SURROUNDINGS = 0.5
"""Other results are shown up to this share of the front's extent beyond it. Farther ones would squash it."""
_OBJECTIVES_NAMED = 4


def front(found: Tradeoffs, names: Sequence[str] | None = None) -> Chart:
    pair, sample = chosen_pair(list(found.goal.objectives), names), found.sample
    members = ordinary(found.members[:, [list(found.goal.objectives).index(name) for name in pair]])
    others = ordinary(np.column_stack([numbers_of(sample, name) for name in pair]))
    shown = ~sample.failed & ~np.isin(sample.ids, found.ids) & _near(others, members)
    shown[np.setdiff1d(rows := np.flatnonzero(shown), rows[:: 1 + len(rows) // _MOST_OTHERS])] = False
    kinds: list[tuple[str, Mark, Bools]] = [
        ("infeasible", "infeasible", shown & ~sample.feasible),
        ("beaten" if found.size == len(found.front) else "other", "beaten", shown & sample.feasible),
    ]
    series = [
        Series(label, mark, others[rows, 0], others[rows, 1], ids=sample.ids[rows].tolist())
        for label, mark, rows in kinds
        if rows.any()
    ]
    if found.best is not None and found.front:
        series.append(Series("on the front", "dots", members[:, 0], members[:, 1], ids=found.ids.tolist()))
        x, y = ordinary(np.array([[found.best.brief_outputs[name]] for name in pair], dtype=np.float64))
        series.append(Series("compromise", "best", x, y, ids=[found.best.id] if found.best.id else None))
    across, up = (Axis(f"{shortened(name, 30)} ({found.goal.objectives[name]})") for name in pair)
    return Chart("Front", series, up, across, _note(found), legend=True)


def chosen_pair(objectives: list[str], names: Sequence[str] | None) -> list[str]:
    pair = objectives[:2] if names is None else list(names)
    if len(pair) != 2:
        raise InvalidArgumentError(f"a front is drawn in two objectives, not {len(pair)}")
    for name in pair:
        if name not in objectives:
            raise InvalidArgumentError(unknown_name("objective", name, objectives))
    return pair


def _near(others: Floats, members: Floats) -> Bools:
    drawn = members[~np.isnan(members).any(axis=1)]
    if len(drawn) < 3 or not np.ptp(drawn, axis=0).all():
        return np.asarray(~np.isnan(others).any(axis=1))
    reach = _SURROUNDINGS * np.ptp(drawn, axis=0)
    return np.asarray(((others >= drawn.min(axis=0) - reach) & (others <= drawn.max(axis=0) + reach)).all(axis=1))


def _note(found: Tradeoffs) -> str:
    if not found.size:
        return "No feasible result yet." if len(found.sample) else "No results yet."
    note = f"{found.size:,} results that no other beats" if found.size > 1 else "One result beats all others"
    note += f", of which {len(found.front):,} are drawn." if len(found.front) < found.size else "."
    return note + " One that looks beaten here leads in another objective." * (len(found.goal.objectives) > 2)


def hypervolume(studies: Sequence[Tradeoffs]) -> Chart:
    """All are measured up to one reference point: the farthest of those that their fronts have now."""
    goal = studies[0].goal
    if any(list(each.goal.objectives.items()) != list(goal.objectives.items()) for each in studies):
        raise InvalidArgumentError("hypervolumes compare only if the studies have the same objectives, in one order")
    references = [np.array(list(each.front.reference.values())) * goal.signs for each in studies if each.size]
    if not references:
        return Chart("Hypervolume", [], note="No feasible result yet.")
    reference, series = np.max(references, axis=0), []
    for each in studies:
        counts, volumes = growth(each, reference)
        series.append(Series(shortened(each.name, 40), "steps", counts, ordinary(volumes)))
    ends = [
        f"{shortened(name, 30)} = {end:.4g}" for name, end in zip(goal.objectives, reference * goal.signs, strict=True)
    ]
    note = f"The volume between the front and {', '.join(ends[:_OBJECTIVES_NAMED])}"
    note += " and so on." if len(ends) > _OBJECTIVES_NAMED else "."
    note += " Earlier fronts are those of a sample, so they were a little larger." * any(
        each.sampled for each in studies
    )
    return Chart("Hypervolume", series, Axis("hypervolume"), note=note, legend=len(studies) > 1)
