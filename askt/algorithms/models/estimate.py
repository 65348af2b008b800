"""The best of noisy results: the point with the least estimated mean, rather than the luckiest draw."""

from typing import NamedTuple

import numpy as np

from askt.algorithms.box import Box
from askt.algorithms.models.encoding import distances
from askt.algorithms.models.gaussian_process import Sample
from askt.algorithms.models.scales import Scaled
from askt.algorithms.models.threads import one_thread
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Bools, Floats, Ints

MOST_NUMBERS = 200_000
"""Of more results than have this many coordinates, only the latest are used."""
MOST_RESULTS = 5000
FEWEST_MODELLED, MOST_MODELLED = 16, 200
LEADERS, NEIGHBOURS = 100, 15
CAUTION = 0.5
"""Of two points with like estimates the better known wins: each is handicapped by this many standard errors."""
SAFETY = 1.0
"""A point counts as feasible if each constraint's estimated mean has this many standard errors of room."""
LARGEST_MODELLED, EXACT_SCATTER = 1e100, 1e-24
"""A constraint is taken as it was told if it is larger than this, or if repeated points agree on it so closely."""
MOST_CONSTRAINTS = 8
"""So many constraints are modelled: those that are broken most often."""


class Estimate(NamedTuple):
    row: int
    mean: float
    """Of the first objective, as `Outcomes` has it: negated if it is maximized."""
    error: float
    """The standard error of the mean. Infinite while there is only one result."""
    excess: Floats
    """By how much each constraint is broken on average, or below 0 the room that it has."""
    excess_errors: Floats
    """The standard errors of those. 0 for one that is taken as it was told."""


