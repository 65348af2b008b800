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


class Estimate(NamedTuple):
    row: int
    mean: float
    """Of the first objective, as `Outcomes` has it: negated if it is maximized."""
    error: float
    """The standard error of the mean. Infinite while there is only one result."""


@one_thread()
def estimated_best(outcomes: Outcomes, box: Box) -> Estimate | None:
    """None if nothing is feasible. The rows must be in order of arrival, and must not have been picked by value."""
    feasible = outcomes.feasible
    if not feasible.any():
        return None
    rows = np.flatnonzero(~outcomes.failed)
    most = max(20, min(MOST_RESULTS, MOST_NUMBERS // box.dimension))
    rows = rows[-most:] if feasible[rows[-most:]].any() else np.flatnonzero(feasible)[-most:]
    size = float(np.abs(outcomes.objectives[rows, 0]).max()) or 1.0
    points, values = outcomes.points[rows], outcomes.objectives[rows, 0] / size
    if not np.ptp(values):
        row = int(rows[feasible[rows]][0])
        return Estimate(row, float(outcomes.objectives[row, 0]), 0.0 if len(rows) > 1 else np.inf)
    near = _neighbourhood(points, values, np.flatnonzero(feasible[rows]), box)
    place, mean, error = _least_mean(points[near], values[near], feasible[rows[near]], box)
    return Estimate(int(rows[near[place]]), mean * size, error * size)


def _neighbourhood(points: Floats, values: Floats, feasible: Ints, box: Box) -> Ints:
    """The results at as many points as a model can take, around the leader whose neighbours do best."""
    groups = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    if groups.max() < MOST_MODELLED:
        return np.arange(len(points))
    leaders = feasible[np.argsort(values[feasible], kind="stable")[:LEADERS]]
    order = np.argsort(distances(points[leaders], points, box), axis=1, kind="stable")
    chosen = int(values[order[:, :NEIGHBOURS]].mean(axis=1).argmin())
    nearest = order[chosen]
    if groups.max() > 2 * MOST_MODELLED:
        nearest = nearest[NEIGHBOURS:]  # they won by luck too, and there are enough others
    firsts = np.sort(np.unique(groups[nearest], return_index=True)[1])
    nearest = nearest[np.isin(groups[nearest], groups[nearest[firsts[:MOST_MODELLED]]])]
    return nearest if np.isin(nearest, feasible).any() else np.append(nearest, leaders[chosen])


def _least_mean(points: Floats, values: Floats, feasible: Bools, box: Box) -> tuple[int, float, float]:
    """A model on the best scale finds the low ground, and one of the plain values there gives the estimate."""
    sites, groups, tallies = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    groups, counts = groups.ravel(), tallies.astype(np.float64)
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
