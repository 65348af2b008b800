"""`askt algorithms`: what can be chosen, and each one's options."""

import json
from contextlib import closing
from typing import Annotated, Any

import typer

from askt.algorithms.registry import AlgorithmInfo, family
from askt.cli.options import JsonOption, ServerOption, location
from askt.cli.output import print_json, print_table, say
from askt.errors import InvalidArgumentError, unknown_name
from askt.study.locations import Server, connect

_TO_PICK = {
    "To optimize, with one objective or several, take the default:": ("auto",),
    "To explore first, by a design of experiments:": ("sobol", "lhs", "grid", "random"),
    "For thousands of cheap evaluations per variable, also try:": ("cma-es", "lshade", "l-srtde"),
}
_FAMILIES = {
    "auto": "The searches that auto is made of:",
    "fronts": "For several objectives:",
    "differential": "From the papers, differential evolution:",
    "gsk": "From the papers, gaining and sharing knowledge:",
    "coevolution": "From the papers, cooperative coevolution:",
    "swarm": "From the papers, particle swarms:",
}
_OTHERS = "Others:"
_LIMITS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}


def algorithms(
    name: Annotated[str | None, typer.Argument(help="Show this algorithm's options.")] = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the algorithms, here or on a server, or the options of one."""
    where = location(None, server)
    with closing(connect(where if isinstance(where, Server) else None)) as backend:
        known = {each.name: each for each in backend.algorithms()}
    if name is not None and name not in known:
        raise InvalidArgumentError(unknown_name("algorithm", name, known, listed_by="askt algorithms"))
    if as_json:
        print_json([each._asdict() for each in known.values()] if name is None else known[name]._asdict())
    elif name is None:
        _print_groups(known)
    else:
        _print_options(known[name])


def _print_groups(known: dict[str, AlgorithmInfo]) -> None:
    groups: dict[str, list[AlgorithmInfo]] = {heading: [] for heading in (*_TO_PICK, *_FAMILIES.values(), _OTHERS)}
    for name, algorithm in known.items():
        picked = (heading for heading, names in _TO_PICK.items() if name in names)
        groups[next(picked, _FAMILIES.get(family(name) or "", _OTHERS))].append(algorithm)
    for heading, members in groups.items():
        if members:
            say(heading)
            print_table([("", each.name, each.summary) for each in members])
            say("")
    say("`askt algorithms NAME` shows one's options.")


def _print_options(algorithm: AlgorithmInfo) -> None:
    schema = algorithm.options_schema
    rows = [
        (name, json.dumps(option.get("default")), allowed(option, schema), option.get("description", ""))
        for name, option in schema.get("properties", {}).items()
    ]
    say(f"{algorithm.name}: {algorithm.summary}")
    say("")
    print_table([("Option", "Default", "Takes", "Meaning"), *rows] if rows else [("It has no options.",)])


def allowed(option: dict[str, Any], schema: dict[str, Any]) -> str:
    """A piece of JSON Schema in a few words."""
    if "$ref" in option:
        return allowed(schema["$defs"][option["$ref"].rpartition("/")[2]], schema)
    if alternatives := option.get("anyOf") or option.get("oneOf"):
        return " or ".join(allowed(each, schema) for each in alternatives)
    if "items" in option:
        return f"list of {allowed(option['items'], schema)}"
    if "enum" in option or "const" in option:
        return " | ".join(map(str, option.get("enum") or [option["const"]]))
    limits = ", ".join(f"{sign} {option[key]:g}" for key, sign in _LIMITS.items() if key in option)
    return f"{option.get('type', 'anything')} {limits}".strip()
