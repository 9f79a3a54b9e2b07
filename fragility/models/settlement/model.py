"""One-dimensional compression of layered ground under surface loads, in the end or over time."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import Array
from fragility.models.base import Model
from fragility.models.settlement import ground_checks, practice, time_checks, voids
from fragility.models.settlement.case import LABELS, Response, SettlementCase
from fragility.models.settlement.column import Column
from fragility.models.settlement.consolidation import Consolidation, stacked
from fragility.models.settlement.coupled.solver import CoupledConsolidation
from fragility.models.settlement.depth_rule import LayerMesh, gauss, in_pieces, slices
from fragility.models.settlement.drains import check_choice
from fragility.models.settlement.flow import FOR_EVER
from fragility.models.settlement.layers import FIELD_SLICES
from fragility.models.settlement.mesh import coupled_meshes, founding_levels, layer_meshes
from fragility.models.settlement.resolution import Resolution, sufficient
from fragility.models.settlement.submergence import Submergence
from fragility.parts import Values, amended, draw_count, sliced
from fragility.variables.fields.cells import Cells

_MESH_DRAWS = 48
"""The typical draws on which the depth integral is converged. A judgement: enough to show where a law's kink falls."""
_RESOLVED_DRAWS, _REVIEWED_DRAWS = 16, 64
"""Those on which coupled flow is refined, and those on which doubts about time and voids are judged."""
_ONE_DAY = 1.0
_PROFILE_ORDER = 32
"""The depths in a layer for a smooth profile, where there is no mesh for flow to supply them."""
_BATCH_NUMBERS = 2**17
"""Cells times draws in one batch: few enough to stay in the cache, and enough to hide the cost of a call."""
_FEWEST_IN_BATCH, _FEWEST_IN_COUPLED_BATCH = 256, 1024
_BATCH_SCALE_ON_SITE = 2
_QUADRATURE_SHARE = 8
"""About how many cells' memory one of a site's soil takes, with its quadrature over the scatter."""
_NO_TIMES = np.zeros((0, 1))


