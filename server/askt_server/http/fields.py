"""Read a request's JSON as MATLAB, R and shell scripts write it, and say what is wrong with it."""

import json
import math
from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias, TypeVar, cast

import pydantic
from pydantic import BeforeValidator, Field, WithJsonSchema
from pydantic_core import ErrorDetails, core_schema, to_json

from askt import limits
from askt.errors import InvalidArgumentError, unknown_name
from askt_server.service.calls import check_fields

Item = TypeVar("Item")

NOT_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf, "Inf": math.inf, "-Inf": -math.inf}
"""JSON has no such numbers, so they are texts."""
_MISSING = (None, "NA")  # how MATLAB writes NaN, and R its missing number


def parse(data: bytes) -> dict[str, Any]:
    """No body at all is an empty object, and so is `[]`, which is how R writes one."""
    check_fields(sum(map(data.count, (b",", b"{", b"["))))
    try:
        body = json.loads(data.strip(b" ") or b"{}", object_pairs_hook=_without_repeats)
        to_json(body)  # refuses half of a surrogate pair, and deep nesting
    except InvalidArgumentError:
        raise
    except json.JSONDecodeError as error:
        near = error.doc[max(0, error.pos - 20) : error.pos + 20]
        raise InvalidArgumentError(f"the body is not JSON: {error}, near {near!a}") from None
    except (ValueError, RecursionError):
        raise InvalidArgumentError("the body is not JSON in UTF-8, or is nested too deeply") from None
    if body == []:
        return {}
    if not isinstance(body, dict):
        raise InvalidArgumentError(f"the body must be a JSON object, in braces, not {_shown(body)}")
    return body


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InvalidArgumentError(f"the field {key!a:.200} is given twice")
        table[key] = value
    return table


class Fields(pydantic.BaseModel):
    """A JSON object, or a query."""

    model_config = pydantic.ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True, defer_build=True)

    @classmethod
    def read(cls, body: Mapping[str, Any], *, from_text: bool = False) -> dict[str, Any]:
        """Every field, checked, with the defaults of those that are not given."""
        try:
            return dict(cls.model_validate(body, strict=not from_text))
        except pydantic.ValidationError as error:
            raise InvalidArgumentError(_explained(error.errors(include_url=False)[0])) from None

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_and_given(cls, given: object) -> object:
        """MATLAB writes `[]` for a field that only other elements of a struct array use."""
        if not isinstance(given, dict):
            return given
        fields = cls.model_fields
        for name in given:
            if name not in fields:
                raise ValueError(unknown_name("field", name[: limits.NAME_LENGTH], fields))
        return {name: value for name, value in given.items() if value != [] or fields[name].is_required()}


def _explained(error: ErrorDetails) -> str:
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part:.200}" for part in error["loc"]).lstrip(".")
    given = error["input"]
    if error["type"] == "missing":
        return f"{place} is missing"
    if error["type"] == "value_error":
        return f"{place}: {error['ctx']['error']}".removeprefix(": ")
    wanted = "should be an object" if error["type"] == "model_type" else error["msg"].removeprefix("Input ")
    boxed = "; in R, use auto_unbox = TRUE" if isinstance(given, list) and len(given) == 1 else ""
    return f"{place} {wanted}, not {_shown(given)}{boxed}"


def _shown(value: object) -> str:
    return f"{json.dumps(value, ensure_ascii=False):.80}"


def number_or_gap(given: object) -> object:
    return math.nan if given in _MISSING else NOT_FINITE.get(given, given) if isinstance(given, str) else given


def _whole(given: object) -> object:
    """Languages whose only number is a double write 7.0, or 1e+05."""
    return int(given) if isinstance(given, float) and given.is_integer() else given


def _scalar(given: object) -> object:
    if not isinstance(given, bool | int | float | str):
        raise ValueError(f"it must be a number, a text, true or false, not {_shown(given)}")
    if isinstance(given, int) and not -(2**63) <= given < 2**63:
        return _to_float(given)
    return given


def _to_float(number: int) -> float:
    try:
        return float(number)
    except OverflowError:
        raise ValueError("the number is too large") from None


def _output(given: object) -> object:
    if isinstance(given, list):
        numbers = list(map(number_or_gap, given))
        for each in (each for each in numbers if not isinstance(each, int | float)):
            raise ValueError(f"an array must be a flat list of numbers, but has {_shown(each)}")
        return numbers
    if type(given) is int and given.bit_length() < 1024:
        return given
    if given == 1 and isinstance(given, float):  # so that `"failed": 1.0` is the mark that `"failed": 1` is
        return 1
    return math.nan if given is None else NOT_FINITE.get(given, given) if isinstance(given, str) else _scalar(given)


class _OneOrMore:
    """A list of one may be written without its brackets."""

    def __get_pydantic_core_schema__(self, source: Any, handler: pydantic.GetCoreSchemaHandler) -> Any:
        listed = cast(Any, handler(source)) | {"fail_fast": True}
        return core_schema.no_info_before_validator_function(lambda x: x if isinstance(x, list) else [x], listed)

    def __get_pydantic_json_schema__(self, schema: Any, handler: pydantic.GetJsonSchemaHandler) -> dict[str, Any]:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"]]}


_NUMBER_SCHEMA = {"anyOf": [{"type": ["number", "null"]}, {"enum": [*NOT_FINITE, "NA"]}]}
_SCALARS = ["number", "string", "boolean"]

Number: TypeAlias = Annotated[float, BeforeValidator(number_or_gap), WithJsonSchema(_NUMBER_SCHEMA)]
Seconds: TypeAlias = Annotated[
    float,
    Field(ge=0),
    BeforeValidator(number_or_gap),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, {"enum": ["Infinity", "Inf"]}]}),
]
Id: TypeAlias = Annotated[int, Field(ge=-limits.BUDGET, le=limits.BUDGET), BeforeValidator(_whole)]
Count: TypeAlias = Annotated[int, Field(ge=0, lt=2**31), BeforeValidator(_whole)]
Parameter: TypeAlias = Annotated[Any, BeforeValidator(_scalar), WithJsonSchema({"type": _SCALARS})]
Output: TypeAlias = Annotated[
    Any,
    BeforeValidator(_output),
    WithJsonSchema({"anyOf": [{"type": [*_SCALARS, "null"]}, {"type": "array", "items": _NUMBER_SCHEMA}]}),
]
Several: TypeAlias = Annotated[list[Item], _OneOrMore()]
