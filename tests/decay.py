"""A small calibration: a decay toward a level, measured with noise."""

import numpy as np

import askt

TIMES = np.linspace(0, 5, 40)
TRUTH = {"height": 3.0, "rate": 0.8, "level": 0.5}
SPACE = {"height": askt.Float(0, 10), "rate": askt.Float(0.05, 20, log=True), "level": askt.Float(-2, 2)}
SIGMA = 0.05


def decay(height, rate, level, times=TIMES, **unused):
    return height * np.exp(-rate * times) + level


def slopes(height, rate, level):
    return np.column_stack((np.exp(-rate * TIMES), -height * TIMES * np.exp(-rate * TIMES), np.ones(len(TIMES))))


MEASURED = decay(**TRUTH) + SIGMA * np.random.default_rng(0).standard_normal(len(TIMES))
LEAST_MISFIT = float(((decay(**TRUTH) - MEASURED) ** 2).sum() / SIGMA**2)
"""That of the truth, which the best fit undercuts by a little."""


def create(**settings):
    defaults = {"space": SPACE, "budget": 40, "seed": 1, "fit": {"signal": askt.Data(MEASURED, sigma=SIGMA)}}
    return askt.create_study(**defaults | settings)


def finish(study, simulate=lambda **params: {"signal": decay(**params)}):
    for batch in study:
        study.tell(batch, [simulate(**params) for params in batch.params])
    return study
