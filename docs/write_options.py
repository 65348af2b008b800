"""Print options.md from the schemas that pydantic gives the algorithms' options: `make options`."""

import json
from typing import Any

from askt.algorithms import registry
from askt.cli.algorithms import allowed

Schema = dict[str, Any]


def page() -> str:
    families: dict[type, list[str]] = {}
    for name in registry.list_algorithms():
        families.setdefault(type(registry.find(name).defaults), []).append(name)
    introduction = (
        "# Options\n\n"
        "What `options={...}` takes for each [algorithm](algorithms.md). `askt algorithms NAME` prints the same.\n"
        "`make options` writes this page from the code.\n"
    )
    return "\n".join([introduction, *map(_family, families.values())])


def _family(names: list[str]) -> str:
    schemas = {name: registry.find(name).defaults.schema() for name in names}
    first = schemas[names[0]]
    lines = [f"## {', '.join(f'`{name}`' for name in names)}", "", *_table(first)]
    if len(names) > 1 and first.get("properties"):
        lines += [
            "",
            f"Those are the defaults of `{names[0]}`. The others differ in these:",
            "",
            "| Name | Defaults |",
            "|---|---|",
        ]
        for name in names[1:]:
            own = [(key, each) for key, each in schemas[name]["properties"].items() if each != first["properties"][key]]
            lines.append(f"| `{name}` | {', '.join(f'`{key}={_literal(each)}`' for key, each in own)} |")
    for title, part in first.get("$defs", {}).items():
        if "properties" in part:
            lines += ["", f"A {title} is a mapping of these:", "", *_table(part)]
    return "\n".join(lines) + "\n"


def _table(schema: Schema) -> list[str]:
    rows = [
        f"| `{key}` | {allowed(option, schema).replace(' |', ',')} | `{_literal(option)}` | {option['description']} |"
        for key, option in schema.get("properties", {}).items()
    ]
    return ["| Option | Values | Default | Meaning |", "|---|---|---|---|", *rows] if rows else ["No options."]


def _literal(option: Schema) -> str:
    default = option.get("default")
    return repr(default) if default is None or isinstance(default, bool) else json.dumps(default)


if __name__ == "__main__":
    print(page(), end="")
