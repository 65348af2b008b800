"""A Gaussian process: a Matérn 5/2 kernel with a length per variable, on top of a bowl along the axes, with noise.

Each output's size is fitted in closed form, so several outputs can share one kernel and one factorization.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import fmin_l_bfgs_b

from askt.algorithms.box import Box
from askt.algorithms.models.encoding import Encoding
from askt.algorithms.models.interface import Belief, Prediction
from askt.algorithms.models.scales import TINY, Scaled
from askt.arrays import Floats, Ints

LEAST_NOISE, MOST_NOISE = 1e-8, 1e3
EXACT_NOISE, USUAL_NOISE = 1e-5, 0.1
"""The variances that are expected of exact and of noisy results, as shares of the kernel's."""
TUNING_STEPS = 30


def matern(some: Floats, others: Floats) -> tuple[Floats, Floats]:
    """The kernel between rows in units of its lengths, and -2 times its slope in squared distance."""
    squares = some @ (-10 * others.T)
    squares += 5 * (some**2).sum(axis=1)[:, None]
    squares += 5 * (others**2).sum(axis=1)
    gaps = np.sqrt(np.abs(squares, out=squares))
    decay = np.exp(-np.minimum(gaps, 200))
    near = (1 + gaps) * decay
    return near + squares * decay / 3, 5 / 3 * near


@dataclass(frozen=True, eq=False)
class Sample:
    """The results that a process is fitted to.

    Its *settings* are the logarithms of a length per variable, as a share of the box, and then of the bowl's variance
    and the noise's, as shares of the kernel's.
    """

    encoding: Encoding
    centre: Floats
    spread: float
    """The root mean square distance of the features from their centre."""
    features: Floats
    scaled: Scaled
    counts: Floats
    """How many results each row is the mean of."""
    noisy: bool

    @classmethod
    def of(
        cls, box: Box, points: Floats, scaled: Scaled, noisy: bool = False, counts: Floats | None = None
    ) -> "Sample":
        """There must be at least one point, and no value may be NaN."""
        encoding = Encoding.of(box, points)
        features = encoding(points)
        centre = features.mean(axis=0)
        spread = max(float(np.linalg.norm(features - centre) / np.sqrt(len(points))), 1e-12) if len(points) > 1 else 1.0
        counts = np.ones(len(points)) if counts is None else counts
        return cls(encoding, centre, spread, features - centre, scaled, counts, noisy)

    def bowl_terms(self, features: Floats) -> Floats:
        linear = features / self.spread
        squares = linear[:, : len(self.encoding.ordered)] ** 2
        sums = squares.sum(axis=1)
        return np.column_stack((np.ones(len(linear)), linear, sums - 1, squares * np.sqrt(squares.shape[1] / 4)))

    def prior(self) -> tuple[Floats, Floats]:
        """The settings' means and deviations. Lengths follow the spread, and so grow with the dimension."""
        dimension = self.encoding.box.dimension
        means = np.log([*[1.5 * self.spread] * dimension, 0.5, USUAL_NOISE if self.noisy else EXACT_NOISE])
        return means, np.array([*[1.0] * dimension, 2.5, 2.5 if self.noisy else 4.0])

    def lengths(self, settings: Floats) -> Floats:
        return np.exp(settings[self.encoding.variables])

    def tuned(self, start: Floats | None = None, steps: int = TUNING_STEPS) -> Floats:
        """The most probable settings."""
        means, deviations = self.prior()
        lower, upper = means - 4 * deviations, means + 4 * deviations
        lower[-1], upper[-1] = np.log([LEAST_NOISE, MOST_NOISE])

        def cost(standard: Floats) -> tuple[float, Floats]:
            neg_log_likelihood, slopes = self.neg_log_likelihood(means + deviations * standard)
            return neg_log_likelihood + float(standard @ standard) / 2, slopes * deviations + standard

        bounds = (np.column_stack((lower, upper)) - means[:, None]) / deviations[:, None]
        first = np.zeros(len(means)) if start is None else np.clip((start - means) / deviations, *bounds.T)
        found = fmin_l_bfgs_b(cost, first, bounds=bounds.tolist(), maxfun=steps, maxls=6, pgtol=0.2, factr=1e11)[0]
        return np.asarray(means + deviations * found)

    def neg_log_likelihood(self, settings: Floats) -> tuple[float, Floats]:
        """The negative log likelihood and its gradient, as a mean over the outputs."""
        stretched, terms = self.features / self.lengths(settings), self.bowl_terms(self.features)
        kernel, slopes = matern(stretched, stretched)
        process = self._conditioned(settings, kernel, terms)
        weights = process.weights / process.sizes
        pull = process.whitening.T @ process.whitening - weights @ weights.T / weights.shape[1]
        slopes *= pull
        by_column = slopes.sum(axis=1) @ stretched**2 - ((slopes @ stretched) * stretched).sum(axis=0)
        by_length = np.bincount(self.encoding.variables, by_column, len(settings) - 2)
        by_variance = np.exp(settings[-2:]) / 2 * [np.vdot(pull @ terms, terms), pull.diagonal() @ (1 / self.counts)]
        return process.neg_log_likelihood, np.concatenate((by_length, by_variance))

    def fit(self, settings: Floats | None = None) -> "GaussianProcess":
        """Without settings it tunes them, which costs some 30 times as much."""
        settings = self.tuned() if settings is None else settings
        stretched = self.features / self.lengths(settings)
        return self._conditioned(settings, matern(stretched, stretched)[0], self.bowl_terms(self.features))

    def _conditioned(self, settings: Floats, kernel: Floats, terms: Floats) -> "GaussianProcess":
        bowl, noise = np.exp(settings[-2:])
        covariance, failed = kernel + bowl * terms @ terms.T, True
        while failed:  # rounding can spoil a matrix of nearly equal rows, and more noise mends it
            factor, failed = dpotrf(covariance + np.diag(noise / self.counts), lower=True)
            noise *= 100
        whitening, means = dtrtri(factor, lower=True)[0], self.scaled.values.mean(axis=0)
        white = whitening @ (self.scaled.values - means)
        misfits = (white**2).sum(axis=0)
        columns = self.scaled.likeliest(misfits)
        neg_log_likelihood = self.scaled.neg_log_likelihood(misfits)[columns].mean() + np.log(factor.diagonal()).sum()
        sizes = np.sqrt(np.maximum(misfits[columns], TINY) / len(white))
        weights = whitening.T @ white[:, columns]
        return GaussianProcess(
            self, settings, columns, means[columns], sizes, weights, whitening, terms, neg_log_likelihood
        )


