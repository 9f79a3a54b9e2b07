"""Turn independent standard normal modes into a normal field's local averages, conditioned on any known points.

`field_generator` chooses the method. On up to a few thousand cells it is covariance matrix decomposition and simple
kriging, with c for the cells and p for the points:

    field = A modes + W known,  where W = C_cp (C_pp + noise)⁻¹ and A Aᵀ = C_cc − W C_pc
"""

from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from itertools import product
from typing import Protocol

import numpy as np

from calib.errors import InputError
from calib.units import Array
from fragility.variables.fields.cells import Cells, FieldGeometry
from fragility.variables.fields.local_averages import covariance
from fragility.variables.spatial import CorrelationStructure, symmetric_root

MOST_CELLS_WHOLE = 4_500
"""The most cells whose covariance is factored whole. Memory grows with their square, and time faster still."""

# Limits on memory and time. An uncertain length needs a matrix for each node of its grid.
MAX_CELLS = 1_000_000
MAX_CELLS_UNCERTAIN = 2_500
_CACHED_ENTRIES = 2**26  # of those matrices: 0.5 GB

_NEGLIGIBLE = 1e-7  # Modes are added until no cell lacks more than this share of the largest variance.
_LENGTH_STEP = 0.35  # The grid's step in ln θ, at which blending loses under 1% of the variance.


class FieldGenerator(Protocol):
    """A map from so many independent standard normal `modes` to a field's averages over its cells."""

    modes: int

    def __call__(self, modes: Array, known: Array, lengths: list[Array | float]) -> Array:
        """The averages (cell, draw), given `modes` (mode, draw), the `known` values (point, draw or 1) and both θ."""


# Two fields of one soil, and the steps of a sweep over the load, can share the costly factor.
@lru_cache(maxsize=2)
def field_generator(structure: CorrelationStructure, geometry: FieldGeometry, uncertain: bool) -> FieldGenerator:
    """The generator that suits the number of cells, and whether the correlation lengths are `uncertain`."""
    count = len(geometry.cells.x)
    most, condition = (MAX_CELLS_UNCERTAIN, " with an uncertain correlation length") if uncertain else (MAX_CELLS, "")
    if count > most:
        raise InputError(f"a field has {count:,} cells, and the limit is {most:,}{condition}. Use a coarser mesh.")
    if uncertain:
        return UncertainGenerator(structure, geometry)
    if count <= MOST_CELLS_WHOLE:
        return FixedGenerator(structure, geometry)
    distinct, index = _distinct(structure, geometry.cells)
    if len(distinct.x) < count:
        return _Repeating(field_generator(structure, replace(geometry, cells=distinct), False), index)
    from fragility.variables.fields.sequential import SequentialGenerator  # It loads Numba.

    return SequentialGenerator(structure, geometry)


@dataclass(frozen=True)
class _LinearMap:
    """field = from_modes @ modes + from_points @ known."""

    from_modes: Array
    from_points: Array

    def __call__(self, modes: Array, known: Array) -> Array:
        return self.from_modes @ modes + self.from_points @ known


class FixedGenerator:
    """For known correlation lengths. A pivoted Cholesky factor has no more modes than the field needs."""

    def __init__(self, structure: CorrelationStructure, geometry: FieldGeometry) -> None:
        from scipy.linalg.lapack import dpstrf

        matrix, from_points = _conditioned(structure, geometry)
        tolerance = _NEGLIGIBLE * max(matrix.diagonal().max(), _NEGLIGIBLE)
        factor, pivots, rank, _ = dpstrf(matrix.T, tol=tolerance, lower=True, overwrite_a=True)
        self.modes = max(int(rank), 1)
        self._map = _LinearMap(np.tril(factor[:, : self.modes])[np.argsort(pivots)], from_points)

    def __call__(self, modes: Array, known: Array, lengths: list[Array | float]) -> Array:
        return self._map(modes, known)


class UncertainGenerator:
    """For uncertain correlation lengths, which differ from draw to draw.

    A factor for each draw would cost too much. So the fields that a draw's modes give at the four nearest nodes of a
    grid in (ln θ₁, ln θ₂) are blended bilinearly. The factors are symmetric square roots, which change smoothly with θ.
    """

    def __init__(self, structure: CorrelationStructure, geometry: FieldGeometry) -> None:
        self.modes = len(geometry.cells.x)
        self._structure, self._geometry = structure, geometry
        self._cached_map = lru_cache(maxsize=max(4, _CACHED_ENTRIES // self.modes**2))(self._map)

    def __reduce__(self) -> tuple[type, tuple[CorrelationStructure, FieldGeometry]]:
        """Pickled without its cache, which cannot be."""
        return type(self), (self._structure, self._geometry)

    def __call__(self, modes: Array, known: Array, lengths: list[Array | float]) -> Array:
        count = modes.shape[1]
        known = np.broadcast_to(known, (len(known), count))
        field = np.zeros((self.modes, count))
        position = np.array(
            [
                np.log(length / median) / _LENGTH_STEP if np.ndim(length) else np.zeros(count)
                for length, median in zip(lengths, self._structure.lengths, strict=True)
            ]
        )
        field[:, ~np.isfinite(position).all(axis=0)] = np.nan
        position = np.nan_to_num(position, posinf=0.0, neginf=0.0)
        below = np.floor(position)
        for corner in product((0, 1), repeat=2):
            node = below + np.array(corner)[:, None]
            weight = np.prod(1 - np.abs(position - node), axis=0)
            for steps in np.unique(node[:, weight > 0], axis=1).T:
                draws = np.flatnonzero((node == steps[:, None]).all(axis=0) & (weight > 0))
                field[:, draws] += weight[draws] * self._cached_map(*steps)(modes[:, draws], known[:, draws])
        return field

    def _map(self, along: float, across: float) -> _LinearMap:
        """At the node that lies so many steps from the median lengths."""
        first, second = np.exp(_LENGTH_STEP * np.array([along, across])) * self._structure.lengths
        matrix, from_points = _conditioned(replace(self._structure, lengths=(first, second)), self._geometry)
        return _LinearMap(symmetric_root(matrix), from_points)


class _Repeating:
    """Gives each cell the average of the distinct one that `index` names."""

    def __init__(self, of_distinct: FieldGenerator, index: np.ndarray) -> None:
        self.modes, self._of_distinct, self._index = of_distinct.modes, of_distinct, index

    def __call__(self, modes: Array, known: Array, lengths: list[Array | float]) -> Array:
        return self._of_distinct(modes, known, lengths)[self._index]


def _distinct(structure: CorrelationStructure, cells: Cells) -> tuple[Cells, np.ndarray]:
    """The cells that differ, and each cell's number among them. Along an axis whose θ is infinite, none differs."""
    rows = np.array(astuple(cells))
    rows[np.tile(~structure.scaling().any(axis=0), 2)] = 0.0
    _, first, index = np.unique(rows.round(10) + 0.0, axis=1, return_index=True, return_inverse=True)
    return Cells(*rows[:, first]), index.ravel()


def _conditioned(structure: CorrelationStructure, geometry: FieldGeometry) -> tuple[Array, Array]:
    """The cells' covariance given the points, and the simple kriging weights."""
    matrix = covariance(structure, geometry.cells, geometry.cells)
    if not len(geometry.noise):
        return matrix, np.zeros((len(matrix), 0))
    among = covariance(structure, geometry.points, geometry.points) + np.diag(geometry.noise)
    between = covariance(structure, geometry.points, geometry.cells)
    weights: Array = np.linalg.solve(among, between).T.astype(float, copy=False)
    return matrix - weights @ between, weights
