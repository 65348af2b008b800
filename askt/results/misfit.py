"""Measurements, and how far a result's curves are from them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from askt import checks, limits
from askt.arrays import Bools, Floats
from askt.errors import InvalidArgumentError, within
from askt.results.outputs import Array, output_name
from askt.results.table import Results, ResultStatus

MISFIT = "misfit"
"""The name of the output."""
SOFT_FROM = 2.0
"""With `robust`, a residual's share of the misfit turns from quadratic to linear at about this many sigmas."""
_REACH = 1e-6
"""A measured time may lie this share of the simulated range outside it, since programs print rounded numbers."""


@dataclass(frozen=True, eq=False, init=False)
class Data:
    """Measurements that an output should match.

    Args:
        values: A number for each element of the output, as a list, an array or a pandas column; NaN and None are gaps.
            One bare number is what every element should be, so `Data(0)` suits an output that is the residuals.
        sigma: The standard deviation of the measurements: one for all, or one each. With `log` it is relative, so 0.02
            means 2%. Without it, the residuals are taken as they are, and their noise is estimated from the best fit.
        at: Where they were measured, as `{"time": times}`. The output is interpolated to there from the simulator's
            own output of that name.
        log: Compare the logarithms.
        robust: Let a residual beyond two sigmas count in proportion to its size, not to its square.
    """

    values: Floats
    sigma: Floats | None
    at: dict[str, Floats] | None
    log: bool
    robust: bool

    def __init__(
        self,
        values: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        at: Mapping[str, ArrayLike] | None = None,
        log: bool = False,
        robust: bool = False,
    ) -> None:
        if at is not None and not (isinstance(at, Mapping) and len(at) == 1):
            raise InvalidArgumentError(f"at must name one output, as in at={{'time': times}}, not be {at!r:.80}")
        places = {output_name(name): np.atleast_1d(_numbers("at", each)) for name, each in (at or {}).items()}
        measured, sigmas = _numbers("values", values), None if sigma is None else _numbers("sigma", sigma)
        for beside in (*places.values(), sigmas):
            if beside is not None and beside.ndim and not measured.ndim:
                measured = np.full(len(beside), measured)
        flags = {"log": checks.flag("log", log), "robust": checks.flag("robust", robust)}
        for name, field in {"values": measured, "sigma": sigmas, "at": places or None, **flags}.items():
            object.__setattr__(self, name, field)
        self._check()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Data) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __repr__(self) -> str:
        parts = [_brief(self.values), *([] if self.sigma is None else [f"sigma={_brief(self.sigma)}"])]
        parts += [f"at={{{name!r}: {_brief(each)}}}" for name, each in (self.at or {}).items()]
        return f"Data({', '.join(parts + [f'{flag}=True' for flag in ('log', 'robust') if getattr(self, flag)])})"

    def _content(self) -> tuple[object, ...]:
        arrays = [self.values, *(self.at or {}).values(), *([] if self.sigma is None else [self.sigma])]
        numbers = ((each.ndim, Array.of(np.atleast_1d(each)).key) for each in arrays)
        return (*numbers, *(self.at or ()), self.log, self.robust)

    def _check(self) -> None:
        measured = ~np.isnan(self.values)
        if not measured.any():
            raise InvalidArgumentError("the data have no values, or only gaps")
        _refuse("values", self.values, np.isinf(self.values), "leave a gap as NaN")
        _refuse("values", self.values, self.log & (self.values <= 0), "with log, values must be above 0")
        for what, numbers in (("sigma", self.sigma), *(("at", each) for each in (self.at or {}).values())):
            if numbers is not None and numbers.ndim and len(numbers) != len(self.values):
                raise InvalidArgumentError(f"there are {len(self.values):,} values, but {what} has {len(numbers):,}")
        for places in (self.at or {}).values():
            _refuse("at", places, measured & ~np.isfinite(places), "each value needs its place")
        if self.sigma is not None:
            wrong = ~((self.sigma > 0) & (self.sigma < np.inf)) & (measured if self.sigma.ndim else True)
            _refuse("sigma", self.sigma, wrong, "a sigma must be a finite number above 0")
        elif self.robust:
            raise InvalidArgumentError("robust needs a sigma, to tell how far off an outlier is; a rough one will do")


