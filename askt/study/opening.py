"""Create, load, list and delete studies."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

from askt import checks
from askt.errors import InvalidArgumentError, warn
from askt.results.goal import Direction
from askt.results.misfit import Data
from askt.rules.settings import DEFAULT_MAX_TRIES, Settings
from askt.rules.warm_start import WarmStart
from askt.space import Space, Variable
from askt.storage.contract import Summary
from askt.storage.history_rows import Keep
from askt.study.locations import Location, connect
from askt.study.study import Study

_MAY_BE_NONE = ("options", "objectives", "constraints", "derived", "fit")
"""The settings for which None means an empty one."""


def create_study(
    bounds: Any = None,
    *,
    budget: int,
    space: Mapping[str, Variable] | Space | None = None,
    objectives: Mapping[str, Direction] | Sequence[str] | None = None,
    constraints: Sequence[str] = (),
    derived: Mapping[str, str] | None = None,
    fit: Mapping[str, Data] | None = None,
    noisy: bool = False,
    algorithm: str = "auto",
    options: Mapping[str, Any] | None = None,
    seed: int | None = None,
    direction: Direction = "minimize",
    target: float | None = None,
    name: str = "study",
    storage: Location | None = None,
    load_if_exists: bool = False,
    init_bounds: Any = None,
    guess: Any = None,
    evaluated: Any = None,
    skip_outside: bool = False,
    workers: int = 1,
    reuse: bool = False,
    repair: bool = True,
    keep: Keep | None = None,
    max_tries: int = DEFAULT_MAX_TRIES,
    worker: str | None = None,
) -> Study:
    """Start a study.

    Args:
        bounds: A (low, high) pair per variable; they are named x0, x1, ... Equal bounds fix a variable.
        budget: How many candidates to evaluate at most.
        space: Instead of `bounds`: `Float`, `Int` and `Choice` variables by name.
        objectives: The outputs to optimize, such as `{"mass": "minimize"}`. Several make a search for the Pareto front.
            By default, the output `value`, which is what a bare number means.
        constraints: Texts such as `"stress <= 250"`. No candidate breaks one that names only variables.
            On an array, a comparison holds for each element.
        derived: Outputs to work out from outputs and variables, such as `{"peak": "max(stress)"}`.
        fit: Measurements for outputs to match, such as `{"current": Data(amps, sigma=0.02)}`. The objective is then
            the output `misfit`: the sum of the squared residuals, each over its sigma.
        noisy: Whether one point can give different values. The best is then the point with the best estimated mean.
        algorithm: One of `list_algorithms()`.
        options: That algorithm's options.
        seed: Fixes the whole run. If None, one is drawn and recorded.
        direction: Whether lower or higher values are better.
        target: Finish as soon as a feasible value is this good.
        name: Unique within the storage.
        storage: None for memory, a path for SQLite, a SQLAlchemy URL, `grpc://host:port`, or a `Server`.
        load_if_exists: Go on with the study of this name if there is one. Its settings must be these.
        init_bounds: Where first candidates are drawn: a pair per variable, or pairs by name.
        guess: One point or several to evaluate first and search from, as coordinates or as parameters by name.
        evaluated: Results to search from, which spend no budget and are not evaluated again: `(points, values)`,
            `(points, values, constraints)`, another study's history, or the path of a CSV file.
        skip_outside: Leave out evaluated points that lie outside the bounds, with a warning that counts them.
            They are never the best, but `auto`'s models learn from them.
        workers: How many evaluations will run at once. With 2 or more, `auto` leaves none of them waiting.
        reuse: Give a point that was already evaluated its known result, rather than issue it again.
        repair: False lets linear floats leave their bounds.
        keep: Whose coordinates the history keeps. If None, all while budget x dimension is at most 10 million.
        max_tries: A candidate fails once this many workers have died with it or let its lease end.
        worker: A name for this process as a worker, unique among those running. When it comes back under the same
            name, on any machine, it takes over its earlier leases at once.
    """
    arguments = locals() | {"space": _space(bounds, space)}
    arguments["options"] = dict(options) if isinstance(options, Mapping) else options
    given: dict[str, Any] = {each.name: arguments[each.name] for each in dataclasses.fields(Settings)}
    settings = Settings(**{key: value for key, value in given.items() if value is not None or key not in _MAY_BE_NONE})
    if isinstance(evaluated, str | os.PathLike):
        from askt.sheets.reading import read_evaluated

        evaluated = read_evaluated(evaluated, settings.goal, checks.flag("skip_outside", skip_outside))
    warm_start = WarmStart.checked(settings.goal, guess, evaluated, checks.flag("skip_outside", skip_outside))
    if count := warm_start.left_out:
        total = count + len(warm_start.evaluated.ids)
        warn(f"left out {count:,} of {total:,} evaluated points, which lie outside the bounds")
    worker = _worker_name(worker)
    backend = connect(storage, create=True)
    return Study(backend, backend.create(settings, warm_start, load_if_exists), worker)


def load_study(name: str, storage: Location, *, worker: str | None = None) -> Study:
    """Go on with a stored study. `storage` and `worker` are as in `create_study`."""
    backend = connect(storage)
    return Study(backend, backend.open(checks.name("the study's name", name)), _worker_name(worker))


def list_studies(storage: Location) -> list[Summary]:
    """A summary of each study in the storage, oldest first."""
    with closing(connect(storage)) as backend:
        return backend.summaries()


def delete_study(name: str, storage: Location) -> None:
    """Remove a study and its history, for good."""
    with closing(connect(storage)) as backend:
        backend.delete(checks.name("the study's name", name))


def _space(bounds: Any, space: Any) -> Space:
    if (bounds is None) == (space is None):
        raise InvalidArgumentError("give either bounds, a (low, high) pair per variable, or a space of named variables")
    given = bounds if space is None else space
    if isinstance(given, Space):
        return given
    return Space(given) if space is not None or isinstance(given, dict) else Space.from_bounds(given)


def _worker_name(worker: str | None) -> str | None:
    return None if worker is None else checks.name("worker", worker)
