"""The weighted sample on the coarsest mesh: independent runs of subset simulation, or of plain sampling."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.estimators.multilevel.shifts import Shifts
from fragility.estimators.sampling import subset_simulation
from fragility.estimators.sampling.sample import Events, Sample
from fragility.estimators.sampling.tally import Tally

_LINEAR_BELOW = 0.05
"""As a share of the typical demand."""
_COMMON = 0.05
"""A level of which this share fails needs no further one."""
_WIDENING = 1.5
"""On the sd of the shifts, in choosing what to refine, since that is known only roughly."""
_RECORDED = 128
_CLEAR = 1e-4
"""A realisation with less than this chance of changing sides is never refined."""


@dataclass(frozen=True, eq=False)
class HeightScale:
    """Heights are asinh(demand / `unit`). Shifts of that are relative, and yet the demand may pass through zero."""

    unit: float
    levels: Array

    @classmethod
    def of(cls, values: Array, levels: Array) -> Self:
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        return cls(_LINEAR_BELOW * float(np.median(sizes)) if len(sizes) else 1.0, levels)

    def height(self, values: Array) -> Array:
        return np.arcsinh(values / self.unit)

    def shifted(self, values: Array, shift: float) -> Array:
        return self.unit * np.sinh(self.height(values) + shift)

    @property
    def limits(self) -> Array:
        """The heights of the thresholds."""
        return self.height(self.levels)


@dataclass(frozen=True, eq=False)
class CoarseSample:
    """Realisations whose `weights`, summed over any event and divided by the number of `units`, estimate it.

    A unit is a member of a first population with all its descendants, and `family` says which each realisation is in.
    `u` is kept only for the `near` ones, which may be refined. The `tally` is of the demand with its mean shift.
    `highest` is a few of the first run's failures, weighted to stand for them all.
    """

    heights: Array
    weights: Array
    family: np.ndarray
    near: np.ndarray
    u: Array
    tally: Tally
    highest: Sample

    @property
    def units(self) -> int:
        return self.tally.units

    def __add__(self, other: "CoarseSample") -> "CoarseSample":
        return CoarseSample(
            np.r_[self.heights, other.heights],
            np.r_[self.weights, other.weights],
            np.r_[self.family, other.family + self.units],
            np.r_[self.near, other.near + len(self.heights)],
            np.r_[self.u, other.u],
            self.tally + other.tally,
            self.highest,
        )

    def estimate(self, terms: Array) -> tuple[Array, Array]:
        """The mean and standard error, for each threshold, of `terms` (threshold, realisation)."""
        by_unit = np.array([np.bincount(self.family, self.weights * row, self.units) for row in terms])
        return by_unit.mean(axis=1), by_unit.std(axis=1, ddof=1) / np.sqrt(self.units)


def doubtfulness(shifts: Shifts, heights: Array, level: int, limits: Array) -> Array:
    """As (limit, draw), the variance of whether each will fail. An undefined one may go either way."""
    failing = shifts.failing(heights, level, limits, _WIDENING)
    variance = np.where(np.isnan(heights), 0.25, failing * (1 - failing))
    return np.where(variance > _CLEAR, variance, 0.0)


def descended(
    demand: Demand, first: Sample, scale: HeightScale, shifts: Shifts, deepest: int, rng: np.random.Generator
) -> CoarseSample:
    """One run from its `first` population, down to a level in which even the rarest failure is common.

    Each level but the last gives its members that do not pass to the next, so together they cover the whole space.
    """
    sample, family = first[:0], np.zeros(0, dtype=int)
    for level in subset_simulation.levels(demand, 1.0, first, deepest, rng):
        rarest = shifts.failing(scale.height(level.sample.values), 0, scale.limits).mean(axis=1).min()
        last = level.last or rarest >= _COMMON
        rows = np.arange(len(level.sample)) if last else level.left
        sample, family = sample + level.sample[rows], np.r_[family, level.ancestors[rows]]
        if last:
            break
    heights, values = scale.height(sample.values), scale.shifted(sample.values, shifts.mean(0))
    failure = Events(demand.levels, np.zeros(len(demand.levels), dtype=bool))
    tally = Tally.of(demand, failure, sample.u, values, sample.weights, family=family, units=len(first))
    near = np.flatnonzero(doubtfulness(shifts, heights, 0, scale.limits).any(axis=0))
    failed = np.flatnonzero(failure.any_hit(values) | (heights == np.fmax.reduce(heights)))
    failed = failed[np.argsort(heights[failed])][:: -(-len(failed) // min(_RECORDED, len(first) // 4)) or 1]
    return CoarseSample(heights, sample.weights, family, near, sample.u[near], tally, sample[failed])