@dataclass(frozen=True)
class Settlement(SettlementCase, Model):
    """The settlement in m of layered ground at the origin of the plan, by one-dimensional compression.

        S = ∫ ε(σ′₀, Δσ′) dz,    Δσ′ = Δσ − u

    ε is each layer's law, with any creep. Δσ is the stress that the loads add in an elastic half-space (Boussinesq),
    and u the excess pore pressure, which dissipates by vertical flow (Terzaghi) and by radial flow to drains (Barron).

    Attributes:
        load: One load or several, in place from time zero.
        layers: One or more layers, from the surface down.
        water_table: Its depth in m, negative for standing water. Pore pressure starts hydrostatic below it.
        stages: Loads that are placed, or removed, over time. They add to `load`; either may be left out.
        submergence: Whether fill that sinks below the water table is buoyed up.
        response: "settlement", at `time` or else the final one; "final"; "remaining", the final one less that at
            `time`; or "degree", the primary settlement at `time` over the final primary settlement.
        time: In days from time zero, 0 or more.
        design_life: The day, above 0, on which the final settlement is taken. Without it, when all flow has ended.
        drainage: The faces that drain: "top", "bottom", "both" or "none".
        drainage_change: Other faces that drain from some day on.
        shortening_path: Whether the vertical drainage path shrinks as the layers do.
        drains: Vertical drains.
        creep_start: The day, above 0, on which secondary creep starts. Without it, at each layer's end of primary
            consolidation.
        correlation_length: In m, above 0: the vertical one of a site-calibrated soil's scatter. By default it is
            lognormal with a median of 2 m. With "layer", each layer is one independent specimen.
        field_factor: The calibrated layers' strain in the field over that in the laboratory, above 0. For a site's
            posterior it is by default assumed lognormal, with a mean of 1 and a cov of 0.2.
        borehole: The borehole at which the layers stand. Soil near its specimens is drawn towards them.
        cut_off: Ground does not settle where the added stress is under this share of σ′₀, 0 or more.
        flow: "coupled", in which stiffness and permeability follow the effective stress; or "linear" (Low 2008). It
            is coupled by default with isotache creep or a vacuum, and on a posterior that holds a Cα.
        creep: "isotache", during and after consolidation; "secondary", after it; or False. By default it is
            "isotache" if a time is asked for and a layer takes its Cα from a posterior, or else "secondary" if a layer
            is given one.
        creep_reference: The isotaches' reference time in days, above 0. By default 1, the length of an oedometer step.
        cv_factor: The calibrated layers' cv in the field over that in the laboratory, above 0. On a posterior that
            holds a Cα it is by default assumed lognormal, with a median of 2.
    """

    _resolution: ClassVar[Resolution]
    _response_meshes: ClassVar[list[LayerMesh]]
    """`prepared` sets these on its copy. They are not fields, since the fields are the keys of a problem file."""
    _at_rest: ClassVar[bool] = False
    """Set on a copy that leaves the ground unloaded, to see how much it creeps by itself."""

    @property
    def label(self) -> str:  # type: ignore[override]
        return LABELS[self.response]

    @property
    def unit(self) -> str:  # type: ignore[override]
        return "" if self.response == "degree" else "m"

    @property
    def batch_scale(self) -> int:
        return _BATCH_SCALE_ON_SITE if self._averages_scatter else 1

    @property
    def laborious(self) -> bool:
        return self.is_coupled and self.needs_time

    def __call__(self, values: Values) -> Array:
        found = []
        for model, consolidation in self._batches(values, self._response_meshes):
            if self._wants_final:
                _, response = model._settlements_and_final(consolidation, _NO_TIMES)
            else:
                (response,) = model._responses(consolidation, stacked([model.time]), self.response)
            found.append(response)
        return np.concatenate(found)

    def history(self, values: Values, times: Any, response: Response = "settlement") -> Array:
        """A response on each of several days, as (time, draw). Every layer needs a `cv`, or to be free-draining.

        Args:
            values: Draws of the model's inputs, such as `problem.typical`.
            times: One or more days from time zero.
            response: "settlement" or "remaining", in m, or "degree".
        """
        self._require_rates("a history")
        check_choice("response", response, Literal["settlement", "degree", "remaining"])
        if response == "remaining":
            self._require_end()
        batches, days = self._batches(values, self._meshes), _checked_days(times)
        return np.hstack([model._responses(batch, days, response) for model, batch in batches])

    def pore_pressure(self, values: Values, times: Any, layer: int) -> Array:
        """The excess pore pressure in kPa on each of several days, as (time, draw). It is the mean over one layer.

        Args:
            values: Draws of the model's inputs, such as `problem.typical`.
            times: One or more days from time zero.
            layer: The layer's number, from 1 at the top.
        """
        self._require_rates("a pore pressure")
        if layer not in range(1, len(self.layers) + 1):
            raise InputError(f"layer is {layer!r}, but must be a whole number from 1 to {len(self.layers)}.")
        batches, days = self._batches(values, self._meshes), _checked_days(times)
        return np.hstack([batch.pore_pressure(days, layer - 1) for _, batch in batches])

    def end_of_primary(self, values: Values) -> Array:
        """The day on which the slowest layer has lost about 95% of the last load's pore pressure, for each draw."""
        self._require_rates("the end of primary consolidation")
        return np.concatenate([batch.end_of_primary().max(axis=0) for _, batch in self._batches(values, self._meshes)])

    def profile(self, values: Values) -> tuple[Array, Array]:
        """Depths, and the settlement of the ground at each, as (depth, draw), from the surface to the base.

        It is that at `time` if the response is the "settlement", and otherwise the final one.
        """
        column, strains = self._strained(values)
        return column.profile(strains)

    def cells(self, medians: Values) -> dict[str, Cells]:
        found: dict[str, Cells] = {}
        top = 0.0
        for number, layer in enumerate(self.layers, 1):
            thickness = float(medians[f"layer{number}.thickness"])
            rule = slices(layer.sublayers or FIELD_SLICES)
            zeros = np.zeros_like(rule.nodes)
            cells = Cells(zeros, top + rule.nodes * thickness, zeros, rule.weights * thickness)
            found |= dict.fromkeys(layer.properties(f"layer{number}."), cells)
            top += thickness
        return found

    def prepared(self, typical: Values) -> Self:
        values = sliced(typical, slice(_MESH_DRAWS))
        model = self.bound(values)
        ground = model.strata(values)
        ground_checks.refuse_impossible(model, ground)
        if self.has_rates and self.is_coupled:
            ready = self._resolved(values)
        else:
            ready = self._at(Resolution(layer_meshes(model, ground, for_flow=self.has_rates)))
        # Each node of a site's soil costs a quadrature, so a response with no flow does without the flow's nodes.
        if self.has_rates and not self.needs_time and (self._averages_scatter or self.is_coupled):
            return amended(ready, _response_meshes=layer_meshes(model, ground, for_flow=False))
        return ready

    def review(self, typical: Values) -> Sequence[Doubt | str]:
        model = self.bound(typical)
        column = model._consolidation(typical, self._meshes).column
        loaded = column.settlement(column.strains(np.maximum(column.full_stress(), 0.0)))
        few = sliced(typical, slice(_REVIEWED_DRAWS))
        found = ground_checks.doubts(model, column.strata, self._compressed(few)) + ground_checks.heave(loaded)
        if not self.needs_time:
            return found
        response = Settlement.__call__(self, few)
        found += time_checks.of_defaults(self)
        if self.is_coupled:
            found += time_checks.of_convergence(self._resolution, response)
        elif self._asks_for_a_day:
            coupled = amended(self, is_coupled=True)._resolved(sliced(few, slice(_RESOLVED_DRAWS)))
            found += time_checks.of_linear_flow(self, response, Settlement.__call__(coupled, few), loaded)
        if self.creep_method == "isotache" and self.response != "degree":
            at_rest = Settlement.__call__(amended(self, _at_rest=True), few)
            found += time_checks.of_creep_at_rest(self, response, at_rest)
        return found

    def review_limits(self, typical: Values, limits: Array) -> Sequence[Doubt]:
        return [] if self.response == "degree" else voids.unreachable(self.bound(typical).strata(typical), limits)

    def impractical(self, typical: Values, chosen: Container[str]) -> list[str]:
        return list(practice.departures(self.bound(typical), chosen))

    @property
    def _meshes(self) -> list[LayerMesh]:
        return self._resolution.meshes

    def _at(self, resolution: Resolution) -> Self:
        return amended(self, _resolution=resolution, _response_meshes=resolution.meshes)

    def _strained(self, values: Values) -> tuple[Column, list[Array]]:
        """The ground, and the strains behind `profile`."""
        model, meshes = self.bound(values), self._meshes
        if not (self.has_rates and (self.needs_time or not self.is_coupled)):
            fine = gauss(_PROFILE_ORDER, graded=True)
            meshes = [
                mesh if stratum.slices else LayerMesh.of(in_pieces(fine, founding_levels(model, stratum)))
                for stratum, mesh in zip(model.strata(values), meshes, strict=True)
            ]
        consolidation = model._consolidation(values, meshes)
        day = model.time if self.response == "settlement" and self.time is not None else model.last_day
        return consolidation.column, model._strains(consolidation, day)

    def _compressed(self, values: Values) -> list[voids.Compressed]:
        column, strains = self._strained(values)
        layers = zip(column.points, column.meshes, strains, strict=True)
        return [voids.Compressed(points.layer, mesh.rule.weights, strain) for points, mesh, strain in layers]

    def _resolved(self, values: Values) -> Self:
        """The model with cells and steps for coupled flow, as fine as its response needs on these typical draws."""
        model = self.bound(values)
        ground, few = model.strata(values), sliced(values, slice(_RESOLVED_DRAWS))

        def resolution(refinement: int) -> Resolution:
            return Resolution(coupled_meshes(model, ground, refinement), refinement)

        def results(trial: Resolution) -> tuple[Array, Array]:
            ready = self._at(trial)
            ((bound, batch),) = ready._batches(few, trial.meshes)
            days = [day for day in (bound.time, bound.design_life) if day is not None] or [FOR_EVER]
            settlements = batch.primary(stacked(days))
            return Settlement.__call__(ready, few), settlements

        return self._at(sufficient(resolution, results, self.response) if self.needs_time else resolution(1))

    @property
    def _averages_scatter(self) -> bool:
        return "correlation_length" in self.implied()

    def _batches(self, values: Values, meshes: Sequence[LayerMesh]) -> Iterator[tuple[Self, Consolidation]]:
        """The model bound to the draws, some at a time, and their consolidation."""
        sizes = [len(mesh.owner) for mesh in meshes]
        # Without flow, the layers are taken one at a time.
        cells = sum(sizes) if self.needs_time else max(sizes)
        if self._averages_scatter:
            cells *= _QUADRATURE_SHARE
        size = max(_BATCH_NUMBERS // cells, _FEWEST_IN_COUPLED_BATCH if self.laborious else _FEWEST_IN_BATCH)
        for first in range(0, max(draw_count(values), 1), size):
            batch = sliced(values, slice(first, first + size))
            model = self.bound(batch)
            yield model, model._consolidation(batch, meshes)

    # What follows is for a model that is bound to `values`. Times have the shape (time, draw or 1).

    def _consolidation(self, values: Values, meshes: Sequence[LayerMesh]) -> Consolidation:
        stages = self.all_stages
        outlets = self.outlets
        column = Column(self.strata(values), meshes, stages, self.cut_off, suction=outlets.full_suction)
        submergence = Submergence(stages, self.water_table) if self.submergence else None
        common = column, outlets, draw_count(values), submergence, self.shortening_path
        if not (self.is_coupled and self.has_rates):
            return Consolidation(*common)
        reference = None
        if self.creep_method == "isotache":
            reference = _ONE_DAY if self.creep_reference is None else self.creep_reference
        return CoupledConsolidation(*common, reference, self._resolution.refinement, self._at_rest)

    def _responses(self, consolidation: Consolidation, times: Array, response: Response) -> Array:
        if response == "degree":
            primary, final = consolidation.without_creep().primary_and_final(times)
            return primary / consolidation.column.settlement(final)
        if response == "remaining":
            settlements, last = self._settlements_and_final(consolidation, times)
            return last - settlements
        return self._settlements(consolidation, times)

    def _settlements(self, consolidation: Consolidation, times: Array) -> Array:
        """Primary settlement and creep together, at `times`."""
        settlements = consolidation.primary(times)
        if self.creep_method == "secondary":
            settlements += [consolidation.column.settlement(consolidation.creep(t, self.creep_start)) for t in times]
        return settlements

    def _settlements_and_final(self, consolidation: Consolidation, times: Array) -> tuple[Array, Array]:
        if self.last_day is None:  # Then nothing creeps.
            settlements, final = consolidation.primary_and_final(times)
            return settlements, np.broadcast_to(consolidation.column.settlement(final), consolidation.count)
        settlements = self._settlements(consolidation, stacked([*times, self.last_day]))
        return settlements[:-1], settlements[-1]

    def _strains(self, consolidation: Consolidation, day: Any) -> list[Array]:
        """Each layer's strains with creep on `day`; if that is None, without creep when all flow has ended."""
        if day is None:
            return consolidation.primary_and_final(_NO_TIMES)[1]
        strains = consolidation.strains_on(day)
        if self.creep_method != "secondary":
            return strains
        return list(map(np.add, strains, consolidation.creep(day, self.creep_start)))


def _checked_days(times: Any) -> Array:
    days = np.asarray(times, dtype=float).reshape(-1, 1)
    if not len(days) or not np.isfinite(days).all():
        raise InputError("times must be a list of one or more finite numbers of days.")
    return days
