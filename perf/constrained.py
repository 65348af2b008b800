"""How often `auto` solves constrained problems in 5,000 evaluations: `python -m perf.constrained`.

A run succeeds, and ends, when it has a feasible point within 0.1% of the optimum. The seeds take turns at the three
ways in which users write an equality.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse

from perf.constrained_problems import FORMS, WITH_EQUALITIES, WITH_INEQUALITIES, evaluations_to_solve

BUDGET = 5000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[11, 12, 13, 14, 15, 16])
    parser.add_argument("--workers", type=int, default=1, help="evaluate in batches of this size")
    chosen = parser.parse_args()
    forms = [FORMS[seed % len(FORMS)] for seed in chosen.seeds]
    print(f"{'evaluations':<22}{'D':>3}" + "".join(f"{form:>9}" for form in forms))
    solved = []
    for problem in (*WITH_INEQUALITIES, *WITH_EQUALITIES):
        runs = zip(forms, chosen.seeds, strict=True)
        counts = [evaluations_to_solve(problem, form, BUDGET, seed, chosen.workers) for form, seed in runs]
        solved += [count is not None for count in counts]
        cells = "".join(f"{count or '-':>9}" for count in counts)
        print(f"{problem.name:<22}{len(problem.lower):>3}{cells}", flush=True)
    print(f"{sum(solved)} of {len(solved)} solved")


if __name__ == "__main__":
    main()
