"""The protocols of five papers, each in full and as the sample that docs/reproduction.md reports."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from askt.analysis.comparison import Figure, Paper
from askt.analysis.experiment import Experiment, problem_names
from askt.errors import InvalidArgumentError, unknown_name


@dataclass(frozen=True)
class Preset:
    """A paper's experiment."""

    name: str
    title: str
    full: Experiment
    sample: Experiment
    """A part of it, at the same budgets, that a small machine can run."""
    paper: Paper | None


def _gsk() -> Preset:
    def doubt(figure: Figure) -> str:
        return "another implementation, with unstated settings" if "shade" in figure.algorithm else ""

    family, problems = ["agsk", "gsk", "gsk-lpsr"], partial(problem_names, "cec2020-nov2019")
    return Preset(
        "gsk",
        "Gaining-sharing knowledge on CEC 2020",
        Experiment.grid([*family, "lshade", "eb-lshade"], problems([5, 10, 15, 20]), 30),
        Experiment.grid(family, problems([5]), 30) + Experiment.grid(["agsk"], problems([10]), 10),
        Paper(
            'A. W. Mohamed, A. A. Hadi, A. K. Mohamed and N. H. Awad, "Evaluating the Performance of Adaptive '
            'Gaining-Sharing Knowledge Based Algorithm on CEC 2020 Benchmark Problems", IEEE CEC 2020',
            "gsk.csv",
            suite="cec2020-nov2019",
            doubt=doubt,
        ),
    )


def _shade() -> Preset:
    family = ["de", "shade", "lshade", "eb-lshade", "ashade", "eb-ashade"]
    full = Experiment.grid(family, problem_names("cec2013", [100]), 30)
    return Preset(
        "shade",
        "The SHADE family on CEC 2013",
        full,
        full.narrowed(functions=[1, 4, 11, 12, 14, 18, 19], runs=5),
        Paper(
            'C. Renkavieski and R. S. Parpinelli, "L-SHADE with Alternative Population Size Reduction for '
            'Unconstrained Continuous Optimization", 2020',
            "shade.csv",
            trimmed=True,  # The paper does not say so, but its raw results (ChrisRenka/TCC) give its table only then.
        ),
    )


def _pso() -> Preset:
    fully_informed = ["fips", "weighted-fips", "ranked-fips", "ranked-fips-stereotyping"]
    others = ["ranked-fips-cg", "pso", "pso-cg", "pso-directed-cg", "pso-stereotyping", "pso-stereotyping-cg"]
    migrating = [f"mpso{rule}-{subswarms}" for rule in (1, 2) for subswarms in ("2", "3a", "3b")]

    def doubt(figure: Figure) -> str:
        if figure.problem == "classic:michalewicz:30" and figure.algorithm in fully_informed:
            return "the paper cannot explain this figure, and its description does not lead to it"
        return "the paper does not say how it bounded F25" if figure.problem == "cec2005:25:30" else ""

    swarms = {name: {"patience": None} for name in fully_informed + others + migrating}
    classic = [*problem_names("classic", [30]), "classic:griewank:10", "classic:schaffer:2"]
    bounded = problem_names("cec2005", [30], (each for each in range(1, 26) if each not in (4, 7, 8, 17)))
    # F7 has no box, and the published errors show that the swarms were not held to the suite's start box.
    seventh = Experiment.grid(swarms, ["cec2005:7:30"], 100, start=(-600, 600))
    on_classic, on_cec = Experiment.grid(swarms, classic, 100), Experiment.grid(swarms, bounded, 100)
    return Preset(
        "pso",
        "Particle swarms on the classic functions and CEC 2005",
        on_classic + on_cec + seventh,
        on_classic.narrowed(runs=5) + on_cec.narrowed(["pso", "ranked-fips", "mpso2-2"], [1, 5, 11, 18, 24], runs=5),
        Paper(
            'J. Jordan, S. Helwig and R. Wanka, "Social Interaction in Particle Swarm Optimization, the Ranked FIPS, '
            'and Adaptive Multi-Swarms", GECCO 2008',
            "pso.csv",
            ranks="pso-ranks.csv",
            doubt=doubt,
        ),
    )


def _coevolution() -> Preset:
    def doubt(figure: Figure) -> str:
        early = figure.algorithm == "cc-shade-ml-ls1" and figure.problem == "lsgo2013:1:1000"
        return "needs more local search than has run by then" if early and figure.evaluations != 3_000_000 else ""

    pair, to_the_end = ["cc-shade-ml", "cc-shade-ml-ls1"], (1, 2, 7, 12)
    full = Experiment.grid(pair, problem_names("lsgo2013"), 25)
    rest = problem_names("lsgo2013", functions=(each for each in range(1, 16) if each not in to_the_end))
    return Preset(
        "coevolution",
        "Cooperative coevolution on LSGO 2013",
        full,
        Experiment.grid(pair, rest, 3, stop_at=120_000) + full.narrowed(functions=to_the_end, runs=3),
        Paper(
            'A. Vakhnin and E. Sopov, "A Novel Self-Adaptive Cooperative Coevolution Algorithm for Solving Continuous '
            'Large-Scale Global Optimization Problems", Algorithms 15(12), 451, 2022',
            "coevolution.csv",
            runs={"cc-shade-ml-ls1": 5},  # Table 12 says 25, but its means, extremes and deviations fit only 5 to 7.
            doubt=doubt,
        ),
    )


def _leaders(as_in_draft: bool) -> Preset:
    """The draft states no budget, runs or bounds. Its tables look like 10 runs from near 0 that were never repaired."""
    algorithms = {"dlo": {}, "de": {"scale": 0.48, "crossover_rate": 0.4}, "jade": {}, "pso-de": {}}
    problems = problem_names("cec2017", [10, 30, 50, 100])
    if not as_in_draft:
        full = Experiment.grid(algorithms, problems, 51)
        sample = full.narrowed(dimensions=[10], runs=10)
        return Preset("leaders-rules", "Distributed leaders on CEC 2017, by the suite's rules", full, sample, None)
    full = Experiment.grid(algorithms, problems, 10, start=(-4, 4), repair=False)
    return Preset(
        "leaders",
        "Distributed leaders on CEC 2017, in the draft's apparent setting",
        full,
        full.narrowed(dimensions=[10]),
        Paper(
            '"Distributed Leader Optimization", a draft of S. Dokania, A. Chopra, F. Ahmad and A. S. Parihar, '
            '"Hierarchy Influenced Differential Evolution", arXiv:1702.05308',
            "leaders.csv",
            runs=dict.fromkeys(algorithms, 10),
        ),
    )


PRESETS: dict[str, Callable[[], Preset]] = {
    "gsk": _gsk,
    "shade": _shade,
    "pso": _pso,
    "leaders": partial(_leaders, as_in_draft=True),
    "leaders-rules": partial(_leaders, as_in_draft=False),
    "coevolution": _coevolution,
}


def list_presets() -> list[str]:
    return list(PRESETS)


def find_preset(name: str) -> Preset:
    """Look up a name."""
    if name not in PRESETS:
        raise InvalidArgumentError(unknown_name("preset", name, PRESETS))
    return PRESETS[name]()
