"""Our runs beside a paper's figures. Each row of the files in `tables/` names the table that it comes from."""

import csv
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from importlib.resources import files
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from askt import benchmarks
from askt.analysis import statistics
from askt.analysis.experiment import Experiment
from askt.analysis.runs import SOLVED, Run
from askt.arrays import Floats


class Figure(NamedTuple):
    """One cell of a paper's table."""

    problem: str
    algorithm: str
    evaluations: int | None
    """None for the end of the run."""
    runs: int
    mean: float
    deviation: float | None
    rounding: float
    """Half a unit of the mean's last printed digit."""
    is_error: bool
    """False if the mean is of raw values, the optimum included."""


@dataclass(frozen=True)
class Paper:
    """A paper's figures, and how to read them."""

    citation: str
    table: str
    ranks: str | None = None
    """The table of its rank sums."""
    suite: str | None = None
    """The suite that the runs really used, if the table names another."""
    runs: Mapping[str, int] = field(default_factory=dict)
    """The inferred number of runs by algorithm, where the paper gives none or a wrong one."""
    trimmed: bool = False
    """Whether outlying runs were dropped before averaging."""
    doubt: Callable[[Figure], str] = lambda figure: ""
    """Why a figure cannot be compared with, or nothing."""

    def figures(self) -> list[Figure]:
        return [self._figure(row) for row in read_table(self.table) if row["mean"]]

    def _figure(self, row: dict[str, str]) -> Figure:
        suite = self.suite or row["suite"]
        dimension = "" if suite == "lsgo2013" else f":{row['dimension']}"  # The paper has 1000 for the two with 905.
        mean = Decimal(row["mean"])
        # A zero, or an optimum inferred from a shared first rank, has no printed digits to go by.
        exact = not mean or "tied at rank 1" in row["source"]
        return Figure(
            problem=":".join(map(str, benchmarks.parse_name(f"{suite}:{row['function']}{dimension}"))),
            algorithm=row["algorithm"],
            evaluations=int(row["evaluations"]) if row["evaluations"] else None,
            runs=self.runs.get(row["algorithm"]) or int(row["runs"]),
            mean=float(mean),
            deviation=float(row["std"]) if row["std"] else None,
            rounding=0.0 if exact else 0.5 * 10.0 ** int(mean.as_tuple().exponent),
            is_error=row["measure"] == "error",
        )


def read_table(name: str) -> list[dict[str, str]]:
    text = (files("askt.analysis") / "tables" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


STANDARD_ERRORS = 3

Verdict: TypeAlias = Literal["agrees", "better", "worse", "left out"]


class Cell(NamedTuple):
    """A published mean error and ours."""

    problem: str
    algorithm: str
    evaluations: int
    published: float
    published_deviation: float | None
    ours: float
    our_deviation: float
    runs: int
    distance: float
    """Ours less theirs in combined standard errors, once the paper's rounding is allowed for."""
    verdict: Verdict
    note: str


def compare(runs: Sequence[Run], paper: Paper) -> list[Cell]:
    """A cell for each published figure that the runs reach."""
    series = defaultdict(list)
    for run in runs:
        series[run.case.problem, run.case.algorithm].append(run)
    cells = []
    for figure in paper.figures():
        if ours := series.get((figure.problem, figure.algorithm)):
            evaluations = figure.evaluations or max(ours[0].checkpoints)
            if evaluations in ours[0].checkpoints:
                errors = np.array([run.checkpoints[evaluations] for run in ours])
                errors = trimmed(errors) if paper.trimmed else errors
                cells.append(_cell(figure, evaluations, errors, ours[0].optimum, paper.doubt(figure)))
    return cells


def tally(cells: Sequence[Cell]) -> str:
    verdicts: list[str] = [cell.verdict for cell in cells]
    agreeing, better, worse, left_out = map(verdicts.count, ("agrees", "better", "worse", "left out"))
    if not (compared := agreeing + better + worse):
        return "No cell can be compared with the paper yet."
    return (
        f"{agreeing} of {compared} cells ({agreeing / compared:.0%}) agree with the paper; "
        f"{better} better, {worse} worse, {left_out} left out."
    )


def trimmed(errors: Floats) -> Floats:
    """Drop what lies over three interquartile ranges beyond the quartiles, taken as the medians of the two halves."""
    ordered, half = np.sort(errors), max(1, len(errors) // 2)
    low, high = np.median(ordered[:half]), np.median(ordered[-half:])
    return errors[(errors >= low - 3 * (high - low)) & (errors <= high + 3 * (high - low))]


def compare_ranks(runs: Sequence[Run], ranks: str, protocol: Experiment) -> pd.DataFrame:
    """Rank sums, for each of the paper's rankings of which the runs have every algorithm and every problem."""
    errors, rows = statistics.final_errors(runs), []
    for ranking, published in pd.DataFrame(read_table(ranks)).groupby("experiment"):
        for suite, column in {"classic": "rank_sum_traditional", "cec2005": "rank_sum_cec2005"}.items():
            problems = {case.problem for case, _ in protocol.series if case.problem.startswith(suite)}
            part = errors[errors["problem"].isin(problems) & errors["algorithm"].isin(published["algorithm"])]
            if len(statistics.summary(part)) == len(problems) * len(published):
                sums = statistics.rank_sums(part, ties="min")
                theirs = zip(published["algorithm"], published[column], strict=True)
                rows += [(ranking, suite, name, int(figure), int(sums[name])) for name, figure in theirs]
    return pd.DataFrame(rows, columns=["experiment", "suite", "algorithm", "published", "ours"])


def _cell(figure: Figure, evaluations: int, errors: Floats, optimum: float, doubt: str) -> Cell:
    published = figure.mean if figure.is_error else figure.mean - optimum
    published = 0.0 if abs(published) < SOLVED else published
    mean, deviation = float(errors.mean()), float(errors.std(ddof=1)) if len(errors) > 1 else math.nan
    theirs = deviation if figure.deviation is None else figure.deviation
    standard_error = math.hypot(theirs / math.sqrt(figure.runs), deviation / math.sqrt(len(errors)))
    gap = max(0.0, abs(mean - published) - max(figure.rounding, SOLVED))
    distance = gap and math.copysign(gap / standard_error if standard_error else math.inf, mean - published)
    note = doubt or ("one run has no standard error" if len(errors) == 1 else "")
    if note:
        verdict: Verdict = "left out"
    else:
        verdict = "agrees" if abs(distance) <= STANDARD_ERRORS else "better" if distance < 0 else "worse"
    where = figure.problem, figure.algorithm, evaluations
    return Cell(*where, published, figure.deviation, mean, deviation, len(errors), distance, verdict, note)
