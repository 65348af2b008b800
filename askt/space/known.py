"""Move points until they meet the *known* constraints, which name only variables.

A point is projected onto the constraints that it breaks, by Newton steps.
"""

from collections.abc import Sequence

import numpy as np

from askt.arrays import Bools, Floats, Ints
from askt.errors import InvalidArgumentError
from askt.space.coding import Coding
from askt.space.constraints import ROUNDING, Comparison, Constraint
from askt.space.expressions import Columns

_NEWTON_STEPS = 30
_NEIGHBOUR_MOVES = 40
_EXACT, _CLEARANCE = 1e-14, 1e-12
_NO_VALUE = 1e6
"""The violation of a constraint that has no value, as with the root of a negative number."""
_NUMBERS_AT_ONCE = 4_000_000
_TRIAL_POINTS, _TRIAL_DRAWS = 100, 20_000
_MOST_SIFTED = 30
_FEW_COMPARISONS = 30


class KnownConstraints:
    def __init__(self, constraints: Sequence[Constraint], coding: Coding, repair: bool) -> None:
        self._constraints = [each for each in constraints if any(part.known for part in each.comparisons)]
        self.coding, self._repair = coding, repair
        self._comparisons = [part for each in constraints for part in each.comparisons if part.known]
        self.equalities = np.array([each.equality for each in self._comparisons], dtype=np.bool_)
        self._names = list(dict.fromkeys(name for each in self._comparisons for name in each.names))
        in_point = {place: column for column, place in enumerate(coding.free.tolist())}
        places = coding.space.places
        self._movable = {name: in_point[places[name]] for name in self._names if places[name] in in_point}
        """The column in a point of each variable that is named and not fixed."""
        self.moved = np.array(list(self._movable.values()), dtype=np.int64)
        """Those columns. An array of *numbers* has only these."""
        self._least, self._most = (each[self.moved] for each in coding.limits(repair))
        self._box = coding.box(None, repair)
        self.continuous: Bools = coding.strides(self._box.lower[None])[0, self.moved] == 0
        self.numbers_per_point = max(1, len(self.moved)) * max(len(self._comparisons), coding.space.dimension) * 2
        """What it takes to measure the slopes at one point."""

    def are_met(self, points: Floats) -> Bools:
        """Whether each point meets the constraints once it is rounded, with no further move."""
        return np.asarray(self._violations(self.coding.decode(points)) == 0)

    @np.errstate(all="ignore")
    def differences(self, numbers: Floats) -> tuple[Floats, Floats]:
        """Each comparison's difference before rounding, and the size that it is large or small beside."""
        return self._differences(self._unrounded(numbers), len(numbers))

    def meet(self, points: Floats) -> tuple[Floats, Floats]:
        """Coordinates for the points, and the violation that each is left with: 0, unless no move was found."""
        x = self.coding.decode(points).copy()
        broken = np.flatnonzero(self._violations(x, strictly=True))
        violations = np.zeros(len(x))
        for rows in np.array_split(broken, 1 + len(broken) * self.numbers_per_point // _NUMBERS_AT_ONCE):
            if len(rows):
                x[rows] = self.coding.decode(self._mended(points[rows]) if len(self.moved) else points[rows])
                violations[rows] = self._violations(x[rows])
        return x, violations

    def values(self, points: Floats) -> Floats:
        """A column per inequality and two per equality, met if not above 0."""
        with np.errstate(all="ignore"):
            columns = self._unrounded(points[:, self.moved])
            values = np.column_stack([each.difference(columns) / (each.limit or 1.0) for each in self._comparisons])
        return np.column_stack((values, -values[:, self.equalities]))

    @np.errstate(all="ignore")
    def check_met(self, what: str, x: Floats) -> None:
        """Refuse coordinates that break a known constraint by more than rounding."""
        columns = self.coding.space.operands(self._names, x)
        for constraint in self._constraints:
            met = np.all([each.is_met(columns) for each in constraint.comparisons if each.known], axis=0)
            for row in np.flatnonzero(~met)[:1]:
                raise InvalidArgumentError(f"{what}[{row}] breaks the constraint {constraint.text!r:.200}")

    def check_possible(self) -> None:
        """Refuse constraints that no point was found to meet, and name as few as make it so."""
        if self._possible():
            return
        culprits = self._constraints
        for constraint in culprits if len(culprits) <= _MOST_SIFTED else ():
            others = [each for each in culprits if each is not constraint]
            if others and not KnownConstraints(others, self.coding, self._repair)._possible():
                culprits = others
        listed = " and ".join(f"{each.text!r:.200}" for each in culprits[:_MOST_SIFTED])
        raise InvalidArgumentError(
            f"no point within the bounds was found that meets {listed}{' together' * (len(culprits) > 1)}; "
            "check the signs, the limits and the variables' bounds"
        )

    def _possible(self) -> bool:
        rng = np.random.default_rng(0)
        if not self.meet(self._box.sample(_TRIAL_POINTS, rng))[1].all():
            return True
        points = self._box.sample(min(_TRIAL_DRAWS, _NUMBERS_AT_ONCE // self._box.dimension), rng)
        nearest = self._violations(self.coding.decode(points)).argsort()[:_TRIAL_POINTS]
        return not self.meet(points[nearest])[1].all()

    def _mended(self, points: Floats) -> Floats:
        """Solve as if every variable were continuous. Then round, and mend what that broke."""
        points, coding, moved, continuous = points.copy(), self.coding, self.moved, self.continuous
        points[:, moved] = self._solved(points[:, moved], np.ones(len(moved), np.bool_))
        if continuous.all():
            return points
        points[:, moved] = coding.encode(coding.decode(points))[:, moved]
        points[:, moved] = self._solved(points[:, moved], continuous)
        self._walk(points, moved[~continuous])
        points[:, moved] = self._solved(points[:, moved], continuous)
        return points

    @np.errstate(all="ignore")
    def _solved(self, given: Floats, free: Bools) -> Floats:
        """Newton steps on the named columns of some points."""
        numbers, rows = np.clip(given, self._least, self._most), np.arange(len(given))
        width = self._box.width[self.moved]
        held = np.tile(self.equalities, (len(given), 1))
        for _ in range(_NEWTON_STEPS if free.any() else 0):
            differences, sizes = self.differences(numbers[rows])
            broken = np.where(self.equalities, np.abs(differences) > _EXACT * sizes, differences > 0)
            going = broken.any(axis=1) & np.isfinite(differences).all(axis=1)
            rows, differences, sizes, broken = rows[going], differences[going], sizes[going], broken[going]
            if not len(rows):
                break
            held[rows] |= broken  # or a point would go to and fro between two faces of a corner
            active = held[rows]
            excess = np.where(active, differences + _CLEARANCE * sizes * ~self.equalities, 0.0)
            slopes = self.slopes(numbers[rows]) * (width * free) * active[:, :, None]
            move = shortest_move(slopes, excess)
            blocked = np.where(move < 0, numbers[rows] <= self._least, numbers[rows] >= self._most) & (move != 0)
            if blocked.any():
                move = shortest_move(slopes * ~blocked[:, None, :], excess)
            numbers[rows] = np.clip(numbers[rows] + move * width, self._least, self._most)
        return numbers

    def _walk(self, points: Floats, columns: Ints) -> None:
        """Change one discrete variable at a time to a neighbouring value, for as long as that helps."""
        coding, rows = self.coding, np.arange(len(points))
        violations = self._violations(coding.decode(points))
        directions = np.zeros((len(columns), points.shape[1]))
        directions[np.arange(len(columns)), columns] = 1
        directions = np.concatenate((directions, -directions))
        for _ in range(_NEIGHBOUR_MOVES):
            if not len(rows := rows[violations[rows] > 0]):
                return
            trials = points[rows, None] + directions * coding.strides(points[rows])[:, None]
            x = coding.decode(trials.reshape(-1, points.shape[1]))
            tried = self._violations(x).reshape(len(rows), -1)
            chosen = np.arange(len(rows)) * len(directions) + tried.argmin(axis=1)
            better = tried.min(axis=1) < violations[rows]
            rows, chosen = rows[better], chosen[better]
            points[np.ix_(rows, columns)] = coding.encode(x[chosen])[:, columns]
            violations[rows] = tried.ravel()[chosen]

    @np.errstate(all="ignore")
    def _violations(self, x: Floats, *, strictly: bool = False) -> Floats:
        """Constraints hold to rounding, as for steps on a limit. A point that can move is first judged `strictly`."""
        differences, sizes = self._differences(self.coding.space.operands(self._names, x), len(x))
        of_equalities, of_inequalities = (_EXACT, 0.0) if strictly else (ROUNDING, _EXACT)
        allowed = np.where(self.equalities, of_equalities, of_inequalities) * sizes
        met = np.where(self.equalities, np.abs(differences), differences) <= allowed
        misses = np.nan_to_num(np.abs(differences) / sizes, nan=_NO_VALUE, posinf=_NO_VALUE)
        return np.asarray(np.where(met, 0.0, np.maximum(misses, _EXACT)).sum(axis=1))

    def _differences(self, columns: Columns, count: int) -> tuple[Floats, Floats]:
        differences, sizes = np.empty((2, count, len(self._comparisons)))
        for place, comparison in enumerate(self._comparisons):
            differences[:, place], sizes[:, place] = comparison.difference(columns), comparison.size(columns)
        return differences, sizes

    def slopes(self, numbers: Floats) -> Floats:
        """For each point, comparison and named column, by a small step toward the middle of the box."""
        box, moved = self._box, self.moved
        steps = np.maximum(1e-7 * box.width[moved], 1e-12 * np.abs(numbers))
        steps = np.where(numbers > (box.lower[moved] + box.upper[moved]) / 2, -steps, steps)
        here, there = self._unrounded(numbers), self._unrounded(numbers + steps)
        slopes = np.zeros((len(numbers), len(self._comparisons), len(moved)))
        order = {name: place for place, name in enumerate(self._movable)}
        for place, comparison in enumerate(self._comparisons):
            names = [name for name in comparison.names if name in order]
            columns = [order[name] for name in names]
            slopes[:, place, columns] = _changes(comparison, names, here, there).T / steps[:, columns]
        return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _unrounded(self, numbers: Floats) -> dict[str, Floats]:
        space = self.coding.space
        fixed = [name for name in self._names if name not in self._movable]
        columns = space.operands(fixed, np.broadcast_to(space.low, (len(numbers), space.dimension)))
        for name, column in zip(self._movable, numbers.T, strict=True):
            columns[name] = self.coding.unrounded(space.places[name], column)
        return columns


def _changes(comparison: Comparison, names: list[str], here: Columns, there: Columns) -> Floats:
    """A row for each of the names: how the difference changes when that one alone moves from here to there."""
    which = np.arange(len(names) + 1)[:, None]
    columns = {name: here[name] * np.ones_like(which) for name in comparison.names}
    for row, name in enumerate(names):
        columns[name][row] = there[name]
    differences = comparison.difference(columns)
    return np.asarray(differences[:-1] - differences[-1])


def shortest_move(slopes: Floats, excess: Floats) -> Floats:
    """For each point, the least move that takes away the excess of each comparison, as far as their slopes tell."""
    lengths = np.linalg.norm(slopes, axis=2)
    lengths[~((lengths > 0) & (lengths < np.inf))] = np.inf
    normals = slopes / lengths[:, :, None]
    (_, comparisons, variables), distances = slopes.shape, (excess / lengths)[:, :, None]
    across = normals.transpose(0, 2, 1)
    if comparisons > max(variables, _FEW_COMPARISONS):  # the same move from a smaller system, if a less exact one
        move = np.linalg.solve(across @ normals + 1e-12 * np.eye(variables), across @ distances)
    else:
        move = across @ np.linalg.solve(normals @ across + 1e-12 * np.eye(comparisons), distances)
    return np.asarray(np.nan_to_num(-move[:, :, 0]))
