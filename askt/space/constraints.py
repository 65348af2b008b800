"""What written constraints and formulas mean: the names in them, the room that is left, and how badly one is broken."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from askt.algorithms.outcomes import EQUALITY_TOLERANCE
from askt.arrays import Bools, Floats
from askt.errors import InvalidArgumentError
from askt.space.expressions import (
    Chain,
    Columns,
    Expression,
    Indexed,
    Name,
    evaluate,
    fault,
    names_in,
    parse,
    parse_formula,
    parts_of,
    terms_of,
    unreduced_names,
)
from askt.space.space import Space

ROUNDING = 1e-9
"""The share of its terms' size by which a point from elsewhere may miss a known constraint."""
OUTPUT_ROUNDING = 1e-15
"""The same for an inequality on outputs. It allows for the arithmetic of floats alone, as in 0.1 + 0.2 <= 0.3."""
MOST_FOR_DIGITS = 0.01
"""The most that a known equality allows for settings that were written down with few digits, such as 33, 33 and 33."""
_WIDEST_UNIT = 10.0
"""An equality on outputs holds to a share of its unit, which is at most this many times the size of its terms."""


class Comparison:
    """`lesser <= greater`, or an equality. The caller silences NumPy's warnings."""

    def __init__(self, left: Expression, sign: str, right: Expression, space: Space) -> None:
        self.equality = sign == "=="
        swapped = sign == ">=" or (self.equality and not any(names_in(left)))
        self._lesser, self._greater = (right, left) if swapped else (left, right)
        self.names = tuple(dict.fromkeys(each.name for side in (left, right) for each in names_in(side)))
        self.known = all(name in space.variables for name in self.names)
        self._difference = Chain(self._lesser, (("-", self._greater),))
        self.elementwise = tuple(unreduced_names(self._difference))
        """The names that it compares element by element, if they are arrays."""
        terms = [term for side in (left, right) for term in terms_of(side)]
        self._varying = [term for term in terms if any(names_in(term))]
        self.limit = sum(abs(float(evaluate(term, {}))) for term in terms if not any(names_in(term)))
        """The size of its constant terms."""
        variables = {name: space.variables[name] for name in self.names if name in space.variables}
        self._continuous = [name for name, each in variables.items() if not each.whole and each.step is None]
        at_bounds = space.operands(variables, np.stack((space.low, space.high)))
        known_terms = (term for term in self._varying if all(each.name in variables for each in names_in(term)))
        self._known_size = self.limit + sum(float(np.abs(evaluate(term, at_bounds)).max()) for term in known_terms)

    def difference(self, columns: Columns) -> Floats:
        """An inequality is met where this is not above 0, and an equality where it is about 0."""
        difference: Floats = evaluate(self._difference, columns)
        return difference

    def size(self, columns: Columns) -> Floats | float:
        """What a difference is large or small beside: the limit, or else half the sum of the terms' sizes."""
        if len(self._varying) < 2:
            return self.limit or 1.0
        total = self.limit + sum(np.abs(evaluate(term, columns)) for term in self._varying)
        return np.where((total > 0) & (total < np.inf), total / 2, 1.0)

    def scaled(self, columns: Columns) -> Floats:
        """The difference as algorithms get it, which is as smooth as the outputs are."""
        if self.equality:
            return self.difference(columns) / self._equality_unit(columns)
        return -self.margin(columns) / (self.limit or 1.0)

    def margin(self, columns: Columns) -> Floats:
        """The room that is left, in the constraint's own units. Below 0 it is broken."""
        difference = self.difference(columns)
        if self.equality and not self.known:
            unit = self._equality_unit(columns)
            return (EQUALITY_TOLERANCE - np.abs(difference / unit)) * unit
        margin = -np.abs(difference) if self.equality else 0.0 - difference
        if not (margin < 0).any():
            return margin + 0.0
        allowed = self._rounding(columns)
        if self.equality:
            allowed = allowed + self.allowance_for_digits(columns, -margin)
        return np.where(-margin <= allowed, np.maximum(margin, 0), margin) + 0.0

    def is_met(self, columns: Columns) -> Bools:
        """Whether a candidate may have these values. It is allowed nothing for few digits."""
        difference = self.difference(columns)
        return np.asarray((np.abs(difference) if self.equality else difference) <= self._rounding(columns))

    def allowance_for_digits(self, columns: Columns, misses: Floats) -> Floats:
        """For near misses of a known comparison: how much may come from rounding each real to its last digit."""
        shares, allowance = np.asarray(misses / np.maximum(self.size(columns), self.limit)), np.zeros(len(misses))
        if self._continuous and len(
            near := np.flatnonzero((shares > ROUNDING) & (shares < MOST_FOR_DIGITS + ROUNDING))
        ):
            written = {name: np.asarray(columns[name])[near] for name in self.names}
            steps = _last_digits(np.array([written[name] for name in self._continuous]))
            for name, step in zip(self._continuous, steps, strict=True):
                moved = self.difference(written | {name: written[name] + step / 2})
                allowance[near] += np.abs(moved - self.difference(written))
        return allowance

    def violation(self, columns: Columns) -> Floats:
        """0 where it is met, and otherwise the miss as a share of the size, whatever the units."""
        miss = np.maximum(-self.margin(columns), 0.0)
        tilt = 1 + 1e-3 * np.arcsinh(miss)  # between terms of opposite sign, the share alone is 2 however far they are
        violation: Floats = miss / self.size(columns) * (tilt if len(self._varying) > 1 else 1)
        return np.where(miss > 0, np.maximum(violation, np.finfo(np.float64).tiny), violation)

    def _rounding(self, columns: Columns) -> Floats | float:
        if self.known:
            return ROUNDING * self.size(columns)
        return OUTPUT_ROUNDING * self.size(columns) if self.limit or len(self._varying) > 1 else 0.0

    def _equality_unit(self, columns: Columns) -> Floats:
        """The size of the right side, or else 1, unless that would dwarf the terms."""
        others: Floats | float = self._known_size
        if not 0 < others < np.inf:
            others = np.abs(evaluate(self._lesser, columns)) if any(names_in(self._greater)) else 1.0
        unit = np.maximum(np.minimum(_WIDEST_UNIT * others, 1.0), np.abs(evaluate(self._greater, columns)))
        return np.where(unit == 0, 1.0, unit)


