"""Dataclasses of arrays and scalars, as checksummed bytes.

A payload is a CRC-32 of the rest, the length of a JSON document (each 4 bytes, little-endian), the document, and then
the bytes of its arrays. A payload never chooses what is built from it: the reader's annotations do, so nothing stored
is ever run. A field that the document lacks takes its default, which lets a class gain fields without a migration.
"""

import dataclasses
import json
import struct
import zlib
from collections.abc import Callable
from enum import Enum
from functools import cache
from math import prod
from pkgutil import resolve_name
from types import NoneType, UnionType
from typing import Any, TypeAlias, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

LARGE_ARRAY = 4096
"""From this many bytes, an array of a state is kept in a payload of its own."""

_WORD = struct.Struct("<I")
_CLASS = ""  # the key of a record's class name, which no field can have
_PLAIN = (int, float, str, NoneType)
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class UnreadableError(Exception):
    """A payload is damaged, or does not fit the annotation."""


@dataclasses.dataclass(frozen=True)
class StoredAs:
    """Annotates a field that has another name in payloads, which lets it be renamed without a migration."""

    name: str


OLDER_FORMS = {
    "askt.storage.progress:Candidates": "askt.storage.older_results:OlderCandidates",
    "askt.storage.progress:BestResult": "askt.storage.older_results:OlderBestResult",
    "askt.storage.events:Told": "askt.storage.older_results:OlderTold",
    "askt.storage.history_rows:HistoryRow": "askt.storage.older_results:OlderRow",
    "askt.algorithms.auto.portfolio:Portfolio": "askt.storage.older_searches:OlderState",
}
"""For a record whose fields were reshaped: what it was, whose method `upgraded` gives today's. Imported when met."""

KeyOf: TypeAlias = Callable[[NDArray[Any]], int]
ArrayAt: TypeAlias = Callable[[int], NDArray[Any]]


def encode(value: object, key_of: KeyOf | None = None) -> bytes:
    """With `key_of`, large arrays are handed to it, and the payload holds only the keys that it returns."""
    writer = _Writer(key_of)
    document = _to_json(writer.flatten(value)).encode()
    parts = [_WORD.pack(len(document)), document, *writer.arrays]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([_WORD.pack(checksum), *parts])


def decode(kind: Any, payload: bytes, array_at: ArrayAt | None = None) -> Any:
    """Build a value of the annotation `kind`."""
    if not isinstance(payload, bytes) or payload[:4] != _WORD.pack(zlib.crc32(memoryview(payload)[4:])):
        raise UnreadableError("its checksum does not match")
    try:
        end = 8 + _WORD.unpack_from(payload, 4)[0]
        return _builder(kind)(json.loads(payload[8:end]), _Reader(memoryview(payload)[end:], array_at))
    except (struct.error, AttributeError, LookupError, TypeError, ValueError) as error:
        raise UnreadableError(f"it does not have the expected form ({error!r})") from error


class _Writer:
    def __init__(self, key_of: KeyOf | None) -> None:
        self.arrays: list[Any] = []
        self._key_of = key_of
        self._offset = 0

    def flatten(self, value: Any) -> Any:
        if isinstance(value, _PLAIN):
            return value
        if isinstance(value, np.ndarray):
            return self._array(value)
        if fields := _fields_to_write(value.__class__):
            return self._record(value, fields)
        if isinstance(value, (tuple, list)):
            return [self.flatten(item) for item in value]
        if isinstance(value, dict):
            return {key: self.flatten(item) for key, item in value.items()}
        if isinstance(value, Enum):
            return value.value
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"a {type(value).__name__} cannot be stored")

    def _record(self, record: object, fields: list[tuple[str, str, bool]]) -> dict[str, Any]:
        document: dict[str, Any] = {_CLASS: type(record).__name__}
        for stored, name, even_none in fields:
            if (field := getattr(record, name)) is not None or even_none:
                document[stored] = field if isinstance(field, _PLAIN) else self.flatten(field)
        return document

    def _array(self, array: NDArray[Any]) -> dict[str, Any]:
        if array.dtype.kind not in "biuf":
            raise TypeError(f"an array of {array.dtype} cannot be stored")
        if self._key_of is not None and array.nbytes >= LARGE_ARRAY:
            return {"key": self._key_of(array)}
        self.arrays.append(array.tobytes())
        self._offset += array.nbytes
        return {"dtype": array.dtype.str, "shape": array.shape, "at": self._offset - array.nbytes}


