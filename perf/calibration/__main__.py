"""Calibration beside its peers: `python -m perf.calibration [PART ...]`.

The peers' errors are read from peers.tsv; delete a line there to run it again, which for DFO-LS needs the package
`DFO-LS`. Exits with 1 if a target is missed.
"""

import argparse
import inspect
import time
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import rankdata

import askt
from askt.arrays import Floats
from askt.rules.fit import FitReport
from perf.calibration.contenders import PEERS, PER_VARIABLE, SEEDS, Trial, peer_errors, run_askt, time_to_reach
from perf.calibration.problems import SMOOTH, TRACKS, Instance, Problem, conduction, instance
from perf.quality import release
from perf.recorded import Recorded

WORKERS = 8
REPEATS = 25
"""Of a problem's measurements, for the share of intervals that hold the truth."""
WITH_ERRORS = [each for each in SMOOTH if each.measured]


@cache
def own_runs() -> Recorded:
    """They are run again whenever an algorithm, the misfit, the report of errors or a problem changes."""
    sources = b"".join(Path(inspect.getfile(each)).read_bytes() for each in (askt.Data, FitReport, Problem))
    name = f"{release('auto')}-{zlib.crc32(sources):08x}.tsv"
    return Recorded(Path(__file__).parents[2] / "build" / "calibration" / name)


def by_seed(name: str, run: Callable[[int], list[float]], seeds: range = SEEDS) -> Floats:
    return np.reshape(own_runs().errors(name, lambda: [each for seed in seeds for each in run(seed)]), (len(seeds), -1))


def verdict(line: str, met: object) -> bool:
    print(f"{line}  {'met' if met else 'MISSED'}", flush=True)
    return bool(met)


def alone(problem: Problem, per_variable: int, seed: int) -> list[float]:
    """The error of one worker's best; and the error that it has come to, with the runs that this took."""
    run_askt(trial := Trial(problem, per_variable * (problem.dimension + 1), seed))
    level = max(1.001 * trial.errors[-1], 1e-6)
    return [trial.errors[-1], level, 1 + int(np.argmax(np.array(trial.errors) <= level))]


def own_errors(problem: Problem, per_variable: int) -> Floats:
    return by_seed(f"{problem} {per_variable}", partial(alone, problem, per_variable))


def ranks() -> bool:
    """Over every problem and seed."""
    verdicts = []
    for column, per_variable in enumerate(PER_VARIABLE):
        tables = {}
        for track, problems in TRACKS.items():
            own = [own_errors(each, per_variable)[:, 0] for each in problems]
            peers = [[peer_errors(peer, each)[:, column] for each in problems] for peer in PEERS]
            tables[track] = np.reshape([own, *peers], (1 + len(PEERS), -1))
        for track, errors in (tables | {"all": np.hstack(list(tables.values()))}).items():
            means = rankdata(errors, axis=0).mean(axis=1)
            shown = "  ".join(f"{name} {rank:.2f}" for name, rank in zip(["auto", *PEERS], means, strict=True))
            verdicts.append(verdict(f"{track:<12}{per_variable} (D + 1)  {shown}", (means[0] < means[1:]).all()))
    return all(verdicts)


def share_of_time(problem: Problem, seed: int) -> list[float]:
    """What many workers take for one worker's error at the smaller budget. They give up at the same time."""
    _, level, runs = own_errors(problem, PER_VARIABLE[0])[SEEDS.index(seed)]
    return [min(1.0, time_to_reach(level, Trial(problem, WORKERS * int(runs), seed), WORKERS) / runs)]


def workers() -> bool:
    verdicts = []
    for track in ("smooth", "multimodal"):
        problems = [each for each in TRACKS[track] if each.dimension >= 8]
        shares = {str(each): by_seed(f"{each} workers", partial(share_of_time, each)) for each in problems}
        print("  ".join(f"{name} {np.median(each):.2f}" for name, each in shares.items()))
        share = np.median(list(shares.values()))
        verdicts.append(verdict(f"{track}: {WORKERS} workers take {share:.2f} of one's time", share <= 1 / 3))
    return all(verdicts)


