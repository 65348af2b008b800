"""Print each comparison as a row of a Markdown table. Exits with 1 if a target is missed."""

import argparse
import sys

from perf.speed import in_memory, scale, stored

PARTS = {
    "lshade": in_memory.lshade,
    "algorithms": in_memory.algorithms,
    "single": stored.one_at_a_time,
    "generations": stored.whole_generations,
    "minimize": stored.serial_minimize,
    "outputs": stored.ten_outputs,
    "history": scale.long_history,
    "arrays": scale.long_history_of_arrays,
    "dimension": scale.many_variables,
    "import": scale.first_study,
}

parser = argparse.ArgumentParser(prog="python -m perf.speed")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
asked = parser.parse_args().parts or list(PARTS)
if unknown := set(asked) - PARTS.keys():
    parser.error(f"unknown part {unknown.pop()!r}")

print("| Measure | askt | Against | Ratio | Target |\n|---|---|---|---|---|")
missed = False
for part in asked:
    for comparison in PARTS[part]():
        print(comparison, flush=True)
        missed |= comparison.missed
sys.exit(missed)
