"""A generator of the `gest-api` standard, which libEnsemble and Xopt drive."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gest_api import Generator
from gest_api import vocs as standard

from askt import checks, limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.integrations.search import Evaluation, Search, SearchSettings, Ticket, one_of
from askt.results.goal import Direction, Goal
from askt.space import Float, Int, Space, Variable


class GestGenerator(Generator):  # type: ignore[misc]  # gest-api has no type information
    """Suggests points with one of askt's algorithms, for any objectives and constraints.

    Args:
        vocs: Its variables are continuous, continuous with an integer `dtype`, or discrete.
        algorithm: One of `askt.list_algorithms()`.
        options: That algorithm's options.
        budget: How many points to expect. More are still suggested.
        seed: Fixes the run, for a given order of calls.
        workers: How many points will be out at once.
        noisy: Whether one point can give different values.
        constraints: More of them, as texts such as `"bore >= 4 * wall"`. No point breaks one that names only variables.
    """

    returns_id = True

    def __init__(
        self,
        vocs: standard.VOCS,
        algorithm: str = "auto",
        options: Mapping[str, Any] | None = None,
        *,
        budget: int = 1000,
        seed: int | None = None,
        workers: int = 1,
        noisy: bool = False,
        constraints: Sequence[str] = (),
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._listed = {
            name: _in_order(variable.values)
            for name, variable in vocs.variables.items()
            if isinstance(variable, standard.DiscreteVariable)
        }
        self._space = Space({name: self._variable(name) for name in vocs.variables})
        defaults = {name: variable.default_value for name, variable in vocs.variables.items()}
        guess = None if None in defaults.values() else self._coordinates(defaults)
        self._objectives = {_output("objective", place): name for place, name in enumerate(vocs.objectives)}
        self._constraints = {_output("constraint", place): name for place, name in enumerate(vocs.constraints)}
        self._goal = self._goal_with([constraints] if isinstance(constraints, str) else constraints)
        settings = SearchSettings.checked(algorithm, options, budget, seed, workers, noisy)
        self._search = Search(self._goal, settings, guess)
        self._out: dict[int, Ticket] = {}
        self._issued = 0

    def _validate_vocs(self, vocs: standard.VOCS) -> None:
        goals = vocs.objectives.values()
        if not goals or not all(
            isinstance(each, standard.MinimizeObjective | standard.MaximizeObjective) for each in goals
        ):
            raise InvalidArgumentError("askt needs at least one objective, and each must be to MINIMIZE or to MAXIMIZE")
        limits.check("the number of objectives", len(goals), limits.OBJECTIVES)
        for name, variable in vocs.variables.items():
            bounded = isinstance(variable, standard.ContinuousVariable) and np.isfinite(variable.domain).all()
            contextual = isinstance(variable, standard.ContextualVariable)
            if contextual or not (bounded or isinstance(variable, standard.DiscreteVariable)):
                raise InvalidArgumentError(f"the variable {name!r} must be discrete, or have a finite domain to search")
            if _dtype(variable).shape:
                raise InvalidArgumentError(f"the variable {name!r} is an array; give each element a name of its own")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly `num_points` points, or as many as suits the algorithm."""
        count = None if num_points is None else checks.whole("num_points", num_points, 0, limits.CANDIDATES_PER_CALL)
        tickets = [] if count == 0 else self._search.take(count)
        if len(tickets) < (count or 0):
            self._search.give_back(tickets)
            raise InvalidArgumentError(
                f"only {len(tickets)} points are left of this generation, not {count}; "
                "ingest the others first, or choose the algorithm 'auto' or 'async-shade'"
            )
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        points = []
        for ticket in tickets:
            params: dict[str, Any] = self._space.params(ticket.x)
            params |= {name: values[int(ticket.x[self._space.places[name]])] for name, values in self._listed.items()}
            points.append(params | constants | {"_id": self._issued})
            self._out[self._issued] = ticket
            self._issued += 1
        return points

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Take all the results, or none if one is wrong. None or NaN is a failure; a point's first result stands."""
        read = [(self._origin(result), self._outputs(result)) for result in results]
        for origin, outputs in read:
            if isinstance(origin, int) and (ticket := self._out.pop(origin, None)):
                self._search.settle(ticket, Evaluation(ticket.x, outputs))
        self._search.add([Evaluation(x, outputs) for x, outputs in read if not isinstance(x, int)])

    def _goal_with(self, written: Sequence[str]) -> Goal:
        objectives: dict[str, Direction] = {
            output: "maximize" if isinstance(self.vocs.objectives[name], standard.MaximizeObjective) else "minimize"
            for output, name in self._objectives.items()
        }
        limited = [
            f"`{output}` {sign} {edge!r}"
            for output, name in self._constraints.items()
            for sign, edge in _edges(self.vocs.constraints[name]).items()
            if math.isfinite(edge)
        ]
        return Goal(self._space, objectives, [*limited, *written])

    def _variable(self, name: str) -> Variable:
        if name in self._listed:
            return one_of(self._listed[name])
        variable = self.vocs.variables[name]
        low, high = variable.domain
        return Int(math.ceil(low), math.floor(high)) if _dtype(variable).kind in "iu" else Float(low, high)

    def _origin(self, result: dict[str, Any]) -> int | Floats:
        """The id of a suggested point, or else the coordinates of one from elsewhere."""
        if result.get("_id") is None:
            return self._coordinates(result)
        number = checks.finite("_id", result["_id"])
        if not number.is_integer() or not 0 <= number < self._issued:
            raise InvalidArgumentError(f"this generator suggested no point with the _id {result['_id']!r}")
        return int(number)

    def _coordinates(self, point: dict[str, Any]) -> Floats:
        """NaN for a value that the variable cannot have."""
        x = []
        for name, variable in self._space.variables.items():
            value, listed = _entry(point, name), self._listed.get(name)
            if listed is not None:
                value = listed.index(value) if value in listed else math.nan
            number = _number(name, value)
            x.append(number if not variable.whole or number.is_integer() else math.nan)
        return np.array(x)

    def _outputs(self, result: dict[str, Any]) -> dict[str, float]:
        outputs = {}
        for output in self._goal.needed:  # the objectives come first
            name = self._objectives.get(output) or self._constraints.get(output, output)
            outputs[output] = number = _number(name, _entry(result, name))
            if output in self._objectives and math.isnan(number):
                return dict.fromkeys(self._objectives, math.nan)
            if output in self._constraints:
                outputs[output] = _off_the_edge(self.vocs.constraints[name], number)
        return outputs