@one_thread()
def estimated_best(outcomes: Outcomes, box: Box, excess: Floats | None = None) -> Estimate | None:
    """None if nothing is feasible. The rows must be in order of arrival, and must not have been picked by value.

    `excess` has a column for each constraint that may be noisy, and is met if it is not above 0.
    """
    feasible, excess = outcomes.feasible, np.empty((len(outcomes), 0)) if excess is None else excess
    if not feasible.any():
        return None
    rows = np.flatnonzero(~outcomes.failed)
    most = max(20, min(MOST_RESULTS, MOST_NUMBERS // box.dimension))
    rows = rows[-most:] if feasible[rows[-most:]].any() else np.flatnonzero(feasible)[-most:]
    size = float(np.abs(outcomes.objectives[rows, 0]).max()) or 1.0
    values = outcomes.objectives[:, 0] / size
    rows = rows[_neighbourhood(outcomes.points[rows], values[rows], feasible[rows], box)]
    points, values = outcomes.points[rows], values[rows]
    means, errors = _mean_excess(points, excess[rows], box)
    allowed = _safest(means, errors, feasible[rows])
    if np.ptp(values):
        place, mean, error = _least_mean(points, values, allowed, box)
    else:
        place, mean, error = int(allowed.argmax()), values[0], 0.0 if len(rows) > 1 else np.inf
    return Estimate(int(rows[place]), mean * size, error * size, means[place], errors[place])


def _mean_excess(points: Floats, excess: Floats, box: Box) -> tuple[Floats, Floats]:
    """For each result and constraint, the estimated mean and its standard error."""
    sites, groups, counts = _sites(points)
    means, errors = excess.copy(), np.zeros(excess.shape)
    for column in np.argsort(-(excess > 0).sum(axis=0), kind="stable")[:MOST_CONSTRAINTS]:
        told = excess[:, column]
        if not (np.abs(told) < LARGEST_MODELLED).all() or not (spread := np.ptp(told)):
            continue
        averages = np.bincount(groups, told) / counts
        within = (((told - averages[groups]) / spread) ** 2).sum()
        if len(sites) < len(points) and within < EXACT_SCATTER:
            continue
        sample = Sample.of(box, sites, Scaled.plain((averages[:, None] - told.min()) / spread), True, counts)
        estimates, deviations = _averaged_over_noise(sample, sites, within)
        means[:, column], errors[:, column] = told.min() + spread * estimates[groups], spread * deviations[groups]
    return means, errors


def _safest(means: Floats, errors: Floats, told_feasible: Bools) -> Bools:
    """Of the results that were told feasible: those that safely are so on average, or else the nearest to it."""
    standard = np.divide(means, errors, out=np.full(means.shape, -np.inf), where=errors > 0)
    risks = np.where(told_feasible, standard.max(axis=1, initial=-np.inf), np.inf)
    return np.asarray(risks <= max(-SAFETY, risks.min()))


def _sites(points: Floats) -> tuple[Floats, Ints, Floats]:
    """The distinct points, the place among them of each result, and how many results each has."""
    sites, groups, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    return sites, groups.ravel(), counts.astype(np.float64)


def _neighbourhood(points: Floats, values: Floats, is_feasible: Bools, box: Box) -> Ints:
    """The results at as many points as a model can take, around the leader whose neighbours do best.

    A leader whose neighbours are mostly infeasible was lucky, and is passed over.
    """
    groups = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    if groups.max() < MOST_MODELLED:
        return np.arange(len(points))
    feasible = np.flatnonzero(is_feasible)
    ranked = feasible[np.argsort(values[feasible], kind="stable")]
    for leaders in np.split(ranked, range(LEADERS, len(ranked), LEADERS)):
        order = np.argsort(distances(points[leaders], points, box), axis=1, kind="stable")
        if (mostly_feasible := is_feasible[order[:, :NEIGHBOURS]].mean(axis=1) >= 0.5).any():
            leaders, order = leaders[mostly_feasible], order[mostly_feasible]
            break
    chosen = int(values[order[:, :NEIGHBOURS]].mean(axis=1).argmin())
    nearest = order[chosen]
    if groups.max() > 2 * MOST_MODELLED:
        nearest = nearest[NEIGHBOURS:]  # they won by luck too, and there are enough others
    firsts = np.sort(np.unique(groups[nearest], return_index=True)[1])
    nearest = nearest[np.isin(groups[nearest], groups[nearest[firsts[:MOST_MODELLED]]])]
    return nearest if np.isin(nearest, feasible).any() else np.append(nearest, leaders[chosen])


def _least_mean(points: Floats, values: Floats, feasible: Bools, box: Box) -> tuple[int, float, float]:
    """A model on the best scale finds the low ground, and one of the plain values there gives the estimate."""
    sites, groups, counts = _sites(points)
    means = np.bincount(groups, values) / counts
    scatter = (values - means[groups]) ** 2
    allowed = np.bincount(groups, feasible) >= counts / 2
    allowed = allowed if allowed.any() else np.bincount(groups, feasible) > 0
    low = np.arange(len(sites))
    for _ in range(3):
        rough = Sample.of(box, sites[low], Scaled.objective(means[low]), True, counts[low]).fit()
        heights = rough.smoothed()[:, 0]
        ceiling = heights[allowed[low]].min() + 5 * rough.sizes[0] * np.sqrt(rough.noise)
        kept = heights <= max(ceiling, np.sort(heights)[:FEWEST_MODELLED][-1])
        low = low[kept]
        if kept.mean() > 0.9:
            break
    level, spread = means[low].min(), float(np.ptp(values[np.isin(groups, low)])) or 1.0
    sample = Sample.of(box, sites[low], Scaled.plain((means[low, None] - level) / spread), True, counts[low])
    estimates, errors = _averaged_over_noise(sample, sites[low], np.bincount(groups, scatter)[low].sum() / spread**2)
    best = int(np.where(allowed[low], estimates + CAUTION * errors, np.inf).argmin())
    place = int(np.flatnonzero((groups == low[best]) & feasible)[0])
    return place, float(level + spread * estimates[best]), float(spread * errors[best])


def _averaged_over_noise(sample: Sample, sites: Floats, within: float) -> tuple[Floats, Floats]:
    """Means and standard errors at the sites. `within` is the sum of squares of repeated results about their means.

    Few results cannot tell noise from detail, and the single likeliest noise would often be none at all. So every level
    of noise counts, by its probability.
    """
    settings = sample.tuned()
    total, repeats = sample.counts.sum(), sample.counts.sum() - len(sites)
    means, variances, neg_log_posteriors = [], [], []
    for log_noise in np.arange(-16.0, 8.0):
        process = sample.fit(np.append(settings[:-1], log_noise))
        between = len(sites) * process.sizes[0] ** 2
        misfit = between + within / process.noise
        of_repeats = (total * np.log(misfit) - len(sites) * np.log(between) + repeats * log_noise) / 2
        neg_log_posteriors.append(process.neg_log_likelihood + of_repeats + ((log_noise - 1) / 3) ** 2 / 2)
        forecast = process.forecast(sites)
        means.append(forecast.means[:, 0])
        variances.append(np.maximum(forecast.variances, process.noise / total) * misfit / max(total - 3, 0.5))
    chances = np.exp(min(neg_log_posteriors) - np.array(neg_log_posteriors))
    chances /= chances.sum()
    mean = chances @ means
    return mean, np.sqrt(chances @ (variances + (means - mean) ** 2))
