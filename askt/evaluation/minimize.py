"""`minimize` and `optimize`: run a study to its end with a Python function."""

import inspect
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np

from askt import checks, limits
from askt.algorithms.registry import find, list_algorithms
from askt.arrays import Floats
from askt.errors import InvalidArgumentError, unknown_name
from askt.evaluation.background import log
from askt.evaluation.executors import Pooled, pool_of
from askt.evaluation.function import Function, Objective, VectorizedObjective
from askt.evaluation.inline import Rounds, WholeBatches
from askt.evaluation.loop import Loop
from askt.evaluation.outcomes import Doubt
from askt.evaluation.stopping import DEFAULT_GIVE_UP_AFTER, Callback, Stopping, checked_limits
from askt.results.best import Front
from askt.results.outputs import Output
from askt.space import Parameter
from askt.storage.contract import FinishReason
from askt.study.opening import create_study
from askt.study.study import Study

_ENDINGS = {
    FinishReason.BUDGET: "The budget is spent.",
    FinishReason.TARGET: "The target was reached.",
    FinishReason.STALLED: "The algorithm has nothing new to propose.",
}
_PAIR = (
    " The function returned a pair, whose second part, {} at the best point, counts as constraints that must be at"
    ' most 0. To keep it as an output instead, return a dict, such as {{"value": error, "other": metric}}.'
)


@dataclass(frozen=True, eq=False)
class Result:
    """The best point of a run. If no evaluation succeeded, `x` and `fun` are NaN.

    Attributes:
        params: `x` by name, with integers and choices as themselves.
        nfev: The study's evaluations, failures and those of earlier runs and other workers included.
        nit: Its generations.
        success: Whether the study finished with a feasible best.
        outputs: All that the function said of that point, by name.
        uncertainty: With `noisy`, the standard error of `fun`, which is then an estimate of the mean.
        front: With several objectives, the best trade-offs; `x` is the compromise among them. Otherwise empty.
        study: It stays in its process: a result that was pickled or copied has None here.
    """

    x: Floats
    fun: float
    params: dict[str, Parameter]
    constraints: Floats
    feasible: bool
    nfev: int
    nit: int
    success: bool
    message: str
    study: Study = field(repr=False)
    outputs: dict[str, Output] = field(default_factory=dict)
    uncertainty: float | None = None
    front: Front = field(default_factory=Front, repr=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"study": None}

    @classmethod
    def of(cls, study: Study, stopped: str = "", *, paired: bool = False) -> "Result":
        """`stopped` says why, should the study not have finished. `paired`: the function returned constraints too."""
        summary, best = study.summary(), study.best
        feasible = best is not None and best.feasible
        flaw = "" if feasible else " No evaluation succeeded." if best is None else " No point met the constraints."
        if paired and best is not None and (best.constraints > 0).any():
            flaw += _PAIR.format(f"{best.constraints.tolist()!r:.80}")
        return cls(
            x=np.full(study.space.dimension, np.nan) if best is None else best.x,
            fun=math.nan if best is None else best.value,
            params={} if best is None else best.params,
            constraints=np.empty(0) if best is None else best.constraints,
            feasible=feasible,
            nfev=summary.evaluations,
            nit=summary.generations,
            success=feasible and summary.finish_reason is not None,
            message=(stopped if summary.finish_reason is None else _ENDINGS[summary.finish_reason]) + flaw,
            study=study,
            outputs={} if best is None else best.outputs,
            uncertainty=None if best is None else best.uncertainty,
            front=study.front() if len(study.objectives) > 1 else Front(),
        )


Constraints: TypeAlias = Function | str | Sequence[Function | str]
Duration: TypeAlias = float | str | timedelta

DEFAULT_LEASE = 60.0
"""Short, because it is renewed: this is how long a dead machine's candidates stay out."""


def minimize(
    function: Function,
    bounds: Any = None,
    *,
    budget: int,
    x0: Any = None,
    constraints: Constraints | None = None,
    vectorized: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    callback: Callback | None = None,
    give_up_after: int = DEFAULT_GIVE_UP_AFTER,
    lease: float = DEFAULT_LEASE,
    time_limit: Duration | None = None,
    patience: int | None = None,
    **settings: Any,
) -> Result:
    """Create a study and run it to its end. With `storage` and `load_if_exists=True`, a repeated call resumes.

    `x0` is the study's `guess`, and `settings` are the other arguments of `create_study`, such as `objectives`. With
    `space` in place of `bounds`, the function gets the parameters by name. `constraints` may mix texts, such as
    "stress <= 250", with functions. The rest is as in `optimize`.

    >>> result = minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, budget=2000, seed=1)
    >>> result.x.round(2).tolist(), result.nfev
    ([1.0, 1.0], 2000)
    """
    texts, functions = _sorted_constraints(constraints)
    _check_run(function, lease, give_up_after, workers, callback)  # before there is a study to leave behind
    checked_limits(time_limit, patience)
    known = [*inspect.signature(minimize).parameters, *inspect.signature(create_study).parameters]
    for name in settings.keys() - known:
        raise InvalidArgumentError(unknown_name("setting", name, known))
    if x0 is not None and settings.setdefault("guess", x0) is not x0:
        raise InvalidArgumentError("x0 and guess are the same setting; give one")
    size = workers or 1 if executor is None else pool_of(executor, workers).size
    study = create_study(bounds, budget=budget, workers=size, constraints=texts, **settings)
    make_room(study, size)
    return optimize(
        study,
        function,
        constraints=functions,
        vectorized=vectorized,
        by_name=bounds is None or isinstance(bounds, Mapping),
        executor=executor,
        workers=workers,
        callback=callback,
        give_up_after=give_up_after,
        lease=lease,
        time_limit=time_limit,
        patience=patience,
    )


