"""Hypervolume by random directions, as in `moocore.hv_approx`, which is quick for any number of objectives.

A point's *reach* in a direction is how far a ray from the reference point runs inside the box that the point dominates.
A front's hypervolume is proportional to the mean of its longest reaches, each to the power of the number of objectives.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from askt.algorithms import pareto
from askt.arrays import Floats, Ints

STEEPEST_TRADE = 100.0
"""A point that pays more than this many units of some objectives for one of another sets no scale."""
WIDE_SHARE = 0.3
"""How often the reference point lies far out instead, which lets the front grow at its ends."""
FARTHEST = 1e3


@dataclass(frozen=True, slots=True)
class Directions:
    """A reference point and rays from it, on scales where the front reaches from 0 to 1."""

    ideal: Floats
    extent: Floats
    reference: float
    rays: Floats

    @classmethod
    def draw(cls, front: Floats, runners_up: Floats, count: int, rng: Generator) -> "Directions":
        """The first rays run along the axes. A front too small to set the scales is helped by the runners-up."""
        objectives, wide = front.shape[1], rng.random() < WIDE_SHARE
        if not wide:
            front = without_outliers(without_outliers(front))
        if len(front) <= objectives:
            front = np.concatenate((front, runners_up))
        rays = np.abs(rng.normal(size=(count, objectives)))
        rays[:objectives] = np.eye(objectives)
        rays = np.maximum(rays / np.linalg.norm(rays, axis=1, keepdims=True), 1e-3)
        return cls(front.min(axis=0), extent_of(front), 2.0 if wide else 1 + pareto.MARGIN, rays)

    def scaled(self, objectives: Floats) -> Floats:
        return np.clip((objectives - self.ideal) / self.extent, -FARTHEST, FARTHEST)

    def reaches(self, objectives: Floats) -> Floats:
        """A row per point and a column per ray. A point beyond the reference has a negative reach."""
        room, slopes = (self.reference - self.scaled(objectives)).T, 1 / self.rays.T
        reaches = np.multiply.outer(room[0], slopes[0])
        for side, slope in zip(room[1:], slopes[1:], strict=True):
            np.minimum(reaches, np.multiply.outer(side, slope), out=reaches)
        return np.asarray(reaches)

    def gains(self, reaches: Floats, longest: Floats) -> Floats:
        """How much hypervolume each point alone would add to a front with those longest reaches."""
        longest = np.maximum(longest, 0.0)
        rows, rays = (reaches > longest).nonzero()
        added = reaches[rows, rays] ** len(self.ideal) - longest[rays] ** len(self.ideal)
        return np.bincount(rows, added, len(reaches)).astype(np.float64)

    def most_gainful(self, reaches: Floats, longest: Floats, count: int) -> Ints:
        """Up to `count` rows, each of which adds the most to the front and to those before it."""
        floor = np.maximum(longest, 0.0)
        rows = np.flatnonzero((reaches > floor).any(axis=1))
        surplus = np.maximum(np.maximum(reaches[rows], 0.0) ** len(self.ideal) - floor ** len(self.ideal), 0.0)
        chosen, gains = list[int](), surplus.sum(axis=1)
        while len(chosen) < count and gains.max(initial=0.0) > 0:
            chosen.append(int(gains.argmax()))
            surplus = np.maximum(surplus - surplus[chosen[-1]], 0.0)
            gains = surplus.sum(axis=1)
        return rows[chosen]


def extent_of(objectives: Floats) -> Floats:
    """Each column's range, or its size if it has none."""
    extent = np.ptp(objectives, axis=0)
    return np.asarray(np.maximum(np.where(extent > 0, extent, np.abs(objectives[0])), 1e-100))


def without_outliers(front: Floats) -> Floats:
    """Drop the points that are a hair better in one objective and far worse in another."""
    shares = (front - front.min(axis=0)) / extent_of(front)
    return front[pareto.non_dominated(shares + shares.sum(axis=1, keepdims=True) / STEEPEST_TRADE)]
