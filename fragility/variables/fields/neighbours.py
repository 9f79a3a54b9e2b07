"""The order in which a large field is drawn, and which of the earlier places each block of cells depends on.

The order runs from coarse to fine: each level is spread evenly among the cells, and has several times as many as all
those before it. Distances are in units of θ, so the nearest places are the most correlated.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from calib.units import Array

Indices: TypeAlias = NDArray[np.intp]

# Judgements, which trade the error of the covariance against time and memory.
_FIRST_LEVEL = 600  # The most cells in the first level, which is one block.
_GROWTH = 4
_BLOCK = 128
_NEAREST_IN_LEVEL = 70  # Each cell's neighbours are sought among its own level and those before,
_NEAREST_BEFORE = 45  # then among those before alone,
_NEAREST_COARSER = 12  # and then among each of the ever coarser sets.

_GOLDEN_RATIO = (1 + np.sqrt(5)) / 2


def blocks(points: Array, cells: Array, scaling: Array) -> Iterator[tuple[Indices, Indices]]:
    """Each block of cells in turn, with the earlier places that it depends on.

    Both `points` and `cells` have rows of x, depth, width and height, and `scaling` turns a lag into units of θ. Places
    are numbered through the points, which come before every cell, and then through the cells.
    """
    first, centres = len(points), np.vstack([points, cells])[:, :2]
    scaled = centres @ scaling.T
    point_order, order = _spread_order(scaled[:first]), first + _spread_order(scaled[first:])
    point_sets = [_Finder(scaled, point_order[:end]) for end in _level_ends(first, _BLOCK)]
    start, *ends = _level_ends(len(cells), _FIRST_LEVEL)
    yield order[:start], np.arange(first)

    drawn = np.zeros(len(centres), dtype=bool)
    drawn[:first] = drawn[order[:start]] = True
    earlier = [_Finder(scaled, order[:start])]
    for end in ends:
        level = _Finder(scaled, order[:end])
        searches = [(level, _NEAREST_IN_LEVEL)]
        for *coarser, finest in filter(None, (earlier, point_sets)):
            searches += [(finest, _NEAREST_BEFORE), *((search, _NEAREST_COARSER) for search in coarser)]
        if points[:, 2:].any():
            # A known average ties together all the cells inside it, however weak their correlation.
            searches.append((_Finder(centres, order[:end]), _NEAREST_IN_LEVEL))
        for block in _bisected(scaled, order[start:end]):
            near = np.unique(np.concatenate([search.nearest(block, count) for search, count in searches]))
            yield block, near[drawn[near]]
            drawn[block] = True
        earlier.append(level)
        start = end


class _Finder:
    """Finds the nearest among the `chosen` of the `places`."""

    def __init__(self, places: Array, chosen: Indices) -> None:
        self._places, self._chosen, self._tree = places, chosen, KDTree(places[chosen])

    def nearest(self, block: Indices, count: int) -> Indices:
        return self._chosen[self._tree.query(self._places[block], min(count, len(self._chosen)))[1].ravel()]


def _spread_order(places: Array) -> Indices:
    """An order whose first n places, for any n, are spread evenly among the rest.

    A k-d tree lists near places together, and multiples of the golden ratio, modulo 1, sample that list evenly.
    """
    listed = KDTree(places, leafsize=1).indices
    return listed[np.argsort(np.arange(len(places)) * _GOLDEN_RATIO % 1)]


def _level_ends(count: int, most_in_first: int) -> list[int]:
    """How many places there are up to the end of each level."""
    if count <= most_in_first:
        return [count] if count else []
    return [*_level_ends(count // _GROWTH, most_in_first), count]


def _bisected(places: Array, chosen: Indices) -> Iterator[Indices]:
    """Compact blocks of the `chosen` places, by halving across the longer side."""
    if len(chosen) <= _BLOCK:
        yield chosen
        return
    along = places[chosen, np.ptp(places[chosen], axis=0).argmax()]
    for half in np.array_split(chosen[np.argsort(along, kind="stable")], 2):
        yield from _bisected(places, half)
