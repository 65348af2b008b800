"""The best result and the front as users see them: views of rows of the table of results."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from askt.arrays import Floats
from askt.results.goal import Goal
from askt.results.outputs import ArraySource, Output, in_brief, loaded_by_name
from askt.results.table import Results
from askt.space import Parameter


class _ReadOnUse:
    """`Best.outputs`. Most who look at the best want none of its arrays, so those are read at the first use."""

    def __get__(self, best: Any, owner: object) -> dict[str, Output]:
        if best is None:
            return None  # type: ignore[return-value]  # the field's default
        state = vars(best)
        if "_source" in state:
            state["outputs"] = loaded_by_name(state["outputs"], state["_source"])
            del state["_source"]
        outputs: dict[str, Output] = state["outputs"]
        return outputs

    def __set__(self, best: object, outputs: Mapping[str, Any] | None) -> None:
        vars(best)["outputs"] = {} if outputs is None else outputs


@dataclass(frozen=True, eq=False)
class Best:
    """The best result: feasible beats infeasible, then less violation wins, then the better value.

    With several objectives it is the member of the front that is nearest to the ideal point. With noise it is the
    evaluated point with the best estimated mean.
    """

    id: int | None
    """None for a point that was evaluated before the study began, and negative for one that was added."""
    x: Floats
    params: dict[str, Parameter]
    value: float
    """The first objective. With noise, its estimated mean."""
    constraints: Floats
    """The unnamed ones."""
    outputs: _ReadOnUse = _ReadOnUse()
    """As they were told, objectives first."""
    margins: dict[str, float] = field(default_factory=dict)
    """The room that each written constraint has left, by its text. Below 0 it is broken."""
    uncertainty: float | None = None
    """With noise, the standard error of `value`."""
    margin_uncertainty: dict[str, float] = field(default_factory=dict)
    """With noise, margins and unnamed constraints are estimated means too. These are their standard errors."""

    @property
    def feasible(self) -> bool:
        return bool((self.constraints <= 0).all()) and all(margin >= 0 for margin in self.margins.values())

    @property
    def brief_outputs(self) -> dict[str, float | str | bool]:
        """As `outputs`, with a short text for each array, which is not read."""
        return in_brief(vars(self)["outputs"])

    def __getstate__(self) -> dict[str, object]:
        """A copy may outlive the study, so it takes its arrays along."""
        return {"outputs": self.outputs} | vars(self)


def plus_minus(error: float | None) -> str:
    """What to show after a number that may have a standard error."""
    return "" if error is None else f" \N{PLUS-MINUS SIGN} {error:.2g}"


def best_of(goal: Goal, results: Results, source: ArraySource) -> Iterator[Best]:
    """Each of some results that have their coordinates and margins. The id 0 stands for one from the warm start."""
    x, constraints, margins = (results.column(name) for name in ("x", "constraints", "margins"))
    has_arrays = bool(results.arrays())
    for place, (candidate, value) in enumerate(zip(results.ids.tolist(), results.values.tolist(), strict=True)):
        best = Best(
            candidate or None,
            x[place].copy(),
            goal.space.params(x[place]),
            value if results.estimates is None else results.estimates.item(place),
            constraints[place].copy(),
            goal.named(value, results.outputs_at(place)),
            {each.text: margin for each, margin in zip(goal.constraints, margins[place].tolist(), strict=True)},
            None if results.uncertainty is None else results.uncertainty.item(place),
            dict(results.column("margin_uncertainty").get(place, {})),
        )
        if has_arrays:
            vars(best)["_source"] = source
        yield best


class Front(list[Best]):
    """The feasible results that no other beats in every objective, from the best in the first objective to the worst.

    Attributes:
        hypervolume: The volume between the front and `reference`, which grows as the front improves.
        reference: A value for each objective, a little worse than the front's worst.
        nearest_misses: While nothing is feasible, the results with the least violation.
    """

    def __init__(
        self,
        members: Iterable[Best] = (),
        hypervolume: float = 0.0,
        reference: dict[str, float] | None = None,
        nearest_misses: Iterable[Best] = (),
    ) -> None:
        super().__init__(members)
        self.hypervolume = hypervolume
        self.reference = reference or {}
        self.nearest_misses = list(nearest_misses)
