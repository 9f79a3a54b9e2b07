"""The primary settlement as a table that a checker can redo, and the steps from that to the answer."""

from collections.abc import Callable, Iterator
from itertools import groupby
from math import isfinite
from typing import Any

import numpy as np

from fragility.analyses.band import DRAWS, Band, band_of, fixed_draws
from fragility.analyses.hand_check import Slice, primary_settlements
from fragility.analyses.results import StudyResults
from fragility.models.base import at_median
from fragility.models.laws.calibrated import Calibrated
from fragility.models.settlement.loads import Circle, Embankment, Rectangle, Strip, UniformLoad, listed
from fragility.models.settlement.model import Settlement
from fragility.parts import sliced
from fragility.problem import Problem
from fragility.report import names
from fragility.report.blocks import Content, Section, Table, Text
from fragility.wording import UNKNOWN, listed_words, number

_MM = 1000
_BY_INDICES = "s = F · H / (1 + e0) · [Cs · log₁₀(σ′k / σ′₀) + Cc · log₁₀(σ′f / σ′k)]"
_BY_MODULI = "s = F · H · [(σ′k − σ′₀) / Mr + (σ′f − σ′k) / M]"
_STRESSES = {
    UniformLoad: ("Δσ = q", "under a wide load"),
    Circle: (
        "Δσ = q · [1 − (z / √(z² + R²))³]",
        "under the centre of a circle of radius R (Love's solution elsewhere)",
    ),
    Rectangle: (
        "Δσ = q / 2π · Σ [atan(ab / zR) + abz / R · (1 / (a² + z²) + 1 / (b² + z²))]",
        "over the four parts a × b of a rectangle that meet at the point, with R² = a² + b² + z²",
    ),
    Strip: ("Δσ = q / π · Σ [atan(b / z) + bz / (b² + z²)]", "over both edges of a strip, each at a distance b"),
    Embankment: (
        "Δσ = q / πa · Σ [(a + b) · atan((a + b) / z) − b · atan(b / z)]",
        "over both halves of an embankment, with b to the edge of the crest and a the width of a side slope",
    ),
}
_CURVES = {
    "unified": (
        "d ln e / d ln σ′ = −ρc · (1 − δ^α),  δ = 1 − (σ′ / σ′L) · (e / e0)^(1/ρc),  σ′L = σ′₀ + α · (σ′p − σ′₀)",
        ("rho_c", "alpha"),
    ),
    "janbu": ("dσ′ / dε = m · pa · (σ′ / pa)^(1 − j),  pa = 101.325 kPa,  with m_r for m below σ′p", None),
}
"""The equation of each built-in law that curves, and the parameters in it if those are not all of the law's."""


def section(study: StudyResults) -> Section | None:
    problem = study.problem
    if not (slices := study.slices) or not isinstance(problem.model, Settlement):
        return None
    model = problem.model.bound(sliced(problem.typical, slice(1)))
    under = f", under {problem.joint.posteriors[0].name}" if study.by_posterior else ""
    words = f"The primary settlement with every input at its median{under}: under all the loads together, once the "
    words += "pore pressure has gone, and without creep. Each slice of thickness H is taken at its middle."
    blocks = [Text(words), *_equations(model, slices), _slices(slices), _layers(problem, model, slices)]
    return Section("hand-check", "Check by hand", [*blocks, *_curves(model, slices), _steps(study, model)])


def _equations(model: Settlement, slices: list[Slice]) -> Iterator[Content]:
    for equation, by_modulus in ((_BY_INDICES, False), (_BY_MODULI, True)):
        if any(each.by_modulus == by_modulus for each in slices):
            yield Text(equation, tone="equation")
    words = "The final stress is σ′f = σ′₀ + Δσ, and σ′k is the lesser of σ′p and σ′f. A term with a dash is zero."
    if any(not each.by_modulus and not isfinite(each.e0) for each in slices):
        words += " Where there is no e0, the indices are ratios of strain: take 1 + e0 as 1."
    level = at_median(model.water_table)
    water = f"{number(level)} m below the surface" if level > 0 else "at or above the surface"
    yield Text(f"{words} σ′₀ is from the layers' unit weights. Water weighs 9.81 kN/m³, and stands {water}.")
    loads: list[Any] = [load for stage in model.all_stages for load in listed(stage.load)]
    for shape, (equation, where) in _STRESSES.items():
        if pressures := [number(at_median(load.full_pressure)) for load in loads if isinstance(load, shape)]:
            yield Text(equation, tone="equation")
            yield Text(f"{names.capital(where)}. Here q is {listed_words(pressures)} kPa, and z is the depth.")
    if model.founded_loads:
        yield Text("For a founded load, z is below its base, and q is net of the soil that is dug out.")
    if any(stage.drawdown is not None for stage in model.stages):
        yield Text("Δσ includes the fall in pore pressure from lowering the water table.")


