"""A method for `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import matmul
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, OptimizeWarning

from askt import checks, limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.evaluation.minimize import minimize
from askt.results.goal import Goal
from askt.space import Space
from askt.study.opening import create_study
from askt.study.study import Study

EVALUATIONS_PER_VARIABLE = 1000

_SETTINGS = {*inspect.signature(minimize).parameters, *inspect.signature(create_study).parameters} - {
    "function",
    "settings",
    "guess",
    "direction",
    "vectorized",
}
_DERIVATIVES = {"jac", "hess", "hessp"}


def scipy_method(
    fun: Callable[..., Any],
    x0: Floats,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    equality_tolerance: float = 1e-4,
    disp: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Pass this as `method`. It needs finite bounds, evaluates `x0` first, and uses no derivatives.

    Args:
        fun: Returns a number, or a dict of outputs; with several objectives, also a number for each.
        constraints: SciPy's forms, or askt's texts such as `"stress <= 250"`.
        maxfev: The budget, which may also be given as `budget`. By default 1,000 evaluations per variable.
        maxiter: Stop after this many generations.
        equality_tolerance: How far an equality constraint may be missed.
        options: Settings of `askt.minimize`, such as `algorithm`, `seed`, `objectives`, `storage` or `executor`.
            A `space` takes the place of `bounds`, and `fun` still gets the coordinates.
    """
    settings = {name: value for name, value in options.items() if name in _SETTINGS}
    if unknown := sorted(name for name in options.keys() - _SETTINGS - _DERIVATIVES if options[name] is not None):
        warnings.warn(f"askt does not use the options {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    if maxfev is not None and settings.setdefault("budget", maxfev) != maxfev:
        raise InvalidArgumentError("maxfev and budget are the same option; give one")
    settings.setdefault("budget", EVALUATIONS_PER_VARIABLE * len(x0))
    space = _space(bounds, settings.pop("space", None), len(x0))
    start, tolerance = np.clip(x0, space.low, space.high), checks.finite("equality_tolerance", equality_tolerance)
    listed = constraints if isinstance(constraints, list | tuple) else [] if constraints is None else [constraints]
    checked = [_Excess.of(each, tolerance) for each in listed if not isinstance(each, str)]
    written = [each for each in listed if isinstance(each, str)]
    written += [text for each in listed for text in _rows_kept_feasible(each, space)]
    watch = _Watch(callback, None if maxiter is None else checks.whole("maxiter", maxiter, 1, limits.BUDGET))
    result = minimize(
        _Objective(fun, args, tuple(settings.get("objectives") or ())),
        space,
        x0=start if _may_be_issued(start, space, written) else None,
        constraints=[*checked, *written] or None,
        callback=watch if callback is not None or maxiter is not None else None,
        **settings,
    )
    message = "The maximum number of iterations was reached." if watch.out_of_iterations else result.message
    best = result.study.best
    if disp:
        print(message, result.study, sep="\n")
    return _result(
        x=result.x,
        fun=result.fun,
        success=result.success,
        status=0 if result.success else 1 if watch.out_of_iterations else 2 if result.study.done else 99,
        message=message,
        nfev=result.nfev,
        nit=result.nit,
        maxcv=float(max([0.0, *result.constraints, *(-margin for margin in (best.margins.values() if best else ()))])),
        outputs=result.outputs,
        front=result.front,
        study=result.study,
    )


class _PortableResult(OptimizeResult):
    def __reduce__(self) -> tuple[Any, ...]:
        """The study stays in its process."""
        return OptimizeResult, ({name: None if name == "study" else field for name, field in self.items()},)


def _result(**fields: Any) -> OptimizeResult:
    result = _PortableResult()
    result.update(fields)
    return result


def _space(bounds: Any, space: Any, dimension: int) -> Space:
    if space is None:
        return Space.from_bounds(_box(bounds, dimension))
    named = space if isinstance(space, Space) else Space(space)
    if named.dimension != dimension:
        raise InvalidArgumentError(f"the space has {named.dimension} variables, but x0 has {dimension}")
    if bounds is not None and not np.array_equal(_box(bounds, dimension), np.column_stack((named.low, named.high))):
        raise InvalidArgumentError("bounds and the option space disagree; give only one of them")
    return named


def _rows_kept_feasible(constraint: object, space: Space) -> list[str]:
    """The rows of a `LinearConstraint` that have `keep_feasible`, written so that no candidate breaks them."""
    if not isinstance(constraint, LinearConstraint) or not np.any(constraint.keep_feasible):
        return []
    matrix: Any = constraint.A
    matrix, texts = matrix.toarray() if hasattr(matrix, "toarray") else matrix, []
    for row in np.flatnonzero(constraint.keep_feasible):
        factors = zip(matrix[row].tolist(), space.variables, strict=True)
        total = " + ".join(f"{factor!r} * `{name}`" for factor, name in factors if factor)
        low, high = float(constraint.lb[row]), float(constraint.ub[row])
        edges = {"==": low} if low == high else {">=": low, "<=": high}
        texts += [f"{total} {sign} {edge!r}" for sign, edge in edges.items() if total and np.isfinite(edge)]
    return texts


def _may_be_issued(x: Floats, space: Space, written: list[str]) -> bool:
    """SciPy demands an `x0`, so one that breaks a constraint is no mistake."""
    return Goal(space, {"value": "minimize"}, written).allows(x)


def _box(bounds: Any, dimension: int) -> Floats:
    try:
        pairs = np.column_stack((bounds.lb, bounds.ub)) if isinstance(bounds, Bounds) else np.array(bounds, dtype=float)
        box = np.broadcast_to(pairs, (dimension, 2))
    except (TypeError, ValueError):
        raise InvalidArgumentError(f"bounds must be {dimension} (low, high) pairs, as x0 has that many") from None
    if not np.isfinite(box).all():
        raise InvalidArgumentError("askt searches a box: give every variable a finite lower and upper bound")
    return box


@dataclass(frozen=True)
class _Call:
    """A function with its extra arguments. Unlike a closure, it can be sent to another process."""

    function: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Floats) -> Any:
        return self.function(x, *self.args)


