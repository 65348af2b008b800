"""The expression language. A text is parsed into a tree of arithmetic on named columns, and never evaluated as Python.

constraint = sum (("<=" | ">=" | "==") sum)+
sum        = product (("+" | "-") product)*
product    = signed (("*" | "/") signed)*
signed     = ("+" | "-") signed | indexed (("^" | "**") signed)?
indexed    = atom ("[" integer "]" | "[" integer? ":" integer? "]")?
atom       = number | name | `any name` | function "(" sum ("," sum)* ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError, LimitError, unknown_name

Columns: TypeAlias = Mapping[str, Floats]


class Elements(np.ndarray[Any, np.dtype[np.float64]]):
    """One result's array. Arithmetic keeps this class, and so tells its elements from a column of many results."""


class Function(NamedTuple):
    apply: Callable[..., Any]
    takes_several: bool = False
    reduces: bool = False
    """Whether it makes one number of a lone argument that is an array. It leaves a number as it is."""


def _reducing(of_array: Callable[[Floats], Any], of_two: Any = None, of_none: float = math.nan) -> Function:
    def apply(*arguments: Any) -> Any:
        if len(arguments) > 1:
            return reduce(partial(_combined, of_two), arguments)
        if not isinstance(arguments[0], Elements):
            return arguments[0]
        return of_array(np.asarray(arguments[0])) if len(arguments[0]) else np.float64(of_none)

    return Function(apply, takes_several=of_two is not None, reduces=True)


FUNCTIONS = {
    "abs": Function(np.abs),
    "sqrt": Function(np.sqrt),
    "exp": Function(np.exp),
    "log": Function(np.log),
    "log10": Function(np.log10),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
    "tan": Function(np.tan),
    "min": _reducing(np.min, np.minimum),
    "max": _reducing(np.max, np.maximum),
    "sum": _reducing(np.sum, of_none=0.0),
    "mean": _reducing(np.mean),
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


@dataclass(frozen=True)
class Name:
    """A variable or an output."""

    name: str
    at: int
    """Where it stands in the text."""
    quoted: bool


@dataclass(frozen=True)
class Chain:
    """Operations of one rank, from left to right. A long sum is one chain, so it nests no deeper than a short one."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Expression", ...]


@dataclass(frozen=True)
class Indexed:
    """An element of an array, or a run of them, counted as in Python."""

    array: "Expression"
    index: int | tuple[int | None, int | None]


Expression: TypeAlias = float | Name | Chain | Call | Indexed


def evaluate(expression: Expression, columns: Columns) -> Any:
    """A column, one result's `Elements`, or a number. The caller silences NumPy: what has no value is NaN."""
    match expression:
        case Name(name):
            return columns[name]
        case Chain(first, rest):
            value = evaluate(first, columns)
            for operator, operand in rest:
                value = _combined(_OPERATORS[operator], value, evaluate(operand, columns))
            return value
        case Call(function, arguments):
            return FUNCTIONS[function].apply(*(evaluate(argument, columns) for argument in arguments))
        case Indexed(array, index):
            return _indexed(evaluate(array, columns), index)
    return np.float64(expression)


def _combined(operator: Any, one: Any, other: Any) -> Any:
    try:
        return operator(one, other)
    except ValueError:
        raise InvalidArgumentError(f"it pairs arrays of {len(one):,} and {len(other):,} numbers") from None


def _indexed(value: Any, index: int | tuple[int | None, int | None]) -> Any:
    """A number counts as an array of one, since R and MATLAB cannot tell the two apart."""
    is_array = isinstance(value, Elements)
    length = len(value) if is_array else 1
    places = [index] if isinstance(index, int) else [each - (each > 0) for each in index if each is not None]
    if not all(-length <= place < length for place in places):
        if not is_array:  # a column, in which each array is NaN
            return value * np.nan
        shown = index if isinstance(index, int) else ":".join("" if each is None else str(each) for each in index)
        raise InvalidArgumentError(f"[{shown}] is past the end of an array of {length:,}; the first index is 0")
    return value[index if isinstance(index, int) else slice(*index)] if is_array else value


def parts_of(expression: Expression) -> Iterator[Expression]:
    """Itself, and everything within it, from left to right."""
    yield expression
    match expression:
        case Chain(first, rest):
            for part in (first, *(operand for _, operand in rest)):
                yield from parts_of(part)
        case Call(_, arguments):
            for argument in arguments:
                yield from parts_of(argument)
        case Indexed(array, _):
            yield from parts_of(array)


def names_in(expression: Expression) -> Iterator[Name]:
    return (part for part in parts_of(expression) if isinstance(part, Name))


def array_operands(expression: Expression) -> Iterator[Expression]:
    """What it takes for arrays: whatever it indexes or reduces."""
    for part in parts_of(expression):
        match part:
            case Indexed(array, _):
                yield array
            case Call(function, (array,)) if FUNCTIONS[function].reduces:
                yield array


def unreduced_names(expression: Expression) -> Iterator[str]:
    """The names whose arrays would make the whole an array: those under no reduction and no single index."""
    match expression:
        case Name(name):
            yield name
        case Chain(first, rest):
            for part in (first, *(operand for _, operand in rest)):
                yield from unreduced_names(part)
        case Call(function, arguments) if len(arguments) > 1 or not FUNCTIONS[function].reduces:
            for argument in arguments:
                yield from unreduced_names(argument)
        case Indexed(array, tuple()):
            yield from unreduced_names(array)


def terms_of(expression: Expression) -> Iterator[Expression]:
    """What it is a sum or difference of."""
    if isinstance(expression, Chain) and expression.rest[0][0] in "+-":
        for part in (expression.first, *(operand for _, operand in expression.rest)):
            yield from terms_of(part)
    else:
        yield expression


_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\.\w+)*)"
    r"|`(?P<quoted>[^`]+)`"
    r"|(?P<sign>\*\*|[<>=!]=|=[<>]|&&|\|\||\S)"
)
_SPELLINGS = {
    "**": "^",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
}
_SIGNS = ("<=", ">=", "==")
_ONE_EACH = "give each condition as a constraint of its own"
_EITHER = "for one of two conditions, compare their min or max"
_ADVICE = {
    "<": "write <=",
    "=<": "write <=",
    ">": "write >=",
    "=>": "write >=",
    "=": "write ==",
    "!=": "write abs(a - b) >= the least difference",
    "and": _ONE_EACH,
    "&&": _ONE_EACH,
    "&": _ONE_EACH,
    ";": _ONE_EACH,
    "or": _EITHER,
    "||": _EITHER,
    "|": _EITHER,
    ",": f"write decimals with a point and thousands with no mark, and {_ONE_EACH}",
    "%": "write a percentage as a share, such as 0.05",
    "`": "a name in backticks needs one on each side",
    "'": "a name with spaces goes in backticks, and texts cannot be compared",
    '"': "a name with spaces goes in backticks, and texts cannot be compared",
    "[": "brackets that group are round, and a name with other signs goes in backticks",
}
_SHOWN = 40


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def parse(text: str, variables: Container[str] = ()) -> tuple[list[Expression], list[str]]:
    """The sides, and the one sign fewer. `pi` is the number, unless it is among the variables."""
    limits.check("the length of a constraint", len(text), limits.CONSTRAINT_LENGTH)
    return _Parser(text, variables, "a constraint").constraint()


