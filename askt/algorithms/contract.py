"""What an algorithm is: frozen options, a frozen state, and pure functions from one state to the next.

An algorithm always minimizes *scores*. The study has already folded direction and constraints into them: a score is
finite and below 1e150 in size, or else it is `inf` for a failed evaluation, which must rank last and never reach a
memory, weight or covariance. An algorithm that has `hear` also gets each objective and constraint as a number.

A point that breaks a known constraint is moved until it meets them, and its score, though not its outcome, gets a small
penalty for the distance.

The study may call `start` again in mid-run, with the best results as the warm start. That is how a struck-out value
leaves a state, and how an algorithm without `hear` learns of a better point that it did not propose.

A state is a frozen dataclass whose fields are arrays, numbers, strings, enums, None, tuples of those and other such
dataclasses, annotated exactly, because it is read back by its annotations. A step changes no array in place and hands
on the arrays it did not change, since storage writes only the arrays that it has not seen. All randomness comes from
the `rng` argument, which the study stores beside the state.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.options import AlgorithmOptions
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Bools, Floats, Ints


def _unchanged(points: Floats, rng: Generator | None = None) -> Floats:
    return points


class Problem(NamedTuple):
    """What is known of a study before its first result, beside its box."""

    objectives: int = 1
    noisy: bool = False
    constrained: bool = False
    """Whether it has written constraints on outputs. Unnamed ones show only in the results."""
    snap: Callable[[Floats], Floats] = _unchanged
    """Gives points as they would be evaluated: rounded, and moved to meet the known constraints, or else NaN."""
    known: Callable[[Floats], Floats] | None = None
    """Gives a column per known inequality and two per known equality, met if not above 0. It does not round."""
    inside: Callable[[Floats, Generator], Floats] = _unchanged
    """Replaces the points that break a known constraint by others, spread over the inside of what is allowed."""
    strides: Callable[[Floats], Floats] = np.zeros_like
    """Gives how far each number of some points is from its variable's next value; 0 where any value may be."""
    least_squares: bool = False
    """Whether the one objective is a sum of squared residuals."""
    rounded: Callable[[Floats], Floats] = _unchanged
    """Gives the nearest points whose values the variables can take, whatever the known constraints."""
    allows: Callable[[Floats], Bools] = lambda points: np.ones(len(points), np.bool_)
    """Tells which points meet the known constraints once they are rounded."""


class Context(NamedTuple):
    """What a study tells its algorithm at each step."""

    box: Box
    budget: int
    """It can grow between two steps, when the study is extended."""
    spent: int = 0
    """Evaluations so far, those being absorbed included."""
    workers: int = 1
    """How many evaluations the user expects to run at once. For a `SteadyState` it too can change."""
    warm_start: Floats | None = None
    """Points to begin from, the most promising first. Only `start` is given them."""
    problem: Problem = Problem()
    outcomes: Outcomes | None = None
    """A row for each of the scores. Only `absorb` is given them, and only if the algorithm has `hear`."""
    nearby: Outcomes | None = None
    """Successes outside the box, to fit models to. Only the `start` of a new study is given them."""
    guesses: int = 0
    """How many points at the head of `warm_start` are guesses, which the study evaluates first."""

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        return min(1.0, self.spent / self.budget)

    def random_points(self, count: int, rng: Generator) -> Floats:
        """Draw points in the start box, inside the known constraints."""
        return self.problem.inside(self.box.sample(count, rng), rng)

    def first_points(self, count: int, rng: Generator) -> Floats:
        """Draw a first population. Warm-start points lead it, but fill half at most, so that it keeps its spread."""
        points = self.random_points(count, rng)
        if self.warm_start is not None:
            given = self.warm_start[: (count + 1) // 2]
            points[: len(given)] = given
        return points


Report: TypeAlias = dict[str, float | list[float]]
"""An algorithm's inner life: a few finite numbers, or short lists of them, by name."""

Options = TypeVar("Options", bound=AlgorithmOptions)
State = TypeVar("State")


@dataclass(frozen=True, kw_only=True)
class Configurable(Generic[Options]):
    """Anything that the registry lists."""

    summary: str
    defaults: Options

    def preset(self, summary: str, **options: Any) -> Self:
        """The same algorithm with other defaults."""
        return replace(self, summary=summary, defaults=replace(self.defaults, **options))

    def configure(self, options: Mapping[str, object]) -> Options:
        """Check a user's options and fill in the rest from the defaults."""
        return self.defaults.changed(options)


@dataclass(frozen=True, kw_only=True)
class Algorithm(Configurable[Options], Generic[Options, State]):
    """What both kinds of algorithm have."""

    state: type[State]
    version: int
    """Raise it when a stored state can no longer be read as it is."""
    footprint: Callable[[Options, Context], int]
    """How many numbers the largest array of a run will hold, worked out without building it."""
    start: Callable[[Options, Context, Generator], State]
    report: Callable[[State, Options, Context], Report]
    hear: Callable[[State, Outcomes, Options, Context, Generator], State] | None = None
    """Takes results that it did not propose: imported, added, enqueued and corrected ones. It must be quick.

    An id that it has met before is a correction. After `start` it hears a bounded selection of the results so far.
    """
    slow: Callable[[State], bool] | None = None
    """Whether the next step may fit a model. The study then takes that step when asked, and outside its write lock."""
    takes_residuals: Callable[[State], bool] | None = None
    """Whether outcomes should now have the residuals of a calibration. It needs `hear` to see them."""
    several_objectives: bool = False
    """Whether it takes two or more. It needs `hear` to see them."""
    sweeps: bool = False
    """Whether its points depend on no result. It is then never started again, and ends by proposing too few."""


@dataclass(frozen=True, kw_only=True)
class Generational(Algorithm[Options, State]):
    """An algorithm that proposes a generation and gets all of its scores at once, in the order proposed.

    The budget is the study's business: a generation that it cuts short is absorbed only if the study is extended.
    A generation may be empty, and is then absorbed at once; the study stops a run that proposes nothing for long.
    """

    propose: Callable[[State, Options, Context, Generator], tuple[State, Floats]]
    absorb: Callable[[State, Floats, Options, Context, Generator], State]


@dataclass(frozen=True, kw_only=True)
class SteadyState(Algorithm[Options, State]):
    """An algorithm that never waits.

    `propose(state, count, ...)` gives exactly `count` points, each with a ticket, a number of the algorithm's choosing.
    `absorb(state, tickets, scores, ...)` gets each ticket back once, in any order and after any delay.
    """

    propose: Callable[[State, int, Options, Context, Generator], tuple[State, Floats, Ints]]
    absorb: Callable[[State, Ints, Floats, Options, Context, Generator], State]
    generation: Callable[[State, Options, Context], int] | None = None
    """How many points it would propose next if it could wait for them all; at least 1.

    With this, a study that has one worker runs it in generations of that size, and so repeats itself however it is
    driven. With more workers it never waits, but keeps at most a generation or twice `workers` out, whichever is more.
    """


@dataclass(frozen=True, kw_only=True)
class Chooser(Configurable[Options]):
    """A rule that names an algorithm and its options when a study is created. The study records the answer."""

    choose: Callable[[Options, Context], tuple[str, dict[str, Any]]]
