"""Draws of a layered settlement with depth and with time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from calib.units import Array
from fragility.analyses.band import DRAWS, fixed_draws, in_parts
from fragility.models.base import at_median
from fragility.models.settlement.loads import SURFACE
from fragility.models.settlement.model import Response, Settlement
from fragility.parts import Values, sliced
from fragility.problem import Problem

_DAYS = 60
_LONG = 8.0
"""A history this many times as long as the works is spaced for log time, or the works would be too small to see."""


@dataclass(frozen=True, eq=False)
class SettlementProfile:
    """The settlement with depth, in m, for the draws in which it is defined.

    Attributes:
        depths: Median depths, from the surface down.
        settlements: How far the ground at each depth moves down, as (depth, draw).
        edges: The depths of the surface and of each layer's base.
    """

    depths: Array
    settlements: Array
    edges: Array

    @property
    def compressions(self) -> Array:
        """What each layer adds, as (layer, draw)."""
        # The nearest depth, as rounding or an uncertain thickness moves a layer's base a little.
        rows = np.abs(self.depths - self.edges[:, None]).argmin(axis=1)
        return -np.diff(self.settlements[rows], axis=0)


@dataclass(frozen=True, eq=False)
class SettlementHistory:
    """The settlement with time, for the draws in which it is defined.

    Attributes:
        days: The times, which are spaced for a log scale if `logarithmic`.
        chosen: The day that the problem asks about, if any.
        load: The median load on the surface on each day, in kPa.
        settlements: In m, as (day, draw).
        responses: The quantity named by `response`, which the limits apply to, as (day, draw).
        pf: The share of the draws that fail, as (limit, day).
        probed: The number of the layer whose `pore_pressures` are given: that which settles most of those that do
            not drain freely. None if they all do.
        pore_pressures: Its mean excess pore pressure in kPa, as (day, draw).
    """

    days: Array
    logarithmic: bool
    chosen: float | None
    load: Array
    settlements: Array
    response: Response
    responses: Array
    pf: Array
    probed: int | None
    pore_pressures: Array | None


def profile(problem: Problem) -> SettlementProfile | None:
    """None if the model is not a layered settlement, or is undefined in every draw."""
    if not isinstance(model := problem.model, Settlement):
        return None
    values, possible = fixed_draws(problem)
    depths, settlements = in_parts(model, lambda some: np.array(np.broadcast_arrays(*model.profile(some))), values)
    defined = np.isfinite(settlements).all(axis=0) & possible
    if not defined.any():
        return None
    thicknesses = [at_median(layer.thickness) for layer in model.bound(problem.typical).layers]
    return SettlementProfile(np.median(depths, axis=1), settlements[:, defined], np.cumsum([0.0, *thicknesses]))


def history(problem: Problem) -> SettlementHistory | None:
    """None if the model is not a layered settlement with rates of consolidation, or is undefined in every draw."""
    if not (isinstance(model := problem.model, Settlement) and model.has_rates):
        return None
    typical, drawn = model.bound(problem.typical), problem.joint.latin_hypercube(DRAWS, np.random.default_rng(0))
    values, possible = problem.model_inputs(drawn)
    chosen = None if typical.time is None else at_median(typical.time)
    response: Response = "settlement" if model.response == "final" else model.response
    with np.errstate(all="ignore"):
        days, logarithmic = _days(typical, chosen, lambda: model.end_of_primary(problem.typical))
    responses = settlements = in_parts(model, partial(model.history, times=days), values)
    if response != "settlement":
        responses = in_parts(model, partial(model.history, times=days, response=response), values)
    defined = np.isfinite(settlements + responses).all(axis=0) & possible
    if not defined.any():
        return None
    limits = drawn[problem.uncertain_limit] if problem.uncertain_limit else problem.thresholds[:, None, None]
    excess = (responses - limits).reshape(-1, len(days), DRAWS)[..., defined]
    pf = (excess > 0 if problem.side == "above" else excess < 0).mean(axis=2)
    loads = [(stage.share(days[:, None]) * stage.fill_stress(SURFACE))[:, 0] for stage in typical.all_stages]
    pressures = None
    if probed := _softest_layer(model, problem.typical):
        pressures = in_parts(model, partial(model.pore_pressure, times=days, layer=probed), values)[:, defined]
    settlements, responses = settlements[:, defined], responses[:, defined]
    load = np.sum(loads, axis=0)
    return SettlementHistory(days, logarithmic, chosen, load, settlements, response, responses, pf, probed, pressures)


def _softest_layer(model: Settlement, typical: Values) -> int | None:
    """The number of the layer that settles most at the medians, of those that hold pore pressure."""
    median = sliced(typical, slice(1))
    with np.errstate(all="ignore"):
        depths, settlements = model.profile(median)
    edges = np.cumsum([0.0, *(at_median(layer.thickness) for layer in model.bound(median).layers)])
    compressions = SettlementProfile(depths[:, 0], settlements, edges).compressions[:, 0]
    numbers = [number for number, layer in enumerate(model.layers, 1) if not layer.free_draining]
    return max(numbers, key=lambda number: abs(compressions[number - 1]), default=None)


def _days(typical: Settlement, chosen: float | None, ends_of_primary: Callable[[], Array]) -> tuple[Array, bool]:
    """Days that take in each change of load from both sides, and whether they are spaced for a log scale."""
    changes = [*(day for stage in typical.all_stages for day in stage.events()), *typical.outlets.events()]
    events = np.array([at_median(day) for day in changes])
    asked = [] if chosen is None else [chosen]
    works = max([*events, *asked])
    if typical.last_day is None:
        last = max(1.25 * works, np.quantile(np.nan_to_num(ends_of_primary()), 0.9), 1.0)
    else:
        last = max([at_median(typical.last_day), *asked])
    logarithmic = bool(last > _LONG * works and (works or typical.last_day is not None))
    if logarithmic:
        first = min(last / 1000, (works or last) / 30)
        spaced = np.geomspace(first, last, _DAYS)
    else:
        spaced = last * np.linspace(0, 1, _DAYS) ** 1.5  # Closer early on, where the settlement is quickest.
    spaced[:-1] = [min(float(f"{day:.2g}"), last) for day in spaced[:-1]]  # The table then has round days.
    just_before = events * (1 - 1e-9)
    days = np.unique([*spaced, *events, *just_before, *asked])
    return days[(spaced[0] <= days) & (days <= spaced[-1])], logarithmic
