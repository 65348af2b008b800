"""Algorithms by name. Each is imported when first used, and other packages add theirs through an entry point."""

from collections.abc import Mapping
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple

from askt import limits
from askt.algorithms.contract import Chooser, Configurable, Context, Generational, SteadyState
from askt.algorithms.options import AlgorithmOptions
from askt.errors import InvalidArgumentError, unknown_name

ENTRY_POINT_GROUP = "askt.algorithms"

_BUILT_IN = {
    "auto": "askt.algorithms.auto.presets:AUTO",
    "de": "askt.algorithms.differential.de:DE",
    "shade": "askt.algorithms.differential.shade:SHADE",
    "lshade": "askt.algorithms.differential.shade:LSHADE",
    "eb-lshade": "askt.algorithms.differential.shade:EB_LSHADE",
    "ashade": "askt.algorithms.differential.shade:ASHADE",
    "eb-ashade": "askt.algorithms.differential.shade:EB_ASHADE",
    "jade": "askt.algorithms.differential.jade:JADE",
    "pso-de": "askt.algorithms.differential.pso_de:PSO_DE",
    "l-srtde": "askt.algorithms.differential.srtde:L_SRTDE",
    "async-shade": "askt.algorithms.differential.async_shade:ASYNC_SHADE",
    "cma-es": "askt.algorithms.cma.cma_es:CMA_ES",
    "relay": "askt.algorithms.auto.presets:RELAY",
    "async-relay": "askt.algorithms.auto.presets:ASYNC_RELAY",
    "surrogate": "askt.algorithms.auto.presets:SURROGATE",
    "handover": "askt.algorithms.auto.presets:HANDOVER",
    "dlo": "askt.algorithms.leaders:DLO",
    "gsk": "askt.algorithms.gsk:GSK",
    "gsk-lpsr": "askt.algorithms.gsk:GSK_LPSR",
    "agsk": "askt.algorithms.gsk:AGSK",
    "cc-shade": "askt.algorithms.coevolution.cc_shade:CC_SHADE",
    "cc-shade-ml": "askt.algorithms.coevolution.cc_shade:CC_SHADE_ML",
    "cc-shade-ml-ls1": "askt.algorithms.coevolution.cc_shade:CC_SHADE_ML_LS1",
    "pso": "askt.algorithms.swarm.pso:PSO",
    "fips": "askt.algorithms.swarm.pso:FIPS",
    "weighted-fips": "askt.algorithms.swarm.pso:WEIGHTED_FIPS",
    "ranked-fips": "askt.algorithms.swarm.pso:RANKED_FIPS",
    "pso-stereotyping": "askt.algorithms.swarm.pso:PSO_STEREOTYPING",
    "ranked-fips-stereotyping": "askt.algorithms.swarm.pso:RANKED_FIPS_STEREOTYPING",
    "pso-cg": "askt.algorithms.swarm.pso:PSO_CG",
    "pso-stereotyping-cg": "askt.algorithms.swarm.pso:PSO_STEREOTYPING_CG",
    "ranked-fips-cg": "askt.algorithms.swarm.pso:RANKED_FIPS_CG",
    "pso-directed-cg": "askt.algorithms.swarm.pso:PSO_DIRECTED_CG",
    "mpso1-2": "askt.algorithms.swarm.mpso:MPSO1_2",
    "mpso1-3a": "askt.algorithms.swarm.mpso:MPSO1_3A",
    "mpso1-3b": "askt.algorithms.swarm.mpso:MPSO1_3B",
    "mpso2-2": "askt.algorithms.swarm.mpso:MPSO2_2",
    "mpso2-3a": "askt.algorithms.swarm.mpso:MPSO2_3A",
    "mpso2-3b": "askt.algorithms.swarm.mpso:MPSO2_3B",
    "pareto": "askt.algorithms.fronts.search:PARETO",
    "gde3": "askt.algorithms.fronts.gde3:GDE3",
    "sobol": "askt.algorithms.sweeps:SOBOL",
    "lhs": "askt.algorithms.sweeps:LHS",
    "grid": "askt.algorithms.sweeps:GRID",
    "random": "askt.algorithms.sweeps:RANDOM",
}


class AlgorithmInfo(NamedTuple):
    """An algorithm as it is shown to users."""

    name: str
    summary: str
    options_schema: dict[str, Any]


class Resolved(NamedTuple):
    """An algorithm that can run, with all of its options."""

    name: str
    algorithm: Generational[Any, Any] | SteadyState[Any, Any]
    options: AlgorithmOptions


def list_algorithms() -> list[str]:
    """The names that `create_study` accepts as `algorithm`."""
    return list(_BUILT_IN | _plugged_in())


def family(name: str) -> str | None:
    """The part of `askt.algorithms` that has a built-in algorithm, such as "swarm" or "sweeps". It imports nothing."""
    return _BUILT_IN[name].partition(":")[0].split(".")[2] if name in _BUILT_IN else None


def describe_algorithms() -> list[AlgorithmInfo]:
    """Every algorithm with its summary and the JSON Schema of its options."""
    return [AlgorithmInfo(name, find(name).summary, find(name).defaults.schema()) for name in list_algorithms()]


def find(name: str) -> Configurable[Any]:
    """Look up a name."""
    location = _BUILT_IN.get(name) or _plugged_in().get(name)
    if location is None:
        raise InvalidArgumentError(unknown_name("algorithm", name, list_algorithms(), listed_by="askt algorithms"))
    entry: Configurable[Any] = resolve_name(location)
    return entry


def resolve(name: str, options: Mapping[str, object], context: Context) -> Resolved:
    """Check the options, let a chooser choose, and refuse a run that would not fit in memory."""
    entry = find(name)
    configured = entry.configure(options)
    if isinstance(entry, Chooser):
        return resolve(*entry.choose(configured, context), context)
    if not isinstance(entry, Generational | SteadyState):
        raise InvalidArgumentError(f"the entry point {name!r} is neither a Generational nor a SteadyState algorithm")
    advice = "choose a smaller population, or the algorithm 'auto'"
    limits.check(
        f"population x dimension of {name}", entry.footprint(configured, context), limits.STATE_NUMBERS, advice
    )
    return Resolved(name, entry, configured)


@cache
def _plugged_in() -> dict[str, str]:
    from importlib.metadata import entry_points  # slow to import, and built-in names do not need it

    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP) if point.name not in _BUILT_IN}
