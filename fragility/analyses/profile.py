"""The ground of a layered settlement problem, point by point."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from calib.units import Array
from fragility.analyses.band import fixed_draws
from fragility.models.base import at_median
from fragility.models.laws.base import Law
from fragility.models.laws.calibrated import Calibrated
from fragility.models.laws.classical import Modulus
from fragility.models.laws.history import StressHistory
from fragility.models.laws.site_soil import SiteSoil
from fragility.models.settlement.depth_rule import slices
from fragility.models.settlement.layers import Stratum
from fragility.models.settlement.model import Settlement
from fragility.problem import Problem

QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_SPACING = 0.25
"""In m, at most."""
_MOST_IN_A_LAYER = 4000
"""Points, which keeps that spacing in a layer of up to 1 km."""
_AT_ONCE = 64
_ROUNDING = 1e-9


def ground_profile(problem: Problem) -> xr.Dataset | None:
    """By `depth`, the stresses and what the soil is like. None if the model is not a layered settlement.

    The values are those of a point: before averaging, the field factor, the cut-off and creep. `strain` is that which a
    specimen from there would show under the full load. `ground_strain` is that of the soil in place. The two differ
    where the ground has a `preconsolidation` stress that sampling takes away.
    """
    if not isinstance(problem.model, Settlement):
        return None
    model, strata, medians = _drawn(problem, problem.model)
    parts = []
    for number, (stratum, middle) in enumerate(zip(strata, medians, strict=True), 1):
        thickness = at_median(middle.layer.thickness)
        nodes = slices(min(ceil(thickness / _SPACING), _MOST_IN_A_LAYER)).nodes
        for some in np.array_split(nodes, ceil(len(nodes) / _AT_ONCE)):
            about = {"layer": [number] * len(some), "name": [stratum.layer.name or ""] * len(some)}
            found = {name: ("depth", values) for name, values in about.items()} | _at(model, stratum, some)
            parts.append(xr.Dataset(found, {"depth": at_median(middle.top) + some * thickness}))
    return xr.concat(parts, "depth", data_vars="all").assign_coords(quantile=list(QUANTILES))


def at_depth(problem: Problem, depth: float) -> dict[str, Array] | None:
    """The variables of `ground_profile` at one depth, or None below the layers. A boundary is in the lower layer."""
    assert isinstance(problem.model, Settlement)
    model, strata, medians = _drawn(problem, problem.model)
    for stratum, middle in zip(strata, medians, strict=True):
        if (share := (depth - at_median(middle.top)) / at_median(middle.layer.thickness)) < 1 - _ROUNDING:
            return {name: values[0] for name, (_, values) in _at(model, stratum, np.array([max(share, 0)])).items()}
    return None


def _drawn(problem: Problem, model: Settlement) -> tuple[Settlement, list[Stratum], list[Stratum]]:
    """The model and its strata for fixed draws, in which a layer's variates stand for a point; and typical strata."""
    values, _ = fixed_draws(problem)
    bound = model.bound(values)
    strata = [replace(each, site=replace(each.site, pointwise=True)) for each in bound.strata(values)]
    return bound, strata, model.bound(problem.typical).strata(problem.typical)


def _at(model: Settlement, stratum: Stratum, nodes: Array) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        points = replace(stratum.at(nodes), factor=None)
        law, initial, added = points.law, points.initial, model.full_stress(points.depth)
        sampled = replace(points, law=replace(law, yield_ratio=None)) if isinstance(law, SiteSoil) else points
        e0, preconsolidation = _state(law, initial)
        strain, ground_strain = (each.strain_after(np.maximum(added, 0.0), added) for each in (sampled, points))
        if isinstance(law, SiteSoil):
            strain, ground_strain = (np.minimum(each, e0 / (1 + e0)) for each in (strain, ground_strain))
    spread = {"e0": e0, "preconsolidation": preconsolidation, "strain": strain, "ground_strain": ground_strain}
    medians = {"initial_stress": initial, "added_stress": added}
    return {name: ("depth", _quantiles(x, len(nodes))[:, 1]) for name, x in medians.items()} | {
        name: (("depth", "quantile"), _quantiles(x, len(nodes))) for name, x in spread.items()
    }


def _state(law: Law, initial: Array) -> tuple[Any, Any]:
    """e0 and σ′p, each None where the law has none."""
    law = law.points(initial) if isinstance(law, SiteSoil) else law
    if isinstance(law, Calibrated):
        e0, yields = law.point_e0, law.has_history or law.soil.law.corner is not None
    else:
        e0, yields = (
            law.void_ratio(),
            isinstance(law, StressHistory) and (law.has_history or not isinstance(law, Modulus)),
        )
    return e0, np.maximum(law.yield_stress(initial), initial) if yields and isinstance(law, StressHistory) else None


def _quantiles(values: Any, count: int) -> Array:
    """As (node, quantile), over the draws that are defined. NaN if there are none."""
    found = np.full((count, len(QUANTILES)), np.nan)
    if values is not None:
        for row, draws in enumerate(np.broadcast_to(values, (count, np.shape(np.atleast_1d(values))[-1]))):
            if len(defined := draws[np.isfinite(draws)]):
                found[row] = np.quantile(defined, list(QUANTILES.values()))
    return found
