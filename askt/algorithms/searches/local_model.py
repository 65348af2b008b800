"""Steps inside the trust region, guided by an interpolant of the nearest results."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from askt.algorithms.box import Box
from askt.algorithms.cma.quadratic import coefficient_count
from askt.algorithms.contract import Context
from askt.algorithms.models.encoding import Encoding
from askt.algorithms.models.fitting import Observations
from askt.algorithms.models.interface import Differentiable
from askt.algorithms.models.scales import Scaled
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.searches import trust_region
from askt.algorithms.searches.design import mirrored_inside
from askt.algorithms.searches.trust_region import Region
from askt.arrays import Bools, Floats, Ints


class Tuning(NamedTuple):
    spare_results: int = 4
    """Results beyond those that a quadratic needs. Farther ones would spoil the fit near the centre."""
    results_per_choice: int = 2
    most_modelled: int = 280
    failure_smoothing: float = 1e-4
    probe_length: float = 0.5
    """In radii."""
    probe_length_with_many_workers: float = 0.25
    least_coverage: float = 0.02
    """How well a direction counts as known before any result lies in it."""
    penalty: float = 100.0
    """The cost of ending a radius outside a constraint, in gains of a step of one radius."""
    iterations: int = 25
    """Of SLSQP on the models."""


TUNING = Tuning()


class Interpolants(NamedTuple):
    """The models of a region."""

    outputs: Differentiable
    """The objective, and then the constraints."""
    failure: Differentiable | None
    """Positive where evaluations fail, if any nearby did. Steps need its slopes, which a vote of neighbours lacks."""

    @classmethod
    def fit(
        cls, box: Box, encode: Callable[[Floats], Floats], by_distance: Outcomes, count: int, **shape: Any
    ) -> "Interpolants":
        """To the first `count` results. `shape` is for `Observations.interpolant`."""
        worked, nearest = by_distance.take(np.flatnonzero(~by_distance.failed)[:count]), by_distance.take(slice(count))
        scaled = Scaled.objective(worked.objectives[:, 0])
        if len(worked.equalities):
            scaled = scaled.beside(Scaled.constraints(worked.constraints))
        outputs, failure = Observations(box, worked.points, scaled).interpolant(encode=encode, **shape), None
        if nearest.failed.any():
            signs = Scaled.plain(np.where(nearest.failed[:, None], 0.5, -0.5))
            failure = Observations(box, nearest.points, signs).interpolant(TUNING.failure_smoothing, encode)
        return cls(outputs, failure)

    def with_slopes(self, feature: Floats, equalities: Bools) -> tuple[Floats, Floats]:
        """The objective, and then what must not be above 0: each constraint, each equality negated, and failure."""
        values, slopes = self.outputs.with_slopes(feature)
        if len(twice := 1 + np.flatnonzero(equalities)):
            values, slopes = np.append(values, -values[twice]), np.vstack((slopes, -slopes[twice]))
        if self.failure is not None:
            chance, slope = self.failure.with_slopes(feature)
            values, slopes = np.append(values, chance), np.vstack((slopes, slope))
        return values, slopes

    def better_side(self, origin: Floats, step: Floats, box: Box) -> Floats:
        """The step or its opposite, mirrored into the box: by the constraints, and then by the objective."""
        pair = mirrored_inside(origin + np.outer([1, -1], step), box)
        predicted = self.outputs.predict(pair).means
        excess = np.maximum(predicted[:, 1:], 0).sum(axis=1)
        if self.failure is not None:
            excess += np.maximum(self.failure.predict(pair).means[:, 0], 0)
        return np.asarray(pair[np.lexsort((predicted[:, 0], excess))[0]])


class LocalModel(NamedTuple):
    region: Region
    context: Context
    turning: Floats
    """Turns the encoding's features to lie along the region's axes."""
    models: Interpolants

    @classmethod
    def fit(cls, results: Outcomes, region: Region, context: Context) -> "LocalModel":
        encoding, count = Encoding.of(context.box, results.points), len(region.axes)
        turning = np.eye(len(encoding.variables))
        turning[:count, :count] = np.linalg.inv(region.axes)
        centre = encoding(region.centre.points)

        def encode(points: Floats) -> Floats:
            return (encoding(points) - centre) @ turning

        order = np.argsort((encode(results.points) ** 2).sum(axis=1), kind="stable")
        spare = TUNING.spare_results + TUNING.results_per_choice * len(context.box.unordered)
        wanted = min(coefficient_count(count) + spare, TUNING.most_modelled)
        unturning = np.eye(len(turning), count) @ region.axes
        models = Interpolants.fit(context.box, encode, results.take(order), wanted, axes=unturning)
        return cls(region, context, turning, models)

    def reshaped(self, region: Region) -> Region:
        """Toward the shape of the objective's valley, unless constraints decide where steps go."""
        count = len(region.axes)
        return (
            region
            if len(region.centre.equalities)
            else region.reshaped(self.models.outputs.curvature()[:count, :count])
        )

    def optimum(self, radius: float, rng: Generator | None = None) -> Floats:
        """The best point within a radius. Integers are rounded, at random with `rng`, and the rest fitted again."""
        box = self.context.box
        point = self._descend(self.region.point, box.ordered, radius)
        whole, real = box.integers, np.flatnonzero(~box.discrete)
        if len(whole):
            rounded = np.floor(point[whole] + (0.5 if rng is None else rng.random(len(whole))))
            point[whole] = np.clip(rounded, box.lower[whole] + 0.5, box.upper[whole] - 0.5)
            point = self._descend(point, real, radius) if len(real) else point
        return point

    def probe(self, origin: Floats, known: Floats, rng: Generator) -> Floats:
        """A point near the origin, in a direction that the known points say little about, on its better side."""
        box, region = self.context.box, self.region
        many = self.context.workers >= trust_region.TUNING.many_workers
        length = region.radius * (TUNING.probe_length_with_many_workers if many else TUNING.probe_length)
        offsets = (region.offsets(known, box) - region.offsets(origin[None], box)) / length
        offsets /= 1 + (offsets**2).sum(axis=1, keepdims=True) / 4
        coverage = offsets.T @ offsets + TUNING.least_coverage * np.eye(len(region.axes))
        direction = np.linalg.solve(coverage, rng.standard_normal(len(coverage)))
        step = np.zeros(box.dimension)
        step[box.ordered] = length * direction / np.linalg.norm(direction) @ region.axes * box.width[box.ordered]
        return self.models.better_side(origin, step, box)

    def _descend(self, start: Floats, free: Ints, radius: float) -> Floats:
        """Minimize over some of the variables, by steps that are measured in radii along the region's axes."""
        box, equalities = self.context.box, self.region.centre.equalities
        turning = self.turning[np.searchsorted(box.ordered, free)]
        basis = radius * np.linalg.inv(np.linalg.qr(turning.T, mode="r")).T
        origin, to_features = self.models.outputs.encode(start[None])[0], basis @ turning
        moves = np.zeros((len(free), box.dimension))
        moves[:, free] = basis * box.width[free]

        def models(step: Floats) -> tuple[Floats, Floats]:
            values, slopes = self.models.with_slopes(origin + step @ to_features, equalities)
            slopes = slopes @ to_features.T
            if self.context.problem.known is not None:
                known = self.context.problem.known(start + (step + 1e-5 * np.eye(len(step) + 1, len(step), -1)) @ moves)
                known = np.nan_to_num(known, nan=1.0, posinf=1.0, neginf=-1.0)
                values, slopes = np.append(values, known[0]), np.vstack((slopes, (known[1:] - known[0]).T / 1e-5))
            return values, slopes

        reaches, inset = np.linalg.norm(moves[:, free], axis=0), box.discrete[free] / 2
        room = np.append((box.ceiling - start)[free] - inset, (start - box.floor)[free] - inset) / np.tile(reaches, 2)
        walls = np.vstack((moves.T[free], -moves.T[free])) / np.tile(reaches, 2)[:, None]
        step = _least_in_ball(models, np.where(equalities, 0, self.region.margin), walls[room < 1], room[room < 1])
        point = start + step @ moves
        for bound in (box.floor, box.ceiling):
            point[free] = np.where(np.abs(point - bound)[free] < 1e-7 * reaches, bound[free], point[free])
        return box.clip(point)


