"""What a study wants of its results: its objectives and its written constraints."""

import math
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.results.outputs import Output, Outputs, output_name, plain_output
from askt.space import Space
from askt.space.constraints import Constraint
from askt.storage.contract import Direction

DEFAULT_OBJECTIVE = "value"


class Goal:
    def __init__(self, space: Space, objectives: Mapping[str, Direction], constraints: Sequence[str] = ()) -> None:
        self.space = space
        self.objectives = dict(objectives)
        self.objective, self.direction = next(iter(objectives.items()))
        """The first objective, which is a result's *value*."""
        self.signs = np.array([1.0 if direction == "minimize" else -1.0 for direction in objectives.values()])
        self.constraints = [Constraint(text, space) for text in constraints]
        self.comparisons = [part for each in self.constraints for part in each.comparisons]
        named = [name for each in self.constraints for name in each.outputs]
        self.needed = tuple(dict.fromkeys([*objectives, *named]))
        """The outputs that a success must have, as numbers."""
        self.plain = len(objectives) == 1 and not constraints
        """Whether a result's value and unnamed constraints are all that its score depends on."""
        self._variables = list({name for each in self.comparisons for name in each.names if name in space.variables})
        self.needs_coordinates = any(
            name in space.variables for each in self.comparisons if not each.known for name in each.names
        )
        """Whether some constraint names both an output and a variable."""

    def checked(self, outputs: Mapping[str, object]) -> dict[str, Output]:
        """One result's outputs as plain values. None counts as missing, and a failure needs no other outputs."""
        limits.check("the number of outputs", len(outputs), limits.OUTPUTS)
        self.check_names(outputs)
        plain = {name: plain_output(name, each) for name, each in outputs.items() if each is not None}
        for name in self.needed:
            if isinstance(plain.get(name), str):
                raise InvalidArgumentError(f"the output {name!r} must be a number, not the text {plain[name]!r:.80}")
        if not any(self._fails(name, float(plain.get(name, 0))) for name in self.objectives):
            self.check_present(plain)
        return plain

    def check_names(self, names: Iterable[object]) -> None:
        for name in map(output_name, names):
            if name in self.space.variables and name != self.objective:
                raise InvalidArgumentError(f"{name!r} is a variable, so it cannot also be an output; leave it out")

    def check_present(self, given: Iterable[str]) -> None:
        given = list(given)
        for name in (name for name in self.needed if name not in given):
            spare = [each for each in given if each not in self.needed]
            near = {each.lower(): each for each in (*spare, *(() if name in self.objectives else self.space.variables))}
            hint = "".join(f"; did you mean {near[each]!r}?" for each in get_close_matches(name.lower(), near, n=1))
            problem = f"the result has no output {name!r}, only {', '.join(map(repr, given)) or 'nothing':.300}{hint}"
            if name not in self.objectives:
                raise InvalidArgumentError(next(c for c in self.constraints if name in c.outputs).fault(name, problem))
            unnamed = f". Name the objective, as in objectives = {{{spare[0]!r}: 'minimize'}}" if spare else ""
            raise InvalidArgumentError(f"an objective is missing: {problem}{unnamed * (name == DEFAULT_OBJECTIVE)}")

    def in_order(self, names: Iterable[str]) -> list[str]:
        """The needed outputs, and then the others by name."""
        return [*self.needed, *sorted(set(names) - set(self.needed))]

    def named(self, value: float, others: Mapping[str, Output] | None) -> dict[str, Output]:
        """All of a result's outputs."""
        outputs: dict[str, Output] = {self.objective: value, **(others or {})}
        return {name: outputs[name] for name in self.in_order(outputs) if name in outputs}

    def columns(self, values: Floats, outputs: Outputs | None, x: Floats | None) -> dict[str, Floats]:
        """The numbers that objectives and constraints name. Those of variables are NaN without `x`."""
        outputs = outputs or Outputs.blank(len(values))
        columns = {name: outputs.numbers_of(name) for name in self.needed[1:]} | {self.objective: values}
        if x is None:
            return columns | {name: np.full(len(values), np.nan) for name in self._variables}
        return columns | self.space.operands(self._variables, x)

    @np.errstate(all="ignore")
    def margins(self, values: Floats, outputs: Outputs | None, x: Floats) -> dict[str, Floats]:
        """The room that each written constraint has left, by its text."""
        columns = self.columns(values, outputs, x)
        return {each.text: each.margin(columns) for each in self.constraints}

    def minimized(self, values: Floats, outputs: Outputs | None) -> Floats:
        """A column per objective, negated where it is maximized."""
        outputs = outputs or Outputs.blank(len(values))
        columns = [values, *(outputs.numbers_of(name) for name in list(self.objectives)[1:])]
        return np.asarray(np.column_stack(columns) * self.signs)

    def _fails(self, objective: str, value: float) -> bool:
        return not (value if self.objectives[objective] == "minimize" else -value) < math.inf