class Line:
    """A text of the expression language, with the names in it."""

    def __init__(self, text: str, parts: Sequence[Expression], space: Space, subject: str) -> None:
        self.text, self._subject = text, subject
        names = [each for part in parts for each in names_in(part)]
        self._places = {each.name: each.at for each in reversed(names)}
        self._unquoted = {each.name for each in names if not each.quoted}
        self.names = tuple(dict.fromkeys(each.name for each in names))
        self.outputs = tuple(name for name in self.names if name not in space.variables)
        indexed = [each.array for part in parts for each in parts_of(part) if isinstance(each, Indexed)]
        self.indexes = bool(indexed)
        for each in indexed:
            if isinstance(each, Name) and each.name in space.variables:
                raise InvalidArgumentError(self.fault(each.name, f"the variable {each.name!r} is no array to index"))
        numeric = space.operands(self.names, np.empty((0, space.dimension)))
        for name in (name for name in self.names if name in space.variables and name not in numeric):
            raise InvalidArgumentError(self.fault(name, f"{name!r} is a choice among texts, which have no size"))

    def fault(self, name: str, problem: str) -> str:
        return fault(self.text, self._places[name], problem, self._subject)

    def check_spelling(self, known: Iterable[str]) -> None:
        """Outputs are not declared, so a slip in a variable's name would show only after the first evaluation."""
        known = list(known)
        for name in (name for name in self.outputs if name in self._unquoted and name not in known):
            for meant in (each for each in known if _is_slip_of(name, each)):
                advice = f"if {name} is an output, write it in backticks: `{name}`"
                raise InvalidArgumentError(
                    self.fault(name, f"unknown name {name!r}; did you mean {meant!r}? Or {advice}")
                )


class Constraint(Line):
    """A range or a chain has a comparison for each of its signs."""

    @np.errstate(all="ignore")
    def __init__(self, text: str, space: Space) -> None:
        sides, signs = parse(text, space.variables)
        super().__init__(text, sides, space, "a constraint")
        pairs = zip(pairwise(sides), signs, strict=True)
        self.comparisons = [Comparison(left, sign, right, space) for (left, right), sign in pairs]
        if not all(each.names for each in self.comparisons):
            raise InvalidArgumentError(fault(text, 0, "it compares two numbers, and no variable or output"))
        if not all(np.isfinite(each.limit) for each in self.comparisons):
            raise InvalidArgumentError(fault(text, 0, "one of its constant terms is no finite number"))

    def margin(self, columns: Columns) -> Floats:
        margin: Floats = np.min([each.margin(columns) for each in self.comparisons], axis=0)
        return margin


class Formula(Line):
    """How a derived output is worked out."""

    def __init__(self, name: str, text: str, space: Space) -> None:
        subject = f"the derived output {name!r}"
        self.expression = parse_formula(text, space.variables, subject)
        super().__init__(text, [self.expression], space, subject)


def _last_digits(numbers: Floats) -> Floats:
    """The size of each number's last digit. A whole one takes the finest of its column, as its zeros are not known."""
    places = [min(0, int(Decimal(repr(each)).normalize().as_tuple().exponent)) for each in numbers.ravel().tolist()]
    steps = 10.0 ** np.reshape(places, numbers.shape)
    return np.asarray(np.where(steps == 1, steps.min(axis=0), steps))


def _is_slip_of(name: str, meant: str) -> bool:
    """Whether they differ by case, by a letter dropped or added within the word, or by two that changed places.

    Names of a family differ otherwise: by a digit, by one letter for another, or by their endings.
    """
    if min(len(name), len(meant)) < 3:
        return False
    name, meant = name.lower(), meant.lower()
    same = max(length for length in range(len(name) + 1) if meant.startswith(name[:length]))
    shorter, longer = sorted((name[same:], meant[same:]), key=len)
    swapped = len(shorter) == len(longer) > 1 and shorter == longer[1] + longer[0] + longer[2:]
    dropped = (
        same > 0 and longer[1:] == shorter and (len(name) < len(meant) or bool(shorter) or longer == name[same - 1])
    )
    return name == meant or ((swapped or dropped) and longer[: 1 + swapped].isalpha())
