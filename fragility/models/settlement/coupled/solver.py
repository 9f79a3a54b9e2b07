"""Follow a column through time by coupled flow.

    ∂ε/∂t = −∂/∂z (k/γw ∂u/∂z) + (8 / de² F) (kh/γw) (u + vacuum),    σ′ = σ′₀ + Δσ − u

cv is the value on the virgin line, so k/γw = cv λ / σ′m. λ is the virgin slope, and σ′m the greater of σ′p and the
highest stress so far. Recompression and swelling are then faster by the ratio of the slopes, and a normally
consolidated layer settles by Terzaghi's U (Davis and Raymond 1965).

Backward Euler never overshoots, which a soil that remembers its greatest stress would not forgive. It is only of the
first order, so it is run twice, the second time with half the steps, and the two are extrapolated (Richardson).
"""

from dataclasses import dataclass, replace
from math import log
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from calib.units import Array
from fragility.caching import per_instance
from fragility.models.laws.isotaches import LINEAR_UNIT
from fragility.models.settlement.column import joined
from fragility.models.settlement.consolidation import Consolidation, stacked
from fragility.models.settlement.coupled.fields import (
    CELL_INPUTS,
    HINGE_INPUTS,
    STEP_INPUTS,
    SURFACE_INPUTS,
    packed,
)
from fragility.models.settlement.coupled.steps import TimeSteps
from fragility.models.settlement.flow import FOR_EVER, cell_flow
from fragility.models.settlement.loads import LEAST_LOAD

_FREE = 1e6
"""In m of water for each kPa: what a free-draining cell loses at once."""
_LEAST_COMPRESSIBILITY = 1e-7
"""In 1/kPa, for the permeability. A draw with none would otherwise seal the layers beyond it for ever."""
_LEAST_FACTOR = 1e-6
_NO_TIME = 1e-200
_ROUGHEST, _NEGLIGIBLE = 0.15, 2e-3
"""A draw has not converged if halving its steps moves it by this share of its greatest settlement, and by this in m."""


_Ground: TypeAlias = tuple[Array, Array, np.ndarray, np.ndarray, Array, np.ndarray, Array]
"""The kernel's first arguments, which are the same for any steps."""


class Course(NamedTuple):
    """The `settlement` and the probed `pore_pressure` as (time, draw), and the last `strain` as (cell, draw)."""

    settlement: Array
    pore_pressure: Array
    strain: Array


