"""Fill that sinks below the water table is buoyed up, and so weighs less on the ground (Low 2008)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from calib.units import WATER_UNIT_WEIGHT, Array
from fragility.caching import per_instance
from fragility.models.settlement.loads import LEAST_LOAD, SURFACE, listed
from fragility.models.settlement.stages import Stage

_TOLERANCE = 1e-11
"""On the buoyancy: far under what a finite difference of the response could see."""
_MOST_ITERATIONS = 60
"""Bisection alone would reach the tolerance in 37."""
_FLATTEST_SLOPE = -0.5
"""The residual's slope is −1 or steeper, since buoyancy lessens the settlement. A much flatter secant is noise."""


@dataclass(frozen=True, eq=False)
class Submergence:
    """The fill of `stages` above the origin of the plan, and the depth of the `water_table`."""

    stages: Sequence[Stage]
    water_table: Any

    def buoyancy(self, shares: Sequence[Any], settlement: Callable[[Array], Array], guess: Any) -> Array:
        """The share f of the load that water carries, when these `shares` of the stages are in place.

            f q = γw × (S(f) − the water table's depth), from 0 up to the height of the fill

        q is the fill's pressure, and S is `settlement`.
        """
        pressure = sum(share * full for share, full in zip(shares, self.pressures, strict=True))
        height = sum(share * full for share, full in zip(shares, self.heights, strict=True))
        falls = (share * s.drawdown for share, s in zip(shares, self.stages, strict=True) if s.drawdown is not None)
        water_table = sum(falls, self.water_table)
        per_metre = WATER_UNIT_WEIGHT / np.maximum(pressure, LEAST_LOAD)

        def residual(buoyancy: Array) -> Array:
            submerged = np.clip(settlement(buoyancy) - water_table, 0.0, height)
            return np.minimum(per_metre * submerged, 1.0) - buoyancy

        return _root(residual, guess)

    @per_instance
    def pressures(self) -> list[Array]:
        """Each stage's pressure on the surface."""
        return [stage.fill_stress(SURFACE)[0] for stage in self.stages]

    @per_instance
    def heights(self) -> list[Any]:
        """Each stage's height of fill. If every load is given as a pressure, all of it may be buoyed up."""
        fills = [[load for load in listed(stage.load) if load.unit_weight is not None] for stage in self.stages]
        if not any(fills):
            return [pressure / WATER_UNIT_WEIGHT for pressure in self.pressures]
        return [sum(load.stress(SURFACE)[0] / load.unit_weight for load in fill) for fill in fills]


def _root(residual: Callable[[Array], Array], guess: Any) -> Array:
    """The root in [0, 1] of a falling function for each draw, or NaN.

    It is the secant method, with bisection wherever a step would leave the bracket.
    """
    low, high, slope = np.zeros(1), np.ones(1), -np.ones(1)
    x = np.atleast_1d(guess)
    y = residual(x)
    for _ in range(_MOST_ITERATIONS):
        if not (unsettled := np.abs(y) > _TOLERANCE).any():
            break
        low = np.where(y > 0, x, low)
        high = np.where(y < 0, x, high)
        secant = x - y / slope
        bracketed = np.where((low <= secant) & (secant <= high), secant, (low + high) / 2)
        next_x = np.where(unsettled, bracketed, x)
        next_y = residual(next_x)
        slope = np.minimum((next_y - y) / np.where(next_x == x, 1.0, next_x - x), _FLATTEST_SLOPE)
        x, y = next_x, next_y
    return np.where(np.abs(y) < np.sqrt(_TOLERANCE), x, np.nan)
