"""Steps that lower a model's sum of squares within a trust region, and probes that improve its slopes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from askt.algorithms.contract import Context
from askt.algorithms.models import quadratic_program
from askt.algorithms.models.residuals import FEWEST_SPARE, Design, Roughness, Series, condensed, likeliest, telling_rows
from askt.algorithms.outcomes import EQUALITY_TOLERANCE, Outcomes
from askt.arrays import Bools, Floats


class Tuning(NamedTuple):
    """Lengths are in radii, unless they say otherwise."""

    modelled: float = 4
    """Results in a model, per variable."""
    noisy_modelled: float = 10
    least_modelled: int = 24
    most_modelled: int = 250
    """In all, unless a plane needs more than half of these."""
    locality: float = 3.0
    noisy_locality: float = 10.0
    """A model leaves out results that lie this many times farther off than those that its slopes need."""
    reaches: tuple[float, float] = (0.02, 2.0)
    """The least and the greatest `Roughness.reach`."""
    reach_factor: float = 2.0
    grains: tuple[float, ...] = (0.1, 0.5)
    """Tried while no noise has been found."""
    grain_factor: float = 1.6
    noise_price: float = 2.0
    """The log likelihood that noise must gain for each spare result, in a study that was not said to have any."""
    wild: float = 1e3
    """A far result is left out if its residuals, and their slope, are this many times the usual."""
    iterations: int = 6
    margin: float = 1.0
    largest_margin: float = 0.02
    """A step aims within its limits on outputs by so many of the model's errors, but at most this share of itself."""
    fewest_failures: int = 3
    failure_reach: float = 8.0
    """With so many failures this near, a plane that parts them from the successes is taken for an edge."""
    edge_share: float = 0.3
    """How far a step may go into the gap between them."""
    longest_stride: float = 4.0
    """A variable whose next value is farther than this stays as it is."""
    most_roundings: int = 6
    axis_bonus: float = 1.5
    """A probe of one variable is preferred, since a sensitive variable does not drown out the others there."""
    clearance: float = 0.4
    """Of a probe from a failure, in the probe's length."""


TUNING = Tuning()
_FRACTIONS = np.array([0.0, 1.0, 0.5, 0.25, 0.1, 0.03, 0.01])[:, None]
"""Of a step on the model, from which the best is taken."""


class Step(NamedTuple):
    point: Floats
    length: float
    """As a share of the box."""
    gain: float
    """The predicted fall of the merit."""
    prices: Floats
    """What a unit of each constraint's violation adds to the merit."""


class Walls(NamedTuple):
    """They keep a step from where evaluations fail: rows @ offset <= limits."""

    rows: Floats
    limits: Floats


def merits(results: Outcomes, prices: Floats) -> Floats:
    """The misfit, with a price on each violation."""
    violations = results.violations
    return np.asarray(results.objectives[:, 0] + violations[:, : len(prices)] @ prices[: violations.shape[1]])


def shares(points: Floats, centre: Floats, context: Context) -> Floats:
    """Offsets in the ordered variables, as shares of the box."""
    return np.asarray(((points - centre) / context.box.width)[..., context.box.ordered])


def alike(points: Floats, centre: Floats, context: Context) -> Bools:
    """Those that have the centre's choices."""
    choices = list(context.box.unordered)
    return np.asarray((points[:, choices] == centre[choices]).all(axis=1))


def model_size(context: Context) -> int:
    plane = len(context.box.ordered) + 1
    wanted = round((TUNING.noisy_modelled if context.problem.noisy else TUNING.modelled) * plane)
    return max(TUNING.least_modelled, min(wanted, max(TUNING.most_modelled, 2 * plane)))