def exact_errors(own: Instance, x: Floats) -> Floats:
    steps = np.diag(1e-6 * (own.upper - own.lower))
    jacobian = np.transpose([(own.residuals(x + step) - own.residuals(x - step)) / 2e-6 for step in steps])
    return np.asarray(np.linalg.norm(np.linalg.pinv(jacobian, 1e-14), axis=1) * (own.upper - own.lower))


def judged_errors(problem: Problem, per_variable: int, seed: int) -> list[float]:
    """Whether it warned, and the worst relative deviation of an error; then whether each interval holds the truth."""
    study = run_askt(trial := Trial(problem, per_variable * (problem.dimension + 1), seed), to_the_end=True)
    report = study.fit_report()
    x, errors = np.array([(each.value, each.standard_error) for each in report.parameters]).T
    deviations = np.nan_to_num(np.abs(errors / exact_errors(trial.instance, x) - 1), nan=np.inf, posinf=np.inf)
    return [bool(report.warnings), deviations.max(), *(np.abs(x - trial.instance.truth) <= 1.96 * errors)]


def errors_after(per_variable: int) -> bool:
    """On the smooth problems that have measurements. Small ones are repeated more often."""
    seeds = {each: range(1, 1 + REPEATS) if each.dimension <= 10 else SEEDS for each in WITH_ERRORS}
    found = {
        each: by_seed(f"{each} errors {per_variable}", partial(judged_errors, each, per_variable), seeds[each])
        for each in WITH_ERRORS
    }
    print(f"After {per_variable} (D + 1) runs:")
    for problem, table in found.items():
        line = f"{problem!s:<16}median deviation {np.median(table[:, 1]):.1%}, worst {table[:, 1].max():.1%}"
        print(f"{line}, {table[:, 0].sum():.0f} of {len(table)} warned, intervals hold {table[:, 2:].mean():.1%}")
    warned, deviations = np.vstack([table[:, :2] for table in found.values()]).T
    held, is_off = np.concatenate([table[:, 2:].ravel() for table in found.values()]), deviations > 0.15
    line = f"errors within 15% in {(~is_off).sum()} of {len(is_off)} fits, median deviation {np.median(deviations):.2%}"
    are_close = verdict(f"{line}; of the others, {warned[is_off].sum():.0f} warned", not is_off.any())
    return (
        verdict(f"{held.mean():.1%} of {len(held):,} intervals hold the truth", 0.9 <= held.mean() <= 0.99)
        and are_close
    )


def errors() -> bool:
    verdicts = [errors_after(each) for each in PER_VARIABLE]
    return all(verdicts)


def milliseconds(count: int, storage: Path | None) -> float:
    """Of askt's own processor time for each candidate, with 10 parameters."""
    own = instance(Problem("conduction", conduction, tuple(np.linspace(1, 3, 10)), spread=4), 1)
    stretch = partial(np.interp, np.linspace(0, len(own.data) - 1, count), np.arange(len(own.data)))
    fit = {"curve": askt.Data(stretch(own.data), sigma=own.sigma)}
    bounds, spent = np.column_stack((own.lower, own.upper)), 0.0
    with askt.create_study(bounds, fit=fit, budget=150, seed=1, name=str(count), storage=storage) as study:
        start = time.process_time()
        for batch in study:
            paused = time.process_time()
            results = [{"curve": stretch(own.model(x))} for x in batch.x]
            spent += time.process_time() - paused
            study.tell(batch, results)
        return 1000 * (time.process_time() - start - spent) / study.budget


def cost() -> bool:
    milliseconds(100, None)  # so that imports are not timed
    verdicts = []
    with TemporaryDirectory() as folder:
        for label, storage in (("memory", None), ("SQLite", Path(folder) / "runs.db")):
            few, many = milliseconds(1_000, storage), milliseconds(10_000, storage)
            line = f"{label}: {few:.1f} ms a candidate with 1,000 residuals, {many:.1f} ms with 10,000"
            verdicts.append(verdict(line, many <= 10 * few))
    return all(verdicts)


def main() -> int:
    checks = {"ranks": ranks, "workers": workers, "errors": errors, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(checks)}")
    parts = parser.parse_args().parts or list(checks)
    if unknown := set(parts) - set(checks):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    verdicts = [checks[part]() for part in parts]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    raise SystemExit(main())
