"""A model of one output over the whole of the bounds, and how far it can be trusted.

A search crowds its results around the best, where they say little about the rest. So the model is fitted to results
that lie far apart, and its errors count by how much of the space each result stands for.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from askt.algorithms.box import Box
from askt.algorithms.models.encoding import distances
from askt.algorithms.models.fitting import Observations
from askt.algorithms.models.interface import Probabilistic
from askt.algorithms.models.scales import Scaled
from askt.algorithms.models.threads import one_thread
from askt.arrays import Floats, Ints
from askt.findings.excerpts import across_the_run, numbers_of, ordinary
from askt.space import Coding
from askt.space.known import KnownConstraints
from askt.study.study import Study

RESULTS_READ, RESULTS_FITTED = 3_000, 250
FEWEST_RESULTS = 5
MOST_VARIABLES = 200
GOOD_FIT = 0.7
"""The share of the output's variance that a model must explain to be believed."""
LEAST_COVERED = 0.4
"""Of each variable's range. Results in one corner can fit a bowl perfectly, whatever lies beyond them."""
_CLOSE_FIT = 0.995
"""Beyond it, no other scale is tried."""
_FARTHEST_BEYOND = 20.0
"""How far a logarithm may be predicted above the largest, so that squares stay finite."""
_NEAREST = 0.01
"""Results that are closer than this share of the bounds are as one, unless there is noise to average out."""
_PREDICTIONS = 16_384
"""About so many are made to work out the shares."""


class NoModelError(Exception):
    """Says why there is nothing to fit, as a clause."""

    def __init__(self, why: str, results: int) -> None:
        super().__init__(why)
        self.results = results


