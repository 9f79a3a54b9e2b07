"""The covariance between the averages of a stationary standard normal field over rectangles.

It is the mean of ρ over a random point in each rectangle (Vanmarcke):

    Cov = ∫∫ ρ(τx, τz) fx(τx) fz(τz) dτx dτz

where f, the density of the lag along one axis, is a trapezoid. Three quadrature points an axis are enough where ρ is
smooth over both rectangles. Pairs that come near its cusp at τ = 0 get a piecewise Gauss rule.

Along one axis, a pair of cells is described by the `lag` between their centres and by their sizes `a` and `b`.
"""

from typing import TypeAlias

import numpy as np

from calib.units import Array
from fragility.variables.fields.cells import Cells
from fragility.variables.spatial import CorrelationStructure

_Rule: TypeAlias = tuple[Array, Array]
"""Quadrature nodes and weights, as (node, ...)."""

# These three are a judgement, which keeps the error within 0.1% of the variance against the closed forms.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NEAR = 2.0  # Cells are near each other when their centres are less than this many mean sizes apart.
_THIN = 0.05  # Cells are thin along an axis when they span less than this share of the other axis, and of 2θ.

# Few enough to stay in the cache.
_PAIRS_AT_ONCE = 2**14
_NEAR_PAIRS_AT_ONCE = 512

_TINY = 1e-300  # Replaces a point's size of 0 as a divisor.


def covariance(structure: CorrelationStructure, first: Cells, second: Cells) -> Array:
    """The covariance of each of the `first` cells' averages with each of the `second`. A cell may be a point."""
    symmetric = first is second
    matrix = np.empty((len(first.x), len(second.x)))
    near_pairs, near_places = [], []
    step = max(1, _PAIRS_AT_ONCE // len(second.x))
    for start in range(0, len(first.x), step):
        rows = slice(start, start + step)
        # A symmetric matrix needs only its lower triangle.
        columns = slice(0, start + step if symmetric else None)
        dx, a, b, dz, c, d = pairs = _pairs(structure, first, second, rows, columns)
        matrix[rows, columns] = _integral(structure, _three_points(dx, a, b), _three_points(dz, c, d))
        span_x, span_depth = _spans(structure, a + b, c + d)
        row, column = np.nonzero(structure.distance(dx, dz) < _NEAR * (span_x + span_depth) / 2)
        near_pairs.append(np.array([part[row, column] for part in pairs]))
        near_places.append(np.array([row + start, column]))
    row, column = np.hstack(near_places)
    # A regular mesh has few distinct near pairs. Adding 0 turns −0 into 0.
    distinct, index = np.unique(np.hstack(near_pairs).round(10) + 0.0, axis=1, return_inverse=True)
    matrix[row, column] = _near_covariance(structure, distinct)[index.ravel()]
    if symmetric:
        for k in range(len(matrix)):
            matrix[k, k:] = matrix[k:, k]
    return matrix


def _pairs(structure: CorrelationStructure, first: Cells, second: Cells, rows: slice, columns: slice) -> list[Array]:
    """The lag and the two sizes in x, and then in depth, each as (row, column)."""
    in_x = [first.x[rows, None] - second.x[columns], first.width[rows, None], second.width[columns]]
    in_depth = [first.depth[rows, None] - second.depth[columns], first.height[rows, None], second.height[columns]]
    # An axis along which θ is infinite is set to zero, so that more pairs are found to be equal.
    if structure.distance(1.0, 0.0) == 0:
        in_x = [np.zeros_like(part) for part in in_x]
    if structure.distance(0.0, 1.0) == 0:
        in_depth = [np.zeros_like(part) for part in in_depth]
    return list(np.broadcast_arrays(*in_x, *in_depth))


def _spans(structure: CorrelationStructure, width: Array, height: Array) -> tuple[Array, Array]:
    """A width and a height in units of θ."""
    return width * structure.distance(1.0, 0.0), height * structure.distance(0.0, 1.0)


def _near_covariance(structure: CorrelationStructure, pairs: Array) -> Array:
    """For `pairs` whose lags come near the cusp."""
    span_x, span_depth = _spans(structure, pairs[1] + pairs[2], pairs[4] + pairs[5])
    # Along an axis on which the cells are thin, three points still do: averaging over the other smooths the cusp away.
    wide = span_x > _THIN * np.minimum(span_depth, 2)
    tall = span_depth > _THIN * np.minimum(span_x, 2)
    reach_x, reach_depth = structure.reach()
    values = np.empty(pairs.shape[1])
    for is_wide, is_tall in np.unique([wide, tall], axis=1).T:
        members = np.flatnonzero((wide == is_wide) & (tall == is_tall))
        for chosen in np.array_split(members, 1 + len(members) // _NEAR_PAIRS_AT_ONCE):
            dx, a, b, dz, c, d = pairs[:, chosen]
            in_x = _piecewise(dx, a, b, reach_x) if is_wide else _three_points(dx, a, b)
            in_depth = _piecewise(dz, c, d, reach_depth) if is_tall else _three_points(dz, c, d)
            values[chosen] = _integral(structure, in_x, in_depth)
    return values


def _integral(structure: CorrelationStructure, in_x: _Rule, in_depth: _Rule) -> Array:
    dz, depth_weights = in_depth
    total = np.zeros(dz.shape[1:])
    for dx, weight in zip(*in_x, strict=True):
        total += weight * (depth_weights * structure.correlation(dx, dz)).sum(axis=0)
    return total


def _three_points(lag: Array, a: Array, b: Array) -> _Rule:
    """The Gauss rule of three points for the lag's density, which matches its first five moments."""
    a2, b2 = a * a, b * b
    second_moment = (a2 + b2) / 12
    fourth_moment = (a2 * a2 + b2 * b2) / 80 + a2 * b2 / 24
    squared_offset = fourth_moment / np.maximum(second_moment, _TINY)
    offset = np.sqrt(squared_offset)
    outer = second_moment / np.maximum(2 * squared_offset, _TINY)
    return np.array([lag - offset, lag, lag + offset]), np.array([outer, 1 - 2 * outer, outer])


def _piecewise(lag: Array, a: Array, b: Array, reach: float) -> _Rule:
    """Gauss rules between the corners of the lag's density and the cusp at 0, as far as ρ reaches."""
    foot, top = (a + b) / 2, np.abs(a - b) / 2  # the trapezoid's half-widths
    cusp = np.clip(0.0, lag - foot, lag + foot)
    corners = np.sort([lag - foot, lag - top, lag + top, lag + foot, cusp], axis=0)
    corners = np.clip(corners, -reach, reach)
    half = np.diff(corners, axis=0)[:, None] / 2
    nodes = corners[:-1, None] + half * (1 + _NODES[:, None])
    density = np.clip((foot - np.abs(nodes - lag)) / np.maximum(np.minimum(a, b), _TINY), 0, 1) / np.maximum(a, b)
    return nodes.reshape(-1, len(lag)), (half * _WEIGHTS[:, None] * density).reshape(-1, len(lag))
