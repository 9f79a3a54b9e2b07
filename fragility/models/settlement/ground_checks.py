"""Refuse ground that cannot be, and doubt ground that is unlikely.

The case and its strata are bound to typical draws, the first of which is the median.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from calib.doubts import Doubt
from calib.errors import InputError
from calib.records.boreholes import is_organic
from calib.units import WATER_UNIT_WEIGHT, Array
from fragility.models.base import at_median
from fragility.models.laws.base import at_middle
from fragility.models.laws.calibrated import Calibrated
from fragility.models.settlement.case import SettlementCase
from fragility.models.settlement.depth_rule import slices
from fragility.models.settlement.drains import Drains
from fragility.models.settlement.layers import Layer, Stratum
from fragility.models.settlement.loads import Embankment, listed
from fragility.models.settlement.voids import Compressed, overruns, under_full_load

_LARGE_STRAIN = 0.5
"""A judgement: only peat comes near it, so the cause is more often a modulus in MPa or a ratio in per cent."""
_STIFFENING = 0.6
"""The share of its strain that a layer may reach under half the load. A judgement: a linear law has 0.5."""
_FAST_CV = 0.5
"""In m²/day. A judgement: clays lie far below it, and their values in m²/year above."""
_ORGANIC_WEIGHT, _ORGANIC_E0 = 12.5, 4.5
"""In kN/m³, and the void ratio at which a mineral soil would weigh about that. Few soils that light are inorganic."""
_HEAVE_SHARE = 0.01
"""The share of draws that may heave under a load. A judgement: more would show in the lower percentiles."""


def refuse_impossible(case: SettlementCase, strata: Sequence[Stratum]) -> None:
    """Raise an `InputError` at the first fault of the median draw."""
    _check_stresses(strata)
    _check_loads(case)
    if case.drains:
        _check_drains(case.drains)
    _check_flow(case)


def doubts(case: SettlementCase, strata: Sequence[Stratum], compressed: Sequence[Compressed] = ()) -> list[Doubt]:
    """The doubts about the layers, with those that several share said once, and then those about the drains.

    `compressed` has the strains behind the response. By default they are those under the full load.
    """
    layers_by_doubt: dict[Doubt, dict[int, str]] = {}
    for number, stratum in enumerate(strata, 1):
        for doubt in _layer_doubts(case, stratum):
            layers_by_doubt.setdefault(Doubt.of(doubt), {})[number] = stratum.layer.numbered(number)
    large = {number for doubt, numbers in layers_by_doubt.items() if doubt.code == "large-strain" for number in numbers}
    for number, doubt in overruns(compressed or under_full_load(case, strata)):
        layer = strata[number - 1].layer
        # Without a void ratio, it would only repeat that the strain is too large.
        if number not in large or layer.law.void_ratio() is not None:
            layers_by_doubt.setdefault(doubt, {})[number] = layer.numbered(number)
    return [*(_about_layers(doubt, numbers) for doubt, numbers in layers_by_doubt.items()), *_drain_doubts(case)]


def heave(settlements: Array) -> list[Doubt]:
    """A doubt, if too many of these draws of the settlement under the full load are negative."""
    if (share := np.mean(settlements < 0)) > _HEAVE_SHARE:
        return [Doubt("heave", f"The model error is so wide that about {share:.0%} of draws heave under the load.")]
    return []


def _about_layers(doubt: Doubt, layers: Mapping[int, str]) -> Doubt:
    numbers, named = ", ".join(map(str, layers)), ", ".join(layers.values())
    if len(layers) == 1:
        return Doubt(doubt.code, f"Layer {named} {doubt.message}.", f"layer {numbers}")
    return Doubt(doubt.code, f"Each of layers {named} {doubt.message}.", f"layers {numbers}")


def _layer_doubts(case: SettlementCase, stratum: Stratum) -> Iterator[Doubt | str]:
    """Each message is the rest of a sentence that opens with "Layer 2"."""
    layer, points = stratum.layer, stratum.at(slices(3).nodes)
    full = case.full_stress(points.depth)
    added = np.maximum(full, 0.0)
    yield from points.law.review(points.initial, added)
    if (strain := at_median(at_middle(points.strain(added)))) > _LARGE_STRAIN:
        yield Doubt(
            "large-strain",
            f"has a strain of {strain:.0%} at its middle, beyond what a compression law is good for: check the units",
        )
    vertical_flow = case.time is not None and case.needs_time and not (case.drains or layer.free_draining)
    if (
        vertical_flow
        and not case.is_coupled
        and at_median(at_middle(points.strain(added / 2))) > _STIFFENING * strain > 0
    ):
        yield Doubt(
            "ahead-of-terzaghi",
            "stiffens much under this load, so its settlement runs ahead of Terzaghi's U times the final settlement: "
            "the degree of consolidation may be overstated, and the remaining settlement understated",
        )
    unloaded = case.unloads or at_median(at_middle(full)) < 0
    if unloaded and at_median(at_middle(points.law.rebound(2 * points.initial, points.initial))) == 0:
        yield Doubt("no-swelling", "has no cs or crr, so it does not swell when load is removed")
    if case.needs_time and layer.cv is not None and not layer.has_laws_cv and (cv := at_median(layer.cv)) > _FAST_CV:
        yield Doubt(
            "fast-cv", f"has cv = {cv:.3g} m²/day, which is that of a silt or a sand: divide a value in m²/year by 365"
        )
    if _is_organic(layer) and not (case.creeps and (layer.creeps or layer.c_alpha_ratio is not None)):
        if layer.creeps or layer.law.offers_creep:
            advice = "leave out creep = false" if case.creep is False else "ask for a time or a design_life"
        else:
            advice = "give it c_alpha or c_alpha_strain, and the model a design_life"
        message = f"seems to be organic, and is given no creep, which may be much of its settlement: {advice}"
        yield Doubt("organic-without-creep", message)


def _is_organic(layer: Layer) -> bool:
    """By its name, by its site's logs, or by its lightness."""
    if is_organic(layer.name or "") or (isinstance(layer.law, Calibrated) and layer.law.soil.organic):
        return True
    e0 = layer.law.void_ratio()
    return at_median(layer.unit_weight) < _ORGANIC_WEIGHT or (e0 is not None and at_median(e0) > _ORGANIC_E0)