def _output(kind: str, place: int) -> str:
    """A name of the standard's may be a variable's too, or hold a character that a constraint's text cannot."""
    return f"{kind} #{place + 1}"


def _dtype(variable: Any) -> np.dtype[Any]:
    dtype: np.dtype[Any] = np.dtype(variable.dtype)
    return dtype


def _in_order(values: set[Any]) -> list[Any]:
    """A set's own order differs between processes, and would put like values apart."""
    try:
        return sorted(values)
    except TypeError:
        return sorted(values, key=repr)


def _entry(result: dict[str, Any], name: str) -> Any:
    if name not in result:
        raise InvalidArgumentError(f"a result has no {name!r}; it has {list(result)!r:.200}")
    return result[name]


def _number(name: str, value: object) -> float:
    numbers = checks.numbers(name, math.nan if value is None else value)
    if numbers.size != 1:
        raise InvalidArgumentError(f"{name} must be one number, not {value!r:.80}")
    return float(numbers.item())


def _edges(constraint: Any) -> dict[str, float]:
    if isinstance(constraint, standard.BoundsConstraint):
        return {">=": float(constraint.range[0]), "<=": float(constraint.range[1])}
    return {"<=" if isinstance(constraint, standard.LessThanConstraint) else ">=": float(constraint.value)}


def _off_the_edge(constraint: Any, output: float) -> float:
    """LESS_THAN and GREATER_THAN exclude their edge, which `<=` and `>=` include."""
    for sign, edge in _edges(constraint).items():
        if output == edge and not constraint.check(output):
            return edge + (1e-9 if sign == "<=" else -1e-9) * max(1.0, abs(edge))
    return output