@dataclass(frozen=True)
class _Objective(_Call):
    objectives: tuple[str, ...]

    def __call__(self, x: Floats) -> Any:
        answer = super().__call__(x)
        if isinstance(answer, Mapping):
            return answer
        if len(self.objectives) < 2:
            return np.asarray(answer).item()
        values = np.ravel(answer).tolist()
        if len(values) != len(self.objectives):
            raise InvalidArgumentError(f"the function must give {len(self.objectives)} objectives, not {len(values)}")
        return dict(zip(self.objectives, values, strict=True))


@dataclass(frozen=True)
class _Excess:
    """How far each output of a function is outside its range, which is not above 0 inside it."""

    function: Callable[[Floats], Any]
    low: Any
    high: Any

    @classmethod
    def of(cls, constraint: Any, tolerance: float) -> "_Excess":
        if isinstance(constraint, LinearConstraint):
            function, low, high = partial(matmul, constraint.A), constraint.lb, constraint.ub
        elif isinstance(constraint, NonlinearConstraint):
            function, low, high = partial(constraint.fun), np.asarray(constraint.lb), np.asarray(constraint.ub)
        elif isinstance(constraint, Mapping) and str(constraint.get("type")).lower() in ("eq", "ineq"):
            if not callable(constraint.get("fun")):
                raise InvalidArgumentError(f"a constraint needs a function as 'fun', but is {constraint!r:.80}")
            function = partial(_Call(constraint["fun"], tuple(constraint.get("args", ()))))
            low, high = np.zeros(1), np.full(1, 0.0 if constraint["type"].lower() == "eq" else np.inf)
        else:
            kinds = "a LinearConstraint, a NonlinearConstraint, or a dict whose 'type' is 'eq' or 'ineq'"
            raise InvalidArgumentError(f"a constraint must be {kinds}, not {constraint!r:.80}")
        slack = np.where(low == high, tolerance, 0.0)
        return cls(function, low - slack, high + slack)

    def __call__(self, x: Floats) -> Floats:
        outputs = np.asarray(self.function(x), dtype=np.float64).ravel()
        with np.errstate(invalid="ignore"):  # an infinite output meets an open end
            return np.asarray(np.fmax(self.low - outputs, outputs - self.high))


class _Watch:
    """Counts generations, and calls SciPy's kind of callback when one has passed."""

    def __init__(self, callback: Callable[..., Any] | None, maxiter: int | None) -> None:
        self._callback, self._maxiter, self._generations = callback, maxiter, 0
        self._wants_result = callback is not None and _parameters(callback) == {"intermediate_result"}
        self.out_of_iterations = False

    def __call__(self, study: Study) -> None:
        summary = study.summary()
        if summary.generations == self._generations:
            return
        self._generations = summary.generations
        if self._callback is not None and (best := study.best) is not None:
            if self._wants_result:
                so_far = _result(x=best.x, fun=best.value, nfev=summary.evaluations, nit=summary.generations)
                self._callback(intermediate_result=so_far)
            else:
                self._callback(best.x)
        if self._maxiter is not None and summary.generations >= self._maxiter and not study.done:
            self.out_of_iterations = True
            raise StopIteration


def _parameters(function: Callable[..., Any]) -> set[str]:
    try:
        return set(inspect.signature(function).parameters)
    except ValueError:  # some built-in functions have no signature
        return set()
