"""What models offer to the searches, the front and the findings, and how to bring predictions back to real units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from askt.arrays import Floats


class Prediction(NamedTuple):
    """A row per point, and a column per output, on the scales that the model took."""

    means: Floats
    errors: Floats
    """Standard errors. They are 0 from a model that does not know its own."""

    def shifted(self, standard_errors: float) -> Floats:
        return self.means + standard_errors * self.errors


class Model(Protocol):
    @property
    def values(self) -> Floats:
        """The results that it was fitted to, on the scales that it took."""

    def predict(self, points: Floats) -> Prediction: ...


class Belief(NamedTuple):
    """What a model believes of some points together, free of noise."""

    means: Floats
    """A row per point, and a column per output."""
    variances: Floats
    """One per point, in units of each output's size squared."""
    covariances: Callable[[int], Floats]
    """Between the point in a row and each, in the same units."""


class Probabilistic(Model, Protocol):
    """A model that knows its own error, and tells noise from detail."""

    @property
    def sizes(self) -> Floats:
        """Each output's standard deviation before any result is known."""

    @property
    def noise(self) -> float:
        """The variance of one result, in units of each output's size squared."""

    def smoothed(self) -> Floats:
        """The means at the points that it was fitted to."""

    def left_out_errors(self) -> Floats:
        """By how much each result differs from what the others predict."""

    def forecast(self, points: Floats) -> Belief: ...


class Differentiable(Model, Protocol):
    """A model that a local step can descend."""

    @property
    def encode(self) -> Callable[[Floats], Floats]:
        """Turns points into features."""

    def with_slopes(self, feature: Floats) -> tuple[Floats, Floats]:
        """Each output at one point's features, and its gradient as a row."""

    def curvature(self) -> Floats:
        """The Hessian of the first output at the first point that it was fitted to, but for a positive factor."""


@dataclass(frozen=True, slots=True)
class Hyperparameters:
    """What a search stores of its Gaussian processes, since tuning them costs some 30 fits."""

    settings: tuple[Floats, ...] = ()
    results: int = 0
    """How many results there were when the settings were tuned."""


def in_units(model: Model, outputs: Floats, shift: float = 0.0, *, signed: bool = False) -> Callable[[Floats], Floats]:
    """Predicts the outputs that a model was fitted to, in their own units, `shift` standard errors above the means.

    `signed` says that every scale keeps 0 where it is.
    """
    zero = np.zeros((int(signed), outputs.shape[1]))
    restore = restorer(np.vstack((model.values, zero)), np.vstack((outputs, zero)))
    return lambda points: restore(model.predict(points).shifted(shift))


def restorer(scaled: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """Bring columns back from a model's scales: by the results' own values, and straight on beyond them."""
    order, reach = np.lexsort((values, scaled), axis=0), max(1, len(values) // 10)
    tables = []
    for table in np.stack((np.take_along_axis(scaled, order, 0).T, np.take_along_axis(values, order, 0).T), axis=2):
        table = table[np.append(True, np.diff(table[:, 0]) > 1e-13)]
        inner = min(reach, len(table) - 1)
        ends = table[[0, -1]]
        outward = ends - table[[inner, -1 - inner]]
        below, above = ends + 10 * outward / np.maximum(np.abs(outward[:, :1]), 1e-13)
        tables.append(np.vstack((below, table, above)).T)
    return lambda found: np.column_stack([np.interp(each, *table) for each, table in zip(found.T, tables, strict=True)])
