"""Choose realisations to run on the next mesh, and add up what they change."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from calib.units import Array
from fragility.estimators.multilevel.coarse import CoarseSample
from fragility.estimators.multilevel.shifts import Shifts

_RESOLVED = 0.4
"""About how much of the variance of a realisation's side one more mesh takes away."""
_SCALES = np.geomspace(1.0, 1e4, 200)


@dataclass(frozen=True, eq=False)
class Refined:
    """Realisations on one mesh: their `rows` in the coarse sample, and their `chances` of having come so far.

    `heights` are theirs on this mesh, and `before` on the last.
    """

    rows: np.ndarray
    chances: Array
    heights: Array
    before: Array

    def __add__(self, other: "Refined") -> "Refined":
        return Refined(*map(np.concatenate, zip(astuple(self), astuple(other), strict=True)))


def chances(importance: Array, allowed: float, fewest: int, most: int) -> Array:
    """Those of being refined: in proportion to `importance` up to 1, which gives the least variance for their sum.

    `importance` is the sd of what each would add to an estimate if all were refined. The chances are as low as leaves
    the `allowed` variance, though they add up to no fewer than `fewest` and no more than `most`.
    """
    if not importance.any():
        return importance
    for scale in _SCALES * min(fewest, most) / importance.sum():
        found = np.minimum(scale * importance, 1.0)
        taken = found > 0
        variance = _RESOLVED * importance[taken] ** 2 @ (1 / found[taken] - 1)
        if found.sum() >= most or (variance <= allowed and found.sum() >= min(fewest, taken.sum()) - 0.5):
            break
    return found * min(most / found.sum(), 1.0)


def picked(chances: Array, heights: Array, rng: np.random.Generator) -> np.ndarray:
    """Rows with these chances, by systematic sampling in the order of height, which spreads them evenly."""
    order = np.argsort(heights)
    passed = np.floor(np.cumsum(chances[order]) + rng.random())
    return np.sort(order[np.diff(passed, prepend=0.0) > 0])


def terms(sample: CoarseSample, refined: Sequence[Refined], shifts: Shifts, limits: Array) -> Array:
    """As (limit, realisation), unbiased estimates of each one's probability of failure, given the finest mesh."""
    found = shifts.failing(sample.heights, 0, limits)
    for level, each in enumerate(refined, 1):
        change = shifts.failing(each.heights, level, limits) - shifts.failing(each.before, level - 1, limits)
        found[:, each.rows] += change / each.chances
    return found
