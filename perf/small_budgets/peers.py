"""Which peer runs on which problem, and their errors, which are kept in a file."""

from functools import cache
from pathlib import Path

from perf.recorded import Recorded
from perf.small_budgets.contenders import PEERS, Trial, errors_of
from perf.small_budgets.problems import Problem

SEEDS = range(1, 6)
PER_VARIABLE = (10, 30)
APPLICABLE = {
    "smooth": ["TPE", "DYCORS", "COBYQA", "CatCMAwM"],
    "choices": ["TPE", "DYCORS", "CatCMAwM"],
    "constrained": ["TPE", "COBYQA"],
    "noisy": ["TPE", "DYCORS", "COBYQA", "CatCMAwM"],
}
GP_SAMPLER_BUDGETS = {
    "smooth:8:2": 60,
    "smooth:21:2": 60,
    "smooth:9:5": 50,
    "smooth:17:5": 50,
    "smooth:10:10": 100,
    "with_choices:8:2": 60,
    "with_choices:15:3": 30,
    "with_choices:9:5": 50,
    "with_choices:2:10": 100,
    "design:1:4": 40,
    "design:2:3": 30,
    "constrained:20:2": 60,
    "constrained:14:5": 50,
    "noisy:8:2": 60,
    "noisy:13:3": 30,
    "noisy:7:5": 50,
}
"""It is too slow for every cell, so it runs on these problems, up to these budgets."""

_recorded = Recorded(Path(__file__).with_name("peers.tsv"))


@cache
def _runs(peer: str, problem: Problem, budget: int) -> list[list[float]]:
    return [errors_of(PEERS[peer], Trial(problem.instance(seed), budget, seed)) for seed in SEEDS]


def peer_errors(peer: str, problem: Problem, budget: int) -> list[float]:
    """An error a seed. Only DYCORS plans by its budget, so the others' short runs are the starts of long ones."""
    longest = {"DYCORS": budget, "GPSampler": GP_SAMPLER_BUDGETS.get(str(problem), budget)}
    length = longest.get(peer, max(PER_VARIABLE) * problem.dimension)
    return _recorded.errors(
        f"{peer} {problem} {budget}", lambda: [run[budget - 1] for run in _runs(peer, problem, length)]
    )
