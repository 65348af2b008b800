"""Fronts: which results nothing beats, which of them is the compromise, and how much they dominate.

Every function takes a row per result and a column per objective, all minimized. `moocore` is loaded when first used.
"""

import numpy as np

from askt.arrays import Bools, Floats

MARGIN = 0.1
"""How far the reference point lies beyond the front, as a share of the front's extent."""
OUTLYING_GAP, LITTLE_GAIN, HUGE_GAP = 2.0, 0.1, 200.0
"""In ranges of the other rows. Outliers lie beyond a gap and gain little elsewhere for it, or lie beyond a huge one."""
FEWEST_FOR_A_SCALE = 3
FEW_NEW_ROWS = 32
EXACT_ROWS = {4: 10_000, 5: 2_000, 6: 300, 7: 100, 8: 50, 9: 35, 10: 25}
"""By number of objectives, the largest front whose exact hypervolume takes only some hundredths of a second."""
ESTIMATE_WORK = 20_000_000
"""An estimate of the hypervolume compares each row with many directions: about this many pairs in all."""
FEWEST_DIRECTIONS, MOST_DIRECTIONS = 1_024, 16_384
LARGEST = float(np.finfo(np.float64).max)


def non_dominated(objectives: Floats) -> Bools:
    """Mark the rows that no other beats. Of equal rows only the first is marked, and a row with a NaN never is."""
    import moocore

    marks = np.asarray(~np.isnan(objectives).any(axis=1))
    if marks.sum() > 1:
        marks[marks] = moocore.is_nondominated(_finite_in_same_order(objectives[marks]))
    return marks


def non_dominated_with(objectives: Floats, is_new: Bools) -> Bools:
    """As `non_dominated`, where the rows that are not new are a front. A few new ones cost one pass each."""
    if is_new.sum() > FEW_NEW_ROWS:
        return non_dominated(objectives)
    marks, places = np.ones(len(objectives), np.bool_), np.arange(len(objectives))
    for row in np.flatnonzero(is_new).tolist():
        no_worse, no_better = (objectives[row] <= objectives).all(axis=1), (objectives[row] >= objectives).all(axis=1)
        marks &= ~(no_worse & (~no_better | (places > row)))
        marks[row] &= not (no_better & (~no_worse | (places < row))).any()
    return marks


def layers(objectives: Floats) -> Floats:
    """For rows without NaN: 0 for the front, 1 for the front of the rest, and so on. Equal rows share a layer."""
    import moocore

    if len(objectives) < 2:
        return np.zeros(len(objectives))
    if objectives.shape[1] == 1:
        return np.unique(objectives[:, 0], return_inverse=True)[1].astype(np.float64)
    return np.asarray(moocore.pareto_rank(_finite_in_same_order(objectives)), dtype=np.float64)


def compromise(front: Floats) -> int:
    """The row nearest to the ideal point, with each objective scaled from 0 to 1 over the front. The first of ties.

    Outliers and infinite values set no scale. A row with `inf` is chosen only if all have one; `-inf` counts as ideal.
    """
    best, worst = _finite_range(_without_outliers(front))
    extent = worst / 2 - best / 2  # halves, since the difference of two doubles can overflow
    with np.errstate(over="ignore"):
        shares = np.maximum(front / 2 - best / 2, 0.0) / np.where(extent > 0, extent, 1.0)
        return int((shares**2).sum(axis=1).argmin())


def _without_outliers(front: Floats) -> Floats:
    """Drop the rows that lie far from most others in some objective, as a simulator's 9999 does: the farthest first."""
    for _ in range(2 * front.shape[1]):
        gaps = sorted(map(_widest_gap, (*front.T, *-front.T)), key=lambda found: -found[0])
        if (far := next((far for gap, far in gaps if _are_outliers(front, far, gap)), None)) is None:
            break
        front = front[~far]
    return front


def _are_outliers(front: Floats, far: Bools, gap: float) -> bool:
    if gap < OUTLYING_GAP or len(front) - far.sum() < FEWEST_FOR_A_SCALE:
        return False
    best, worst = _finite_range(front[~far])
    gains = best / 2 - front[far].min(axis=0) / 2
    return gap >= HUGE_GAP or bool((gains <= LITTLE_GAIN * (worst / 2 - best / 2)).all())


def _widest_gap(values: Floats) -> tuple[float, Bools]:
    """Among the upper half: the widest gap, in ranges of all the values below it; and which values lie above it."""
    halves = np.unique(values[np.isfinite(values)] / 2)
    least = max(FEWEST_FOR_A_SCALE, len(halves) // 2 + 1)
    if len(halves) <= least:
        return 0.0, np.zeros(len(values), np.bool_)
    with np.errstate(over="ignore"):
        gaps = np.diff(halves)[least - 1 :] / (halves[least - 1 : -1] - halves[0])
    return float(gaps.max()), values / 2 > halves[least - 1 + gaps.argmax()]


def reference_point(front: Floats) -> Floats:
    """A finite point a little worse than the front's worst in each objective, so that its ends count too."""
    best, worst = _finite_range(front)
    margin = MARGIN * worst - MARGIN * best
    margin = np.where(margin > 0, margin, MARGIN * np.where(worst == 0, 1.0, np.abs(worst)))
    with np.errstate(over="ignore"):
        return np.minimum(np.maximum(worst + margin, np.nextafter(worst, np.inf)), LARGEST)


def is_exact(front: Floats) -> bool:
    """Whether `hypervolume` measures a front of this shape exactly, or estimates it to within a few percent."""
    rows, columns = front.shape
    return bool(columns <= 3 or rows <= EXACT_ROWS.get(columns, 0))


def hypervolume(front: Floats, reference: Floats) -> float:
    """The volume that the rows dominate, up to the reference point. It is finite, and the same for the same input.

    A row that is not below the reference in every objective adds nothing. `-inf` counts as its column's best number.
    """
    import moocore

    inside = front[(front < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    best = np.where(np.isfinite(inside), inside, reference).min(axis=0)
    half_sides = reference / 2 - best / 2
    if not half_sides.all():
        return 0.0
    unit = np.maximum(inside / 2 - best / 2, 0.0) / half_sides  # the estimate needs objectives of like size
    if unit.shape[1] == 1:
        share = 1.0
    elif is_exact(front):
        share = moocore.hypervolume(unit, ref=1.0)
    else:
        directions = min(max(ESTIMATE_WORK // len(unit), FEWEST_DIRECTIONS), MOST_DIRECTIONS)
        share = moocore.hv_approx(unit, ref=1.0, nsamples=directions)
    fractions, exponents = np.frexp(half_sides)  # apart, so that 1e200 x 1e200 x 1e-300 does not overflow on the way
    with np.errstate(over="ignore"):
        return min(float(np.ldexp(share * fractions.prod(), exponents.sum() + len(exponents))), LARGEST)


def _finite_range(front: Floats) -> tuple[Floats, Floats]:
    """Each column's least and greatest finite value, or 0 if it has none."""
    finite = np.isfinite(front)
    least, greatest = front.min(axis=0, where=finite, initial=np.inf), front.max(axis=0, where=finite, initial=-np.inf)
    return np.where(finite.any(axis=0), least, 0.0), np.where(finite.any(axis=0), greatest, 0.0)


def _finite_in_same_order(objectives: Floats) -> Floats:
    """moocore is not made for infinities, so where there are any, each column is replaced by its ranks."""
    if (np.abs(objectives) < LARGEST).all():
        return objectives
    return np.column_stack([np.unique(column, return_inverse=True)[1] for column in objectives.T]).astype(np.float64)
