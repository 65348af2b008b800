"""The results that are worth keeping, and those of them that are worth breeding from."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context
from askt.algorithms.differential.operators import draw_indices, draw_weighted
from askt.algorithms.fronts.breeding import breed, neighbours_of
from askt.algorithms.fronts.directions import Directions
from askt.algorithms.fronts.ranking import ranks, total_violations
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats, Ints

RAYS = 160
FEWEST_BREEDERS = 16
SCOUT_SHARE = 0.25
PARENT_CHANCES = np.array([0.6, 0.3, 0.1])
"""That a parent is a leader, any breeder, or the best in one objective."""


class Stock(NamedTuple):
    """Results to breed from, real or forecast, as seen along one set of directions."""

    results: Outcomes
    directions: Directions
    reaches: Floats
    """Of each row in each direction, or `-inf` for a row that is not feasible."""
    leaders: Ints
    """The row that is best in each direction."""
    breeders: Ints
    """The leaders, the next best if those are few, and some promising rows that break constraints."""
    by_worth: Ints
    """The rows that are worth keeping, the breeders first."""

    def gains_of_first(self, count: int) -> Floats:
        """What each of the first rows adds to the others. While none is feasible, only the nearest miss adds any."""
        if not self.results.feasible.any():
            return np.isin(np.arange(count), self.leaders).astype(np.float64)
        return self.directions.gains(self.reaches[:count], self.reaches[count:].max(axis=0, initial=-np.inf))

    def children(self, count: int, chances: Floats, context: Context, rng: Generator) -> tuple[Floats, Ints]:
        """Points as they would be evaluated, and their operators. Those that known constraints forbid are missing."""
        rows = np.sort(self.breeders)
        neighbours = neighbours_of(self.directions.scaled(self.results.objectives[rows]))
        parents = rows.searchsorted(self._parents(count, rng))
        children, operators = breed(self.results.points[rows], neighbours, parents, chances, context.box, rng)
        children = context.problem.snap(children)
        possible = ~np.isnan(children[:, 0])
        return children[possible], operators[possible]

    def _parents(self, count: int, rng: Generator) -> Ints:
        """Mostly the leaders of random directions, with more than their share at the front's ends."""
        ends = self.leaders[: len(self.directions.ideal)]
        options = [group[draw_indices(len(group), count, rng)] for group in (self.leaders, self.breeders, ends)]
        return np.choose(draw_weighted(PARENT_CHANCES, count, rng), options)


def survey(results: Outcomes, least_breeders: int, rng: Generator) -> Stock:
    """Look over results, none of them a failure. Of those that are worth the same, the earlier come first."""
    ranked = ranks(results)
    order = ranked.argsort(kind="stable")
    best, runners_up = np.flatnonzero(ranked == ranked.min()), order[:least_breeders]
    directions = Directions.draw(results.objectives[best], results.objectives[runners_up], RAYS, rng)
    reaches, infeasible = directions.reaches(results.objectives), np.flatnonzero(~results.feasible)
    leaders = best[reaches[best].argmax(axis=0)]
    breeders = _each_once(leaders, order)[: max(least_breeders, len(np.unique(leaders)))]
    if len(infeasible):
        longest = np.where(results.feasible[leaders], reaches[leaders, np.arange(RAYS)], -np.inf)
        scouts = _scouts(reaches[infeasible], total_violations(results)[infeasible], longest, rng)
        breeders = _each_once(breeders, infeasible[scouts[: int(SCOUT_SHARE * len(breeders))]])
        reaches[infeasible] = -np.inf
    by_worth = _each_once(breeders, best, order[: 2 * least_breeders])
    return Stock(results, directions, reaches, leaders, breeders, by_worth)


def _scouts(reaches: Floats, violations: Floats, longest: Floats, rng: Generator) -> Ints:
    """Of infeasible rows that reach past the front: the nearest misses, and the farthest, which may cross a gap."""
    past = reaches > longest
    nearest = np.where(past, violations[:, None], np.inf).argmin(axis=0)
    picks = np.where(rng.random(RAYS) < 0.5, nearest, reaches.argmax(axis=0))[past.any(axis=0)]
    return _each_once(rng.permutation(picks))


def _each_once(*rows: Ints) -> Ints:
    joined = np.concatenate(rows)
    return joined[np.sort(np.unique(joined, return_index=True)[1])]