class Misfit:
    """The sum of the squared residuals of all curves. To a `Goal` it is one more derived output."""

    text = "the sum of the squared residuals"
    indexes = True

    def __init__(self, data: Mapping[str, Data]) -> None:
        self.data = dict(data)
        self.names = self.outputs = tuple(dict.fromkeys([*data, *(at for it in data.values() for at in it.at or ())]))
        self.arrays = tuple(name for name in self.outputs if name not in data or data[name].values.size > 1)
        """The outputs that must be arrays."""
        self.of_any_length = tuple(name for name, each in data.items() if not each.values.ndim)
        """The outputs that are compared with one number. The first result fixes their lengths."""
        self.own_residuals = tuple(name for name in self.of_any_length if data[name].values == 0)
        """Those of them that are the residuals already, and so most likely arrays."""

    def fault(self, name: str, problem: str) -> str:
        use = f"fits {name!r} to data" if name in self.data else f"interpolates its curves along {name!r}"
        return f"the study {use}, but {problem}"

    def check_spelling(self, known: Iterable[str]) -> None:
        """Its names are plainly those of outputs, so none can be a slip."""

    def of(self, outputs: Mapping[str, Any]) -> float:
        residuals = self.residuals(outputs)
        return float(residuals @ residuals)

    def residuals(self, outputs: Mapping[str, Any]) -> Floats:
        """Of all the curves in a row, with outliers softened."""
        parts = [(self.deviations(name, outputs), data.robust) for name, data in self.data.items()]
        return np.concatenate([_softened(each) if robust else each for each, robust in parts])

    @np.errstate(all="ignore")
    def deviations(self, name: str, outputs: Mapping[str, Any]) -> Floats:
        """One curve less its data, over their sigmas. Gaps are left out."""
        data, simulated = self.data[name], self.simulated(name, outputs)
        values = at_measurements(data, data.values)
        difference = np.log(simulated / values) if data.log else simulated - values
        return np.asarray(difference if data.sigma is None else difference / at_measurements(data, data.sigma))

    def simulated(self, name: str, outputs: Mapping[str, Any]) -> Floats:
        """One curve at the places of its measurements."""
        data, curve = self.data[name], _as_floats(outputs[name])
        if (len(curve) == 1 and np.isnan(curve[0])) or _has_lost_steps(data, outputs):
            return np.full(np.count_nonzero(~np.isnan(data.values)), np.nan)
        if not len(curve):
            raise InvalidArgumentError(f"the output {name!r} is empty")
        for axis, places in (data.at or {}).items():
            with within(f"cannot interpolate {name!r}"):
                return _interpolated(curve, axis, _as_floats(outputs[axis]), at_measurements(data, places), data.log)
        if data.values.ndim and len(curve) != len(data.values):
            raise InvalidArgumentError(
                f"the output {name!r} has length {len(curve):,}, but its data have {len(data.values):,}; "
                "if the simulator has its own steps, say with `at` where the data were measured"
            )
        return at_measurements(data, curve)

    def explained(self, results: Results) -> Results:
        """Give a reason to each result that was told as a success, but has no finite misfit."""
        reasons = {}
        for row in np.flatnonzero(results.status == ResultStatus.UNUSABLE).tolist():
            outputs = results.outputs_at(row)
            causes = (self._why_not_finite(name, outputs) for name in self.data)
            if outputs.keys() >= set(self.outputs) and (cause := next(filter(None, causes), "")):
                reasons[row] = cause
        return results._replace(reasons=reasons | results.column("reasons")) if reasons else results

    def _why_not_finite(self, name: str, outputs: Mapping[str, Any]) -> str:
        for axis in self.data[name].at or ():
            if _has_lost_steps(self.data[name], outputs):
                return f"the output {axis!r} is not finite at every step, so {name!r} cannot be interpolated"
        for number in self.simulated(name, outputs)[~np.isfinite(self.deviations(name, outputs))][:1]:
            cause = "has no logarithm" if self.data[name].log and number <= 0 else "gives no residual"
            return f"the output {name!r} is {number:g} at a measurement, which {cause}"
        return ""