@dataclass(frozen=True, eq=False)
class Region:
    """A ball around a point."""

    centre: Floats
    radius: float
    context: Context

    def offsets(self, points: Floats) -> Floats:
        return shares(points, self.centre, self.context) / self.radius

    def points(self, offsets: Floats) -> Floats:
        box, points = self.context.box, np.tile(self.centre, (len(offsets), 1))
        points[:, box.ordered] += offsets * self.radius * box.width[box.ordered]
        return points

    def placed(self, offsets: Floats) -> Floats:
        """Points as they would be evaluated, or NaN."""
        return self.context.problem.snap(self.context.box.clip(self.points(offsets)))

    @property
    def strides(self) -> Floats:
        return self.offsets(self.centre + self.context.problem.strides(self.centre[None])[0])

    def probes(self, design: Design, failed: Floats, length: float) -> tuple[Floats, Floats]:
        """Points along each axis and along the least known directions, both ways, and the doubt toward each.

        A doubt is the error of the slope, in units of the curvature over one radius. It is 0 near a point in `failed`.
        """
        strides = self.strides
        free = np.flatnonzero(strides <= TUNING.longest_stride)
        spread = design.slope_spread
        least_known = np.zeros((min(2, len(free)), len(strides)))
        least_known[:, free] = np.linalg.eigh(spread[free] @ spread[free].T)[1].T[::-1][:2] * length
        one_way = np.vstack((np.diag(np.maximum(strides, length))[free], least_known))
        points = self.placed(np.vstack((one_way, -one_way)))
        offsets = np.nan_to_num(self.offsets(points))
        lengths = np.linalg.norm(offsets, axis=1)
        doubts = np.linalg.norm(offsets @ spread, axis=1) / np.maximum(lengths, length) ** 2 * length
        if len(failed):
            gaps = np.linalg.norm(offsets[:, None] - self.offsets(failed), axis=2).min(axis=1)
            doubts[gaps < TUNING.clearance * lengths] = 0.0
        return points, doubts


