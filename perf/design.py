"""`auto` on three constrained design problems: `python -m perf.design`.

The problems are in the form that Coello (Computers in Industry 41, 2000) made standard. Each function gives the costs
of a batch, and its constraints g <= 0.
"""

import statistics
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import askt
from askt.arrays import Floats

BUDGET = 5000
SEEDS = range(1, 11)


def welded_beam(x: Floats) -> tuple[Floats, list[Floats]]:
    weld, length, height, width = x.T
    load, overhang, elasticity, rigidity = 6000, 14, 30e6, 12e6
    radius = np.hypot(length, weld + height) / 2
    polar_moment = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
    direct, torsional = load / (np.sqrt(2) * weld * length), load * (overhang + length / 2) * radius / polar_moment
    shear = np.sqrt(direct**2 + direct * torsional * length / radius + torsional**2)
    buckling = 4.013 * elasticity * height * width**3 / (6 * overhang**2)
    buckling *= 1 - height / (2 * overhang) * np.sqrt(elasticity / (4 * rigidity))
    bar_cost = 0.04811 * height * width * (overhang + length)
    return 1.10471 * weld**2 * length + bar_cost, [
        shear - 13_600,
        6 * load * overhang / (width * height**2) - 30_000,
        weld - width,
        0.10471 * weld**2 + bar_cost - 5,
        0.125 - weld,
        4 * load * overhang**3 / (elasticity * height**3 * width) - 0.25,
        load - buckling,
    ]


def tension_spring(x: Floats) -> tuple[Floats, list[Floats]]:
    wire, coil, turns = x.T
    with np.errstate(divide="ignore"):  # where the wire is as thick as the coil
        shear = (4 * coil**2 - wire * coil) / (12_566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71_785 * wire**4),
        shear - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]


def pressure_vessel(x: Floats) -> tuple[Floats, list[Floats]]:
    """The two thicknesses are whole sixteenths of an inch."""
    shell, head, radius, length = (x / [16, 16, 1, 1]).T
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius, [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1_296_000 - np.pi * radius**2 * (length + 4 / 3 * radius),
        length - 240,
    ]


class Design(NamedTuple):
    evaluate: Callable[[Floats], tuple[Floats, list[Floats]]]
    variables: list[askt.Float | askt.Int]
    best_known: float
    solution: tuple[float, ...]


DESIGNS = [
    Design(
        welded_beam,
        [askt.Float(0.1, 2), askt.Float(0.1, 10), askt.Float(0.1, 10), askt.Float(0.1, 2)],
        1.724852,
        (0.20573, 3.47049, 9.03662, 0.20573),
    ),
    Design(
        tension_spring,
        [askt.Float(0.05, 2), askt.Float(0.25, 1.3), askt.Float(2, 15)],
        0.012665,
        (0.051689, 0.356718, 11.28897),
    ),
    Design(
        pressure_vessel,
        [askt.Int(1, 99), askt.Int(1, 99), askt.Float(10, 200), askt.Float(10, 200)],
        6059.714,
        (13, 7, 42.0984, 176.6366),
    ),
]


def least_cost(design: Design, seed: int) -> float:
    """Infinite if the run found nothing feasible."""
    space = {f"x{place}": variable for place, variable in enumerate(design.variables)}
    study = askt.create_study(space=space, budget=BUDGET, seed=seed)
    for batch in study:
        costs, constraints = design.evaluate(batch.x)
        study.tell(batch, costs, constraints=np.column_stack(constraints))
    return study.best.value if study.best is not None and study.best.feasible else np.inf


def main() -> None:
    print(f"{'':<18}{'best known':>12}{'median':>12}{'worst':>12}{'excess':>10}")
    for design in DESIGNS:
        costs = [least_cost(design, seed) for seed in SEEDS]
        median = statistics.median(costs)
        excess = median / design.best_known - 1
        cells = "".join(f"{cost:>12.7g}" for cost in (design.best_known, median, max(costs)))
        print(f"{design.evaluate.__name__:<18}{cells}{excess:>10.4%}", flush=True)


if __name__ == "__main__":
    main()