def parse_formula(text: str, variables: Container[str], subject: str) -> Expression:
    """An expression without a comparison. Errors say that they are in `subject`."""
    limits.check(f"the length of {subject}", len(text), limits.CONSTRAINT_LENGTH)
    return _Parser(text, variables, subject).formula()


def fault(text: str, at: int, problem: str, subject: str = "a constraint") -> str:
    """Word a problem with a text, and point at its place."""
    start = max(0, at - _SHOWN)
    shown = "".join(each if each.isprintable() else " " for each in text[start : at + _SHOWN])
    return f"in {subject}, at column {at + 1}: {problem}\n  {shown}\n  {' ' * (at - start)}^"


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or "sign"
        yield _Token(kind, _SPELLINGS.get(match[kind], match[kind]) if kind == "sign" else match[kind], match.start())
    yield _Token("end", "", len(text))


class _Parser:
    def __init__(self, text: str, variables: Container[str], subject: str) -> None:
        self._text, self._variables, self._subject = text, variables, subject
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._depth = 0

    def constraint(self) -> tuple[list[Expression], list[str]]:
        sides, signs = [self._sum()], list[str]()
        while self._is(*_SIGNS):
            if signs and (self._next.text != signs[0] or signs[0] == "=="):
                raise self._error(self._next, f"a chain has only <= or only >=; {_ONE_EACH}")
            signs.append(self._take().text)
            sides.append(self._sum())
        if self._next.kind != "end" or not signs:
            raise self._unexpected("an operator" if signs else "an operator, <=, >= or ==", after_operand=True)
        return sides, signs

    def formula(self) -> Expression:
        expression = self._sum()
        if self._is(*_SIGNS, "<", ">", "="):
            raise self._error(self._next, "it must be a formula, such as max(stress); a limit is a constraint")
        if self._next.kind != "end":
            raise self._unexpected("an operator", after_operand=True)
        return expression

    def _sum(self) -> Expression:
        return self._chain(self._product, "+", "-")

    def _product(self) -> Expression:
        return self._chain(self._signed, "*", "/")

    def _chain(self, operand: Callable[[], Expression], *operators: str) -> Expression:
        first, rest = operand(), []
        while self._is(*operators):
            rest.append((self._take().text, operand()))
        return Chain(first, tuple(rest)) if rest else first

    def _signed(self) -> Expression:
        """Every way of nesting passes through here."""
        if self._depth > limits.CONSTRAINT_NESTING:
            problem = f"it nests past the limit of {limits.CONSTRAINT_NESTING} levels"
            raise LimitError(fault(self._text, self._next.at, problem, self._subject))
        self._depth += 1
        expression: Expression
        if self._is("+", "-"):
            expression = Chain(0.0, ((self._take().text, self._signed()),))
        else:
            expression = self._indexed()
            if self._is("^"):
                expression = Chain(expression, ((self._take().text, self._signed()),))
        self._depth -= 1
        return expression

    def _indexed(self) -> Expression:
        array = self._atom()
        if not self._is("[") or isinstance(array, float):
            return array
        self._take()
        index: int | tuple[int | None, int | None] | None = self._integer()
        if self._is(":") and not isinstance(index, tuple):
            self._take()
            index = (index, self._integer())
        if index is None or not self._is("]"):
            advice = "a name with brackets goes in backticks"
            raise self._error(self._next, f"expected an index, such as [0], [-1] or [10:20]; {advice}")
        self._take()
        return Indexed(array, index)

    def _integer(self) -> int | None:
        sign = self._take().text if self._is("-") else ""
        if self._next.kind == "number" and self._next.text.isdecimal() and len(self._next.text) < 10:
            return int(sign + self._take().text)
        if sign:
            raise self._unexpected("a whole number")
        return None

    def _atom(self) -> Expression:
        if self._is("("):
            self._take()
            inner = self._sum()
            self._close()
            return inner
        if self._next.kind in ("sign", "end"):
            raise self._unexpected("a number, a name or (")
        token = self._take()
        if token.kind == "number":
            if math.isinf(number := float(token.text)):
                raise self._error(token, "this number is too large")
            return number
        if token.kind == "name" and self._is("("):
            return self._call(token)
        if token.kind == "name" and token.text == "pi" and "pi" not in self._variables:
            return math.pi
        return Name(token.text, token.at, token.kind == "quoted")

    def _call(self, name: _Token) -> Call:
        if name.text not in FUNCTIONS:
            unknown = unknown_name("function", name.text[:_SHOWN], FUNCTIONS)
            problem = "the natural logarithm is log" if name.text == "ln" else unknown
            raise self._error(name, f"{problem} (a product needs *, and a name with brackets goes in backticks)")
        arguments: list[Expression] = []
        while not arguments or self._is(","):
            self._take()
            arguments.append(self._sum())
        self._close()
        if len(arguments) > 1 and not FUNCTIONS[name.text].takes_several:
            raise self._error(name, f"{name.text} takes one argument")
        return Call(name.text, tuple(arguments))

    def _close(self) -> None:
        if not self._is(")"):
            raise self._unexpected("an operator or )", after_operand=True)
        self._take()

    def _is(self, *signs: str) -> bool:
        return self._next.kind == "sign" and self._next.text in signs

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _unexpected(self, wanted: str, after_operand: bool = False) -> InvalidArgumentError:
        token = self._next
        advice = _ADVICE.get(token.text, "")
        if not advice and after_operand and (token.kind not in ("sign", "end") or token.text == "("):
            advice = "a product needs *, a name with spaces goes in backticks, and numbers have no units"
        found = "it ends" if token.kind == "end" else f"found {token.text[:_SHOWN]!r}"
        return self._error(token, f"expected {wanted}, but {found}" + (f"; {advice}" if advice else ""))

    def _error(self, token: _Token, problem: str) -> InvalidArgumentError:
        return InvalidArgumentError(fault(self._text, token.at, problem, self._subject))
