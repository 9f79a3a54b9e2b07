"""The flow of pore water through layers and to drains, in finite volumes.

    mv ∂u/∂t = ∂/∂z (cv mv ∂u/∂z) − λ mv u + mv ∂σ/∂t

This is Terzaghi's equation for the excess pore pressure u, with a sink for Barron's radial flow at the rate λ. The
permeability is cv mv γw, so flow is continuous between layers. In one layer the solution is Carrillo's product,
1 − U = (1 − Uv) (1 − Uh). Over the cells it is M u′ = −K u + M σ′, where M is diagonal and K is tridiagonal.
"""

from typing import Any

import numpy as np

from calib.units import Array
from fragility.caching import per_instance
from fragility.models.settlement.column import Column
from fragility.models.settlement.depth_rule import LayerMesh
from fragility.models.settlement.drains import Drains, Outlets
from fragility.models.settlement.layers import LEAST_CV, Stratum

FOR_EVER = 1e8
"""In days: long enough for any layer to reach a steady state."""
SHORTEST_PATH = 0.1
"""As a share of the first length. A guard against a draw whose strain nears or passes 1."""


class Flow:
    """The cells of all the layers of a column, for `count` draws. Arrays have the shape (cell, draw).

    `owner` is the column's node that each cell belongs to.
    """

    def __init__(self, column: Column, outlets: Outlets, count: int) -> None:
        meshes = column.meshes
        self.owner = column.owner
        self._outlets = outlets
        self._layer = np.repeat(np.arange(len(meshes)), [len(mesh.owner) for mesh in meshes])
        self._free_draining = np.array([stratum.layer.free_draining for stratum in column.strata], bool)[self._layer]
        self._weights = np.where(self._free_draining, 0.0, np.concatenate([mesh.cells.weights for mesh in meshes]))
        layers = zip(column.strata, meshes, column.compressibility(), strict=True)
        cells = []
        for stratum, mesh, mv in layers:
            heights, *conduction = cell_flow(stratum, mesh, mv, outlets.drains)
            cells.append([np.broadcast_to(each, (len(heights), count)) for each in (mv * heights, *conduction)])
        self._storage, self._resistance_up, self._resistance_down, self._to_drains = np.concatenate(cells, axis=1)
        # K is kept for as long as the same outlets are open.
        self._opened: Array | None = None

    def undrained(self, pressure: Array, rise: Array) -> Array:
        """u just after the total stress makes a sudden `rise`, which the water takes unless it drains freely."""
        return pressure + np.where(self._free_draining[:, None], 0.0, rise)

    def advance(self, pressure: Any, rise: Any, start: Any, days: Any, strain: Array | None = None) -> Array:
        """u `days` after day `start`, when it was `pressure`, while the total stress makes a steady `rise`.

        A `strain` (layer, draw) shortens the vertical paths. That acts as cv / (1 − ε)², since Tv = cv t / H².
        """
        from fragility.models.settlement.diffusion import advance  # It loads Numba.

        opened = self._outlets.open_at(start)
        if strain is not None:
            matrix = self._conductances(opened, np.maximum(1 - strain, SHORTEST_PATH)[self._layer] ** 2)
        else:
            if self._opened is None or not np.array_equal(opened, self._opened):
                self._opened, self._matrix = opened, self._conductances(opened, 1.0)
            matrix = self._matrix
        shape = self._storage.shape
        after = advance(self._storage, *matrix, _full(pressure, shape), _full(rise, shape), _full(days, shape[1:]))
        after[self._free_draining] = 0.0
        return after

    def at_nodes(self, pressure: Array) -> Array:
        """The mean over the cells of each node."""
        one_cell_each = len(self.owner) == self.owner[-1] + 1
        return pressure if one_cell_each else self._node_means @ pressure

    @per_instance
    def lag(self) -> Array:
        """∫ (1 − U) dt in days for each cell, with the last outlets: the mean time that its water takes to leave.

        By superposition it is the steady u under a load that rises by 1 kPa a day.
        """
        return FOR_EVER * self.advance(0.0, 1.0, np.inf, FOR_EVER)

    def layer_means(self, values: Array) -> Array:
        """The mean over each layer's cells, as (layer, draw)."""
        return self._weights_by(self._layer) @ values

    @per_instance
    def _node_means(self) -> Array:
        weights = self._weights_by(self.owner)
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)

    def _weights_by(self, groups: np.ndarray) -> Array:
        """A row for each group, with the weights of its own cells and 0 for the others."""
        return np.where(groups == np.arange(groups[-1] + 1)[:, None], self._weights, 0.0)

    def _conductances(self, opened: Array, shortening: Any) -> tuple[Array, Array]:
        """The diagonal of K, and the conductance between each cell and the one above."""
        top, base, drains = opened
        # A face has the resistances of the half cells below and above it in series. An outer face has only one.
        none = np.zeros_like(self._storage[:1])
        below = np.concatenate([self._resistance_up * shortening, none])
        above = np.concatenate([none, self._resistance_down * shortening])
        resistance = below + above
        faces = np.divide(1, resistance, out=np.zeros_like(resistance), where=resistance != 0)
        faces[0] *= top
        faces[-1] *= base
        # Impossible drains are NaN, and so leave the draw undefined even before they are installed.
        diagonal = faces[:-1] + faces[1:] + drains * self._to_drains
        # A free-draining cell is an outlet to its neighbours, and no path between them.
        cut_off = self._free_draining | np.append(True, self._free_draining[:-1])
        return diagonal, np.where(cut_off[:, None], 0.0, faces[:-1])


def cell_flow(stratum: Stratum, mesh: LayerMesh, mv: Array, drains: Drains | None) -> tuple[Array, Any, Any, Any]:
    """Four arrays (cell, draw or 1) for one layer whose permeability is cv mv γw.

    They are each cell's height Δz, its resistances Δz / (cv mv) from its node to its top and to its base, and its
    conductance λ mv Δz to the drains, over the part of it that they reach. A free-draining layer has only heights.
    """
    layer = stratum.layer_at(mesh.cells.nodes)
    nodes, edges = mesh.cells.nodes[:, None], mesh.cells.edges[:, None]
    heights, to_drains = np.diff(edges, axis=0) * layer.thickness, 0.0
    if layer.free_draining:
        return heights, 0.0, 0.0, 0.0
    resistance = layer.thickness / (np.maximum(layer.cv, LEAST_CV) * mv)
    if drains:
        reach = np.inf if drains.depth is None else drains.depth - stratum.top - edges[:-1] * layer.thickness
        ch = layer.cv if layer.ch is None else layer.ch
        to_drains = mv * np.clip(reach, 0.0, heights) * drains.rate(ch)
    return heights, resistance * (nodes - edges[:-1]), resistance * (edges[1:] - nodes), to_drains


def _full(value: Any, shape: tuple[int, ...]) -> Array:
    """`value` as a C-ordered array of this shape, so that the solver is compiled for only one type."""
    return value if np.shape(value) == shape and value.flags.carray else np.full(shape, value, dtype=float)
