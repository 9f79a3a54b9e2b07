"""Any compression law as a set of isotaches (Bjerrum 1967; as a rate, Yin and Graham 1994).

The law is the *one-day curve*: the strain after τ₀, the length of an oedometer's step. At the stress level y,

    ε = κ y + εi(the greatest y so far) + εv,    exp(εv / C) = 1 + ∫ exp(ε₁(y) / C) dt / τ₀,    C = Cαε / ln 10

κ is the swelling slope. Beyond the *onset* of creep, ε₁ is the rest of the one-day curve, so the rate of creep rises
tenfold for each Cαε by which the strain falls short of that curve. Before the onset ε₁ is negative, and any rest of the
curve is the instant, permanent strain εi. For two straight lines that meet at σ′p, that is the onset, εi = 0 and
ε₁ = (CR − RR) log₁₀(σ′ / σ′p). With C = 0 the strain is the law's own.

A curve with no corner, such as the mean over a site's scatter, has its onset at twice σ′₀, or at any lower σ′p that
its layer was given. Laboratories measure creep after any doubling of the load. Without such a σ′p the ground is *aged*:
at rest it creeps as if it had done so for a million days already, and that age falls to one day as the stress doubles.
"""

from dataclasses import dataclass
from math import e, log
from typing import Any

import numpy as np

from calib.units import Array
from fragility.models.laws.base import Law
from fragility.models.laws.classical import Modulus, Preconsolidated

LINEAR_UNIT = 100.0
"""In kPa. A law that is linear in stress has the stress level y = Δσ′ over this. Any other has y = ln(σ′ / σ′₀)."""

_DOUBLING = log(2)
_AHEAD = _DOUBLING / 2
"""In y: about how far decades of creep carry the apparent σ′p beyond the stress."""
_PIECES = 4
"""The even pieces of a curved law up to the greatest stress. It is exact at their ends, and at the final stress."""
_SHORTEST = 1e-7
"""In y: a piece of no length has no slope."""
_LEAST_SWELLING = 1e-3
"""As a share of the virgin slope. With no stiffness at all in unloading, the pore pressure would be undefined."""
_LEAST_SLOPE = 1e-10
_AGE = 1e6
"""Of aged ground, in units of τ₀. A judgement: 2,700 years, and soft deposits are seldom much younger."""


@dataclass(frozen=True, eq=False)
class Isotaches:
    """A law at the nodes of a layer, as (node, draw). Slopes are strains for a unit of the stress level.

    Attributes:
        linear: Whether the level is linear in stress.
        swelling: κ.
        virgin: The slope of virgin loading, which sets the permeability.
        working: The slope that Mesri's ratio turns into one of creep. For a law with a corner it is the virgin slope,
            and for any other that just beyond the final stress.
        aged: Whether the ground's age sets ε₁ before the onset.
        onset: The level at which ε₁ is 0.
        preconsolidation: σ′p in kPa, and at least σ′₀.
        hinges: For each change of slope, its level and its size in εi and in ε₁.
    """

    linear: bool
    swelling: Any
    virgin: Any
    working: Any
    aged: bool
    onset: Array
    preconsolidation: Array
    hinges: list[tuple[Any, Any, Any]]

    @property
    def plastic(self) -> Any:
        """The slope of ε₁ from the onset to the first hinge beyond it."""
        return np.maximum(self.virgin - self.swelling, 0.0)

    def approach(self, creep: Any) -> Any:
        """The slope of ε₁ before the onset, for this C."""
        return creep * log(_AGE) / _DOUBLING if self.aged else self.plastic


def isotaches(law: Law, initial: Array, greatest: Array, final: Array) -> Isotaches:
    """The `law` at σ′₀ = `initial`, for added stresses up to the `greatest`, of which the `final` one stays."""
    preconsolidation = np.maximum(law.yield_stress(initial), initial)
    if isinstance(law, Preconsolidated):
        return _straight(law, initial, preconsolidation)
    levels = (np.log1p(np.maximum(added, 0.0) / initial) for added in (greatest, final))
    return _curved(law, initial, preconsolidation, *levels)


def _straight(law: Preconsolidated, initial: Array, preconsolidation: Array) -> Isotaches:
    linear = isinstance(law, Modulus)
    unit = LINEAR_UNIT if linear else law.span(np.ones(1), np.full(1, e))
    virgin, swelling = _floored(*(slope * unit for slope in law.slopes()))
    onset = (preconsolidation - initial) / LINEAR_UNIT if linear else np.log(preconsolidation / initial)
    swapped = np.minimum(virgin - swelling, 0.0)
    hinges = [(onset, swapped, 0.0)] if np.any(swapped < 0) else []
    return Isotaches(linear, swelling, virgin, virgin, False, onset, preconsolidation, hinges)


def _curved(law: Law, initial: Array, preconsolidation: Array, greatest: Array, final: Array) -> Isotaches:
    """Straight pieces through points of the law. Beyond the last of them it goes on at the virgin slope."""
    yielding = np.log(preconsolidation / initial)
    aged = not (law.has_corner or law.has_history)
    onset = yielding if law.has_corner else np.where(aged, _DOUBLING, np.minimum(yielding, _DOUBLING))
    virgin_from = np.maximum(yielding, final + _AHEAD - _DOUBLING)
    even = (greatest * (piece + 1) / _PIECES for piece in range(_PIECES))
    points = np.broadcast_arrays(virgin_from, virgin_from + _DOUBLING, final, final + _AHEAD, onset, *even)
    levels = np.maximum(points, _SHORTEST)
    strains = law.curve(initial, initial * np.expm1(levels))
    virgin, swelling = _floored((strains[1] - strains[0]) / _DOUBLING, law.rebound(e * initial, initial))
    working = virgin if law.has_corner else np.maximum((strains[3] - strains[2]) / _AHEAD, _LEAST_SLOPE)
    plastic = np.maximum(virgin - swelling, 0.0)

    levels = np.broadcast_to(levels, strains.shape)
    order = np.argsort(levels, axis=0)
    ends, strains = (np.take_along_axis(each, order, axis=0) for each in (levels, strains))
    lengths, rises = (np.diff(each, axis=0, prepend=0.0) for each in (ends, strains))
    slopes = np.maximum(rises / np.maximum(lengths, _SHORTEST), _LEAST_SWELLING * virgin)
    rest = np.concatenate([slopes, virgin[None]]) - swelling
    starts, middles = (np.concatenate([ends - share * lengths, ends[-1:]]) for share in (1.0, 0.5))
    instant = np.where(middles > onset, np.minimum(rest, 0.0), rest)
    viscous = np.where(middles > onset, np.maximum(rest, 0.0) - plastic, 0.0)
    hinges = list(zip(starts, *(np.diff(each, axis=0, prepend=0.0) for each in (instant, viscous)), strict=True))
    return Isotaches(False, swelling, virgin, working, aged, onset, preconsolidation, hinges)


def _floored(virgin: Any, swelling: Any) -> tuple[Any, Any]:
    virgin = np.maximum(virgin, _LEAST_SLOPE)
    return virgin, np.maximum(swelling, _LEAST_SWELLING * virgin)
