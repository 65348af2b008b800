"""Least-squares problems in bounds. A seed draws the measurements, and where the answer lies within the bounds.

The functions of Moré and Wild's set (SIAM J. Optim. 20, 2009) begin at their usual points. The models of NIST's
Statistical Reference Datasets for nonlinear regression get simulated measurements, and begin at the middle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from askt.arrays import Floats

Model = Callable[[Floats], Floats]


class Instance(NamedTuple):
    model: Model
    data: Floats
    sigma: float
    lower: Floats
    upper: Floats
    start: Floats
    truth: Floats
    least: float = 0.0
    """The misfit of the minimum that lies nearest the truth."""

    @np.errstate(all="ignore")
    def residuals(self, x: Floats) -> Floats:
        return np.clip(np.nan_to_num((self.model(x) - self.data) / self.sigma, nan=1e30), -1e30, 1e30)

    def error(self, x: Floats) -> float:
        """The misfit above the least, as a share of that if it is above 1."""
        error = ((self.residuals(x) ** 2).sum() - self.least) / max(self.least, 1.0)
        return float(error) if error > 1e-8 else 0.0

    def solved_from(self, x: Floats) -> Floats:
        scale, bounds = self.upper - self.lower, (self.lower, self.upper)
        return least_squares(self.residuals, x, "3-point", bounds, x_scale=scale, ftol=1e-14, xtol=1e-14).x


@dataclass(frozen=True)
class Problem:
    name: str
    model: Model
    values: tuple[float, ...]
    """The true parameters; or the usual start, if it has no measurements."""
    measured: bool = True
    spread: float = 1.0
    """The width of the bounds, as a multiple of each true parameter."""
    noise: float = 0.0
    """What each run adds to each residual, in sigmas."""

    @property
    def dimension(self) -> int:
        return len(self.values)

    def __str__(self) -> str:
        return f"{self.name}{'+noise' * (self.noise > 0)}"


@cache
def instance(problem: Problem, seed: int) -> Instance:
    rng, values = np.random.default_rng([seed, *problem.name.encode()]), np.array(problem.values)
    if problem.measured:
        exact, width = problem.model(values), problem.spread * np.abs(values)
        sigma = 0.01 * float(exact.std())
        lower = values - width * rng.uniform(0.1, min(0.9, 0.9 / problem.spread), len(values))
        data = exact + sigma * rng.standard_normal(len(exact))
        made = Instance(problem.model, data, sigma, lower, lower + width, lower + width / 2, values)
    else:
        reach = max(1.0, np.abs(values).max())
        lower, upper = values - reach * rng.uniform(2, 4, len(values)), values + reach * rng.uniform(2, 4, len(values))
        start = values + 0.05 * reach * rng.standard_normal(len(values))
        made = Instance(problem.model, np.zeros(len(problem.model(values))), 1.0, lower, upper, start, values)
    return made._replace(least=float((made.residuals(made.solved_from(values)) ** 2).sum()))


# Moré and Wild


def helical_valley(x: Floats) -> Floats:
    turns = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0] < 0)
    return np.array([10 * (x[2] - 10 * turns), 10 * (np.hypot(x[0], x[1]) - 1), x[2]])


def powell_singular(x: Floats) -> Floats:
    return np.array([x[0] + 10 * x[1], 5**0.5 * (x[2] - x[3]), (x[1] - 2 * x[2]) ** 2, 10**0.5 * (x[0] - x[3]) ** 2])


def watson(x: Floats) -> Floats:
    powers = (np.arange(1, 30) / 29)[:, None] ** np.arange(len(x))
    slopes = powers[:, :-1] @ (np.arange(1, len(x)) * x[1:])
    return np.append(slopes - (powers @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1])


def brown_dennis(x: Floats) -> Floats:
    t = np.arange(1, 21) / 5
    return np.asarray((x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + np.sin(t) * x[3] - np.cos(t)) ** 2)


def chebyquad(x: Floats) -> Floats:
    integrals = [0 if degree % 2 else -1 / (degree**2 - 1) for degree in range(1, len(x) + 1)]
    return np.asarray(np.polynomial.chebyshev.chebvander(2 * x - 1, len(x))[:, 1:].mean(axis=0) - integrals)


def brown_almost_linear(x: Floats) -> Floats:
    return np.append(x[:-1] + x.sum() - len(x) - 1, x.prod() - 1)


def bdqrtic(x: Floats) -> Floats:
    squares = x**2
    sums = squares[:-4] + 2 * squares[1:-3] + 3 * squares[2:-2] + 4 * squares[3:-1] + 5 * squares[-1]
    return np.append(3 - 4 * x[:-4], sums)


def cube(x: Floats) -> Floats:
    return np.append(x[0] - 1, 10 * (x[1:] - x[:-1] ** 3))


def heart(x: Floats) -> Floats:
    first, second, one, other = x[0] + 1j * x[2], x[1] + 1j * x[3], x[4] + 1j * x[6], x[5] + 1j * x[7]
    sums = np.array([first * one**power + second * other**power for power in range(4)])
    sums -= [-0.69 - 0.044j, -1.57 - 1.31j, -2.65 + 2j, -12.6 + 9.48j]
    return np.append(sums.real, sums.imag)


# NIST


def _grid(low: float, high: float, count: int) -> Floats:
    return np.linspace(low, high, count, dtype=np.float64)


def chwirut(b: Floats) -> Floats:
    x = _grid(0.5, 6, 54)
    return np.asarray(np.exp(-b[0] * x) / (b[1] + b[2] * x))


def mgh09(b: Floats) -> Floats:
    x = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])
    return np.asarray(b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]))


def mgh10(b: Floats) -> Floats:
    return np.asarray(b[0] * np.exp(b[1] / (_grid(50, 125, 16) + b[2])))


def mgh17(b: Floats) -> Floats:
    x = _grid(0, 320, 33)
    return np.asarray(b[0] + b[1] * np.exp(-x * b[3]) + b[2] * np.exp(-x * b[4]))


def rat43(b: Floats) -> Floats:
    return np.asarray(b[0] / (1 + np.exp(b[1] - b[2] * _grid(1, 15, 15))) ** (1 / b[3]))


def gauss(b: Floats) -> Floats:
    x = _grid(1, 250, 250)
    return np.asarray(
        b[0] * np.exp(-b[1] * x) + sum(b[k] * np.exp(-(((x - b[k + 1]) / b[k + 2]) ** 2)) for k in (2, 5))
    )


def thurber(b: Floats) -> Floats:
    x = _grid(-3, 2.2, 37)
    return np.asarray(np.polyval(b[3::-1], x) / (1 + x * np.polyval(b[:3:-1], x)))


def enso(b: Floats) -> Floats:
    angles = 2 * np.pi * _grid(1, 168, 168)[:, None] / [12, b[3], b[6]]
    return np.asarray(b[0] + np.cos(angles) @ b[[1, 4, 7]] + np.sin(angles) @ b[[2, 5, 8]])


def eckerle(b: Floats) -> Floats:
    return np.asarray(b[0] / b[1] * np.exp(-0.5 * ((_grid(400, 500, 70) - 400 - b[2]) / b[1]) ** 2))


# Simulators in miniature


def reactions(rates: Floats) -> Floats:
    """A chain of reversible reactions: every species at 12 times."""
    forward, back = np.split(rates, 2)
    flows = np.diag(forward, -1) + np.diag(back, 1)
    roots, modes = np.linalg.eig(flows - np.diag(flows.sum(axis=0)))
    amounts = np.linalg.solve(modes, np.eye(len(roots))[0])
    return np.asarray((modes @ (amounts[:, None] * np.exp(roots[:, None] * np.geomspace(0.1, 20, 12)))).real.ravel())


def conduction(conductances: Floats) -> Floats:
    """A rod that loses heat along its length: its temperatures, for a source at each of five places."""
    count, sides = len(conductances) + 1, np.append(conductances, 0) + np.append(0, conductances)
    matrix = np.diag(sides + 0.2) - np.diag(conductances, 1) - np.diag(conductances, -1)
    return np.linalg.solve(matrix, np.eye(count)[:, np.linspace(0, count - 1, 5).astype(int)]).ravel()


def peaks(b: Floats) -> Floats:
    heights, places, widths = b.reshape(3, -1)
    offsets = _grid(0, 3 * len(heights), 40 * len(heights))[:, None] - 3 * np.arange(len(heights)) - places
    return np.asarray(1 / (1 + (offsets / widths) ** 2) @ heights)


def ringing(b: Floats) -> Floats:
    amplitudes, frequencies, dampings = b.reshape(3, -1)
    t = _grid(0, 8, 160)[:, None]
    return np.asarray((np.exp(-dampings * t) * np.sin(frequencies * t)) @ amplitudes)


def building(stiffnesses: Floats) -> Floats:
    """The logarithm of each storey's response to shaking, at 30 frequencies."""
    upper = stiffnesses[1:]
    matrix = np.diag(stiffnesses + np.append(upper, 0)) - np.diag(upper, 1) - np.diag(upper, -1)
    squares, modes = np.linalg.eigh(matrix)
    shaking = _grid(0.1, 2.4, 30)[:, None]
    return np.asarray(np.log(np.abs((modes[0] / (squares - shaking**2 + 0.03j * shaking)) @ modes.T)).ravel())


