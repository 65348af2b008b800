"""Which move comes next, and where a new trust region begins."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context
from askt.algorithms.modelled.local import LocalModel
from askt.algorithms.modelled.region import FIRST_RADIUS, Region
from askt.algorithms.modelled.state import Move, State
from askt.algorithms.modelled.wide import WideModel, thinned
from askt.algorithms.surrogate.encoding import distances
from askt.algorithms.surrogate.threads import one_thread
from askt.arrays import Floats

BASIN_GAP = 0.15
"""Results this far apart in each variable, as a share of the box, may lie in different basins."""
TRAILING_RADIUS = 3e-3
"""A region that is behind the best result is given up at this size."""
DESCENT = 10
"""About how many evaluations per variable it takes to descend a basin."""
LEAP_RADII = (1 / 3, 1 / 9, 2.5)
"""In radii of the region, for the leaps that are out at one time. A shorter one succeeds far more often."""
CLEARANCE, NOISY_CLEARANCE = 0.5, 0.3


def with_region(state: State, context: Context) -> State:
    """Keep the region while it is of use. The next is around the best result that has no better one near it.

    No result serves twice, until the budget is too short for another descent: then it is the best of all again.
    """
    box, region, results = context.box, state.region, state.results
    apart = BASIN_GAP * box.dimension**0.5
    if region is not None:
        better = results.points[results.scores < region.score]
        gap = distances(region.centre.points, better, box).min(initial=np.inf)
        trails = gap < apart / 2 or (len(better) and region.radius < TRAILING_RADIUS)
        if not trails and not region.used_up(box):
            return state
        former = np.append(state.former_centres, region.centre.ids)
        state = replace(state, region=None, former_centres=former, restarts=state.restarts + 1)
    leaders = thinned(results.take(~results.failed), box).take(slice(150))
    crowded = np.tril(distances(leaders.points, leaders.points, box) < apart, -1).any(axis=1)
    has_time = context.budget - context.spent >= DESCENT * box.dimension
    for row in np.flatnonzero(~crowded & ~(has_time & np.isin(leaders.ids, state.former_centres)))[:1]:
        radius = FIRST_RADIUS * float(((box.start_upper - box.start_lower) / box.width).max())
        return replace(state, region=Region.around(leaders.take(row[None]), radius / (2 if row else 1), box))
    return state


def cycle(state: State, context: Context) -> list[Move]:
    """The moves that take turns. Each success of the region starts the cycle again."""
    box = context.box
    if state.region is None or len(state.results) < min(4 * box.dimension + 2, context.budget / 4):
        return [Move.WIDE]
    moves = [Move.STEP, Move.PROBE, Move.WIDE]
    return [*moves, Move.LEAP] if len(box.integers) else moves


@one_thread()
def plan(state: State, count: int, context: Context, rng: Generator) -> tuple[State, Floats, list[Move]]:
    """The next points, with the move that each is."""
    box = context.box
    if not context.problem.noisy and len(box.ordered):
        state = with_region(state, context)
    order = cycle(state, context)
    moves = [order[(state.turn + each) % len(order)] for each in range(count)]
    state, points, made = _local_points(state, [move for move in moves if move is not Move.WIDE], context, rng)
    if missing := count - len(points):
        model, tuning = WideModel.fit(state.results, state.tuning, context)
        chosen = model.choose(
            missing, np.vstack((state.awaited, points)), _clearance(state, context, rng), state.tried, rng
        )
        points = np.vstack((points, chosen))
        state = replace(state, tuning=tuning)
    return replace(state, turn=state.turn + count), points, made + [Move.WIDE] * missing


def _clearance(state: State, context: Context, rng: Generator) -> float:
    """Mostly small, but large once every known basin is used up."""
    if state.region is None and state.restarts:
        return rng.uniform(0.2, 0.9)
    if context.problem.noisy:
        return max(0.0, NOISY_CLEARANCE * rng.uniform(-1, 1))
    return CLEARANCE * rng.random() ** 2


def _local_points(
    state: State, moves: list[Move], context: Context, rng: Generator
) -> tuple[State, Floats, list[Move]]:
    """A move that leads to no new point becomes a probe, and a probe that does not is left out."""
    box, region = context.box, state.region
    made: list[Move] = []
    points = np.empty((0, box.dimension))
    if region is None or not moves:
        return state, points, []
    model, origin = LocalModel.fit(state.results, region, context), region.point
    out = (state.tickets % len(Move)).tolist()
    stepping = Move.STEP in out
    known = np.vstack((state.results.points, state.awaited))

    def if_new(point: Floats, least_gap: float) -> Floats | None:
        snapped = context.problem.snap(point[None])
        if np.isnan(snapped).any() or state.tried.holds(snapped)[0]:
            return None
        others = model.region.offsets(np.vstack((state.awaited, points)), box) - model.region.offsets(snapped, box)
        return None if (np.linalg.norm(others, axis=1) <= least_gap * model.region.radius).any() else snapped

    for move in sorted(moves):
        point = None
        if move is Move.STEP and not stepping:
            stepping, point = True, if_new(model.optimum(region.radius), 0)
            if not len(region.centre.equalities):
                region = region.reshaped(model.curvature())
            if point is None or np.linalg.norm(model.region.offsets(point, box)) < 1e-6 * region.radius:
                point, region = None, replace(region, radius=region.radius / 10)
            else:
                origin = point[0]
        elif move is not Move.PROBE and (leaps := out.count(Move.LEAP) + made.count(Move.LEAP)) < len(LEAP_RADII):
            radius = region.radius * LEAP_RADII[leaps]
            if move is Move.LEAP:
                radius = region.radius * 3.0 ** rng.choice([-1, 1]) * 2 ** rng.uniform(-1, 0.5)
                radius = max(radius, rng.uniform(1, 4) / box.width[box.integers].max())
            move, point = Move.LEAP, if_new(model.optimum(radius, rng), 0.05)
        if point is None:
            move, point = Move.PROBE, if_new(model.probe(origin, np.vstack((known, points)), rng), 0)
        if point is not None:
            points, made = np.vstack((points, point)), [*made, move]
    return replace(state, region=region), points, made
