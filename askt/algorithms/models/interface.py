"""What the Gaussian process and the interpolant both offer, and how to bring their predictions back to real units."""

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