def _drain_doubts(case: SettlementCase) -> Iterator[Doubt]:
    if not case.drains:
        return
    if case.time is None and not case.needs_time:
        message = "The drains have no effect on the final settlement. Give a time to see theirs."
        yield Doubt("drains-without-time", message, "drains")
    if (at_median(case.drains.smear_ratio) == 1) != (at_median(case.drains.permeability_ratio) == 1):
        message = "The drains have no smear: that needs both a smear_ratio and a permeability_ratio above 1."
        yield Doubt("no-smear", message, "drains")


def _check_stresses(strata: Sequence[Stratum]) -> None:
    middle_and_base = np.array([0.5, 1.0])
    for number, stratum in enumerate(strata, 1):
        if (lowest := stratum.effective_stress(middle_and_base)[:, 0].min()) <= 0:
            raise InputError(
                f"layer {stratum.layer.numbered(number)}: the effective stress falls to {lowest:.3g} kPa. Give the "
                f"bulk unit_weight, which exceeds {WATER_UNIT_WEIGHT} kN/m³ below the water table, not the "
                "submerged one."
            )


def _check_loads(case: SettlementCase) -> None:
    for number, stage in enumerate(case.stages, 1):
        placed = at_median(stage.placed)
        if stage.removed is not None and (removed := at_median(stage.removed)) < placed:
            raise InputError(
                f"stage{number}.removed is day {removed:g}, before the stage is in place on day {placed:g}. Delay it."
            )
    given = {"load": case.load} | {f"stage{n}.load": stage.load for n, stage in enumerate(case.stages, 1)}
    loads = [(place, load) for place, one_or_more in given.items() for load in listed(one_or_more)]
    bottom = sum(at_median(layer.thickness) for layer in case.layers)
    for place, load in loads:
        if load.founding_depth is not None and (depth := at_median(load.founding_depth)) >= bottom:
            raise InputError(f"{place}.depth is {depth:g} m, but the layers end at {bottom:g} m. Add the ground below.")
        if isinstance(load, Embankment) and at_median(load.run) < 0:
            raise InputError(f"{place}: base_width is less than crest_width. Give the full width from toe to toe.")
    if case.submergence and at_median(case.water_table) < 0 and all(load.unit_weight is None for _, load in loads):
        raise InputError(
            "submergence under standing water needs the fill as height and unit_weight, in place of pressure."
        )


def _check_drains(drains: Drains) -> None:
    if (vacuum := drains.vacuum) and vacuum.end is not None:
        start, end = at_median(vacuum.start), at_median(vacuum.end)
        if end < start:
            raise InputError(f"drains.vacuum.end is day {end:g}, before its start on day {start:g}. Delay it.")
    diameter, spacing = at_median(drains.diameter), at_median(drains.spacing)
    if diameter >= spacing:
        raise InputError(
            f"drains.diameter ({diameter:g} m) must be less than drains.spacing ({spacing:g} m). Give both in m."
        )
    if (smeared := diameter * at_median(drains.smear_ratio)) > (cell := at_median(drains.cell_diameter)):
        raise InputError(
            f"drains.smear_ratio makes the smeared zone {smeared:.3g} m wide, but each drain serves only "
            f"{cell:.3g} m. Lower it, or widen drains.spacing."
        )


def _check_flow(case: SettlementCase) -> None:
    last = case.drainage_change.drainage if case.drainage_change else case.drainage
    if last == "none" and not case.drains and not any(layer.free_draining for layer in case.layers):
        raise InputError('with drainage "none" and no drains, the water can never leave. Open a face, or add drains.')
    if case.response == "remaining" and case.design_life is not None:
        time, life = at_median(case.time), at_median(case.design_life)
        if time > life:
            raise InputError(
                f"time ({time:g} days) is after design_life ({life:g} days). Give both in days from time zero."
            )
