"""How finely each layer is divided: into nodes for its strain, and into cells for the flow of its water."""

from collections.abc import Sequence
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from calib.units import Array
from fragility.models.base import at_median
from fragility.models.laws.site_soil import SiteSoil
from fragility.models.settlement.case import SettlementCase
from fragility.models.settlement.column import Column
from fragility.models.settlement.depth_rule import DepthRule, LayerMesh, converged, slices, subdivided
from fragility.models.settlement.layers import LEAST_CV, Layer, Stratum

_TOLERANCE = 5e-4
"""The relative error allowed in a layer's compression. A judgement: far below what any soil's properties warrant."""
_TOLERANCE_OF_SITE_SOIL = 0.01
"""Wider, since each node costs a quadrature over the scatter. That is itself no closer than this in any one draw, and
the errors of the draws largely cancel."""
_AT_A_FACE = 1e-9
_TOLERANCE_IN_COUPLED_FLOW = 2e-3
"""Wider, since each node is a cell that is solved for at every step."""
_CELLS_FOR_A_NODE = 3
"""In coupled flow through a site's soil, whose nodes cost far more than its cells."""
_SHARE_EXPONENT = 0.7
"""Under 1, so that a thin layer gets more than its share of the cells."""


class CellCounts(NamedTuple):
    """The cells of a layer that stands alone, and the fewest for any other.

    There are more with short drains, since the pore pressure changes sharply where those end.
    """

    alone: int
    with_short_drains: int
    fewest: int
    fewest_at_a_face: int


# These are judgements. With them one layer is within 0.8% of Terzaghi's series, and several are within 0.4% of a fine
# grid of finite differences.
_LINEAR = CellCounts(36, 64, 3, 14)
# These are only a start: a model refines them until its response stays put.
_COUPLED = CellCounts(12, 14, 2, 4)


def layer_meshes(case: SettlementCase, strata: Sequence[Stratum], for_flow: bool) -> list[LayerMesh]:
    """A mesh for each layer of a case that is bound to typical draws: for linear flow, or else for none."""
    counts = _cell_counts(case, _LINEAR) if for_flow else [0] * len(strata)
    return [_mesh(case, stratum, count, count, _TOLERANCE) for stratum, count in zip(strata, counts, strict=True)]


def coupled_meshes(case: SettlementCase, strata: Sequence[Stratum], refinement: int) -> list[LayerMesh]:
    """The same for coupled flow. A `refinement` of 2 doubles the cells."""
    meshes = []
    for stratum, cells in zip(strata, _cell_counts(case, _COUPLED), strict=True):
        nodes = ceil(cells / _CELLS_FOR_A_NODE) if _is_averaged(stratum) else cells
        meshes.append(_mesh(case, stratum, refinement * nodes, refinement * cells, _TOLERANCE_IN_COUPLED_FLOW))
    return meshes


def founding_levels(case: SettlementCase, stratum: Stratum) -> list[float]:
    """Those within a layer, at the medians and as shares of its thickness. The stress jumps there."""
    top, thickness = at_median(stratum.top), at_median(stratum.layer.thickness)
    shares = {(at_median(load.founding_depth) - top) / thickness for load in case.founded_loads}
    return sorted(share for share in shares if _AT_A_FACE < share < 1 - _AT_A_FACE)


def _is_averaged(stratum: Stratum) -> bool:
    return isinstance(stratum.at(slices(1).nodes).law, SiteSoil)


def _mesh(case: SettlementCase, stratum: Stratum, node_count: int, cell_count: int, tolerance: float) -> LayerMesh:
    """One with at least about so many nodes and cells, unless the layer has its own slices."""
    averaged, suction = _is_averaged(stratum), case.outlets.full_suction

    def integrals(rule: DepthRule) -> Array:
        """The layer's mean strain, and for a site's soil the sd of its compression too."""
        column = Column([stratum], [LayerMesh.of(rule)], case.all_stages, case.cut_off, scatter=False, suction=suction)
        means = column.means(column.strains(column.full_stress() + suction))
        return np.vstack(np.broadcast_arrays(means, column.layer_scatter(0)[0].variance ** 0.5)) if averaged else means

    if stratum.slices:
        rule = slices(stratum.slices)
    else:
        tolerance = _TOLERANCE_OF_SITE_SOIL if averaged else tolerance
        rule = converged(integrals, tolerance, node_count, founding_levels(case, stratum))
    if not cell_count or (not stratum.slices and len(rule.nodes) >= cell_count):
        return LayerMesh.of(rule)
    return LayerMesh(rule, *subdivided(rule, cell_count))


def _cell_counts(case: SettlementCase, wanted: CellCounts) -> list[int]:
    """How many cells each layer needs for flow. A free-draining one needs none, and parts those above and below."""
    most = wanted.alone if case.drains is None or case.drains.depth is None else wanted.with_short_drains
    counts: list[int] = []
    for free_draining, group in groupby(case.layers, lambda layer: layer.free_draining):
        stack = list(group)
        counts += [0] * len(stack) if free_draining else _shared_out(most, stack, wanted)
    return counts


def _shared_out(most: int, stack: Sequence[Layer], wanted: CellCounts) -> list[int]:
    """Cells for layers in contact, by each one's share of the thickness H or of H / √cv, whichever is greater."""
    thickness = np.array([at_median(layer.thickness) for layer in stack])
    delay = thickness / np.sqrt([max(at_median(layer.cv), LEAST_CV) for layer in stack])
    counts = []
    for index, share in enumerate(np.maximum(thickness / thickness.sum(), delay / delay.sum())):
        fewest = wanted.fewest_at_a_face if index in (0, len(stack) - 1) else wanted.fewest
        counts.append(max(fewest, ceil(most * share**_SHARE_EXPONENT)))
    return counts
