"""What a calibration found: `askt.standard_errors`, `askt.correlations`, and the best curves beside their data."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from askt.arrays import Floats
from askt.errors import InvalidArgumentError, warn
from askt.results.misfit import at_measurements
from askt.rules.fit import Estimate
from askt.study.study import Study


class FittedCurve(NamedTuple):
    """One output of the best result. The first four arrays go by the measurements, without the gaps."""

    name: str
    axis: str
    """The output that `places` are values of. Empty if they count the elements, from 0."""
    places: Floats
    measured: Floats
    simulated: Floats
    residuals: Floats
    """Simulated less measured, over sigma."""
    steps: Floats
    whole: Floats
    """The simulator's own curve at its `steps`, as far as there are measurements."""
    log: bool
    has_sigma: bool

    @property
    def unit(self) -> str:
        """Of the residuals."""
        return "sigmas" if self.has_sigma else "log of the ratio" if self.log else "difference"


def standard_errors(study: Study) -> dict[str, float]:
    """The standard error of each real parameter of the best fit, in its own units. It evaluates nothing.

    An error is infinite if the data do not determine the parameter, and NaN if the runs so far cannot tell. Choices,
    and variables that are fixed or have fewer than 50 values, are held at their best and left out. Each reason to
    doubt the errors is a warning.

    >>> import askt
    >>> fit = {"line": askt.Data([1.1, 2.9, 5.0, 7.1], sigma=0.1)}
    >>> study = askt.create_study([(-10, 10)] * 2, fit=fit, budget=15, seed=1)
    >>> for batch in study:
    ...     study.tell(batch, {"line": batch.x @ [[1, 1, 1, 1], [0, 1, 2, 3]]})
    >>> {name: round(error, 3) for name, error in askt.standard_errors(study).items()}
    {'x0': 0.084, 'x1': 0.045}
    """
    return {each.name: each.standard_error for each in _estimates(study)}


def correlations(study: Study) -> dict[str, dict[str, float]]:
    """The correlation of each two parameters that `standard_errors` has. NaN where either has no finite error."""
    estimates = _estimates(study)
    names = [each.name for each in estimates]
    return {each.name: dict(zip(names, each.correlations, strict=False)) for each in estimates}


def fitted_curves(study: Study) -> list[FittedCurve]:
    """There are none until an evaluation succeeds."""
    misfit, best, curves = study.goal.misfit, study.best, []
    if misfit is None or best is None:
        return []
    for name, data in misfit.data.items():
        simulated, whole = misfit.simulated(name, best.outputs), np.array(best.outputs[name], np.float64, ndmin=1)
        steps = np.arange(len(whole), dtype=np.float64)
        ((axis, places),) = (data.at or {"": steps}).items()
        places = at_measurements(data, places)
        if axis:
            steps = np.array(best.outputs[axis], np.float64, ndmin=1)
            inside = (steps > places.min()) & (steps < places.max())
            steps, whole = np.append(steps[inside], places), np.append(whole[inside], simulated)
            steps, whole = np.sort(steps, kind="stable"), whole[steps.argsort(kind="stable")]
        measured = np.broadcast_to(at_measurements(data, data.values), simulated.shape)
        arrays = (places, measured, simulated, misfit.deviations(name, best.outputs), steps, whole)
        curves.append(FittedCurve(name, axis, *arrays, data.log, data.sigma is not None))
    return curves


def closest_partner(estimate: Estimate, estimates: Sequence[Estimate]) -> tuple[str, float] | None:
    """The other parameter that it is most correlated with, and their correlation."""
    pairs = zip((each.name for each in estimates), estimate.correlations, strict=False)
    others = [pair for pair in pairs if pair[0] != estimate.name and not math.isnan(pair[1])]
    return max(others, key=lambda pair: abs(pair[1]), default=None)


def error_in_words(estimate: Estimate) -> str:
    error = estimate.standard_error
    return "error unknown" if math.isnan(error) else "not determined" if math.isinf(error) else f"{error:.3g}"


def _estimates(study: Study) -> list[Estimate]:
    if not isinstance(study, Study):
        raise InvalidArgumentError(f"errors and correlations are those of a study, not of {study!r:.80}")
    report = study.fit_report()
    if not report.curves:
        raise InvalidArgumentError(f"the study {study.name!r} has no fit: {report.warnings[0]}")
    for warning in report.warnings:
        warn(warning)
    return report.parameters
