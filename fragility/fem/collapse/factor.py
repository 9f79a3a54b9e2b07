"""The factor of a stiffness matrix, packed for solving many right-hand sides side by side.

SciPy has no sparse Cholesky factor, and its LU takes several times the memory. This is the multifrontal method (Duff
and Reid 1983): each group of unknowns is eliminated by LAPACK from a small dense matrix, its front, and what remains of
that is added to a later front.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from calib.units import Array
from fragility.fem.collapse.dissection import fronts
from fragility.fem.element import Elements
from fragility.fem.mesh import FIXED, Indices

PANEL = 4
"""Columns in a panel. Four keep eight AVX2 sums in flight, which is what its multipliers need to stay busy."""


class Factor(NamedTuple):
    """K = L D Lᵀ, where D is block diagonal and L is a row of panels with identity blocks on the diagonal.

    Panel k has the `entries` (entry, 4) in the `rows` from `starts[k]` to `starts[k + 1]`. `inverses` holds D⁻¹.
    """

    starts: np.ndarray
    rows: np.ndarray
    entries: np.ndarray
    inverses: np.ndarray


class _Columns(NamedTuple):
    """One front's columns of the Cholesky factor. The first of its `rows` are also the numbers of those columns."""

    rows: Indices
    values: Array


def factored(elements: Elements, matrices: Array, loads: Array) -> tuple[Factor, Indices, Array]:
    """The factor of K, each unknown's row in it, and K⁻¹ `loads` in double precision.

    K is the sum of the elements' `matrices` (element, 16, 16), and must be positive definite. Each front is filled up
    to whole panels by rows of the identity, which belong to no unknown.
    """
    groups = fronts(elements)
    bounds = PANEL * np.cumsum([0, *(-(-len(group) // PANEL) for group in groups)])
    rows = np.empty(elements.size, dtype=np.intp)
    for start, group in zip(bounds, groups, strict=False):
        rows[group] = start + np.arange(len(group))
    table = np.where(elements.unknowns == FIXED, bounds[-1], rows[elements.unknowns]).reshape(-1, 16)
    cholesky = list(_eliminated(table, matrices, bounds, [len(group) for group in groups]))

    padded_loads = np.zeros(bounds[-1])
    padded_loads[rows] = loads
    counts, *parts = map(np.concatenate, zip(*map(_panels, cholesky), strict=True))
    factor = Factor(np.r_[0, np.cumsum(counts)].astype(np.uint32), *parts)
    return factor, rows, _solved(cholesky, padded_loads)[rows]


def _eliminated(table: Indices, matrices: Array, bounds: Indices, counts: list[int]) -> Iterator[_Columns]:
    """Front k eliminates the rows between `bounds` k and k + 1, of which `counts[k]` are unknowns.

    `table` gives each element's rows, with the last of `bounds` for a fixed displacement.
    """
    fixed = bounds[-1]
    # An element, like the remainder of a front, goes to the front that eliminates the first of its rows.
    owners = np.searchsorted(bounds, table.min(axis=1), side="right") - 1
    remainders: dict[int, list[tuple[Indices, Array]]] = defaultdict(list)
    for number, count in enumerate(counts):
        own, members = np.arange(bounds[number], bounds[number + 1]), np.flatnonzero(owners == number)
        inherited = remainders.pop(number, [])
        rows = np.unique(np.concatenate([own, table[members].ravel(), *(rows for rows, _ in inherited), [fixed]]))
        front = np.zeros((len(rows), len(rows)))
        at = np.searchsorted(rows, table[members])
        np.add.at(front.ravel(), (len(rows) * at[:, :, None] + at[:, None]).ravel(), matrices[members].ravel())
        for their_rows, remainder in inherited:
            at = np.searchsorted(rows, their_rows)
            front[np.ix_(at, at)] += remainder
        width = len(own)
        front[range(count, width), range(count, width)] = 1.0

        diagonal = linalg.cholesky(front[:width, :width], lower=True, check_finite=False)
        below = linalg.solve_triangular(diagonal, front[:width, width:-1], lower=True, check_finite=False).T
        if len(later := rows[width:-1]):
            parent = int(np.searchsorted(bounds, later[0], side="right")) - 1
            remainders[parent].append((later, front[width:-1, width:-1] - below @ below.T))
        yield _Columns(rows[:-1], np.vstack([diagonal, below]))


def _panels(columns: _Columns) -> tuple[Indices, np.ndarray, np.ndarray, np.ndarray]:
    """Each panel's number of entries, then the `rows`, `entries` and `inverses` of a `Factor`.

    For a panel's block C on the diagonal of the Cholesky factor, and the rows R below it, D = C Cᵀ and L = R C⁻¹.
    """
    height, width = columns.values.shape
    panels = columns.values.reshape(height, -1, PANEL).swapaxes(0, 1)
    diagonal_rows = np.arange(width).reshape(-1, PANEL)
    inverse = np.linalg.inv(np.take_along_axis(panels, diagonal_rows[:, :, None], axis=1))
    kept = (np.arange(height) > diagonal_rows[:, -1:]) & panels.any(axis=2)
    return (
        kept.sum(axis=1),
        columns.rows[np.nonzero(kept)[1]].astype(np.uint32),
        (panels @ inverse)[kept].astype(np.float32),
        (inverse.swapaxes(1, 2) @ inverse).astype(np.float32),
    )


def _solved(cholesky: list[_Columns], loads: Array) -> Array:
    """K⁻¹ `loads`, by substitution forward and then back."""
    x = loads.copy()
    for rows, values in cholesky:
        own, later = np.split(rows, [width := values.shape[1]])
        x[own] = linalg.solve_triangular(values[:width], x[own], lower=True, check_finite=False)
        x[later] -= values[width:] @ x[own]
    for rows, values in reversed(cholesky):
        own, later = np.split(rows, [width := values.shape[1]])
        rest = x[own] - x[later] @ values[width:]
        x[own] = linalg.solve_triangular(values[:width], rest, trans="T", lower=True, check_finite=False)
    return x
