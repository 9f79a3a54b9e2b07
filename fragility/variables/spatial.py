"""Spatial correlation: the models that random fields, footings and `Measured` all use.

A model gives the correlation ρ of a stationary process at two points a lag τ apart. Its one length is the scale of
fluctuation θ, which the arguments `correlation_length` and `scale_of_fluctuation` both mean:

    θ = ∫ ρ(τ) dτ, over all τ from −∞ to ∞

The average of the process over a length L has Γ² times the variance at a point. This variance reduction is

    Γ²(L) = (2 / L) ∫ (1 − τ/L) ρ(τ) dτ, from 0 to L

It falls from 1 at L = 0 towards θ / L, so a long interval acts as L / θ independent ones. `fields.local_averages`
extends it to the covariance of any two intervals or rectangles.

Source: Vanmarcke, Random Fields: Analysis and Synthesis, MIT Press.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import special

from calib.units import Array

ModelName: TypeAlias = Literal["markov", "gaussian"]

_SHORTEST = 1e-6  # The closed forms of Γ² are 0/0 at L = 0, and within this of 1 here.
_LONGEST = 1e12  # m. Stands in for an infinite θ where that would be multiplied by 0.


class CorrelationModel(ABC):
    """A correlation function. Lags and lengths are given in units of θ, from 0 up, as numbers or arrays."""

    reach: float
    """The lag beyond which ρ < 10⁻⁵."""

    @abstractmethod
    def correlation(self, lag: Any) -> Array:
        """ρ at `lag` = |τ| / θ."""

    @abstractmethod
    def variance_reduction(self, length: Any) -> Array:
        """Γ² of the average over `length` = L / θ."""


class Markov(CorrelationModel):
    """The exponential model, whose realisations are rough at every scale:

    ρ = exp(−2 |τ| / θ)
    Γ² = 2 (x − 1 + exp(−x)) / x², with x = 2 L / θ
    """

    reach = 6.0

    def correlation(self, lag: Any) -> Array:
        return np.exp(-2 * lag)

    def variance_reduction(self, length: Any) -> Array:
        x = np.maximum(2 * length, _SHORTEST)
        return 2 * (x + np.expm1(-x)) / x**2


class Gaussian(CorrelationModel):
    """The squared exponential model, whose realisations are smooth:

    ρ = exp(−π τ² / θ²)
    Γ² = (√π x erf(x) − 1 + exp(−x²)) / x², with x = √π L / θ
    """

    reach = 2.0

    def correlation(self, lag: Any) -> Array:
        return np.exp(-np.pi * lag**2)

    def variance_reduction(self, length: Any) -> Array:
        x = np.maximum(np.sqrt(np.pi) * length, _SHORTEST)
        return (np.sqrt(np.pi) * x * special.erf(x) + np.expm1(-(x**2))) / x**2


MARKOV = Markov()
MODELS: dict[str, CorrelationModel] = {"markov": MARKOV, "gaussian": Gaussian()}


@dataclass(frozen=True)
class CorrelationStructure:
    """A correlation model in a vertical plane, with a θ for each of two axes: ρ is taken at √((τ₁/θ₁)² + (τ₂/θ₂)²).

    The first of `lengths`, in m, is along an axis that dips by `rotation` degrees towards larger x, and the second is
    across it. Either may be infinite.
    """

    lengths: tuple[float, float]
    model: ModelName = "markov"
    rotation: float = 0.0

    def distance(self, dx: Array | float, dz: Array | float) -> Array:
        """A lag of `dx` horizontally and `dz` downwards, in units of θ."""
        if self.rotation:
            cos, sin = self._direction()
            dx, dz = cos * dx + sin * dz, cos * dz - sin * dx
        along, across = self.lengths
        return np.sqrt((dx / along) ** 2 + (dz / across) ** 2)

    def scaling(self) -> Array:
        """The matrix that turns a lag (dx, dz) into its parts along the two axes, in units of θ."""
        cos, sin = self._direction()
        return np.array([[cos, sin], [-sin, cos]]) / np.array(self.lengths)[:, None]

    def correlation(self, dx: Array, dz: Array) -> Array:
        return MODELS[self.model].correlation(self.distance(dx, dz))

    def reach(self) -> tuple[float, float]:
        """The lags in x and in depth, in m, beyond which ρ is negligible."""
        cos, sin = self._direction()
        along, across = np.minimum(self.lengths, _LONGEST) * MODELS[self.model].reach
        return float(np.hypot(along * cos, across * sin)), float(np.hypot(along * sin, across * cos))

    def _direction(self) -> np.ndarray:
        """The cosine and sine of the dip, rounded so that a right angle gives an exact 0."""
        angle = np.radians(self.rotation)
        return np.round([np.cos(angle), np.sin(angle)], 15)


def symmetric_root(covariance: Array) -> Array:
    """C^½. Unlike a Cholesky factor, it changes smoothly with C and does not depend on the order of the places."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
