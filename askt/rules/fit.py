"""The call that says how well a calibration's data determine each parameter, from the runs at hand."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from askt.algorithms.models.residuals import FEWEST_SPARE, telling_rows
from askt.arrays import Bools, Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.misfit import MISFIT, Misfit
from askt.results.table import Results, constraint_headings
from askt.rules import history, selection
from askt.rules.controls import Nothing
from askt.rules.residuals import outputs_of
from askt.rules.standings import Standings
from askt.rules.transaction import Transaction

MOST_PARAMETERS = 500
"""Their correlations fit in one message."""
_FINE_STRIDE = 0.02
"""A variable with steps counts as real if they are at most this share of its range."""
_RUNS_PER_PARAMETER, _FEWEST_RUNS, _MOST_NUMBERS = 6, 40, 10_000_000
_NEAR, _LOCALITY = 1e-3, 100.0
"""As `telling_rows` takes them: a share of the box, and a multiple."""
_AROUND_THE_BEST = 1_000
"""Ids on either side of it that are searched for runs, beside the latest."""
_DOUBTFUL, _HOPELESS = 0.1, 1.0
_ON_BOUND = 1e-3
"""The share of the box within which the best may lie on a bound or a constraint."""
_ROUNDING = 1e-9
_HELD_BACK = 0.01
"""The fall of the misfit, in variances of the noise, that a constraint must deny the fit to be named."""
_UNLIKELY_SCATTER = 4.0
"""In standard deviations of a misfit that the sigmas explain."""
_LARGEST_OUTLIER = 3.0
_NAMES_SHOWN = 8


class Estimate(NamedTuple):
    """A real parameter of the best fit."""

    name: str
    value: float
    standard_error: float
    """In its own units. Infinite if the data do not determine it, and NaN if the runs so far cannot tell."""
    correlations: list[float]
    """With each of the parameters, in their order. NaN where either has no finite error."""


class Agreement(NamedTuple):
    """How one output of the best fit meets its data."""

    name: str
    points: int
    scatter: float
    """The noise that its residuals show: in sigmas, so about 1 for a good fit; or without a sigma, in its own units."""


class FitReport(NamedTuple):
    parameters: list[Estimate]
    """Choices, and variables that are fixed or have few values, are left out."""
    curves: list[Agreement]
    warnings: list[str]
    """Reasons to doubt the errors or the fit, for people to read."""


def report(study: Standings, query: Nothing) -> FitReport:
    definition, goal = study.definition, study.definition.settings.goal
    if goal.misfit is None:
        raise InvalidArgumentError(f"the study {definition.settings.name!r} is no calibration: it has no data to fit")
    best = study.best(study.look(lambda transaction: transaction.progress.totals))
    if best is None:
        return FitReport([], [], ["no evaluation has succeeded yet"])
    with np.errstate(all="ignore"):
        return _Fit(study, goal.misfit, best).report()


class _Fit:
    def __init__(self, study: Standings, misfit: Misfit, best: Results) -> None:
        self.study, self.misfit, self.best, self.definition = study, misfit, best, study.definition
        coding, box = self.definition.coding, self.definition.box
        self.x = best.column("x")[0]
        self.point = coding.encode(self.x[None])[0]
        is_real = coding.strides(self.point[None])[0] <= _FINE_STRIDE * box.width if len(coding.free) else np.zeros(0)
        self.real: Ints = np.setdiff1d(np.flatnonzero(is_real), box.unordered).astype(np.int64)
        """The places in a point of the parameters that get an error."""
        self.places: list[int] = coding.free[self.real].tolist()
        self.names = np.array([self.definition.space.name_at(place) for place in self.places], dtype=object)
        outputs = study.look(lambda records: outputs_of(records, misfit, best, 0))
        self.deviations = {name: misfit.deviations(name, outputs) for name in misfit.data}

    def report(self) -> FitReport:
        count = len(self.real)
        errors, correlations = np.full(count, np.nan), np.full((count, min(count, MOST_PARAMETERS)), np.nan)
        sizes = [len(each) for each in self.deviations.values()]
        freedom = max(sum(sizes) - count, 0) / sum(sizes) or np.nan
        scatter = np.sqrt([(each**2).mean() / freedom for each in self.deviations.values()])
        if not self.definition.problem.least_squares:
            warnings = [f"the study has another objective than the {MISFIT}, so its best is not the best fit"]
        elif count > MOST_PARAMETERS:
            warnings, correlations = [f"errors are for at most {MOST_PARAMETERS} parameters"], correlations[:, :0]
        else:
            warnings = self._estimate(errors, correlations, scatter) if count else []
        at_bounds = self._at_bounds(errors)
        warnings.append(self._about(at_bounds, "the best fit lies on a bound of {}, which the errors ignore"))
        warnings = list(filter(None, warnings + self._too_scattered(freedom)))
        rows = zip(self.names, self.x[self.places].tolist(), errors.tolist(), correlations.tolist(), strict=True)
        curves = zip(self.deviations, sizes, scatter.tolist(), strict=True)
        return FitReport(list(map(Estimate._make, rows)), list(map(Agreement._make, curves)), warnings)

    def _estimate(self, errors: Floats, correlations: Floats, scatter: Floats) -> list[str]:
        """Fill in the three arrays, so far as the runs allow, and say what is amiss."""
        from askt.algorithms.models import covariance  # it needs SciPy

        directions = self._directions()
        if not directions.shape[1]:
            errors[:] = 0.0
            return []
        runs, offsets, residuals = self.study.look(lambda transaction: self._runs(transaction, directions))
        if len(offsets) < (needed := directions.shape[1] + 1 + FEWEST_SPARE):
            return [f"the runs are too few for errors: {len(offsets):,} can be used, and {needed:,} are needed"]
        slopes = covariance.slopes(offsets, residuals, noisy=self.definition.settings.noisy)
        if not (np.isfinite(slopes.jacobian).all() and np.isfinite(slopes.spread).all()):
            return ["the residuals of the runs near the best are too large to give errors"]
        sizes = [len(each) for each in self.deviations.values()]
        has_sigma = [each.sigma is not None for each in self.misfit.data.values()]
        found = covariance.covariance(slopes, directions, sizes, has_sigma)
        deviations = np.sqrt(found.matrix.diagonal())
        is_untried = np.linalg.norm(offsets @ directions.T, axis=0) == 0
        is_unknown = is_untried | (found.doubts > _HOPELESS)
        is_unknown &= np.linalg.norm(directions, axis=1) > 0
        errors[:] = np.where(is_unknown, np.nan, np.where(found.undetermined, np.inf, deviations * self._units()))
        deviations[~np.isfinite(errors)] = np.nan
        correlations[:] = np.clip(found.matrix / deviations / deviations[:, None], -1.0, 1.0)
        np.fill_diagonal(correlations, np.where(np.isfinite(errors), 1.0, np.nan))
        scatter[:] = found.noise
        curves = zip(self.deviations, has_sigma, found.noise, strict=True)
        lacking = _listed([repr(name) for name, given, noise in curves if not given and math.isnan(noise)])
        # An unknown slope may make up for any other parameter, whose error is then larger than it seems.
        is_rough = np.isfinite(errors) & ((found.doubts > _DOUBTFUL) | is_unknown.any())
        notes = [
            self._about(is_unknown, "the runs near the best are too few or too far apart to give an error for {}"),
            self._about(is_rough, "the runs near the best are far apart or noisy, so the error is rough for {}"),
            self._about(np.isinf(errors), "the data do not determine {}: other values fit as well"),
            self._about(deviations > 0.5, "the data hardly determine {}: two standard errors span all of the range"),
            lacking and f"the measurements of {lacking} are too few to estimate their noise; give a sigma",
        ]
        binding = self._binding(runs, offsets) if found.remaining > _HELD_BACK else []
        notes += [f"the constraint {text!r:.200} holds the fit back, which the errors ignore" for text in binding]
        is_held = binding or self._at_bounds(errors).any()
        is_exact = (residuals[0] ** 2).sum() < 1e-12 * (slopes.jacobian**2).sum()
        if found.remaining > 1 and not (is_held or is_exact or is_unknown.any() or self.definition.settings.noisy):
            notes.append("the search has not converged: the best fit lies over a standard error away")
        return notes

    def _directions(self) -> Floats:
        """Columns along which the parameters can move, in shares of the box, and still meet the known equalities."""
        known, size = self.definition.known, len(self.real)
        if known is None or not known.equalities.any():
            return np.eye(size)
        points = np.tile(self.point, (size + 1, 1))
        points[np.arange(1, size + 1), self.real] += 1e-7 * self.definition.box.width[self.real]
        values = np.nan_to_num(known.values(points)[:, -known.equalities.sum() :])
        normals = (values[1:] - values[0]).T
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        _, sizes, axes = np.linalg.svd(normals)
        directions: Floats = axes[np.count_nonzero(sizes > 1e-5) :].T
        return np.where(np.linalg.norm(directions, axis=1, keepdims=True) > 1e-7, directions, 0.0)

    def _runs(self, transaction: Transaction, directions: Floats) -> tuple[Results, Floats, Floats]:
        """The best and the most telling runs that differ only in real parameters, with offsets and residuals."""
        definition, own = self.definition, self.best.ids.item()
        ids = range(max(own - _AROUND_THE_BEST, -transaction.progress.totals.from_elsewhere), own + _AROUND_THE_BEST)
        around = history.between(transaction, ids, coordinates=True)
        runs = Results.joined([around.with_coordinates(definition.space.dimension), selection.latest(transaction)])
        runs = runs.take(np.unique(runs.ids, return_index=True)[1])
        offsets = (definition.coding.encode(runs.column("x")) - self.point) / definition.box.width
        usable = ~runs.failed & (runs.ids != own) & ~np.delete(offsets, self.real, axis=1).any(axis=1)
        runs = Results.joined([self.best, runs.take(np.flatnonzero(usable))])
        offsets = np.vstack((np.zeros(len(self.real)), offsets[usable][:, self.real])) @ directions
        plane, length = directions.shape[1] + 1, sum(map(len, self.deviations.values()))
        count = max(_FEWEST_RUNS, _RUNS_PER_PARAMETER * plane) * (3 if definition.settings.noisy else 1)
        count = max(min(count, _MOST_NUMBERS // length, 600), 2 * plane + FEWEST_SPARE)
        rows = telling_rows(offsets / _NEAR, count, _LOCALITY)
        residuals = [self.misfit.residuals(outputs_of(transaction, self.misfit, runs, row)) for row in rows.tolist()]
        return runs.take(rows), offsets[rows], np.array(residuals)

    def _units(self) -> Floats:
        """How much each parameter changes over a share of the box, at the best."""
        coding, widths = self.definition.coding, self.definition.box.width[self.real]
        ends = self.point[self.real, None] + 1e-4 * widths[:, None] * [-1, 1]
        return np.array([np.ptp(coding.unrounded(*pair)) / 2e-4 for pair in zip(self.places, ends, strict=True)])

    def _at_bounds(self, errors: Floats) -> Bools:
        """The parameters that are near a bound, unless their errors show that they are clear of it."""
        least, most = self.definition.coding.limits(self.definition.settings.repair)
        gaps = np.minimum(self.point - least, most - self.point) if len(least) else least
        shares = gaps[self.real] / self.definition.box.width[self.real]
        return np.asarray(shares <= np.fmin(2 * errors / self._units() + _ROUNDING, _ON_BOUND))

    def _binding(self, runs: Results, offsets: Floats) -> list[str]:
        """The constraints that leave the best no room, but for known equalities, which the errors allow for.

        A margin is judged by how fast it changes from the best, which is the first run, so its units do not matter.
        """
        goal = self.definition.settings.goal
        margins = np.column_stack((-runs.column("constraints"), goal.margins(runs)))
        distances = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), _ON_BOUND)  # or noise would be steep
        slopes = np.nan_to_num(np.abs(margins - margins[0]) / distances, posinf=0.0)
        is_tight = margins[0] <= _ON_BOUND * slopes.max(axis=0)
        texts = constraint_headings(len(is_tight) - len(goal.constraints))
        texts += [
            "" if all(each.known and each.equality for each in constraint.comparisons) else constraint.text
            for constraint in goal.constraints
        ]
        return list(filter(None, compress(texts, is_tight)))

    def _too_scattered(self, freedom: float) -> list[str]:
        """Of the curves that have a sigma: those whose residuals it cannot explain, or else all of them together.

        Under `robust`, an outlier counts here as a mild one.
        """
        data, share = self.misfit.data, 1.0 if math.isnan(freedom) else freedom
        sizes = {
            name: np.minimum(np.abs(each), _LARGEST_OUTLIER) if data[name].robust else each
            for name, each in self.deviations.items()
            if data[name].sigma is not None
        }
        names = [name for name, each in sizes.items() if _excess(each, share)] or list(sizes)
        if not (names and (factor := _excess(np.concatenate([sizes[name] for name in names]), share))):
            return []
        over = "over " * any(data[name].robust for name in names)
        allowed = "its sigma allows" if len(names) == 1 else "their sigmas allow"
        return [
            f"the residuals of {_listed(list(map(repr, names)))} are {over}{factor:.3g} times what {allowed}, "
            "so the errors are too small: the model, the sigma or the basin is wrong"
        ]

    def _about(self, chosen: Bools, sentence: str) -> str:
        """The sentence with those parameters' names; empty if there is none."""
        return sentence.format(_listed(self.names[chosen].tolist())) if chosen.any() else ""


def _excess(deviations: Floats, freedom: float) -> float:
    """Their scatter in sigmas, or 0 if chance explains it. `freedom` is the share of them that the fit leaves free."""
    spare = len(deviations) * freedom
    ratio = (deviations**2).sum() / spare
    return math.sqrt(ratio) if ratio > max(2.0, 1 + _UNLIKELY_SCATTER * math.sqrt(2 / spare) + 8 / spare) else 0.0


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
