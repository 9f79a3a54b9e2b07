"""Order a mesh's unknowns by nested dissection (George 1973), which keeps the fill of a Cholesky factor low.

The mesh is halved along one of its own lines, and each half again, down to single elements. The unknowns on a cut are
eliminated after all those inside its two halves.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from calib.units import Array
from fragility.fem.element import Elements
from fragility.fem.mesh import FIXED, Indices

_LEAF_CUTS = 5
"""The last cuts, of parts with up to about 32 elements, share one front: smaller ones would cost more in calls."""
_BELOW, _RIGHT, _ABOVE, _LEFT = range(4, 8)  # An element's nodes in the middles of its sides.


def fronts(elements: Elements) -> list[Indices]:
    """The unknowns in the order of elimination, in groups: those of one cut, or those inside one small part."""
    paths = _paths(_grid_positions(elements))
    free = elements.unknowns != FIXED
    unknown, path = elements.unknowns[free], paths[np.nonzero(free)[0]]
    first, last = np.full(elements.size, paths.max()), np.zeros(elements.size, dtype=paths.dtype)
    np.minimum.at(first, unknown, path)
    np.maximum.at(last, unknown, path)
    # An unknown lies on the first cut that parts its elements, which is the highest bit in which their paths differ.
    height = np.frexp(first ^ last)[1].astype(paths.dtype)
    order = np.lexsort((height, _last_path(last, height)))
    height = np.maximum(height, _LEAF_CUTS)
    front = np.array([_last_path(last, height), height])[:, order]
    return np.split(order, 1 + np.flatnonzero(np.diff(front).any(axis=0)))


def _last_path(path: Indices, height: Indices) -> Indices:
    """The last path in the part that holds `path` and has `height` cuts to go."""
    return path | ((1 << height) - 1)


def _paths(positions: Indices) -> Indices:
    """For each element, a bit for each cut in turn, which says on which side of that cut it lies."""
    paths, each = np.zeros(len(positions), dtype=np.int64), np.arange(len(positions))
    while True:
        _, part, counts = np.unique(paths, return_inverse=True, return_counts=True)
        low, high = np.full((len(counts), 2), positions.max()), np.zeros((len(counts), 2), dtype=positions.dtype)
        np.minimum.at(low, part, positions)
        np.maximum.at(high, part, positions)
        if (low == high).all():
            return paths
        along = positions[each, (high - low).argmax(axis=1)[part]]
        paths = 2 * paths + (along > (np.bincount(part, along) / counts)[part])


def _grid_positions(elements: Elements) -> Indices:
    """Each element's column and row. Cuts that follow these stay short where a mesh is graded or leans."""
    nodes, (x, y) = elements.mesh.nodes, elements.mesh.centres.T
    return np.c_[_strips(nodes[:, _BELOW], nodes[:, _ABOVE], x), _strips(nodes[:, _LEFT], nodes[:, _RIGHT], y)]


def _strips(entry: Indices, leaving: Indices, across: Array) -> Indices:
    """Number the chains of elements that meet at the nodes `entry` and `leaving`, in order of their mean `across`."""
    size = max(entry.max(), leaving.max()) + 1
    links = sparse.csr_array((np.ones(len(entry)), (entry, leaving)), shape=(size, size))
    strip = np.unique(connected_components(links, directed=False)[1][entry], return_inverse=True)[1]
    return np.argsort(np.argsort(np.bincount(strip, across) / np.bincount(strip)))[strip]
