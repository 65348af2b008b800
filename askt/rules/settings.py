"""What a user asks of a study, and what that was settled to when the study was created."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, get_args

import numpy as np

from askt import checks, limits
from askt.algorithms.options import AlgorithmOptions
from askt.algorithms.registry import family
from askt.arrays import Floats
from askt.errors import InvalidArgumentError, unknown_name
from askt.results.goal import DEFAULT_OBJECTIVE, Direction, Goal
from askt.results.misfit import MISFIT, Data, checked_fit
from askt.results.outputs import output_name
from askt.space import Space
from askt.storage.history_rows import Keep

DEFAULT_MAX_TRIES = 5


@dataclass(frozen=True, eq=False)
class Settings:
    """A study's settings, checked. Each has this name in `create_study`, study files, the proto and HTTP."""

    name: str
    space: Space
    budget: int
    """How many candidates to evaluate at most."""
    algorithm: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    direction: Direction = "minimize"
    target: float | None = None
    """Finish as soon as a feasible value is this good."""
    init_bounds: Floats | None = None
    repair: bool = True
    reuse: bool = False
    keep: Keep | None = None
    max_tries: int = DEFAULT_MAX_TRIES
    workers: int = 1
    """How many evaluations will run at once."""
    objectives: dict[str, Direction] = field(default_factory=dict)
    """Outputs to optimize, by name. Without them it is the output `value`. The first one's direction is `direction`."""
    constraints: tuple[str, ...] = ()
    """Such as "stress <= 250", over variables and outputs."""
    noisy: bool = False
    derived: dict[str, str] = field(default_factory=dict)
    """Outputs that are worked out from outputs and variables, by formulas such as "max(stress)"."""
    fit: dict[str, Data] = field(default_factory=dict)
    """Measurements for outputs to match. The output `misfit` is worked out from them, and is the default objective."""

    def __post_init__(self) -> None:
        checked = {
            "name": checks.name("the study's name", self.name),
            "budget": checks.whole("budget", self.budget, 1, limits.BUDGET),
            "algorithm": checks.name("algorithm", self.algorithm),
            "options": _as_json(self.options),
            "seed": None if self.seed is None else checks.whole("seed", self.seed, 0, 2**64 - 1),
            "direction": _one_of("direction", self.direction, get_args(Direction)),
            "target": None if self.target is None else checks.finite("target", self.target),
            "init_bounds": None if self.init_bounds is None else self.space.start_bounds(self.init_bounds),
            "repair": checks.flag("repair", self.repair),
            "reuse": checks.flag("reuse", self.reuse),
            "keep": None if self.keep is None else _one_of("keep", self.keep, get_args(Keep)),
            "max_tries": checks.whole("max_tries", self.max_tries, 1, 2**31 - 1),
            "workers": checks.whole("workers", self.workers, 1, limits.CANDIDATES_PER_CALL),
            "constraints": _texts(self.constraints),
            "noisy": checks.flag("noisy", self.noisy),
            "derived": _formulas(self.derived),
            "fit": checked_fit(self.fit),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        objectives = _objectives(self.objectives, self.direction)
        if self.fit and not self.objectives:
            objectives = {MISFIT: self.direction}
        object.__setattr__(self, "direction", next(iter(objectives.values())))
        object.__setattr__(self, "objectives", {} if list(objectives) == [DEFAULT_OBJECTIVE] else objectives)
        self._check_together()

    @cached_property
    def goal(self) -> Goal:
        objectives = self.objectives or {DEFAULT_OBJECTIVE: self.direction}
        is_sweep = family(self.algorithm) == "sweeps"
        return Goal(self.space, objectives, self.constraints, self.derived, self.fit, sweep=is_sweep)

    @property
    def best_needs_history(self) -> bool:
        """Whether the best must be worked out from many results, rather than being the one with the best score."""
        return self.noisy or len(self.objectives) > 1

    def _check_fit(self) -> None:
        fitted = {*self.fit, *(axis for data in self.fit.values() for axis in data.at or ())}
        for name in sorted(fitted & self.space.variables.keys()):
            raise InvalidArgumentError(f"fit names {name!r}, which is a variable; it takes the names of outputs")
        if MISFIT in (*fitted, *self.derived, *self.space.variables):
            raise InvalidArgumentError(
                f"with fit, {MISFIT!r} is the sum of the squared residuals; name yours otherwise"
            )
        for name in sorted(fitted & self.objectives.keys()):
            raise InvalidArgumentError(f"{name!r} is fitted to data, so it cannot also be an objective")
        if self.objectives.get(MISFIT) == "maximize":
            raise InvalidArgumentError("a misfit is minimized; leave direction out")
        if not self.objectives:
            raise InvalidArgumentError(f"with fit, leave objectives out, or name another than {DEFAULT_OBJECTIVE!r}")

    def _check_together(self) -> None:
        if self.fit:
            self._check_fit()
        for name in self.objectives.keys() & self.space.variables.keys():
            raise InvalidArgumentError(
                f"{name!r} is a variable, so it cannot also be an objective; name that otherwise"
            )
        for name in self.derived.keys() & self.space.variables.keys():
            raise InvalidArgumentError(f"{name!r} is a variable, so it cannot also be derived; name that otherwise")
        limits.check("the number of needed outputs", len({*self.goal.named_outputs, *self.derived}), limits.OUTPUTS)
        if not self.goal.needed:
            raise InvalidArgumentError(
                "everything is derived from the variables alone, so an evaluation would have nothing to tell"
            )
        if len(self.objectives) > 1 and self.target is not None:
            raise InvalidArgumentError("a target is for one objective; with several, write limits as constraints")
        if self.noisy and self.reuse:
            raise InvalidArgumentError("a noisy study gains by evaluating a point again, so it cannot have reuse")
        if self.best_needs_history and self.keep == "improvements":
            raise InvalidArgumentError(
                "with noise or several objectives any result may be the best, so keep must be 'all'"
            )


@dataclass(frozen=True, eq=False)
class Setup:
    """The fixed facts of a study."""

    uid: str
    """Tells this study from an earlier or later one of the same name."""
    settings: Settings
    algorithm: str
    """What runs: `auto` is resolved."""
    options: dict[str, Any]
    """All of that algorithm's options, so that a later change of a default leaves the study alone."""
    state_version: int
    seed: int
    keep: Keep
    warm_start: str = ""
    """A digest of the guesses and evaluated points that it began from, if any."""
    imported: int = 0
    """How many evaluated points it began from."""
    choices_in_list_order: bool = True
    """True for the studies of the first format, which knew no other order."""
    request: str = ""
    """A digest of the id of the request that created it, if that had one."""


def differences(setup: Setup, asked: Settings, budget: int) -> list[str]:
    """How the settings asked for differ from a stored study's, whose budget is now `budget`. Options are left out."""
    stored = {each.name: getattr(setup.settings, each.name) for each in fields(Settings)}
    stored |= {"seed": setup.seed, "keep": setup.keep, "budget": budget}
    agreed = {"space", "options", "workers", "fit"} | {
        name for name in ("seed", "keep") if getattr(asked, name) is None
    }
    if asked.budget == setup.settings.budget:  # the script that created a study still opens it once it is extended
        agreed.add("budget")
    if asked.algorithm == setup.algorithm:
        agreed.add("algorithm")
    pairs = [
        (name, _shown(value), _shown(getattr(asked, name))) for name, value in stored.items() if name not in agreed
    ]
    fit = setup.settings.fit
    refitted = [name for name in sorted(fit | asked.fit) if fit.get(name) != asked.fit.get(name)]
    other_data = [f"it has other data for {name!r}, or another way to compare them" for name in refitted[:10]]
    return _space_differences(setup.settings.space, asked.space) + unequal(pairs) + other_data


def unequal(pairs: list[tuple[str, Any, Any]]) -> list[str]:
    return [f"{name} is {stored!r:.200}, not {asked!r:.200}" for name, stored, asked in pairs if stored != asked]


def _space_differences(stored: Space, asked: Space) -> list[str]:
    if stored.dimension != asked.dimension:
        return [f"the number of variables (bounds) is {stored.dimension}, not {asked.dimension}"]
    if list(stored.variables) != list(asked.variables):
        return unequal([("the space", list(stored.variables), list(asked.variables))])
    pairs = [(f"the variable (bounds) {name}", each, asked.variables[name]) for name, each in stored.variables.items()]
    return unequal(pairs)[:10]


def _shown(value: object) -> object:
    if isinstance(value, dict):
        return list(value.items())  # the order of objectives matters
    return value.tolist() if isinstance(value, np.ndarray) else value


def _one_of(what: str, given: object, allowed: tuple[str, ...]) -> object:
    if not isinstance(given, str) or given not in allowed:
        raise InvalidArgumentError(unknown_name(what, given, allowed))
    return given


def _objectives(given: object, direction: Direction) -> dict[str, Direction]:
    """Names alone, as one text or a list, take the study's direction."""
    given = [given] if isinstance(given, str) else given
    if isinstance(given, list | tuple):
        if len(names := dict.fromkeys(map(output_name, given), direction)) < len(given):
            raise InvalidArgumentError(f"an objective is named twice in {given!r:.200}")
        given = names
    if not isinstance(given, Mapping):
        raise InvalidArgumentError(
            f"objectives must map outputs' names to 'minimize' or 'maximize', not be {given!r:.80}"
        )
    limits.check("the number of objectives", len(given), limits.OBJECTIVES)
    objectives: dict[str, Any] = {
        output_name(name): _one_of(f"direction of {name}", each, get_args(Direction)) for name, each in given.items()
    }
    if direction == "maximize" and next(iter(objectives.values()), direction) != direction:
        raise InvalidArgumentError("direction is 'maximize', but the first objective is minimized; leave direction out")
    return objectives or {DEFAULT_OBJECTIVE: direction}


def _texts(given: object) -> tuple[str, ...]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(each, str) for each in texts):
        raise InvalidArgumentError(f"constraints must be texts, such as ['stress <= 250'], not {given!r:.80}")
    limits.check("the number of written constraints", len(texts), limits.WRITTEN_CONSTRAINTS)
    return tuple(dict.fromkeys(each.strip().encode(errors="replace").decode() for each in texts))


def _formulas(given: object) -> dict[str, str]:
    """In order of name, since a map on the wire has none."""
    if not isinstance(given, Mapping) or not all(isinstance(each, str) for each in given.values()):
        raise InvalidArgumentError(
            f"derived must map names to texts, such as {{'peak': 'max(stress)'}}, not {given!r:.80}"
        )
    limits.check("the number of derived outputs", len(given), limits.OUTPUTS)
    return dict(sorted((output_name(name), checks.text(name, text).strip()) for name, text in given.items()))


def _as_json(options: object) -> dict[str, Any]:
    """Options as they would arrive over the wire, so that every storage sees the same."""
    try:
        plain = json.loads(json.dumps(options, default=_plain))
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidArgumentError(f"options must be numbers, strings, lists and mappings: {error}") from None
    if not isinstance(plain, dict):
        raise InvalidArgumentError(f"options must map names to values, not be {options!r:.80}")
    return plain


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, AlgorithmOptions):
        return value.as_json()
    raise TypeError(f"{value!r:.80} is none of these")
