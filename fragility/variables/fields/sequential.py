"""Draw a field on many cells a block at a time, each by simple kriging from its neighbours that are drawn already.

This is sequential Gaussian simulation, or Vecchia's approximation, with a coarse-to-fine order and grouped cells. For a
block b and its neighbours n, with the covariance C of their local averages:

    field_b = W field_n + A modes_b,  where W = C_bn C_nn⁻¹ and A Aᵀ = C_bb − W C_nb

Time and memory grow in proportion to the number of cells, whatever their sizes and whatever θ. The true values at the
known points are drawn first, from their exact distribution given the readings, and then serve as neighbours.
"""

from contextlib import suppress
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from scipy import linalg

from calib.errors import InputError
from calib.units import Array
from fragility.variables.fields.cells import FieldGeometry
from fragility.variables.fields.compiled_averages import Metric, covariance_among
from fragility.variables.fields.neighbours import Indices, blocks
from fragility.variables.spatial import CorrelationStructure, symmetric_root

_NUGGETS = (1e-4, 1e-3, 1e-2)
"""Shares of each cell's variance that are added as independent noise. The first that keeps C positive definite serves.

Neighbours in a smooth field nearly determine each other, and kriging would magnify the quadrature's error.
"""


class _BlockWeights(NamedTuple):
    """The last of `places` are the block's own, and the others its neighbours. `weights` is [W A]."""

    places: Indices
    weights: np.ndarray


class SequentialGenerator:
    """For known correlation lengths and many cells. It has a mode for each cell, coarsest first, and for each point."""

    def __init__(self, structure: CorrelationStructure, geometry: FieldGeometry) -> None:
        self._points = count = len(geometry.noise)
        rectangles = np.ascontiguousarray(np.hstack([astuple(geometry.points), astuple(geometry.cells)]).T, dtype=float)
        self.modes = len(rectangles)
        groups = list(blocks(rectangles[:count], rectangles[count:], structure.scaling()))
        metric = Metric.of(structure)
        self._blocks = _factored(metric, rectangles, groups)
        self._places = np.concatenate([*(own for own, _ in groups), np.arange(count)])

        # Given the readings, with errors of covariance N, the points' errors have the mean N (C + N)⁻¹ known.
        lower, noise = covariance_among(metric, rectangles[:count]), np.diag(geometry.noise)
        among = lower + np.tril(lower, -1).T
        self._error_share = np.linalg.solve(among + noise, noise).T
        self._error_root = symmetric_root(noise - self._error_share * geometry.noise)

    def __call__(self, modes: Array, known: Array, lengths: list[Array | float]) -> Array:
        # Each place holds its mode until its value takes over.
        field = np.empty(modes.shape)
        field[self._places] = modes
        points = field[: self._points]
        points[:] = known - self._error_share @ known + self._error_root @ points
        for places, weights in self._blocks:
            field[places[-len(weights) :]] = weights @ field[places]
        return field[self._points :]


def _factored(metric: Metric, rectangles: Array, groups: list[tuple[Indices, Indices]]) -> list[_BlockWeights]:
    for nugget in _NUGGETS:
        with suppress(linalg.LinAlgError):
            return [_block(metric, rectangles, own, neighbours, nugget) for own, neighbours in groups]
    raise InputError(
        "its covariance cannot be integrated closely enough over cells so much larger than its shorter correlation "
        "length. Use a longer one, or no rotation."
    )


def _block(metric: Metric, rectangles: Array, own: Indices, neighbours: Indices, nugget: float) -> _BlockWeights:
    """With C = L Lᵀ over the neighbours and then the block, W = L_bn L_nn⁻¹ and A = L_bb."""
    places, split = np.concatenate([neighbours, own]), len(neighbours)
    matrix = covariance_among(metric, rectangles[places])
    matrix[np.diag_indices_from(matrix)] *= 1 + nugget
    upper = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    kriging = linalg.solve_triangular(upper[:split, :split], upper[:split, split:], check_finite=False)
    return _BlockWeights(places, np.hstack([kriging.T, upper[split:, split:].T], dtype=np.float32))
