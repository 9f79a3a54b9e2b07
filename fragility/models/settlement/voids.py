"""Doubt a settlement that the ground has no room for.

A layer can lose no more than its voids, so its strain is at most e0 / (1 + e0), or 1 if its law has no void ratio. A
law in the logarithm of stress passes that in a thin skin at the surface under any load, so what is judged is how much
of the settlement lies beyond it.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.models.laws.base import OFTEN
from fragility.models.settlement.case import SettlementCase
from fragility.models.settlement.depth_rule import gauss, slices
from fragility.models.settlement.layers import Layer, Stratum

_NOTABLE_SHARE = 0.02
"""Of the settlement. A judgement: the skin of an ordinary soft clay that reaches the surface gives less."""
_ORDER = 16


class Compressed(NamedTuple):
    """A bound `layer` and its `strain` (node, draw), at nodes that stand for these shares of its thickness."""

    layer: Layer
    weights: Array
    strain: Array

    def integral(self, strain: Any) -> Array:
        """∫ strain dz over the layer, for each draw."""
        return self.layer.thickness * (self.weights[:, None] * strain).sum(axis=0)


def under_full_load(case: SettlementCase, strata: Sequence[Stratum]) -> list[Compressed]:
    """The layers at the end of primary consolidation under all the stages together."""
    found = []
    for stratum in strata:
        rule = slices(stratum.slices) if stratum.slices else gauss(_ORDER, graded=True)
        points = stratum.at(rule.nodes)
        strain = points.strain(np.maximum(case.full_stress(points.depth), 0.0))
        found.append(Compressed(points.layer, rule.weights, strain))
    return found


def overruns(layers: Sequence[Compressed]) -> Iterator[tuple[int, Doubt]]:
    """The number of each layer that often passes e = 0, and the rest of a sentence that opens with "Layer 2"."""
    settlement = sum(np.abs(each.integral(each.strain)) for each in layers)
    for number, each in enumerate(layers, 1):
        excess = each.integral(np.maximum(each.strain - _porosity(each.layer), 0.0))
        if (share := np.mean(excess > _NOTABLE_SHARE * settlement)) > OFTEN:
            bound = "a strain of 100%" if each.layer.law.void_ratio() is None else "a void ratio of 0"
            message = (
                f"is compressed past {bound} at some depth in about {share:.0%} of draws, so its settlement is "
                "overstated: check its parameters, give it a preconsolidation stress, or use a law that stiffens"
            )
            yield number, Doubt("beyond-voids", message)


def unreachable(strata: Sequence[Stratum], limits: Array) -> list[Doubt]:
    """A doubt, if a limit of settlement is more than the voids of all the layers, in every one of these draws."""
    layers = (stratum.layer_at(slices(stratum.slices or 1).nodes) for stratum in strata)
    voids = sum(layer.thickness * np.atleast_2d(_porosity(layer)).mean(axis=0) for layer in layers)
    if not len(beyond := limits[limits > (room := np.max(voids))]):
        return []
    message = (
        f"The layers have room to settle by at most {room:.3g} m, so they cannot reach the limit of "
        f"{beyond.min():.3g} m. Any chance of passing it comes of a law taken too far. Check that the limit is in m."
    )
    return [Doubt("limit-beyond-voids", message, "limit")]


def _porosity(layer: Layer) -> Any:
    e0 = layer.law.void_ratio()
    return 1.0 if e0 is None else e0 / (1 + e0)
