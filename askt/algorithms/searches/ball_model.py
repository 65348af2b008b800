"""Steps inside a round trust region, for many variables.

With a few results per variable no model can learn how variables interact, so the region has no axes and the interpolant
no cross terms. Nothing here builds or solves a matrix for each output, and a step takes first derivatives only.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import fmin_l_bfgs_b

from askt.algorithms.contract import Context
from askt.algorithms.models.encoding import Encoding, distances
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.searches.local_model import Interpolants
from askt.algorithms.searches.trust_region import Region
from askt.arrays import Floats


class Tuning(NamedTuple):
    least_modelled: int = 200
    modelled_per_variable: float = 2.0
    most_modelled: int = 600
    smoothing: float = 1e-6
    probe_length: float = 0.5
    """In radii, unless the region's spread is more."""
    stiffness: float = 10.0
    """Of the augmented Lagrangian by which a step meets the modelled constraints."""
    rounds: int = 3
    iterations: int = 15
    """Of L-BFGS-B in each of those rounds."""


TUNING = Tuning()


class BallModel(NamedTuple):
    region: Region
    context: Context
    models: Interpolants

    @classmethod
    def fit(cls, results: Outcomes, region: Region, context: Context) -> "BallModel":
        box = context.box
        order = np.argsort(distances(region.centre.points, results.points, box)[0], kind="stable")
        wanted = min(TUNING.least_modelled + int(TUNING.modelled_per_variable * box.dimension), TUNING.most_modelled)
        encoding, nearest = Encoding.of(box, results.points), results.take(order)
        models = Interpolants.fit(box, encoding, nearest, wanted, smoothing=TUNING.smoothing, cross_terms=False)
        return cls(region, context, models)

    def reshaped(self, region: Region) -> Region:
        return region

    def optimum(self, radius: float, rng: Generator | None = None) -> Floats:
        """The best point within a radius. Integers are rounded, at random with `rng`."""
        box, start, free = self.context.box, self.region.point, self.context.box.ordered
        origin, equalities = self.models.outputs.encode(start[None])[0], self.region.centre.equalities
        known, known_slopes = self._known(radius)

        def models(step: Floats) -> tuple[Floats, Floats]:
            feature = origin.copy()
            feature[: len(free)] += radius * step
            values, slopes = self.models.with_slopes(feature, equalities)
            return np.append(values, known + known_slopes @ step), np.vstack(
                (radius * slopes[:, : len(free)], known_slopes)
            )

        room = (np.column_stack((box.floor, box.ceiling)) - start[:, None])[free] / (radius * box.width[free, None])
        point = start.copy()
        point[free] += (
            radius * box.width[free] * _least_in_ball(models, np.where(equalities, 0, self.region.margin), room)
        )
        whole = box.integers
        point[whole] = np.floor(point[whole] + (0.5 if rng is None else rng.random(len(whole))))
        return box.clip(point)

    def _known(self, radius: float) -> tuple[Floats, Floats]:
        """The known constraints at the centre, and their slopes per radius."""
        box, known = self.context.box, self.context.problem.known
        if known is None:
            return np.empty(0), np.empty((0, len(box.ordered)))
        moves = np.vstack((np.zeros(box.dimension), 1e-5 * radius * np.diag(box.width)[box.ordered]))
        values = np.nan_to_num(known(self.region.point + moves), nan=1.0, posinf=1.0, neginf=-1.0)
        return values[0], (values[1:] - values[0]).T / 1e-5

    def probe(self, origin: Floats, known: Floats, rng: Generator) -> Floats:
        """A point near the origin, on its better side. Among so many directions a random one is nearly always new."""
        box = self.context.box
        length = max(self.region.spread, TUNING.probe_length * self.region.radius)
        step = np.zeros(box.dimension)
        step[box.ordered] = rng.standard_normal(len(box.ordered))
        return self.models.better_side(origin, length / np.linalg.norm(step) * step * box.width, box)


def _least_in_ball(models: Callable[[Floats], tuple[Floats, Floats]], margins: Floats, room: Floats) -> Floats:
    """Minimize the first model in the unit ball, within the bounds `room`, where the other models are not above 0.

    They are scaled by their slopes, and the first few aim `margins` further in. One that is out of reach is only
    brought nearer.
    """
    step = np.zeros(len(room))
    first, slopes = models(step)
    sizes = np.linalg.norm(slopes, axis=1) + 1e-9 * np.abs(first) + 1e-30
    shifts = np.concatenate(([0.0], margins, np.zeros(len(first) - len(margins) - 1)))
    shifts += np.minimum(1 - first / sizes, 0)
    multipliers, stiffness = np.zeros(len(first)), TUNING.stiffness

    def lagrangian(step: Floats) -> tuple[float, Floats, Floats]:
        values, slopes = models(step)
        limits = np.append((values / sizes + shifts)[1:], step @ step - 1)
        prices = np.maximum(multipliers + stiffness * limits, 0)
        cost = (values[0] - first[0]) / sizes[0] + prices @ prices / (2 * stiffness)
        return float(cost), (np.append(1, prices[:-1]) / sizes) @ slopes + 2 * prices[-1] * step, prices

    for _ in range(TUNING.rounds if len(first) > 1 else 1):
        step = fmin_l_bfgs_b(lambda x: lagrangian(x)[:2], step, bounds=room.tolist(), maxfun=TUNING.iterations)[0]
        multipliers = lagrangian(step)[2]
    step = np.nan_to_num(step, posinf=0, neginf=0)
    return np.asarray(step / max(1.0, float(np.linalg.norm(step))))
