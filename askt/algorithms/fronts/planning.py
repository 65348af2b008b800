"""A generation: some points refined on the models, some screened by them, and some bred blindly."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context
from askt.algorithms.fronts.archive import FEWEST_BREEDERS, Stock, survey
from askt.algorithms.fronts.breeding import OPERATORS
from askt.algorithms.fronts.directions import Directions
from askt.algorithms.fronts.merits import DRAWN, REFINED, SCREENED, Merits
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.sampling import latin_hypercube
from askt.algorithms.tried import Tried
from askt.arrays import Floats, Ints

if TYPE_CHECKING:
    from askt.algorithms.fronts.forecast import Forecast

CANDIDATES = 300
"""How many children the models choose among, and breed in each round of refining."""
ROUNDS = 4
REPAIRS = 24
"""How many of a round's children that seem to break a constraint are moved to meet it."""
SMALL_GENERATION = 10
"""Up to this size, evaluations are taken to be dear enough for any amount of modelling."""
RESOLUTION = 1e-6
"""Points that are nearer than this share of the box are one to a front."""
EVEN = np.full(len(OPERATORS), 1 / len(OPERATORS))


def blind(
    stock: Stock, count: int, merits: Merits, tried: Tried, context: Context, rng: Generator
) -> tuple[Floats, Ints]:
    """Exactly `count` points and their sources: untried children, and random points if there are too few of those."""
    children, operators = stock.children(2 * count + 8, merits.of_operators(), context, rng)
    rows = np.flatnonzero(~tried.holds(children))[:count]
    rest = latin_hypercube(count - len(rows), context, rng)
    return np.concatenate((children[rows], rest)), np.concatenate((operators[rows], np.full(len(rest), DRAWN)))


def modelled(
    stock: Stock,
    forecast: "Forecast",
    size: int,
    merits: Merits,
    pending: Floats,
    tried: Tried,
    context: Context,
    rng: Generator,
) -> tuple[Floats, Ints]:
    """The models' part of a generation, and its sources. Pending points count as if they had turned out as expected."""
    _, screened, refined = rng.multinomial(size, merits.of_kinds())
    if size > SMALL_GENERATION and rng.random() < 0.5:  # refining is most of the cost
        screened, refined = screened + refined, 0
    children = stock.children(CANDIDATES + 4 * size, merits.of_operators(), context, rng)[0]
    if stock.results.equalities.any():  # no child meets one by chance
        children, screened = _repaired(children[: REPAIRS + 2 * size], forecast, context), size - refined
    children = children[~tried.holds(children)]
    points, sources = children[:0], np.empty(0, np.int64)
    if not len(children):
        return points, sources
    expected, directions, longest = forecast(children), stock.directions, stock.reaches.max(axis=0)
    evolved = _refined(expected, forecast, tried, context, rng) if refined else expected
    if rng.random() < 0.5:  # the front may be a small part of what the models foresee, and should not set the scales
        directions = survey(stock.results.take(stock.breeders).joined(evolved), FEWEST_BREEDERS, rng).directions
        longest = directions.reaches(stock.results.objectives[stock.results.feasible]).max(axis=0, initial=-np.inf)
    if len(pending):
        longest = _pick(forecast(pending[-CANDIDATES:]), CANDIDATES, directions, longest)[1]
    for source, count, candidates in ((REFINED, refined, evolved), (SCREENED, screened, expected)):
        picked, longest = _pick(candidates, count, directions, longest)
        if len(picked) < count:  # no more are expected to add anything, so take the best in some directions
            others = candidates.points[rng.permutation(survey(candidates, count, rng).breeders)]
            repeats = Tried.coarse(context.box, RESOLUTION).including(picked, context.box).holds(others)
            picked = np.concatenate((picked, others[~repeats]))[:count]
        points, sources = np.concatenate((points, picked)), np.append(sources, np.full(len(picked), source))
    return points, sources


def _refined(candidates: Outcomes, forecast: "Forecast", tried: Tried, context: Context, rng: Generator) -> Outcomes:
    """Evolve candidates on the models for a few rounds."""
    for _ in range(ROUNDS):
        stock = survey(candidates, FEWEST_BREEDERS, rng)
        children = forecast(stock.children(CANDIDATES, EVEN, context, rng)[0])
        if len(misses := children.points[children.violations.any(axis=1)][:REPAIRS]):
            children = children.joined(forecast(_repaired(misses, forecast, context)))
        candidates = candidates.take(stock.breeders).joined(children.take(~tried.holds(children.points)))
    return candidates


def _repaired(points: Floats, forecast: "Forecast", context: Context) -> Floats:
    repaired = context.problem.snap(forecast.repaired(points)) if len(points) else points
    return repaired[~np.isnan(repaired[:, 0])]


def _pick(candidates: Outcomes, count: int, directions: Directions, longest: Floats) -> tuple[Floats, Floats]:
    """Up to `count` candidates that add the most hypervolume, and the front's longest reaches with them."""
    feasible = candidates.take(candidates.feasible)
    reaches = directions.reaches(feasible.objectives)
    rows = directions.most_gainful(reaches, longest, count)
    return feasible.points[rows], np.maximum(longest, reaches[rows].max(axis=0, initial=-np.inf))
