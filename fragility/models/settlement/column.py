"""The ground under the loads, for one batch of draws: stress, strain and their integral over depth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import log
from typing import Any

import numpy as np

from calib.units import Array
from fragility.caching import per_instance
from fragility.models.laws.isotaches import Isotaches, isotaches
from fragility.models.laws.site_soil import SiteSoil
from fragility.models.settlement.averaging import LayerScatter, scatter_factors
from fragility.models.settlement.depth_rule import LayerMesh
from fragility.models.settlement.founding import founded, share_left
from fragility.models.settlement.layers import LayerPoints, Stratum
from fragility.models.settlement.loads import JUST_BELOW, LEAST_LOAD
from fragility.models.settlement.stages import Stage

_TINY = 1e-300
_LEAST_COMPRESSIBILITY = 1e-6
"""In 1/kPa. A draw of a law with no compressibility would otherwise seal the layers beyond it for ever."""


@dataclass(frozen=True, eq=False)
class Column:
    """The layers at the nodes of their meshes.

    A stress is one array (node, draw) over the nodes of all the layers. Strains are a list, with an array for each.
    `cut_off` is that of a `Settlement`. Without `scatter`, a site's soils have their mean strains. `suction` is
    that of any vacuum, in kPa, which counts as a load wherever the range of the stresses matters.
    """

    strata: Sequence[Stratum]
    meshes: Sequence[LayerMesh]
    stages: Sequence[Stage]
    cut_off: Any = None
    scatter: bool = True
    suction: Any = 0.0

    @per_instance
    def points(self) -> list[LayerPoints]:
        found = list(self._nodes)
        if self.cut_off is not None:
            found = [replace(p, factor=p.scaled(share)) for p, share in zip(found, self._above_cut_off, strict=True)]
        return self._with_scatter(found) if self.scatter else found

    @per_instance
    def _creeping(self) -> list[Any]:
        """For each layer, the share of each node's cell that is neither dug out nor beyond the cut-off."""
        left = (
            [share_left(self.stages, edges) for edges in self._edges]
            if founded(self.stages)
            else [1.0] * len(self.rows)
        )
        return left if self.cut_off is None else list(map(np.multiply, left, self._above_cut_off))

    @per_instance
    def rows(self) -> list[slice]:
        """Where each layer's nodes lie in a stress."""
        ends = np.cumsum([0, *(len(mesh.rule.nodes) for mesh in self.meshes)])
        return [slice(first, last) for first, last in pairwise(ends)]

    @per_instance
    def owner(self) -> np.ndarray:
        """For each cell of the flow, the node that it belongs to."""
        return np.concatenate([rows.start + mesh.owner for rows, mesh in zip(self.rows, self.meshes, strict=True)])

    @per_instance
    def isotaches(self) -> list[Isotaches]:
        """Each layer's law, over the stresses that the stages can bring."""
        greatest, final = self.full_stress() + self.suction, self.stress(self.lasting)
        return [isotaches(p.law, p.initial, greatest[rows], final[rows]) for p, rows in self._layers()]

    def creep_strain(self, at: int) -> Any:
        """Cαε at the nodes of one layer: as it was given, or by the site's ratio to the slope of its law."""
        points = self.points[at]
        if (ratio := points.layer.c_alpha_ratio) is None:
            return points.layer.creep_strain * self._creeping[at]
        return points.scaled(ratio * self.isotaches[at].working * log(10)) * self._creeping[at]

    @property
    def lasting(self) -> list[float]:
        """The share of each stage that is in place in the end."""
        return [1.0 if stage.removed is None else 0.0 for stage in self.stages]

    def stress(self, shares: Sequence[Any]) -> Array:
        """The added stress Δσ, by superposition, when these `shares` of the stages are in place."""
        return self._superposed(shares, self._stage_stresses)

    def fill_stress(self, shares: Sequence[Any]) -> Array:
        """The part of `stress` that is from loads, and not from drawdown."""
        return self._superposed(shares, self.fill_stresses)

    def full_stress(self) -> Array:
        """Δσ under all the stages together."""
        return self.stress([1.0] * len(self.stages))

    @per_instance
    def fill_stresses(self) -> list[Array]:
        """What each stage's loads add."""
        edges = None
        if founded(self.stages):
            edges = joined([top for top, _ in self._edges]), joined([base for _, base in self._edges])
        return [stage.fill_stress(self._depths, edges) for stage in self.stages]

    @per_instance
    def drawdown_stresses(self) -> list[Array | None]:
        """What each stage's drawdown adds, if it has one."""
        return [None if stage.drawdown is None else stage.drawdown_stress(self._depths) for stage in self.stages]

    def strains(self, added: Array, greatest: Array | None = None) -> list[Array]:
        """ε at an `added` effective stress, after the `greatest` so far if the ground may have been unloaded."""
        peak = np.maximum(added, 0.0 if greatest is None else greatest)
        return [points.strain_after(peak[rows], added[rows]) for points, rows in self._layers()]

    def means(self, values: Sequence[Array]) -> Array:
        """The mean over each layer's depth, as (layer, draw)."""
        means = (mesh.rule.weights @ value for mesh, value in zip(self.meshes, values, strict=True))
        return np.array(np.broadcast_arrays(*means))

    def settlement(self, strains: Sequence[Array]) -> Array:
        """S = ∫ ε dz."""
        layers = zip(self.strata, self.meshes, strains, strict=True)
        compressions = (stratum.layer.thickness * (mesh.rule.weights @ strain) for stratum, mesh, strain in layers)
        return sum(compressions, np.zeros(1))

    def profile(self, strains: Sequence[Array]) -> tuple[Array, Array]:
        """Depths z, and S(z) = ∫ ε dz from there to the base, as (depth, draw)."""
        depths, compressions = [np.zeros(1)], []
        for stratum, mesh, strain in zip(self.strata, self.meshes, strains, strict=True):
            depths += list(stratum.top + mesh.rule.edges[1:, None] * stratum.layer.thickness)
            compressions += list(mesh.rule.weights[:, None] * strain * stratum.layer.thickness)
        from_base = np.cumsum(np.broadcast_arrays(0.0, *compressions[::-1]), axis=0)
        return np.array(np.broadcast_arrays(*depths)), from_base[::-1]

    def compressibility(self) -> Array:
        """Each layer's secant mv = mean ε / mean Δσ under all the stages together, as (layer, draw)."""
        added = np.maximum(self.full_stress(), LEAST_LOAD)
        strains = [p.law.compressibility(p.initial, added[rows]) * added[rows] for p, rows in self._layers()]
        secant = self.means(strains) / self.means([added[rows] for rows in self.rows])
        return np.maximum(secant, _LEAST_COMPRESSIBILITY)

    def layer_scatter(self, at: int) -> tuple[LayerScatter, tuple[Array, Array]]:
        """That of the site's soil in one layer under the full load; and that load with the mean strain under it."""
        stratum, points, added = self.strata[at], self._nodes[at], self._loading[self.rows[at]]
        assert isinstance(points.law, SiteSoil)
        mean, sd, score = points.law.point_strain(points.initial, added)
        heights = self.meshes[at].rule.weights[:, None] * stratum.layer.thickness
        share = 1.0 if self.cut_off is None else self._above_cut_off[at]
        scatter = LayerScatter.of(
            stratum.top, heights, share * mean, share * sd, score, stratum.site.correlation_length
        )
        return scatter, (added, mean)

    @per_instance
    def _loading(self) -> Array:
        return np.maximum(self.full_stress() + self.suction, 0.0)

    def _layers(self) -> list[tuple[LayerPoints, slice]]:
        return list(zip(self.points, self.rows, strict=True))

    @per_instance
    def _nodes(self) -> list[LayerPoints]:
        return [stratum.at(mesh.rule.nodes) for stratum, mesh in zip(self.strata, self.meshes, strict=True)]

    @per_instance
    def _edges(self) -> list[tuple[Array, Array]]:
        """The depths of the top and the base of each node's cell."""
        pairs = zip(self.strata, self.meshes, strict=True)
        edges = [stratum.top + mesh.rule.edges[:, None] * stratum.layer.thickness for stratum, mesh in pairs]
        return [(each[:-1], each[1:]) for each in edges]

    @per_instance
    def _depths(self) -> Array:
        return joined([points.depth for points in self._nodes])

    @per_instance
    def _stage_stresses(self) -> list[Array]:
        pairs = zip(self.fill_stresses, self.drawdown_stresses, strict=True)
        return [fill if drawdown is None else fill + drawdown for fill, drawdown in pairs]

    def _superposed(self, shares: Sequence[Any], stresses: Sequence[Array]) -> Array:
        terms = (share * stress for share, stress in zip(shares, stresses, strict=True) if np.any(share))
        return sum(terms, np.zeros((self.rows[-1].stop, 1)))

    @per_instance
    def _above_cut_off(self) -> list[Array]:
        """The share of each node's cell in which |Δσ| is at least `cut_off` σ′₀, if both run straight across it."""
        shares = []
        for stratum, mesh, edges in zip(self.strata, self.meshes, self._edges, strict=True):
            margins = []
            for nodes, depth in zip((mesh.rule.edges[:-1], mesh.rule.edges[1:]), edges, strict=True):
                added = sum(stage.stress(np.maximum(depth, JUST_BELOW), edges) for stage in self.stages)
                margins.append(np.abs(added + self.suction) - self.cut_off * stratum.effective_stress(nodes))
            top, base = margins
            shares.append((np.maximum(top, 0) + np.maximum(base, 0) + _TINY) / (np.abs(top) + np.abs(base) + _TINY))
        return shares

    def _with_scatter(self, layers: list[LayerPoints]) -> list[LayerPoints]:
        """The layers, with the averaged scatter of each site-calibrated one under the full load in its factor."""
        soils = [at for at, p in enumerate(layers) if isinstance(p.law, SiteSoil) and not p.law.pointwise]
        if not soils:
            return layers
        scatters, known = zip(*(self.layer_scatter(at) for at in soils), strict=True)
        length = self.strata[0].site.correlation_length
        for at, factor, strains in zip(soils, scatter_factors(scatters, length), known, strict=True):
            layers[at] = replace(layers[at], factor=layers[at].scaled(factor), known=strains)
        return layers


def joined(layers: Sequence[Array]) -> Array:
    """Arrays (node, …, draw or 1) of each layer as one."""
    draws = max(each.shape[-1] for each in layers)
    return np.concatenate([np.broadcast_to(each, (*each.shape[:-1], draws)) for each in layers])