def _slices(slices: list[Slice]) -> Table:
    def slope(by_modulus: bool, name: str) -> Callable[[Slice], str]:
        return lambda each: number(getattr(each, name)) if each.by_modulus == by_modulus else UNKNOWN

    cells: dict[str, Callable[[Slice], str]] = {
        "z (m)": lambda each: number(each.top + each.thickness / 2, ".4g"),
        "H (m)": lambda each: number(each.thickness, ".4g"),
        "σ′₀ (kPa)": lambda each: _stress(each.initial),
        "Δσ (kPa)": lambda each: _stress(each.added),
        "σ′p (kPa)": lambda each: _stress(each.preconsolidation),
        "e0": lambda each: number(each.e0),
        "Cs": slope(False, "reloading"),
        "Cc": slope(False, "virgin"),
        "Mr (kPa)": slope(True, "reloading"),
        "M (kPa)": slope(True, "virgin"),
        "F": lambda each: number(each.factor, "z.3f"),
        "s (mm)": lambda each: _millimetres(each.compression),
    }
    columns = {title: list(map(cell, slices)) for title, cell in cells.items()}
    columns = {title: column for title, column in columns.items() if set(column) != {UNKNOWN}}
    rows = [[str(each.layer), *row] for each, *row in zip(slices, *columns.values(), strict=True)]
    rows.append(["Sum", *[""] * (len(columns) - 1), _millimetres(sum(each.compression for each in slices))])
    notes = []
    if any(abs(each.factor - 1) > 5e-4 for each in slices):
        notes.append(
            "F is what the model adds to the median soil: the field factor, the mean effect of scatter and of model "
            "error, and the share of the slice that is above any cut-off. It is the model's own figure."
        )
    return Table("The slices.", ["Layer", *columns], rows, notes=notes, bold=[len(slices)])


def _stress(value: float) -> str:
    return number(value, "z.1f" if abs(value) >= 10 else ".3g")


def _millimetres(metres: float) -> str:
    return number(_MM * metres, "z,.1f" if abs(metres) >= 1e-3 or not metres else ".2g")


def _layers(problem: Problem, model: Settlement, slices: list[Slice]) -> Table:
    total, rows = sum(each.compression for each in slices), []
    for position, group in groupby(slices, lambda each: each.layer):
        own, layer = list(group), model.layers[position - 1]
        compression = sum(each.compression for each in own)
        rows.append(
            [
                names.layer(problem, position),
                names.law(layer.law),
                f"{number(own[0].top, '.4g')} to {number(own[-1].top + own[-1].thickness, '.4g')}",
                number(at_median(layer.unit_weight)),
                _millimetres(compression),
                names.percent(compression / total if total else np.nan),
            ]
        )
    rows.append(["All", "", "", "", _millimetres(total), ""])
    header = ["Layer", "Law", "Depth (m)", "Unit weight (kN/m³)", "s (mm)", "Share"]
    return Table("The same, layer by layer.", header, rows, prose=(1,), bold=[len(rows) - 1])


def _curves(model: Settlement, slices: list[Slice]) -> Iterator[Content]:
    """For each calibrated law that is not straight in log σ′, the parameters from which its chords follow."""
    laws = {at: each.law for at, each in enumerate(model.layers, 1) if isinstance(each.law, Calibrated)}
    for posterior in dict.fromkeys(law.posterior for law in laws.values() if law.posterior.law != "index"):
        own = [each for each in slices if each.layer in laws and laws[each.layer].posterior is posterior]
        equation, wanted = _CURVES.get(posterior.law, ("", None))
        words = f"The {posterior.law} law of {posterior.name} is a curve, so its Cs and Cc above are chords: from σ′₀ "
        words += "to σ′k, and from there to σ′f. They are not the slopes that a laboratory would report."
        if posterior.law == "unified":
            words += " It has no corner, and steepens well before its σ′p."
            words += " The stepwise scheme takes it in one step." if posterior.scheme == "stepwise" else ""
        yield Text(words)
        if equation:
            yield Text(equation, tone="equation")
        keys = list(wanted or own[0].parameters)
        header = ["Layer", "z (m)", *(names.capital(names.parameter(key, posterior)) for key in keys)]
        rows = [
            [str(each.layer), number(each.top + each.thickness / 2, ".4g")]
            + [number(each.parameters[key], ".4g") for key in keys]
            for each in own
        ]
        yield Table("The parameters of that curve in each slice.", header, rows)


def _steps(study: StudyResults, model: Settlement) -> Table:
    problem, (values, possible) = study.problem, fixed_draws(study.problem)
    at_medians, draws = primary_settlements(problem, sliced(problem.typical, slice(1)), values)
    drawn = band_of(np.where(possible, np.broadcast_to(draws, DRAWS), np.nan))
    steps: dict[str, float | Band | None] = {
        "Primary settlement: the sum of the slices": sum(each.compression for each in study.slices),
        "The same by the model's own integral over depth": at_median(at_medians),
        f"Primary settlement over {DRAWS:,} draws of all the inputs": drawn,
    }
    if (further := list(_beyond_primary(study, model))) and model.unit:
        steps[f"The answer's {model.label}, with {listed_words(further)}"] = study.band
    rows = [
        [step, _millimetres(found.q50), _millimetres(found.q05), _millimetres(found.q95)]
        if isinstance(found, Band)
        else [step, _millimetres(found), "", ""]
        for step, found in steps.items()
        if found is not None
    ]
    note = "The median of a sum is not the sum of the medians, so the draws may differ from the slices."
    return Table("From the slices to the answer.", ["Step", "Median (mm)", "5% (mm)", "95% (mm)"], rows, notes=[note])


def _beyond_primary(study: StudyResults, model: Settlement) -> Iterator[str]:
    """What the answer takes in, and the primary settlement does not."""
    if model.needs_time:
        days = [model.time] if model.response == "settlement" and model.time is not None else [model.last_day]
        days = [model.time, *days] if model.response == "remaining" else days
        written = [f"day {number(at_median(day))}" if day is not None else "the end" for day in days]
        yield f"consolidation from {written[0]} to {written[1]}" if len(days) == 2 else f"consolidation to {written[0]}"
    additions = {
        "creep": model.needs_time and model.creeps,
        "the removal of load": model.unloads,
        "the vacuum": model.outlets.vacuum,
        "submergence": model.submergence,
        "the plate's readings": study.problem.update,
        "the other laws": study.by_posterior,
    }
    yield from (words for words, applies in additions.items() if applies)