def optimize(
    study: Study,
    function: Function,
    *,
    constraints: Constraints | None = None,
    vectorized: bool = False,
    by_name: bool | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    callback: Callback | None = None,
    give_up_after: int = DEFAULT_GIVE_UP_AFTER,
    lease: float = DEFAULT_LEASE,
    time_limit: Duration | None = None,
    patience: int | None = None,
) -> Result:
    """Evaluate a study's candidates until it finishes, alone or beside other workers.

    This waits through a pause, and through storage or a server that is down. Ctrl-C keeps the results so far and
    releases the other candidates.

    Args:
        function: Returns a number, a number for each objective, or a dict of outputs; or a pair of that and
            constraints. If it raises, that candidate fails; `StopIteration` ends the run.
        constraints: A function or several, called like `function`. A point is feasible if no value is above 0.
        vectorized: The functions take a row per candidate, or an array per named parameter, and answer for each.
        by_name: Pass parameters by name, not coordinates. By default, unless the variables are x0, x1, ...
        executor: Where to evaluate: any `concurrent.futures.Executor`, or a Dask client.
        workers: How many tasks to keep in the executor; by default its size. A study made for fewer is raised to it.
        callback: Called with the study whenever results have been stored. It may raise `StopIteration`.
        give_up_after: Raise `EvaluationError`, and spend nothing, if this many crash before one gives a value.
            0 never gives up.
        lease: Seconds until others get this worker's candidates, should it vanish. A living worker renews them.
        time_limit: Start no evaluation after this many seconds, or after a duration such as "10m".
        patience: Start no evaluation once the study has had this many in a row without a better result.
    """
    if not isinstance(study, Study):
        raise InvalidArgumentError(f"optimize takes a study from create_study or load_study, not {study!r:.80}")
    texts, functions = _sorted_constraints(constraints)
    for text in (text for text in texts if text not in study.constraints):
        raise InvalidArgumentError(f"the study has no constraint {text!r:.80}; texts are given to create_study")
    _check_run(function, lease, give_up_after, workers, callback)
    stopping = Stopping(study, *checked_limits(time_limit, patience), callback)
    if by_name is None:
        by_name = not study.space.is_unnamed
    objective = (VectorizedObjective if vectorized else Objective)(function, functions, study.goal, by_name=by_name)
    loop = Loop(study, lease, give_up_after, stopping)
    if executor is not None:
        pool = pool_of(executor, workers)
        loop.persist(lambda: make_room(study, pool.size) if workers else _offer_room(study, pool.size))
        loop.run(Pooled(pool, objective, vectorized=vectorized))
    elif isinstance(objective, VectorizedObjective):
        loop.run(WholeBatches(objective))
    else:
        loop.run(loop.persist(lambda: Rounds(study, objective)))
    return loop.persist(lambda: Result.of(study, stopping.reason, paired=Doubt.PAIR in loop.doubts))


def make_room(study: Study, workers: int) -> None:
    """Have the study keep at least this many workers busy."""
    if workers > 1 and workers > study.workers and not study.done:
        study.set_workers(workers)


def _offer_room(study: Study, workers: int) -> None:
    """A study made for one worker promises the same run from any executor, so it is left as it is."""
    if study.workers > 1:
        make_room(study, workers)
    elif workers > 1 and study.algorithm in list_algorithms() and getattr(find(study.algorithm), "slow", None):
        log.warning("the study expects one worker, so others may be idle; to keep all busy, pass workers=%d", workers)


def _sorted_constraints(given: object) -> tuple[list[str], list[Function]]:
    """The texts, and the functions."""
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    for each in listed:
        if not callable(each) and not isinstance(each, str):
            raise InvalidArgumentError(
                'a constraint must be a text such as "stress <= 250", or a function whose values are at most 0 where '
                f"it is met, not {each!r:.80}"
            )
    return [each for each in listed if isinstance(each, str)], list(filter(callable, listed))


def _check_run(function: object, lease: object, give_up_after: object, workers: object, callback: object) -> None:
    if not callable(function):
        raise InvalidArgumentError(f"the objective must be a function, not {function!r:.80}")
    checks.finite("lease", checks.seconds("lease", lease))
    checks.whole("give_up_after", give_up_after, 0, limits.BUDGET)
    if workers is not None:
        checks.whole("workers", workers, 1, limits.CANDIDATES_PER_CALL)
    if callback is not None and not callable(callback):
        raise InvalidArgumentError(f"callback must be a function that takes the study, not {callback!r:.80}")
