"""The public surface of the askt that is imported. Run it on a release to record what that release promises."""

import dataclasses
import enum
import importlib
import inspect
import json
import re

import typer.main

import askt

PACKAGES = ["askt", "askt.algorithms", "askt.analysis", "askt.benchmarks", "askt.integrations"]
MODULES = {
    "askt.arrays": ["Bools", "Floats", "Ints"],
    "askt.errors": [name for name in askt.__all__ if name.endswith("Error")],
}
NOT_PROMISED = re.compile(
    r"(askt\.History|study\.history\(\))\.(details|results|with_coordinates|with_cursor|take|joined)"
    r"|study\.space\.(check_inside|coordinates|start_bounds)"
    r"|study\.goal\.(?!needed$|checked$).*"
)
"""What is there for askt's own use, and so is left out of a new record."""


def parameters(function):
    """Each as its name, with `*` before one that goes by keyword only and `=` after one that has a default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    plain = [each for each in found if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty) for each in plain
    ]


def members(kind):
    if issubclass(kind, enum.Enum):
        return list(kind.__members__)
    own = [name for base in kind.__mro__ if base.__module__.startswith("askt") for name in vars(base)]
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({name for name in own + fields if not name.startswith("_")})


def python_names():
    names = {}
    exported = {package: importlib.import_module(package).__all__ for package in PACKAGES} | MODULES
    for package, public in exported.items():
        for name in public:
            value = getattr(importlib.import_module(package), name)
            ours = getattr(value, "__module__", "").startswith("askt") and not isinstance(value, enum.EnumType)
            names[f"{package}.{name}"] = parameters(value) if ours else []
            for member in members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                names[f"{package}.{name}.{member}"] = parameters(method) if inspect.isroutine(method) else []
    return names | returned_names()


def returned_objects():
    """What users get back without importing it, by the expression that gives it."""
    space = {"wall": askt.Float(1, 9), "ribs": askt.Int(1, 8), "alloy": askt.Choice(["al", "ti"])}
    study = askt.create_study(space=space, budget=100, algorithm="de", options={"population": 4}, seed=1)
    study.release(study.ask())
    batch = study.ask()
    study.fail(1, "it broke")
    study.tell([2, 3, 4], [2, 3, 4])
    study.correct(2, 1)
    study.ask()
    history = study.history()
    return {
        "study": study,
        "study.ask()": batch,
        "study.ask()[i]": next(iter(batch)),
        "study.best": study.best,
        "study.front()": study.front(),
        "study.front()[i]": study.front()[0],
        "study.goal": study.goal,
        "study.history()": history,
        "study.history().replaced[id][i]": history.replaced[2][0],
        "study.history().setbacks[id]": history.setbacks[2],
        "study.leases()[i]": study.leases()[0],
        "study.recent_failures()[i]": study.recent_failures()[0],
        "study.reports()[i]": study.reports()[0],
        "study.space": study.space,
        **{f"study.space.variables[{type(each).__name__}]": each for each in study.space.variables.values()},
        "study.summary()": study.summary(),
        "minimize()": askt.minimize(sum, [(0, 1)], budget=4, algorithm="de"),
    }


def returned_names():
    """A named tuple can be unpacked, so its fields keep their places as arguments do."""
    names = {}
    for expression, value in returned_objects().items():
        names[expression] = [f"{field}=" for field in getattr(value, "_fields", ())]
        for member in sorted({*members(type(value)), *getattr(value, "__dict__", ())}):
            if not member.startswith("_"):
                found = getattr(value, member)
                names[f"{expression}.{member}"] = parameters(found) if inspect.ismethod(found) else []
    return names


def error_bases():
    """The classes by which each error can be caught."""
    return {name: [base.__name__ for base in getattr(askt, name).__mro__[1:-2]] for name in MODULES["askt.errors"]}


def command_flags():
    from askt.cli.app import app

    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for each in command.params for flag in each.opts + each.secondary_opts if flag[0] == "-")
        for name, command in commands.items()
    }


def algorithm_options():
    from askt.algorithms.registry import describe_algorithms

    return {name: sorted(schema.get("properties", ())) for name, _, schema in describe_algorithms()}


if __name__ == "__main__":
    names = {
        name: [each for each in arguments if not re.fullmatch(r"\*?_\w+=", each)]  # private and optional
        for name, arguments in python_names().items()
        if not NOT_PROMISED.fullmatch(name)
    }
    surface = {"python": names, "errors": error_bases(), "commands": command_flags(), "algorithms": algorithm_options()}
    parts = (
        f' "{part}": {{\n' + ",\n".join(f'  "{name}": {json.dumps(each)}' for name, each in entries.items()) + "\n }"
        for part, entries in surface.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