def _least_in_ball(
    models: Callable[[Floats], tuple[Floats, Floats]], margins: Floats, walls: Floats, room: Floats
) -> Floats:
    """Minimize the first model in the unit ball, where `walls @ step <= room` and the other models are not above 0.

    They are scaled by their slopes, and the first few aim `margins` further in. A slack that is dearly paid for keeps
    the problem solvable when they cannot all be met.
    """
    count = walls.shape[1]
    first, slopes = models(np.zeros(count))
    sizes = np.linalg.norm(slopes, axis=1) + 1e-9 * np.abs(first) + 1e-30
    sizes[0] += abs(models(-slopes[0] / sizes[0])[0][0] - first[0]) / 10
    shifts = np.concatenate(([-first[0] / sizes[0]], margins, np.zeros(len(first) - len(margins) - 1)))
    limits = len(first) - 1
    jacobian = np.zeros((limits + len(walls) + 2, count + 1))
    jacobian[:limits, -1], jacobian[limits:-2, :-1], jacobian[-2, -1] = 1 / TUNING.penalty, -walls, 1
    latest: dict[bytes, tuple[Floats, Floats]] = {}

    def scaled(x: Floats) -> tuple[Floats, Floats]:
        if (key := x.tobytes()) not in latest:
            values, slopes = models(x[:-1])
            latest[key] = values / sizes + shifts, slopes / sizes[:, None]
        return latest[key]

    def slack(x: Floats) -> Floats:
        step = x[:-1]
        return np.concatenate(
            (x[-1] / TUNING.penalty - scaled(x)[0][1:], room - walls @ step, [x[-1], 1 - step @ step])
        )

    def slack_slopes(x: Floats) -> Floats:
        jacobian[:limits, :-1], jacobian[-1, :-1] = -scaled(x)[1][1:], -2 * x[:-1]
        return jacobian.copy()

    def cost(x: Floats) -> tuple[float, Floats]:
        values, slopes = scaled(x)
        return float(values[0] + x[-1]), np.append(slopes[0], 1)

    start = np.append(np.zeros(count), TUNING.penalty * (first / sizes + shifts)[1:].max(initial=0))
    constraints: Any = {"type": "ineq", "fun": slack, "jac": slack_slopes}
    found = minimize(
        cost, start, jac=True, method="SLSQP", constraints=constraints, tol=1e-7, options={"maxiter": TUNING.iterations}
    )
    step = np.nan_to_num(found.x[:-1], posinf=0, neginf=0)
    return np.asarray(step / max(1.0, float(np.linalg.norm(step))))