@dataclasses.dataclass
class _Reader:
    arrays: memoryview
    array_at: ArrayAt | None

    def array(self, document: dict[str, Any]) -> NDArray[Any]:
        if self.array_at is not None and "key" in document:
            return self.array_at(document["key"])
        flat = np.frombuffer(self.arrays, np.dtype(document["dtype"]), prod(document["shape"]), document["at"])
        return flat.reshape(document["shape"]).copy()  # aligned, as the array that was stored


_Builder: TypeAlias = Callable[[Any, _Reader], Any]


@cache
def _field_names(kind: Any) -> dict[str, str]:
    """A record's fields, by their names in payloads."""
    is_dataclass = dataclasses.is_dataclass(kind)
    names = [field.name for field in dataclasses.fields(kind)] if is_dataclass else getattr(kind, "_fields", ())
    return {_stored_name(name, kind.__annotations__.get(name)): name for name in names}


@cache
def _fields_to_write(kind: Any) -> list[tuple[str, str, bool]]:
    """Each field's name in payloads, its own, and whether None must be written because it is not the default."""
    defaults = getattr(kind, "_field_defaults", {})
    return [(stored, name, defaults.get(name, ...) is not None) for stored, name in _field_names(kind).items()]


def _stored_name(name: str, hint: object) -> str:
    return next((note.name for note in getattr(hint, "__metadata__", ()) if isinstance(note, StoredAs)), name)


@cache
def _builder(kind: Any) -> _Builder:
    kind = getattr(kind, "__value__", kind)  # newer NumPy defines NDArray with a `type` statement
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin is np.ndarray:
        return lambda document, reader: reader.array(document)
    if origin in (Union, UnionType):
        return _union_builder(arguments)
    if _field_names(origin):
        return _record_builder(origin)
    if origin is tuple and Ellipsis not in arguments:
        parts = [_builder(argument) for argument in arguments]
        return lambda document, reader: tuple(part(item, reader) for part, item in zip(parts, document, strict=True))
    if origin in (tuple, list):
        element = _builder(arguments[0])
        return lambda document, reader: origin(element(item, reader) for item in document)
    if origin is dict:
        key_type, entry = arguments[0], _builder(arguments[1])
        return lambda document, reader: {key_type(key): entry(item, reader) for key, item in document.items()}
    if isinstance(origin, type) and issubclass(origin, Enum):
        return lambda document, reader: origin(document)
    return lambda document, reader: document


def _record_builder(kind: Any) -> _Builder:
    """A document with a field that today's record lacks is of its older form."""
    names, older = _field_names(kind), OLDER_FORMS.get(f"{kind.__module__}:{kind.__name__}")
    fields = {name: _builder(hint) for name, hint in get_type_hints(kind).items()}

    def build(document: Any, reader: _Reader) -> Any:
        if older is not None and not document.keys() - {_CLASS} <= names.keys():
            return _builder(resolve_name(older))(document, reader).upgraded()
        return kind(**{names[key]: fields[names[key]](item, reader) for key, item in document.items() if key != _CLASS})

    return build


def _union_builder(members: tuple[Any, ...]) -> _Builder:
    """Records are told apart by class name, then by their fields. Anything else is read as the first other member."""
    records = [member for member in members if _field_names(get_origin(member) or member)]
    others = [member for member in members if member not in records and member is not NoneType]

    def build(document: Any, reader: _Reader) -> Any:
        if document is None:
            return None
        if not (isinstance(document, dict) and _CLASS in document):
            return _builder(others[0])(document, reader)
        named = [record for record in records if record.__name__ == document[_CLASS]] or records
        fitting = [record for record in named if document.keys() - {_CLASS} <= set(_field_names(record))]
        return _builder(min(fitting or named, key=lambda record: len(_field_names(record))))(document, reader)

    return build
