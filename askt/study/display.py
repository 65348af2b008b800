"""A study in words, for a terminal or a notebook."""

from collections.abc import Mapping
from html import escape

from askt.results.best import Best, plus_minus
from askt.results.goal import DEFAULT_OBJECTIVE
from askt.results.outputs import FOLDER_OUTPUT
from askt.rules.settings import Setup
from askt.space import Parameter
from askt.storage.contract import FinishReason, Summary

_NAMES_SHOWN = 12


def line(summary: Summary) -> str:
    best = "" if summary.best_value is None else f", best {summary.best_value:.10g}"
    return (
        f"<Study {summary.name!r}: {summary.algorithm}, {summary.status}, "
        f"{summary.evaluations:,} of {summary.budget:,} evaluations{best}>"
    )


def text(setup: Setup, summary: Summary, best: Best | None) -> str:
    rows = facts(setup, summary, best)
    width = max(len(label) for label, _ in rows)
    return "\n".join([f"Study {summary.name}", *(f"  {label:<{width}}  {fact}" for label, fact in rows)])


def html(setup: Setup, summary: Summary, best: Best | None) -> str:
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(label)}</th><td style="text-align:left">{escape(fact)}</td></tr>'
        for label, fact in facts(setup, summary, best)
    )
    return f"<table><caption>Study <b>{escape(summary.name)}</b></caption>{rows}</table>"


def facts(setup: Setup, summary: Summary, best: Best | None) -> list[tuple[str, str]]:
    failed = f", {summary.failures:,} failed" if summary.failures else ""
    is_swept = summary.finish_reason is FinishReason.STALLED and setup.algorithm == "grid"
    reason = "the grid has no more points" if is_swept else summary.finish_reason
    rows = [
        ("status", summary.status + (f" ({reason})" if reason else "")),
        ("algorithm", setup.settings.algorithm),
        ("seed", str(setup.seed)),
        ("evaluations", f"{summary.evaluations:,} of {summary.budget:,}{failed}"),
        ("keeps", "the coordinates of " + ("all candidates" if setup.keep == "all" else "improvements")),
    ]
    if best is None:
        return [*rows, ("best", "none yet")]
    if summary.best_value is None and setup.settings.goal.value_is_optional:
        told = [name for name in best.brief_outputs if name not in (DEFAULT_OBJECTIVE, FOLDER_OUTPUT)]
        return [*rows, ("best", "none: the sweep has no objective"), ("outputs", f"{', '.join(told):.300}")]
    spread = plus_minus(best.uncertainty)
    objectives = setup.settings.objectives
    aim = ", ".join(f"{direction} {name}" for name, direction in objectives.items()) or summary.direction
    rows.append(("best", f"{best.value:.10g}{spread} ({aim}{'' if best.feasible else ', infeasible'})"))
    rows += _named(best.params)
    if objectives or len(best.brief_outputs) > 1:
        rows += [("outputs", ""), *_named(best.brief_outputs)]
    if best.margins:
        rows += [("margins", ""), *_named(best.margins, best.margin_uncertainty)]
    return rows


def _named(values: Mapping[str, Parameter], errors: Mapping[str, float] | None = None) -> list[tuple[str, str]]:
    shown = list(values.items())[:_NAMES_SHOWN]
    texts = {name: f"{value:.10g}" if isinstance(value, float) else repr(value) for name, value in shown}
    rows = [(f"  {name}", text + plus_minus((errors or {}).get(name))) for name, text in texts.items()]
    return rows + [("  ...", f"{len(values) - len(shown):,} more")] * (len(values) > len(shown))