@dataclass(frozen=True, eq=False)
class CoupledConsolidation(Consolidation):
    """A `Consolidation` whose primary settlement is by coupled flow, and holds the creep if there is a `reference`.

    `reference` is τ₀ in days. `refinement` is that of the steps in time. Ground `at_rest` is given no load or vacuum.
    """

    reference: Any = None
    refinement: int = 1
    at_rest: bool = False

    def without_creep(self) -> Self:
        return replace(self, reference=None)

    def primary(self, times: Array) -> Array:
        return np.where(times < 0, 0.0, self._course(times).settlement)

    def primary_and_final(self, times: Array) -> tuple[Array, list[Array]]:
        if not (self._removals or self.outlets.vacuum):
            return super().primary_and_final(times)
        course = self._course(stacked([*times, FOR_EVER]))
        return np.where(times < 0, 0.0, course.settlement[:-1]), self._at_nodes(course.strain)

    def strains_on(self, day: Any) -> list[Array]:
        return self._at_nodes(self._course(stacked([day])).strain)

    def pore_pressure(self, times: Array, layer: int) -> Array:
        return np.where(times < 0, 0.0, self._course(times, layer).pore_pressure)

    def _course(self, times: Array, probed: int | None = None) -> Course:
        steps = TimeSteps.through(self._events(), times, self.refinement)
        ground: _Ground = self._cells(probed), *self._hinges(), *self._loads()
        coarse, fine = (self._run(ground, each) for each in (steps, steps.halved()))
        gap = np.abs(fine.settlement - coarse.settlement).max(axis=0)
        converged = gap <= _ROUGHEST * np.abs(fine.settlement).max(axis=0) + _NEGLIGIBLE
        extrapolated = (np.where(converged, 2 * new - old, np.nan) for new, old in zip(fine, coarse, strict=True))
        return Course(*(np.array(np.broadcast_to(each, (len(each), self.count))) for each in extrapolated))

    def _run(self, ground: _Ground, steps: TimeSteps) -> Course:
        from fragility.models.settlement.coupled.kernel import march  # It loads Numba.

        starts, ends = steps.starts, steps.ends
        days, stages = ends - starts, self.column.stages
        shares = [np.where(days > 0, stage.share(ends, just_before=True), stage.share(ends)) for stage in stages]
        shares += [share for share, stage in zip(shares, stages, strict=True) if stage.drawdown is not None]
        # The middle of a step is on the right side of any change, where its start may be a rounding error short.
        middles = (starts + ends) / 2
        inputs = dict(zip(("top", "base", "drains"), self.outlets.open_at(middles), strict=True)) | {
            "days": days,
            "log_days": np.log(np.maximum(days, _NO_TIME) / (1.0 if self.reference is None else self.reference)),
            "vacuum": 0.0 if self.at_rest else self.outlets.suction(middles),
        }
        shared = np.stack(np.broadcast_arrays(*shares), axis=1)
        if self.at_rest:
            shared[:] = 0.0
        settlement, pressure, strain = march(*ground, shared, packed(STEP_INPUTS, inputs), self.shortening_path)
        return Course(steps.asked(settlement), steps.asked(pressure), strain)

    def _cells(self, probed: int | None) -> Array:
        column, layers = self.column, []
        for at, (mesh, points, curve) in enumerate(zip(column.meshes, column.points, column.isotaches, strict=True)):
            at_nodes = {"initial": points.initial, "swelling": curve.swelling, "plastic": curve.plastic}
            at_nodes |= {"onset": curve.onset, "virgin": curve.virgin} | self._scaling(at)
            at_nodes["approach"] = curve.approach(at_nodes["creep"])
            at_nodes["peak"] = LINEAR_UNIT if curve.linear else curve.preconsolidation
            fields = {name: _in_cells(value, mesh.owner) for name, value in at_nodes.items()}
            slope = np.maximum(fields["virgin"], _LEAST_COMPRESSIBILITY * fields["peak"])
            flow = cell_flow(column.strata[at], mesh, slope, self.outlets.drains)
            fields |= dict(zip(("height", "up", "down", "radial"), flow, strict=True))
            fields["free"] = _FREE if points.layer.free_draining else 0.0
            fields["probe"] = mesh.cells.weights[:, None] if at == probed else 0.0
            layers.append(packed(CELL_INPUTS, fields))
        return joined(layers)

    def _scaling(self, at: int) -> dict[str, Any]:
        """A layer's `factor`, `error` and `creep`. The flow is that of the law alone, before the first two."""
        column = self.column
        points, added = column.points[at], np.maximum(column.full_stress()[column.rows[at]], LEAST_LOAD)
        factor = np.maximum(points.scaled(1.0), _LEAST_FACTOR)
        creep = 0.0 if self.reference is None else column.creep_strain(at) / factor / log(10)
        return {"factor": factor, "creep": creep, "error": factor * points.law.error_compliance(points.initial, added)}

    def _hinges(self) -> tuple[Array, np.ndarray, np.ndarray]:
        """The hinges, how many each cell has, and whether its law is linear."""
        curves, owners = self.column.isotaches, [mesh.owner for mesh in self.column.meshes]
        most, layers = max(1, *(len(curve.hinges) for curve in curves)), []
        for curve, owner in zip(curves, owners, strict=True):
            hinges = [*curve.hinges, *[(np.zeros((1, 1)), 0.0, 0.0)] * (most - len(curve.hinges))]
            rows = (packed(HINGE_INPUTS, dict(zip(HINGE_INPUTS, hinge, strict=True))) for hinge in hinges)
            at_nodes = np.stack(np.broadcast_arrays(*rows), axis=1)
            layers.append(at_nodes[owner if curve.hinges else 0 * owner])
        sizes = [len(owner) for owner in owners]
        counts, linear = zip(*((len(curve.hinges), curve.linear) for curve in curves), strict=True)
        return joined(layers), np.repeat(counts, sizes), np.repeat(linear, sizes)

    def _loads(self) -> tuple[Array, np.ndarray, Array]:
        """The fill of each stage and then each drawdown: its stresses, whether it is fill, and its `SURFACE_INPUTS`."""
        column, sunk = self.column, self.submergence
        falls = [stage.drawdown for stage in column.stages if stage.drawdown is not None]
        stresses = [*column.fill_stresses, *(each for each in column.drawdown_stresses if each is not None)]
        fills = zip(sunk.pressures, sunk.heights, strict=True) if sunk else [(0.0, 0.0)] * len(column.stages)
        rows = [(0.0, 0.0, sunk.water_table if sunk else 0.0), *((*fill, 0.0) for fill in fills)]
        rows += [(0.0, 0.0, fall) for fall in falls]
        surface = (packed(SURFACE_INPUTS, dict(zip(SURFACE_INPUTS, row, strict=True))) for row in rows)
        return (
            np.array(np.broadcast_arrays(*(stress[column.owner] for stress in stresses))),
            np.arange(len(stresses)) < len(column.stages),
            np.array(np.broadcast_arrays(*surface)),
        )

    def _at_nodes(self, strain: Array) -> list[Array]:
        """Each layer's strains, as the mean over the cells of each node."""
        return [self._node_means[rows] @ strain for rows in self.column.rows]

    @per_instance
    def _node_means(self) -> Array:
        owner, weights = self.column.owner, np.concatenate([mesh.cells.weights for mesh in self.column.meshes])
        table = np.where(owner == np.arange(owner[-1] + 1)[:, None], weights, 0.0)
        return table / table.sum(axis=1, keepdims=True)


def _in_cells(value: Any, owner: np.ndarray) -> Any:
    """What the nodes have, for their cells."""
    return value[owner] if np.ndim(value) == 2 and len(value) > 1 else value
