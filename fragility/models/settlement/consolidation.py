"""Follow a column through time, from one change in its loads or outlets to the next.

At each depth the effective stress is Δσ′ = Δσ − u (Terzaghi), and the layer's law turns that into strain (Low 2008).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Self

import numpy as np

from calib.units import Array
from fragility.caching import per_instance
from fragility.models.settlement.column import Column
from fragility.models.settlement.drains import Outlets
from fragility.models.settlement.flow import Flow
from fragility.models.settlement.submergence import Submergence

# A step of any length is exact in the flow. Extra steps are needed only to follow submergence and a shortening path,
# and to catch the greatest stress at each depth. Their number is a judgement.
_BETWEEN_EVENTS = (np.arange(1, 10) / 10) ** 2
"""As shares of the interval: even in √t, as early settlement is."""
_AFTER_LAST_EVENT = np.geomspace(3e-4, 8, 22)
"""In units of the longest lag. After 8, exp(−8) or 0.03% of the pore pressure is left."""
_LAGS_TO_END_OF_PRIMARY = 3.0
"""U = 1 − exp(−3) = 95% for radial flow. It is 93% for vertical flow."""
_EARLIEST_CREEP = 1.0
"""In days: the length of an oedometer's load step. A free-draining layer's primary consolidation ends at once."""


@dataclass(frozen=True, eq=False)
class StressState:
    """What the loads have added at one time, in kPa.

    `total` and `effective` are at the nodes, and the excess `pore_pressure` in the cells. `greatest` is the highest
    effective stress so far, which is kept only if a load is removed. `buoyancy` is the share that water carries.
    """

    total: Array
    pore_pressure: Array
    effective: Array
    greatest: Array | None
    buoyancy: Any = 0.0


@dataclass(frozen=True, eq=False)
class Consolidation:
    """The consolidation of `count` draws of a column. Times are in days, with the shape (time, draw or 1)."""

    column: Column
    outlets: Outlets
    count: int
    submergence: Submergence | None
    shortening_path: bool

    def primary(self, times: Array) -> Array:
        """The primary settlement at `times`."""
        return self._march(times, self._settlement)[0]

    def primary_and_final(self, times: Array) -> tuple[Array, list[Array]]:
        """The primary settlement at `times`, and each layer's strains when all flow has ended."""
        if self._removals:
            settlements, state = self._march(times, self._settlement, to_the_end=True)
            return settlements, self._final_strains(state.greatest)
        # With no unloading, the end does not depend on the way there.
        settlements = self.primary(times) if len(times) else np.zeros((0, self.count))
        return settlements, self._final_strains(None)

    def without_creep(self) -> Self:
        """One whose primary settlement holds no creep, as is so of linear flow already."""
        return self

    def strains_on(self, day: Any) -> list[Array]:
        """Each layer's primary strains on one day."""
        return self._strains(self._march(stacked([day]), self._settlement)[1])

    def pore_pressure(self, times: Array, layer: int) -> Array:
        """The mean excess pore pressure in kPa at `times`, in the layer at this index."""
        return self._march(times, lambda state: self._flow.layer_means(state.pore_pressure)[layer])[0]

    def end_of_primary(self) -> Array:
        """For each layer, the day on which about 95% of the last load's pore pressure has gone, as (layer, draw)."""
        last_change = reduce(np.maximum, [*(stage.placed for stage in self.column.stages), *self.outlets.events()])
        return last_change + _LAGS_TO_END_OF_PRIMARY * self._flow.layer_means(self._flow.lag)

    def creep(self, day: Any, start: Any) -> list[Array]:
        """Each layer's secondary strains ε = Cαε log₁₀(t / tp) after tp: `start`, or else its end of primary."""
        starts = self.end_of_primary() if start is None else [start] * len(self.column.strata)
        strains = []
        for at, (points, tp) in enumerate(zip(self.column.points, starts, strict=True)):
            log_cycles = np.log10(np.maximum(day / np.maximum(tp, _EARLIEST_CREEP), 1.0))
            strains.append(self.column.creep_strain(at) * log_cycles * np.ones((len(points.depth), 1)))
        return strains

    @per_instance
    def _flow(self) -> Flow:
        return Flow(self.column, self.outlets, self.count)

    @property
    def _removals(self) -> list[Any]:
        return [stage.removed for stage in self.column.stages if stage.removed is not None]

    def _settlement(self, state: StressState) -> Array:
        return self.column.settlement(self._strains(state))

    def _march(
        self, times: Array, record: Callable[[StressState], Array], to_the_end: bool = False
    ) -> tuple[Array, StressState]:
        """What `record` gives at `times`, and the state at the last of them, or else when flow has all but ended."""
        stops = stacked([*np.maximum(times, 0.0), 0.0, *self._stops()])
        if not to_the_end:
            stops = np.minimum(stops, stops[: len(times)].max(axis=0))
        # Each draw meets its stops in an order of its own. Those that were asked for come first in the unsorted list.
        order = np.argsort(stops, axis=0, kind="stable")
        stops = np.take_along_axis(stops, order, axis=0)
        found = np.empty((len(stops), self.count))
        state = self._undrained_step(self._unloaded(), stops[0])
        for index, time in enumerate(stops):
            if index and (time > stops[index - 1]).any():
                state = self._step(state, stops[index - 1], time)
                state = self._undrained_step(state, time)
            if (order[index] < len(times)).any():
                found[index] = record(state)
        asked = np.take_along_axis(found, np.argsort(order, axis=0)[: len(times)], axis=0)
        return np.where(times < 0, 0.0, asked), state

    def _events(self) -> list[Any]:
        """The days on which the loads or the outlets change."""
        return [*(time for stage in self.column.stages for time in stage.events()), *self.outlets.events()]

    def _stops(self) -> list[Any]:
        """The days on which a step must end: every change in the loads or outlets, and any extra ones."""
        events = self._events()
        feedback = self.submergence is not None or self.shortening_path
        if not (feedback or self._removals):
            return events
        ordered = np.sort(stacked(events), axis=0)
        between = ordered[:-1] + _BETWEEN_EVENTS[:, None, None] * np.diff(ordered, axis=0)
        # An undefined draw has no lag, but must not leave the others without stops.
        after = ordered[-1] + _AFTER_LAST_EVENT[:, None] * np.nan_to_num(self._flow.lag.max(axis=0))
        needed_from = 0.0 if feedback else reduce(np.minimum, self._removals)
        return events + [np.maximum(time, needed_from) for time in (*between.reshape(-1, ordered.shape[1]), *after)]

    def _unloaded(self) -> StressState:
        nodes, cells = np.zeros((self.column.rows[-1].stop, 1)), np.zeros((len(self._flow.owner), 1))
        return StressState(nodes, cells, nodes, greatest=nodes if self._removals else None)

    def _step(self, state: StressState, start: Array, end: Array) -> StressState:
        """From just after `start` to just before `end`. A draw whose two times are the same stays as it is."""
        moves = end > start
        shares = self._shares(end, just_before=True)
        if not moves.all():
            shares = [np.where(moves, *pair) for pair in zip(shares, self._shares(end), strict=True)]
        advance = partial(self._flow.advance, start=start, days=end - start)
        if not self.shortening_path:
            return self._loaded(state, shares, advance)
        # Predict the strain at the end of the step, and then take the step again with the path at its mean length.
        before = self.column.means(self._strains(state))
        predicted = self._loaded(state, shares, partial(advance, strain=before))
        after = self.column.means(self._strains(predicted))
        return self._loaded(state, shares, partial(advance, strain=(before + after) / 2))

    def _undrained_step(self, state: StressState, time: Array) -> StressState:
        """With any load that comes or goes all at once at `time`."""
        if not any(np.any(time == sudden) for sudden in self._sudden_changes):
            return state
        return self._loaded(state, self._shares(time), self._flow.undrained)

    @per_instance
    def _sudden_changes(self) -> list[Any]:
        return [start for stage in self.column.stages for start, end in stage.ramps() if np.any(start == end)]

    def _loaded(self, state: StressState, shares: Sequence[Any], respond: Callable[[Any, Array], Array]) -> StressState:
        """The state under new `shares` of the stages. `respond(u, rise in Δσ)` gives the new pore pressure u."""
        flow, buoyancy = self._flow, state.buoyancy
        total = self.column.stress(shares)
        pore_pressure = respond(state.pore_pressure, (total - state.total)[flow.owner])
        effective = total - flow.at_nodes(pore_pressure)
        if self.submergence:
            # The flow is linear. So find what u and Δσ′ would lose if water carried all the fill, and scale that.
            fill = self.column.fill_stress(shares)
            pressure_lost = respond(0.0, fill[flow.owner])
            effective_lost = fill - flow.at_nodes(pressure_lost)
            settlement = partial(self._buoyed_settlement, effective, effective_lost, state.greatest)
            buoyancy = self.submergence.buoyancy(shares, settlement, guess=buoyancy)
            total = total - buoyancy * fill
            pore_pressure = pore_pressure - buoyancy * pressure_lost
            effective = effective - buoyancy * effective_lost
        greatest = None if state.greatest is None else np.maximum(state.greatest, effective)
        return StressState(total, pore_pressure, effective, greatest, buoyancy)

    def _final_strains(self, greatest: Array | None) -> list[Array]:
        shares = self.column.lasting
        effective = self.column.stress(shares)
        if self.submergence:
            fill = self.column.fill_stress(shares)
            settlement = partial(self._buoyed_settlement, effective, fill, greatest)
            effective = effective - fill * self.submergence.buoyancy(shares, settlement, guess=0.0)
        return self.column.strains(effective, greatest)

    def _buoyed_settlement(self, effective: Array, lost: Array, greatest: Array | None, buoyancy: Array) -> Array:
        return self.column.settlement(self.column.strains(effective - buoyancy * lost, greatest))

    def _shares(self, time: Any, just_before: bool = False) -> list[Any]:
        return [stage.share(time, just_before) for stage in self.column.stages]

    def _strains(self, state: StressState) -> list[Array]:
        return self.column.strains(state.effective, state.greatest)


def stacked(times: Sequence[Any]) -> Array:
    """Days, each a number or an array of draws, as (time, draw or 1)."""
    return np.array(np.broadcast_arrays(*map(np.atleast_1d, times)), dtype=float)
