"""Where in a layer to take the strain, and with what weights, to integrate it over depth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np

from calib.units import Array

_ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_REFERENCE_ORDER = 128


@dataclass(frozen=True, eq=False)
class DepthRule:
    """`nodes` as shares of the thickness from the top, and `weights` that add up to 1."""

    nodes: Array
    weights: Array

    @property
    def edges(self) -> Array:
        """The ends of the cells that the weights mark off. Each node of a Gauss rule lies within its own cell."""
        return np.concatenate([[0.0], np.cumsum(self.weights[:-1]), [1.0]])


@dataclass(frozen=True, eq=False)
class LayerMesh:
    """A layer's `rule` for strain, its `cells` for flow, and the node of the rule that is the `owner` of each cell."""

    rule: DepthRule
    cells: DepthRule
    owner: np.ndarray

    @classmethod
    def of(cls, rule: DepthRule) -> Self:
        """One cell for each node."""
        return cls(rule, rule, np.arange(len(rule.nodes)))


def slices(count: int) -> DepthRule:
    """The middles of equal slices."""
    return DepthRule((np.arange(count) + 0.5) / count, np.full(count, 1 / count))


@cache
def gauss(order: int, graded: bool = False) -> DepthRule:
    """A Gauss–Legendre rule.

    A `graded` one is in s = z^⅓, so dz = 3 s² ds. That suits a logarithmic law, whose strain is infinite where σ′₀ = 0.
    """
    nodes, weights = np.polynomial.legendre.leggauss(order)
    nodes, weights = (nodes + 1) / 2, weights / 2
    if graded:
        nodes, weights = nodes**3, weights * nodes**2 / (weights @ nodes**2)
    return DepthRule(nodes, weights)


def subdivided(rule: DepthRule, order: int) -> tuple[DepthRule, np.ndarray]:
    """About `order` cells whose edges include those of a `rule`, and the node of that which holds each cell.

    They are nearly even in θ, where z = (1 − cos θ) / 2. So they are finest at the faces, where u changes fastest.
    """
    ends = np.arccos(1 - 2 * rule.edges)
    parts = np.maximum(np.round(np.diff(ends) * order / np.pi), 1).astype(int)
    angles = np.interp(np.arange(parts.sum() + 1), np.append(0, np.cumsum(parts)), ends)
    nodes = (1 - np.cos((angles[1:] + angles[:-1]) / 2)) / 2
    edges = (1 - np.cos(angles)) / 2
    return DepthRule(nodes, np.diff(edges)), np.repeat(np.arange(len(parts)), parts)


def in_pieces(rule: DepthRule, breaks: Sequence[float]) -> DepthRule:
    """The `rule` repeated on each piece of a layer that is cut at these shares of its thickness."""
    pieces = [(top + (base - top) * rule.nodes, (base - top) * rule.weights) for top, base in pairwise([0, *breaks, 1])]
    return DepthRule(*np.concatenate(pieces, axis=1))


def converged(
    integrals: Callable[[DepthRule], Array], tolerance: float, cell_count: int, breaks: Sequence[float]
) -> DepthRule:
    """The smallest rule that gives each of the `integrals` (kind, draw) within `tolerance`, as a root mean square.

    With a `cell_count`, it must also serve for the flow of water, so it is ungraded and has at least that many nodes.
    """
    finest = gauss(_REFERENCE_ORDER, graded=True)
    reference = np.nan_to_num(integrals(in_pieces(finest, breaks)))
    allowed = tolerance * np.linalg.norm(reference, axis=1)
    candidates = (gauss(order, graded) for order in _ORDERS for graded in (False, True))
    if cell_count:
        candidates = (gauss(order) for order in (cell_count, *_ORDERS) if order >= cell_count)
        finest = gauss(max(cell_count, _ORDERS[-1]))
    for rule in (in_pieces(each, breaks) for each in candidates):
        if (np.linalg.norm(np.nan_to_num(integrals(rule)) - reference, axis=1) <= allowed).all():
            return rule
    return in_pieces(finest, breaks)
