"""The scatter of a site's soil, averaged over depth (Vanmarcke 1977).

Given the site's parameters, the strain at a point has a mean m(z), a standard deviation s(z), and the correlation
exp(−2 |τ| / θ) with that at another depth. The compression of all such ground then has

    mean = ∫ m dz,    variance = ∬ s(z) s(z′) exp(−2 |z − z′| / θ) dz dz′

and is taken as lognormal (Fenton 1960). Neither integral depends on how the ground is divided into layers. The total is
shared out among the layers in the same way, by lognormal factors with each one's own variance and correlations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from calib.laws.reading_errors import unit_lognormal
from calib.units import Array
from fragility.variables.spatial import MARKOV

_TINY = 1e-150
"""Keeps a layer that carries no load from dividing nothing by nothing."""


@dataclass(frozen=True, eq=False)
class LayerScatter:
    """One layer, from its `top` to its `base`, with the `mean` and `variance` of its compression.

    `at_top` and `at_base` are the covariances of that with the standard field at its two faces. `score` is a standard
    normal variate of its own.
    """

    top: Any
    base: Any
    mean: Array
    variance: Array
    at_top: Array
    at_base: Array
    score: Array

    @classmethod
    def of(cls, top: Any, heights: Array, mean: Array, sd: Array, score: Array, correlation_length: Any) -> Self:
        """From cells of these `heights`, in each of which the strain has one `mean` and `sd`, all as (cell, draw)."""
        x = 2 * heights / correlation_length
        lost = -np.expm1(-x)
        spread = sd * heights
        at_faces, decays = spread * lost / x, 1 - lost
        variance = (spread * spread * MARKOV.variance_reduction(x / 2)).sum(axis=0)
        at_top = at_base = np.zeros(1)
        reach = np.ones(1)
        for at_face, decay in zip(at_faces, decays, strict=True):
            variance = variance + 2 * at_face * at_base
            at_top, at_base, reach = at_top + reach * at_face, at_base * decay + at_face, reach * decay
        return cls(top, top + heights.sum(axis=0), (mean * heights).sum(axis=0), variance, at_top, at_base, score)


def scatter_factors(layers: Sequence[LayerScatter], correlation_length: Any) -> list[Array]:
    """For each layer, from the top down, what its mean strain is multiplied by in each draw."""
    departures, variance = _departures(layers, correlation_length)
    total = sum((layer.mean for layer in layers), np.full(1, _TINY))
    whole = total * _lognormal(total, variance, sum(departures))
    own = [_lognormal(layer.mean, layer.variance, x) for layer, x in zip(layers, departures, strict=True)]
    scale = whole / (sum(layer.mean * factor for layer, factor in zip(layers, own, strict=True)) + _TINY)
    return [scale * factor for factor in own]


def _departures(layers: Sequence[LayerScatter], correlation_length: Any) -> tuple[list[Array], Array]:
    """Normal departures of the layers' compressions from their means, and the variance of their sum.

    This is the Cholesky factor of their covariance, applied as a Kalman filter. `field` is the standard field at the
    depth that has been reached, as far as the scores above it tell, and `told` is its variance.
    """
    field = told = above = total = np.zeros(1)
    departures, reached = [], layers[0].top
    for layer in layers:
        gap, through = (np.exp(-2 * x / correlation_length) for x in (layer.top - reached, layer.base - layer.top))
        field, told, above = gap * field, gap**2 * told, gap * above
        untold = np.sqrt(np.maximum(layer.variance - layer.at_top**2 * told, 0.0)) + _TINY
        departures.append(layer.at_top * field + untold * layer.score)
        total = total + layer.variance + 2 * layer.at_top * above
        gain = np.clip((layer.at_base - through * layer.at_top * told) / untold, -1.0, 1.0)
        field, told = through * field + gain * layer.score, through**2 * told + gain**2
        above, reached = through * above + layer.at_base, layer.base
    return departures, total


def _lognormal(mean: Array, variance: Array, departure: Any) -> Array:
    """A factor with a mean of 1 on a compression, at the normal score of its `departure`."""
    return unit_lognormal(variance / (mean * mean + _TINY), departure / np.sqrt(variance + _TINY))
