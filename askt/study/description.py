"""A study's description: the content of a study file, or the same as JSON. No file is opened here."""

import dataclasses
import inspect
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from askt import limits
from askt.errors import InvalidArgumentError, unknown_name, within
from askt.results.misfit import Data
from askt.space import Variable
from askt.space.variables import KINDS
from askt.study.opening import create_study

_NOT_DESCRIBED = {"bounds", "space", "storage", "load_if_exists", "worker"}
_SETTINGS = ["variables", *(key for key in inspect.signature(create_study).parameters if key not in _NOT_DESCRIBED)]
_NUMBERS = {"budget", "seed", "target", "workers", "max_tries", "low", "high", "step"}
_TYPES: dict[str, type[Variable]] = {kind.type_name: kind for kind in KINDS}
_KEYS = {name: [field.name for field in dataclasses.fields(kind)] for name, kind in _TYPES.items()}
_REQUIRED = {
    name: [field.name for field in dataclasses.fields(kind) if field.default is dataclasses.MISSING]
    for name, kind in _TYPES.items()
}
_VARIABLE_KEYS = list(dict.fromkeys(["type", *(key for keys in _KEYS.values() for key in keys)]))
_DATA_KEYS = ["file", "column", "sheet", "values", "sigma", "at", "log", "robust"]
_SYNONYMS = {
    "real": "float",
    "double": "float",
    "integer": "int",
    "categorical": "choice",
    "min": "minimize",
    "minimise": "minimize",
    "max": "maximize",
    "maximise": "maximize",
}


def described_settings(description: object, folder: Path | None = None) -> dict[str, Any]:
    """The keyword arguments of `create_study`, always with a `budget` and a `space`. The table `run` is left out.

    `evaluated` and `fit` name files in `folder`. Without one they may not, so a server opens no file for a client.
    """
    settings = _sections(description)
    settings.pop("run", None)
    if "budget" not in settings:
        raise InvalidArgumentError("the budget is missing; put a line such as budget = 600 above the first [table]")
    settings["space"] = _space(settings.pop("variables", None))
    for key in settings.keys() & {"algorithm", "direction", "keep"}:
        settings[key] = _word(settings[key])
    for key in settings.keys() & _NUMBERS:
        settings[key] = plain_number(settings[key])
    if isinstance(settings.get("options"), dict):
        _refuse_settings_in("options", settings["options"])
    if isinstance(settings.get("objectives"), dict):
        settings["objectives"] = _objectives(settings["objectives"])
    if isinstance(settings.get("derived"), dict):
        _refuse_settings_in(
            "derived", [name for name, text in settings["derived"].items() if not isinstance(text, str)]
        )
    if "fit" in settings:
        settings["fit"] = _fit(settings["fit"], folder)
    if "evaluated" in settings:
        settings["evaluated"] = _evaluated(settings["evaluated"], folder)
    return settings


def run_table(description: object) -> dict[str, Any]:
    """The table `run` as it is written, or an empty one. `askt run` checks its keys."""
    table = _sections(description).get("run", {})
    if not isinstance(table, dict):
        raise InvalidArgumentError(f"run must be a table, [run], not {table!r:.80}")
    return table


def _sections(description: object) -> dict[str, Any]:
    return checked_table(description, [*_SETTINGS, "run"], "setting")


def _objectives(table: dict[str, Any]) -> dict[str, object]:
    objectives = {name: _word(direction) for name, direction in table.items()}
    _refuse_settings_in("objectives", [name for name in table if objectives[name] not in ("minimize", "maximize")])
    return objectives


def _refuse_settings_in(table: str, keys: Collection[str]) -> None:
    """In TOML, a setting that is written below a table's heading belongs to that table."""
    for key in keys:
        if key in _SETTINGS:
            raise InvalidArgumentError(f"[{table}]: {key} must stand above the first [table]")