def film(thicknesses: Floats) -> Floats:
    """The reflectance of a stack of two alternating materials on glass."""
    wavenumbers, admittance = 2 * np.pi / _grid(400, 800, 80), np.full(80, 1.5 + 0j)
    for layer, thickness in enumerate(thicknesses):
        index = 1.4 if layer % 2 else 2.3
        turn = 1j * np.tan(wavenumbers * index * thickness)
        admittance = index * (admittance + index * turn) / (index + admittance * turn)
    return np.asarray(np.abs((1 - admittance) / (1 + admittance)) ** 2)


def _uneven(count: int, middle: float) -> Floats:
    return np.asarray(middle * (1 + 0.4 * np.sin(2.4 * np.arange(count))))


def _problem(model: Model, values: Any, **settings: float) -> Problem:
    numbers = tuple(np.ravel(values).astype(float).tolist())
    return Problem(f"{model.__name__}-{len(numbers)}", model, numbers, **settings)  # type: ignore[arg-type]


def _unmeasured(model: Model, start: Any) -> Problem:
    return _problem(model, start, measured=False)


_GAUSS = [98.8, 0.0105, 100.5, 67.5, 23.1, 72, 179, 18.4]
SMOOTH = [
    _unmeasured(helical_valley, [-1, 0, 0]),
    _unmeasured(powell_singular, [3, -1, 0, 1]),
    _unmeasured(brown_dennis, [25, 5, -5, -1]),
    _unmeasured(cube, [0.5] * 6),
    _unmeasured(chebyquad, np.arange(1, 8) / 8),
    _unmeasured(heart, [-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5]),
    _unmeasured(watson, [0.5] * 9),
    _unmeasured(brown_almost_linear, [0.5] * 10),
    _unmeasured(bdqrtic, [1] * 12),
    _problem(chwirut, [0.167, 0.00517, 0.0122], spread=3),
    _problem(mgh10, [0.00561, 6181, 345], spread=0.5),
    _problem(mgh09, [0.193, 0.191, 0.123, 0.136], spread=5),
    _problem(rat43, [700, 5.28, 0.76, 1.28], spread=1.5),
    _problem(mgh17, [0.375, 1.94, -1.46, 0.0129, 0.0221]),
    _problem(thurber, [1288, 1491, 583, 75.4, 0.966, 0.398, 0.0497], spread=0.3),
    _problem(gauss, _GAUSS, spread=0.4),
    _problem(reactions, [*_uneven(5, 1.5), *_uneven(5, 0.5)], spread=4),
    _problem(peaks, [_uneven(5, 2), _uneven(5, 1.5), _uneven(5, 0.6)]),
    _problem(reactions, [*_uneven(10, 2.5), *_uneven(10, 0.7)], spread=3),
    _problem(conduction, _uneven(30, 2), spread=4),
]
MULTIMODAL = [
    _problem(eckerle, [1.55, 4.09, 51.5], spread=1.8),
    _problem(ringing, [1, 5, 0.2], spread=2),
    _problem(film, _uneven(4, 160), spread=1.5),
    _problem(ringing, [[1, 0.7], [3, 7], [0.2, 0.3]]),
    _problem(building, _uneven(6, 1.3), spread=2),
    _problem(gauss, _GAUSS, spread=1.3),
    _problem(film, _uneven(8, 110), spread=0.7),
    _problem(enso, [10.5, 3.08, 0.533, 44.3, -1.62, 0.526, 26.9, 0.212, 1.5]),
    _problem(ringing, [_uneven(4, 1), [2, 4.5, 7, 10], _uneven(4, 0.4)], spread=0.6),
    _problem(peaks, [_uneven(8, 2), _uneven(8, 1.5), _uneven(8, 0.25)], spread=2),
]
NOISY = [
    Problem(each.name, each.model, each.values, each.measured, each.spread, noise=1.0 if each.measured else 0.01)
    for each in (SMOOTH[place] for place in (0, 6, 8, 9, 12, 13, 15, 16, 17, 19))
]
TRACKS = {"smooth": SMOOTH, "noisy": NOISY, "multimodal": MULTIMODAL}
