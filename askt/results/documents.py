"""Results as JSON has them. HTTP and the commands all write these, and leave out the keys that they have no use for."""

from collections.abc import Mapping
from typing import Any

from askt.results.goal import Goal
from askt.results.outputs import Array, Held
from askt.results.scoring import INFEASIBLE
from askt.results.table import COLUMNS, Record, Replaced, Results, ResultStatus

PLAIN = {kind.key: kind for kind in COLUMNS.values() if kind.key and kind.cell_type}
"""The columns whose cells go into a document as they are."""


def documents(goal: Goal, results: Results) -> list[Record]:
    """The keys that a result lacks are left out, and so are the numbers of arrays that were not read."""
    records = results.records()
    rows = results.rows_with_coordinates().tolist()
    points = dict(zip(rows, results.with_coordinates(goal.space.dimension).column("x"), strict=True))
    columns = (results.ids, results.values, results.failed, results.column("scores") < INFEASIBLE, results.status)
    for place, (record, *cells) in enumerate(zip(records, *(each.tolist() for each in columns), strict=True)):
        candidate, value, failed, feasible, status = cells
        record |= {"id": candidate, "value": value, "failed": failed, "feasible": feasible}
        record |= {"status": "failed" if failed else "ok", "given_up": status == ResultStatus.GIVEN_UP}
        record["outputs"] = goal.named(value, record.get("outputs"))
        if place in points:
            record["x"] = points[place]
        if results.margins is not None:
            texts = (each.text for each in goal.constraints)
            record["margins"] = dict(zip(texts, results.margins[place].tolist(), strict=True))
        if results.estimates is not None:
            record |= {"value": results.estimates.item(place), "uncertainty": results.column("uncertainty").item(place)}
    return records


def json_of(goal: Goal, document: Record) -> Record:
    """A document with parameters for its coordinates, lists for its arrays, and every plain key."""
    shown = {"id": document["id"], "params": _params(goal, document.get("x")), "value": document["value"]}
    shown |= _outputs(document["outputs"]) | {"constraints": document.get("constraints", [])}
    shown |= {key: document[key] for key in ("feasible", "failed", "status", "given_up")}
    shown |= {key: document.get(key, 0 if kind.cell_type is int else None) for key, kind in PLAIN.items()}
    shown |= {"margins": document.get("margins", {}), "uncertainty": document.get("uncertainty")}
    if errors := document.get("margin_uncertainty"):
        shown["margin_uncertainty"] = errors
    return shown | {"replaced": [_replaced(goal, old) for old in document.get("replaced", ())]}


def _replaced(goal: Goal, old: Replaced) -> Record:
    return {
        "time": old.time,
        "value": old.value,
        **_outputs(dict(sorted((old.outputs or {}).items()))),
        "constraints": [] if old.constraints is None else old.constraints.tolist(),
        "failure": old.reason or None,
        "params": _params(goal, old.x),
    }


def _params(goal: Goal, x: Any) -> Mapping[str, object] | None:
    return None if x is None else goal.space.params(x)


def _outputs(outputs: Mapping[str, Held]) -> Record:
    """`omitted_arrays` gives the lengths of those that were not read."""
    omitted = {name: each.length for name, each in outputs.items() if isinstance(each, Array) and each.numbers is None}
    present = {name: getattr(each, "numbers", each) for name, each in outputs.items() if name not in omitted}
    listed = {name: each.tolist() if hasattr(each, "tolist") else each for name, each in present.items()}
    return {"outputs": listed, "omitted_arrays": omitted} if omitted else {"outputs": listed}