@dataclass(frozen=True, eq=False)
class Landscape:
    """A model of the residuals and the constraints in a region whose centre is a result."""

    region: Region
    results: Outcomes
    """Those that it is fitted to, the centre first."""
    series: Series
    roughness: Roughness
    here: Floats
    """The centre's outputs: its condensed residuals, and then its constraints."""
    count: int
    """How many of those are residuals."""

    @classmethod
    def fit(
        cls, region: Region, centre: Outcomes, others: Outcomes, roughness: Roughness, *, retune: bool
    ) -> "Landscape":
        context, noisy = region.context, region.context.problem.noisy
        locality = TUNING.noisy_locality if noisy else TUNING.locality
        others = others.take(telling_rows(region.offsets(others.points), model_size(context) - 1, locality))
        results = centre.joined(others.take(~_wild(others, centre, context)))
        assert results.residuals is not None
        residuals = np.array(results.residuals)
        residuals[1:] -= residuals[0]
        residuals = condensed(residuals)
        values = np.column_stack((residuals, results.constraints))
        here, count = values[0].copy(), residuals.shape[1]
        values[:, count:] -= here[count:]
        values[0] = 0.0
        has_spare = len(results) > len(context.box.ordered) + 1 + FEWEST_SPARE
        guesses = _guesses(roughness, region.radius) if retune and has_spare else [roughness]
        price = 0.0 if noisy else TUNING.noise_price
        series, roughness = likeliest(region.offsets(results.points), values, region.radius, guesses, count, price)
        return cls(region, results, series, roughness, here, count)

    def merits(self, offsets: Floats, prices: Floats) -> Floats:
        outputs = self.here + self.series.at(offsets)
        misfits = (outputs[..., : self.count] ** 2).sum(axis=-1)
        return np.asarray(misfits + self._violations(outputs[..., self.count :]) @ prices)

    def smoothed_best(self, distance: float, prices: Floats) -> Outcomes:
        """The result with the least merit by the model, within that share of the box from the centre."""
        offsets = self.series.design.offsets
        near = np.flatnonzero(np.linalg.norm(offsets, axis=1) * self.region.radius <= distance)
        return self.results.take([near[np.nan_to_num(self.merits(offsets[near], prices), nan=np.inf).argmin()]])

    def best_probe(self, probes: Floats, doubts: Floats, prices: Floats) -> Floats:
        """The most useful, or its opposite if that is nearly as useful and looks better."""
        pair = [first := most_useful(doubts), (first + len(doubts) // 2) % len(doubts)]
        pair = pair if doubts[pair[1]] > 0.8 * doubts[first] else pair[:1]
        return np.asarray(probes[pair[self.merits(self.region.offsets(probes[pair]), prices).argmin()]])

    def walls(self, failed: Floats, recent: Floats) -> Walls:
        """The edge of where evaluations work, if one shows; or else a wall halfway to each recent failure."""
        failures, latest = self.region.offsets(failed), self.region.offsets(recent)
        failures = failures[np.linalg.norm(failures, axis=1) < TUNING.failure_reach]
        if len(failures) >= TUNING.fewest_failures:
            offsets = np.vstack((self.series.design.offsets, failures))
            sides = np.where(np.arange(len(offsets)) < len(self.results), 1.0, -1.0)[:, None]
            rows = sides * np.column_stack((offsets, np.full(len(offsets), -10.0)))
            if (plane := quadratic_program.nearest(rows, np.full(len(rows), -1.0))) is not None:
                return Walls(plane.point[None, :-1], 10 * plane.point[-1:] - 1 + 2 * TUNING.edge_share)
        return Walls(latest, (latest * latest).sum(axis=1) / 2)

    def step(self, length: float, prices: Floats, walls: Walls, forced: tuple[int, float] | None = None) -> Step:
        """The best move of up to that length. Variables with few values are rounded in turn, the coarsest first.

        Args:
            forced: A variable among the ordered ones, and its offset.
        """
        region, strides = self.region, self.region.strides
        offset, free = np.zeros(len(strides)), strides <= TUNING.longest_stride * length
        if forced is not None:
            offset[forced[0]], free[forced[0]] = forced[1], False
        rounded = np.flatnonzero(free & (strides > 0))
        turns = np.array_split(rounded[np.argsort(-strides[rounded])], max(1, min(len(rounded), TUNING.most_roundings)))
        offset, prices = self._descended(offset, free, length, prices, walls)
        for turn in turns if len(rounded) else ():
            offset[turn], free[turn] = np.nan_to_num(region.offsets(region.placed(offset[None]))[0, turn]), False
            offset, prices = self._descended(offset, free, length, prices, walls)
        point = region.placed(offset[None])[0]
        point = region.centre if np.isnan(point).any() else point
        offset = region.offsets(point)
        before, after = self.merits(np.stack((np.zeros(len(offset)), offset)), prices).tolist()
        return Step(point, float(np.linalg.norm(offset)) * region.radius, before - after, prices)

    def _violations(self, constraints: Floats) -> Floats:
        equalities = self.results.equalities
        return np.maximum(np.where(equalities, np.abs(constraints) - EQUALITY_TOLERANCE, constraints), 0.0)

    def _descended(
        self, offset: Floats, free: Bools, length: float, prices: Floats, walls: Walls
    ) -> tuple[Floats, Floats]:
        """A Gauss-Newton step on the model, and then Newton steps."""
        count, old_prices, pulls = self.count, prices, np.zeros(len(prices))
        for iteration in range(TUNING.iterations if free.any() else 0):
            outputs, slopes = self.here + self.series.at(offset), self.series.slopes_at(offset)[free]
            residuals, jacobian = outputs[:count], slopes[:, :count]
            hessian = jacobian @ jacobian.T
            if iteration and self.series.spare > 0:
                hessian += self.series.curvature_at(offset, np.append(residuals, pulls))[np.ix_(free, free)]
            if not (np.isfinite(hessian).all() and hessian.any()):
                hessian = np.eye(len(hessian))
            rows, limits = self._limits(offset, free, outputs[count:], slopes[:, count:].T, walls, length)
            moved, multipliers = _within(hessian, jacobian @ residuals, offset[free], rows, limits, length)
            target = offset.copy()
            target[free] = moved
            if len(prices):
                equalities, pulls = self.results.equalities, multipliers[: len(prices)].copy()
                pulls[equalities] -= multipliers[len(prices) : len(prices) + equalities.sum()]
                target[free] += self._correction(target, free, (pulls != 0) | equalities, outputs, slopes, offset)
                prices = self._prices(old_prices, np.abs(pulls), target)
            trials = offset + _FRACTIONS * (target - offset)
            chosen = trials[np.nan_to_num(self.merits(trials, prices), nan=np.inf).argmin()]
            offset, change = chosen, np.linalg.norm(chosen - offset)
            if iteration and change <= 0.01 * np.linalg.norm(offset):
                break
        return self._with_margin(offset, free, pulls > 0, prices), prices

    def _with_margin(self, offset: Floats, free: Bools, binding: Bools, prices: Floats) -> Floats:
        """The model has the constraints only roughly, and a result that just breaks one is never the best."""
        columns = self.count + np.flatnonzero(binding & ~self.results.equalities)
        if not len(columns):
            return offset
        slopes = self.series.slopes_at(offset)[np.ix_(free, columns)].T
        sizes = np.sqrt(self.series.squares[columns] / max(1, self.series.spare))
        errors = sizes * np.linalg.norm(offset @ self.series.design.slope_spread)
        most = TUNING.largest_margin * np.linalg.norm(offset) * np.linalg.norm(slopes, axis=1)
        move = np.zeros(len(offset))
        move[free] = np.linalg.lstsq(slopes, -np.minimum(TUNING.margin * errors + 1e-12, most), rcond=1e-3)[0]
        before, bare, inside = self.merits(np.stack((0 * offset, offset, offset + move)), prices).tolist()
        return offset + move * (1.0 if inside <= bare else min(1.0, max(0.0, before - bare) / (inside - bare) / 2))

    def _correction(
        self, target: Floats, free: Bools, binding: Bools, outputs: Floats, slopes: Floats, offset: Floats
    ) -> Floats:
        """The least move that undoes what the curvature of the binding constraints has added on the way."""
        columns = self.count + np.flatnonzero(binding)
        added = (self.here + self.series.at(target) - outputs - (target - offset)[free] @ slopes)[columns]
        if not (len(columns) and np.isfinite(added).all()):
            return np.zeros(len(slopes))
        move = -np.linalg.lstsq(slopes[:, columns].T, added, rcond=1e-6)[0]
        return np.asarray(move * (np.linalg.norm(move) <= np.linalg.norm(target - offset)))

    def _prices(self, old: Floats, multipliers: Floats, target: Floats) -> Floats:
        """Above the multipliers, and so high that a move toward the limits is a gain."""
        prices = np.clip(
            old / 2 + 2 * multipliers, 4 * multipliers, np.where(multipliers > 0, 40 * multipliers, np.inf)
        )
        outputs = self.here + self.series.at(np.stack((np.zeros(len(target)), target)))
        violations, misfits = self._violations(outputs[:, self.count :]), (outputs[:, : self.count] ** 2).sum(axis=1)
        if (mended := violations[0].sum() - violations[1].sum()) > 0:
            least = (2 * max(0.0, misfits[1] - misfits[0]) + 1e-6 * misfits[0] + 1e-100) / mended
            prices = np.where(violations[0] > 0, np.maximum(prices, least), prices)
        return np.asarray(np.minimum(prices, 1e150))

    def _limits(
        self, offset: Floats, free: Bools, values: Floats, slopes: Floats, walls: Walls, length: float
    ) -> tuple[Floats, Floats]:
        """Rows and limits for the free offsets: of outputs, of known constraints, of failures, and of the box."""
        region, box, equalities = self.region, self.region.context.box, self.results.equalities
        values = np.append(values, -values[equalities])
        slopes = np.vstack((slopes, -slopes[equalities]))
        values[np.append(equalities, equalities[equalities])] -= EQUALITY_TOLERANCE / 10
        if (known := region.context.problem.known) is not None:
            nudge = 1e-7 / region.radius
            around = np.nan_to_num(
                known(region.points(offset + np.vstack((0 * offset, nudge * np.eye(len(free))[free]))))
            )
            values, slopes = (
                np.append(values, around[0] - 1e-12),
                np.vstack((slopes, (around[1:] - around[0]).T / nudge)),
            )
        limits = slopes @ offset[free] - values
        # What cannot be mended within the region is mended as far as most of it allows.
        limits = np.maximum(limits, -0.7 * length * np.linalg.norm(slopes, axis=1))
        room = walls.limits - walls.rows[:, ~free] @ offset[~free]
        ends = region.offsets(np.stack((box.ceiling, box.floor)))[:, free]
        rows = np.vstack((slopes, walls.rows[:, free], np.eye(len(ends[0])), -np.eye(len(ends[0]))))
        return rows, np.concatenate((limits, room, np.minimum(ends[0], 1e6), np.minimum(-ends[1], 1e6)))


def most_useful(doubts: Floats) -> int:
    """The place among the `probes` of a region."""
    half = len(doubts) // 2
    is_axis = np.arange(len(doubts)) % half < half - min(2, half // 2)
    return int(np.where(is_axis, TUNING.axis_bonus * doubts, doubts).argmax())


def _within(
    hessian: Floats, gradient: Floats, start: Floats, rows: Floats, limits: Floats, length: float
) -> quadratic_program.Solution:
    """Minimize a quadratic, given at `start`, within a ball around 0 and under rows @ offset <= limits."""
    curvatures, axes = np.linalg.eigh(hessian)
    curvatures = np.maximum(np.abs(curvatures), 1e-15 * np.abs(curvatures).max())
    slopes = gradient @ axes - curvatures * (start @ axes)
    damping = 0.0
    for _ in range(30):  # Newton's method on the inverse of the length, after Moré and Sorensen
        move = -slopes / (curvatures + damping)
        if (size := np.sqrt(move @ move)) <= 1.01 * length:
            break
        damping += (size / length - 1) * size**2 / (move @ (move / (curvatures + damping)))
    if (rows @ (axes @ move) <= limits).all():
        return quadratic_program.Solution(axes @ move, np.zeros(len(rows)))
    found = _damped(slopes, curvatures, rows @ axes, limits, length, damping)
    if found is None:
        return quadratic_program.Solution(start, np.zeros(len(rows)))
    return found._replace(point=axes @ found.point)


def _damped(
    slopes: Floats, curvatures: Floats, rows: Floats, limits: Floats, length: float, damping: float
) -> quadratic_program.Solution | None:
    """The constrained minimum with the least damping that keeps it about within the length. `damping` is a guess."""
    for _ in range(6):  # limits that cannot be met within the length are met in part
        shortest = quadratic_program.nearest(rows, limits)
        if shortest is not None and np.linalg.norm(shortest.point) <= 0.9 * length:
            break
        limits = np.where(limits < 0, limits / 2, limits)
    else:
        limits = np.maximum(limits, 0.0)
    least = 1e-12 * curvatures.max()
    damping, low, high, best = max(damping, least), 0.0, np.inf, None
    for _ in range(20):
        found = quadratic_program.minimum(slopes, curvatures + damping, rows, limits)
        size = np.inf if found is None else float(np.linalg.norm(found.point))
        if size > 1.05 * length:
            low = damping
        elif size >= 0.85 * length or damping <= least or high < 1.5 * low:
            return found
        else:
            high, best = damping, found
        damping = damping * 30 if high == np.inf else np.sqrt(low * high) if low else max(least, damping / 1000)
    return best


def _guesses(last: Roughness, radius: float) -> list[Roughness]:
    """The last roughness, and some beside it."""
    reaches = np.clip(last.reach * TUNING.reach_factor ** np.array([0, -1, 1]), *TUNING.reaches).tolist()
    grains = [last.grain * TUNING.grain_factor, last.grain / TUNING.grain_factor, 0.0]
    grains = grains if last.grain else [each * radius for each in TUNING.grains]
    guesses = [*(Roughness(each, last.grain) for each in reaches), *(Roughness(last.reach, each) for each in grains)]
    return list(dict.fromkeys(each for each in guesses if each.grain <= 1))


def _wild(others: Outcomes, centre: Outcomes, context: Context) -> Bools:
    """Results far up a wall, which would swamp a model of its foot."""
    if not len(others):
        return np.zeros(0, np.bool_)
    distances = np.linalg.norm(shares(others.points, centre.points[0], context), axis=1) + 1e-300
    sizes, own = np.sqrt(others.objectives[:, 0]), np.sqrt(centre.objectives.item())
    usual = np.median((sizes + own) / np.maximum(distances, 0.01))
    return np.asarray((sizes > TUNING.wild * own) & (sizes > TUNING.wild * usual * distances) & (distances > 0.01))
