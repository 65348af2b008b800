"""Whole studies in memory, in CPU time."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

import askt
from askt.algorithms import Generational, registry
from perf.speed.timing import Comparison, Job, Objective, bounds, cost, drive, in_turns

DIMENSION, BUDGET = 30, 60_000


def lshade() -> Iterator[Comparison]:
    """`minionpy` hands over lists. Making an array of them is charged once to the objective, and once to it."""
    for dimension, at_most in ((10, 1.5), (30, 1.0), (100, 1.0)):
        budget, measure = 10_000 * dimension, f"`lshade` in memory, D={dimension}"
        peers = (partial(_minionpy, dimension, budget, convert) for convert in (lambda lists: lists, np.array))
        ours, bare, converting = _race(partial(_askt, "lshade", dimension, budget), *peers, rounds=7)
        yield Comparison(measure, ours, "`minionpy` L-SHADE", bare, at_most)
        yield Comparison(measure, ours, "the same, with its lists made arrays", converting)


def algorithms() -> Iterator[Comparison]:
    for name in askt.list_algorithms():
        if name == "auto" or isinstance(registry.find(name), Generational):
            peer, job = ("`cmaes`", _cmaes) if name == "cma-es" else ("SciPy's DE", _scipy)
            ours, theirs = _race(partial(_askt, name, DIMENSION, BUDGET), job)
            yield Comparison(f"`{name}`, D={DIMENSION}", ours, peer, theirs, 1.0)


def _race(*jobs: Job, rounds: int = 3) -> list[float]:
    return in_turns(*(partial(cost, job, time.process_time) for job in jobs), rounds=rounds)


def _askt(name: str, dimension: int, budget: int, objective: Objective) -> None:
    drive(askt.create_study(bounds(dimension), algorithm=name, budget=budget, seed=1), objective)


def _minionpy(dimension: int, budget: int, convert: Callable[[Any], Any], objective: Objective) -> None:
    options = {"population_size": 18 * dimension, "memory_size": 5, "archive_size_ratio": 1.4, "x_tol": 0.0}
    peer = import_module("minionpy").LSHADE
    peer(
        lambda lists: objective(convert(lists)).tolist(), bounds(dimension), maxevals=budget, seed=1, options=options
    ).optimize()


def _scipy(objective: Objective) -> None:
    generations = BUDGET // (15 * DIMENSION)  # at its default population
    settings: dict[str, Any] = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "rng": 1}
    peer = import_module("scipy.optimize").differential_evolution
    peer(lambda x: objective(x.T), bounds(DIMENSION), maxiter=generations, **settings)


def _cmaes(objective: Objective) -> None:
    optimizer = import_module("cmaes").CMA(np.zeros(DIMENSION), 3.0, bounds=np.array(bounds(DIMENSION)), seed=1)
    while not optimizer.should_stop() and objective.evaluations < BUDGET:
        points = [optimizer.ask() for _ in range(optimizer.population_size)]
        optimizer.tell(list(zip(points, objective(points), strict=True)))
