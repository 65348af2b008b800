"""Look for easy problems that plain `cma-es` solves and `auto` does not: `python -m perf.easy`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse

from perf.easy_problems import generate, is_hole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the seed of the first problem")
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--algorithm", default="auto")
    chosen = parser.parse_args()
    holes = 0
    for problem in map(generate, range(chosen.first, chosen.first + chosen.count)):
        if is_hole(problem, chosen.algorithm):
            holes += 1
            print(problem.name, flush=True)
    print(f"{holes} of {chosen.count} unsolved that cma-es solves")


if __name__ == "__main__":
    main()