def checked_fit(given: object) -> dict[str, Data]:
    """In order of name, since a map on the wire has none."""
    if not isinstance(given, Mapping):
        raise InvalidArgumentError(f"fit must map outputs to data, as in {{'current': Data(amps)}}, not {given!r:.80}")
    limits.check("the number of fitted outputs", len(given), limits.OUTPUTS)
    for name, data in given.items():
        if not isinstance(data, Data):
            raise InvalidArgumentError(f"fit[{name!r:.80}] must be an askt.Data, not {data!r:.80}")
    size = sum(
        np.size(each) for data in given.values() for each in (data.values, data.sigma, *(data.at or {}).values())
    )
    limits.check("the size of the data, with their sigmas and places", size, limits.DATA_NUMBERS)
    return {name: given[name] for name in sorted(map(output_name, given))}


def at_measurements(data: Data, numbers: Floats) -> Floats:
    """Of numbers that go with the data's values, those that are not at a gap."""
    return numbers[~np.isnan(data.values)] if numbers.ndim and data.values.ndim else numbers


def _has_lost_steps(data: Data, outputs: Mapping[str, Any]) -> bool:
    """Whether the simulator's own places are not all finite, as when a solver has diverged."""
    return any(not np.isfinite(_as_floats(outputs[axis])).all() for axis in data.at or ())


def _interpolated(curve: Floats, axis: str, steps: Floats, places: Floats, log: bool) -> Floats:
    """Linearly, or with `log` between the logarithms wherever both neighbours have one."""
    if len(steps) != len(curve):
        raise InvalidArgumentError(f"it has length {len(curve):,}, but {axis!r} has {len(steps):,}")
    if steps[0] > steps[-1]:
        curve, steps = curve[::-1], steps[::-1]
    if (np.diff(steps) < 0).any():
        raise InvalidArgumentError(f"{axis!r} must only rise or only fall; tell each sweep by itself")
    reach = _REACH * (steps[-1] - steps[0])
    for outside in places[(places < steps[0] - reach) | (places > steps[-1] + reach)][:1]:
        raise InvalidArgumentError(
            f"it was measured at {axis} = {outside:.9g}, but simulated only from {steps[0]:.9g} to {steps[-1]:.9g}"
        )
    linear = np.interp(places, steps, curve)
    if not log:
        return linear
    with np.errstate(all="ignore"):
        geometric = np.exp(np.interp(places, steps, np.log(np.where(curve > 0, curve, np.nan))))
    return np.where(np.isnan(geometric), linear, geometric)


@np.errstate(all="ignore")
def _softened(residuals: Floats) -> Floats:
    """Numbers whose squares are the pseudo-Huber loss of the residuals."""
    return np.asarray(residuals * np.sqrt(2 / (1 + np.hypot(1, residuals / SOFT_FROM))))


def _as_floats(output: Any) -> Floats:
    return np.array(output.numbers if isinstance(output, Array) else output, np.float64, ndmin=1)


def _numbers(what: str, given: Any) -> Floats:
    """A copy that cannot be changed, with NaN for each gap."""
    if isinstance(given, str | bool):
        advice = "; askt.read_data reads a file" if isinstance(given, str) else ""
        raise InvalidArgumentError(f"{what} must be numbers, not {given!r:.80}{advice}")
    if hasattr(given, "isna"):  # a pandas column, which has its own marks for what is missing
        with suppress(AttributeError):
            given = [None if gap else each for each, gap in zip(given.tolist(), given.isna(), strict=True)]
    if isinstance(given, list | tuple):
        given = [np.nan if each is None else each for each in given]
    numbers = checks.numbers(what, given)
    if numbers.ndim > 1:
        raise InvalidArgumentError(
            f"{what} must be a flat list of numbers, but has shape {numbers.shape}; flatten it, or take one column"
        )
    numbers.flags.writeable = False
    return numbers


def _refuse(what: str, numbers: Floats, wrong: Bools, advice: str) -> None:
    for place in np.flatnonzero(wrong)[:1]:
        raise InvalidArgumentError(f"{what}{f'[{place}]' * numbers.ndim} is {numbers.flat[place]:g}; {advice}")


def _brief(numbers: Floats) -> str:
    return repr(Array.of(numbers)) if numbers.ndim else f"{numbers.item():.10g}"