def _evaluated(given: object, folder: Path | None) -> Path:
    if folder is None:
        raise InvalidArgumentError("evaluated names a file, which a server does not read; add the results to the study")
    if not isinstance(given, str):
        raise InvalidArgumentError('evaluated must name a CSV file or a workbook, as in evaluated = "old.csv"')
    return folder / given


def _fit(curves: object, folder: Path | None) -> dict[str, Data]:
    if not isinstance(curves, dict) or not all(isinstance(each, dict) for each in curves.values()):
        raise InvalidArgumentError("give each fitted output a table, such as [fit.current] with file and column")
    limits.check("the number of fitted outputs", len(curves), limits.OUTPUTS)
    fit = {}
    for name, table in curves.items():
        with within(f"[fit.{name:.200}]"):
            fit[name] = _data(name, checked_table(table, _DATA_KEYS, "key"), folder)
    return fit


def _data(name: str, table: dict[str, Any], folder: Path | None) -> Data:
    """The column is by default named like the output."""
    table |= {key: plain_number(table[key]) for key in table.keys() & {"values", "sigma"}}
    if "values" in table and table.keys().isdisjoint(("file", "column", "sheet")):
        return Data(**table)
    if folder is None:
        raise InvalidArgumentError("give the measurements as values, since a server reads no file")
    if "values" in table or not isinstance(table.get("file"), str):
        raise InvalidArgumentError('give either a file and its column, as in file = "measured.csv", or values')
    from askt.sheets.measurements import read_data

    return read_data(folder / table.pop("file"), table.pop("column", name), **table)


def _space(variables: object) -> dict[str, Variable]:
    if not isinstance(variables, dict) or not variables:
        raise InvalidArgumentError("give each variable a table, such as [variables.width] with low and high")
    limits.check("the number of variables", len(variables), limits.DIMENSION)
    space = {}
    for name, table in variables.items():
        with within(f"[variables.{name:.200}]"):
            space[name] = _variable(table)
    return space


def _variable(given: object) -> Variable:
    table = checked_table(given, _VARIABLE_KEYS, "key")
    kind = _word(table.pop("type", "choice" if "values" in table else "float"))
    if not isinstance(kind, str) or kind not in _TYPES:
        raise InvalidArgumentError(unknown_name("type", kind, _TYPES))
    table |= {key: plain_number(table[key]) for key in table.keys() & _NUMBERS}
    if table.get("log") is False:  # true of every type
        del table["log"]
    for key in table:
        if key not in _KEYS[kind]:
            raise InvalidArgumentError(f"the type {kind!r} takes {' and '.join(_REQUIRED[kind])}, but not {key}")
    for key in _REQUIRED[kind]:
        if key not in table:
            raise InvalidArgumentError(f"{key} is missing")
    if isinstance(table.get("values"), dict):
        raise InvalidArgumentError(f"values must be a list, not {table['values']!r:.80}")
    return _TYPES[kind](**table)


def checked_table(given: object, keys: Collection[str], kind: str) -> dict[str, Any]:
    """A table whose keys may be in any case, with hyphens for underscores. JSON's null leaves a key out."""
    if not isinstance(given, dict):
        raise InvalidArgumentError(f"expected a table of {', '.join(keys)}, not {given!r:.80}")
    table = {}
    for written, value in given.items():
        key = written.strip().lower().replace("-", "_")
        if key in table:
            raise InvalidArgumentError(f"{key} is given twice")
        if key not in keys:
            misplaced = f"{key} must stand above the first [table]" if key in _SETTINGS else None
            raise InvalidArgumentError(misplaced or unknown_name(kind, written[: limits.NAME_LENGTH], keys))
        table[key] = value
    return {key: value for key, value in table.items() if value is not None}


def _word(given: object) -> object:
    return _SYNONYMS.get(word := given.strip().lower(), word) if isinstance(given, str) else given


def plain_number(given: object) -> object:
    """A number may have been put in quotes."""
    for kind in (int, float) if isinstance(given, str) else ():
        with suppress(ValueError):
            return kind(str(given))
    return given