@dataclass(frozen=True, eq=False)
class Model:
    output: str
    coding: Coding
    box: Box
    known: KnownConstraints | None
    points: Floats
    values: Floats
    sign: int
    """0 if the process models the values. Else it models the logarithms of their sizes, and all have this sign."""
    process: Probabilistic

    @classmethod
    @one_thread()
    def fit(cls, study: Study, output: str) -> "Model":
        history, coding = across_the_run(study, RESULTS_READ).with_coordinates(), Coding(study.space)
        values = ordinary(numbers_of(history, output))
        usable = ~history.failed & ~np.isnan(values)
        points, values, box = coding.encode(history.x[usable]), values[usable], coding.box(None, repair=True)
        _check_enough(output, values, len(coding.free))
        turned = -values if study.objectives.get(output) == "maximize" else values
        rows = _far_apart(points, int(turned.argmin()), box, 0 if study.noisy else _NEAREST)
        points, values = points[rows], values[rows]
        _check_enough(output, values, len(coding.free))
        has_known = any(each.known for each in study.goal.comparisons)
        known = KnownConstraints(study.goal.constraints, coding, repair=True) if has_known else None

        def on_scale(sign: int) -> "Model":
            scaled = Scaled.plain((np.log(sign * values) if sign else _in_range(values))[:, None])
            process = Observations(box, points, scaled, study.noisy).process()
            return cls(output, coding, box, known, points, values, sign, process)

        plain, signs = on_scale(0), np.unique(np.sign(values))
        if plain.explained > _CLOSE_FIT or len(signs) > 1:
            return plain
        return max(plain, on_scale(int(signs[0])), key=lambda model: model.explained)

    @one_thread()
    def predict(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The output at each row of coordinates, and the ends of a range of two standard errors around it."""
        prediction = self.process.predict(self.coding.encode(x))
        means, *ends = (self._in_units(prediction.shifted(errors)[:, 0]) for errors in (0, -2, 2))
        return means, np.minimum(*ends), np.maximum(*ends)

    @cached_property
    def shares(self) -> Floats:
        """For each variable, the mean square change of the output when it alone is drawn anew, as a share of all.

        These are Sobol's total effects by Jansen's estimator, scaled to a sum of 1.
        """
        base, other = self._draws
        before, effects = self.predict(base)[0], np.zeros(base.shape[1])
        for place in self.coding.free:
            changed = base.copy()
            changed[:, place] = other[:, place]
            effects[place] = np.mean(((self.predict(self._allowed(changed))[0] - before) / np.ptp(self.values)) ** 2)
        if not effects.any():
            effects[self.coding.free] = 1
        return np.asarray(effects / effects.sum())

    @cached_property
    def explained(self) -> float:
        """The share of the output's variance that it gets right, by the less kind of two judges.

        One predicts each result from the others. The other is the model's own doubt where there are no results.
        """
        x, size = self._draws[0], np.ptp(self.values)
        nearest = distances(self.coding.encode(x), self.points, self.box).argmin(axis=1)
        left_out = self._in_units((self.process.values - self.process.left_out_errors())[:, 0])
        means, low, high = self.predict(x)
        missed = np.mean(((left_out - self.values)[nearest] / size) ** 2), np.mean(((high - low) / 4 / size) ** 2)
        variances = np.var(self.values[nearest] / size), np.var(means / size)
        return float(max(0.0, min(1 - miss / max(each, 1e-30) for miss, each in zip(missed, variances, strict=True))))

    @property
    def doubt(self) -> str:
        """Why it should not be believed, as a clause; or nothing."""
        if len(self.values) < 2 * len(self.coding.free) + FEWEST_RESULTS:
            return f"the model fits too poorly to tell: it has only {len(self.values)} distinct results to go by"
        ordered = self.box.ordered
        seen, whole = (np.ptp(each[:, ordered], axis=0) for each in (self.points, self.coding.encode(self._draws[0])))
        for place in np.flatnonzero(seen < LEAST_COVERED * whole)[:1]:
            name, share = (
                list(self.coding.space.variables)[self.coding.free[ordered[place]]],
                seen[place] / whole[place],
            )
            return f"the model fits too poorly to tell: the results cover {share:.0%} of the range of {name}"
        if self.explained < GOOD_FIT:
            share = math.floor(100 * self.explained)
            return f"the model fits too poorly to tell: it explains {share}% of how {self.output} varies"
        return ""

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        """Two independent sets of coordinates, spread evenly over the bounds."""
        box = self.box
        power = min(11, max(7, int(math.log2(_PREDICTIONS / box.dimension))))
        halves = np.hsplit(qmc.Sobol(2 * box.dimension, seed=0).random_base2(power), 2)
        base, other = (self._allowed(self.coding.decode(box.lower + each * box.width)) for each in halves)
        return base, other

    def _allowed(self, x: Floats) -> Floats:
        """Moved to meet the known constraints, as candidates are."""
        return x if self.known is None else self.known.meet(self.coding.encode(x))[0]

    def _in_units(self, scaled: Floats) -> Floats:
        if self.sign:
            return np.asarray(self.sign * np.exp(np.minimum(scaled, self.process.values.max() + _FARTHEST_BEYOND)))
        return np.asarray(self.values.min() + scaled * np.ptp(self.values))


def _in_range(values: Floats) -> Floats:
    return np.asarray((values - values.min()) / np.ptp(values))


def _check_enough(output: str, values: Floats, variables: int) -> None:
    if not len(values):
        raise NoModelError(f"no successful result has a number for {output} yet", 0)
    if variables > MOST_VARIABLES:
        raise NoModelError(f"a model takes at most {MOST_VARIABLES} variables, not {variables:,}", len(values))
    if len(values) < FEWEST_RESULTS:
        raise NoModelError(f"there are too few distinct results to tell: {len(values)}", len(values))
    if not variables or not np.ptp(values):
        raise NoModelError(f"{output if variables else 'every variable'} is the same in every result", len(values))


def _far_apart(points: Floats, first: int, box: Box, nearest: float) -> Ints:
    """Rows, each the farthest from those before it."""
    rows, gaps = [first], np.full(len(points), np.inf)
    while len(rows) < min(RESULTS_FITTED, len(points)):
        gaps = np.minimum(gaps, distances(points[rows[-1], None], points, box)[0])
        gaps[rows[-1]] = -np.inf
        if gaps.max() < nearest:
            break
        rows.append(int(gaps.argmax()))
    return np.array(rows)
