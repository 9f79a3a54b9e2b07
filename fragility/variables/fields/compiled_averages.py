"""The covariance of local averages in compiled code, for fields that need it between many small groups of cells.

The integral is that of `local_averages`, whose words this shares. Here each pair of cells gets only the quadrature
points that it needs. The lag in units of θ is written as

    r² = (α τx)² + (β (τz − κ τx))²

so that the inner integral, over τz, can be split where ρ peaks, even in a rotated field.
"""

from math import exp, hypot, pi, sqrt
from typing import NamedTuple, Self

import numpy as np

from calib.jit import compilable, compiled, inlined
from calib.units import Array
from fragility.variables.spatial import MODELS, CorrelationStructure

# Judgements, which keep the error near 10⁻⁵ of the variance.
_SMOOTH = 0.25  # Three points serve an axis on which the lag is within this many θ of its mean, clear of the cusp.
_POINTS_APART, _POINTS_TOUCHING = 3, 5  # The fewest in a piece of the piecewise rule.
_POINTS_PER_LENGTH = 3.0  # More for each θ that the piece spans.
_MOST_POINTS = 12

_PIECES = 4
_TINY = 1e-300

# Row n holds the Gauss–Legendre rule of n points.
_NODES, _WEIGHTS = np.zeros((2, _MOST_POINTS + 1, _MOST_POINTS))
for _count in range(1, _MOST_POINTS + 1):
    _NODES[_count, :_count], _WEIGHTS[_count, :_count] = np.polynomial.legendre.leggauss(_count)


class Metric(NamedTuple):
    """A correlation structure as plain numbers: α, β and κ, and the model with its reach."""

    alpha: float
    beta: float
    kappa: float
    gaussian: bool
    reach: float

    @classmethod
    def of(cls, structure: CorrelationStructure) -> Self:
        (xx, xz), (zx, zz) = structure.scaling()
        beta = hypot(xz, zz)
        if beta == 0:
            alpha, kappa = hypot(xx, zx), 0.0
        else:
            alpha, kappa = abs(xx * zz - xz * zx) / beta, -(xx * xz + zx * zz) / beta**2
        return cls(float(alpha), beta, float(kappa), structure.model == "gaussian", MODELS[structure.model].reach)


@compiled
def covariance_among(metric: Metric, cells: Array) -> Array:
    """The lower triangle of the covariance of `cells`, each a row of x, depth, width and height."""
    alpha, beta, kappa, gaussian, reach = metric
    per_width = hypot(alpha, beta * kappa)
    matrix = np.zeros((len(cells), len(cells)))
    in_x, in_depth = np.empty((2, _PIECES * _MOST_POINTS)), np.empty((2, _PIECES * _MOST_POINTS))
    for i in range(len(cells)):
        for j in range(i + 1):
            dx, a, b = cells[i, 0] - cells[j, 0], cells[i, 2], cells[j, 2]
            dz, c, d = cells[i, 1] - cells[j, 1], cells[i, 3], cells[j, 3]
            foot_x, foot_depth = (a + b) / 2, (c + d) / 2
            gap_x = alpha * max(abs(dx) - foot_x, 0.0)
            gap_depth = beta * max(abs(dz - kappa * dx) - foot_depth - abs(kappa) * foot_x, 0.0)
            gap = sqrt(gap_x * gap_x + gap_depth * gap_depth)  # No two points of the cells are closer.
            if gap > reach:
                continue
            smooth = _SMOOTH if gaussian else min(_SMOOTH, gap)
            fewest = _POINTS_APART if gap > max(per_width * foot_x, beta * foot_depth) / 4 else _POINTS_TOUCHING
            if per_width * foot_x <= smooth:
                columns = _three_points(in_x, dx, a, b)
            else:
                columns = _piecewise(in_x, dx, a, b, 0.0, reach / max(alpha, _TINY), per_width, fewest)
            tall = beta * foot_depth > smooth
            rows = 0 if tall else _three_points(in_depth, dz, c, d)
            total = 0.0
            for column in range(columns):
                along, peak = alpha * in_x[0, column], kappa * in_x[0, column]
                if tall and (column == 0 or kappa != 0):
                    rows = _piecewise(in_depth, dz, c, d, peak, reach / beta, beta, fewest)
                inner = 0.0
                for row in range(rows):
                    across = beta * (in_depth[0, row] - peak)
                    inner += in_depth[1, row] * _correlation(along * along + across * across, gaussian)
                total += in_x[1, column] * inner
            matrix[i, j] = total
    return matrix


@inlined
def _correlation(squared_lag: float, gaussian: bool) -> float:
    return exp(-pi * squared_lag if gaussian else -2 * sqrt(squared_lag))


@inlined
def _three_points(rule: Array, lag: float, a: float, b: float) -> int:
    """Write the nodes and weights that match five moments of the lag's density into `rule`; return their number."""
    a2, b2 = a * a, b * b
    second_moment = (a2 + b2) / 12
    if second_moment == 0:
        rule[0, 0], rule[1, 0] = lag, 1.0
        return 1
    squared_offset = ((a2 * a2 + b2 * b2) / 80 + a2 * b2 / 24) / second_moment
    offset, outer = sqrt(squared_offset), second_moment / (2 * squared_offset)
    rule[0, 0], rule[0, 1], rule[0, 2] = lag - offset, lag, lag + offset
    rule[1, 0], rule[1, 1], rule[1, 2] = outer, 1 - 2 * outer, outer
    return 3


@compilable
def _piecewise(
    rule: Array, lag: float, a: float, b: float, cusp: float, reach: float, scale: float, fewest: int
) -> int:
    """The same for Gauss rules between the density's corners and the `cusp`, within `reach` of it. `scale` is 1 / θ."""
    foot, top = (a + b) / 2, abs(a - b) / 2
    low, end = max(lag - foot, cusp - reach), min(lag + foot, cusp + reach)
    sliver = 1e-6 * min(foot, reach)  # Corners that differ only by rounding count as one.
    written = 0
    while low < end - sliver:
        high = end
        for corner in (lag - top, lag + top, cusp):
            if low + sliver < corner < high:
                high = corner
        half = (high - low) / 2
        count = int(min(fewest + _POINTS_PER_LENGTH * scale * (high - low), _MOST_POINTS))
        for k in range(count):
            node = low + half * (1 + _NODES[count, k])
            density = min((foot - abs(node - lag)) / max(min(a, b), _TINY), 1.0) / max(a, b)
            rule[0, written], rule[1, written] = node, half * _WEIGHTS[count, k] * density
            written += 1
        low = high
    return written