class GaussianProcess(NamedTuple):
    """A `Probabilistic` model of several outputs, each on its likeliest scale."""

    sample: Sample
    settings: Floats
    columns: Ints
    """The scales that it took."""
    levels: Floats
    sizes: Floats
    """The kernel's standard deviation for each output."""
    weights: Floats
    whitening: Floats
    """The inverse of the covariance's Cholesky factor."""
    terms: Floats
    neg_log_likelihood: float

    @property
    def values(self) -> Floats:
        return self.sample.scaled.values[:, self.columns]

    @property
    def noise(self) -> float:
        return float(np.exp(self.settings[-1]))

    def smoothed(self) -> Floats:
        return self.values - self.noise * self.weights / self.sample.counts[:, None]

    def left_out_errors(self) -> Floats:
        return np.asarray(self.weights / (self.whitening**2).sum(axis=0)[:, None])

    def forecast(self, points: Floats) -> Belief:
        sample, lengths, bowl = self.sample, self.sample.lengths(self.settings), np.exp(self.settings[-2] / 2)
        features = sample.encoding(points) - sample.centre
        stretched, terms = features / lengths, bowl * sample.bowl_terms(features)
        between = matern(stretched, sample.features / lengths)[0] + terms @ (bowl * self.terms.T)
        explained = dtrmm(1.0, self.whitening, between.T, lower=True)
        variances = 1 + (terms**2).sum(axis=1) - np.einsum("ij,ij->j", explained, explained)

        def covariances(row: int) -> Floats:
            prior = matern(stretched[row, None], stretched)[0][0] + terms @ terms[row]
            return np.asarray(prior - explained[:, row] @ explained)

        return Belief(self.levels + between @ self.weights, np.maximum(variances, 1e-14), covariances)

    def predict(self, points: Floats) -> Prediction:
        forecast = self.forecast(points)
        return Prediction(forecast.means, np.sqrt(forecast.variances)[:, None] * self.sizes)
