"""The void ratios of one test in a table, from whatever was measured: void ratio, strain, height or settlement."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from calib.errors import InputError
from calib.io.lab_table.entries import Entry, constant
from calib.io.notes import Notes
from calib.io.oedometer import phases
from calib.io.oedometer.initial_state import believed_e0
from calib.io.oedometer.options import LabOptions
from calib.io.oedometer.readings import MAX_VOID_RATIO, void_ratio_in
from calib.records.specimens import LOGGED_READINGS, Specimen
from calib.units import Array

# These are judgements. No specimen swells by more than this strain.
_MOST_SWELLING = 0.5
# Only peat loses half its height, and only rock less than 1%: a peak strain in this range may be in either unit.
_AMBIGUOUS_STRAIN = (0.5, 1.0)
# A water content below this range is a fraction, and one above it a percentage.
_AMBIGUOUS_WATER_CONTENT = (1.5, 10.0)
# A density with no unit is in kg/m³ above this, as no unit weight in kN/m³ or pcf comes near it.
_LEAST_IN_KG_PER_M3 = 500
# At the peak stress, the compression since the start is at least this share of its greatest so far.
_LEAST_AT_PEAK = 0.8


def void_ratios(
    name: str, measure: str, readings: list[Entry], stress: Array, rows: list[Entry], options: LabOptions, notes: Notes
) -> tuple[Array, float | None]:
    """The void ratio at each reading, and e0. `rows` also has the entries that hold no reading."""
    e0 = _initial(rows, "e0", "void_ratio", "-")
    if measure == "void_ratio":
        values = np.array([void_ratio_in(row, measure, row.scale(measure, "-")) for row in readings], dtype=float)
        if e0 is None and stress[0] > 0:
            try:
                e0 = _derived_e0(name, rows, None, options, notes)
            except InputError as error:
                notes.add("e0 is unknown", str(error).rstrip("."))
        return values, e0
    strain, h0 = _strain(name, measure, readings, stress, rows, options, notes)
    e0 = e0 and checked_e0(name, e0, rows, None, options, notes)
    if (e0 := e0 or _derived_e0(name, rows, h0, options, notes)) is None:
        raise readings[0].error(
            f"{name} has {measure} but no e0, which its void ratios need. Give --e0, or a column or table of e0, or of "
            "dry density (or water content and bulk density) with the particle density (--particle-density)."
        )
    values = np.round(phases.compressed(e0, strain), 10)
    if len(impossible := np.flatnonzero((values <= 0) | (values > MAX_VOID_RATIO) | (strain < -_MOST_SWELLING))):
        row = readings[impossible[0]]
        raise row.error(
            f"{measure} {row[measure]} is a strain of {strain[impossible[0]]:.1%}, which is impossible with e0 = "
            f"{e0:g}. Check e0 and the units (--strain-unit, or --column '{measure} (UNIT)=HEADING')."
        )
    notes.add(f"Void ratios are from e0 and the {measure.replace('_', ' ')}", name)
    return values, e0


def checked_e0(
    name: str, e0: float, rows: list[Entry], curve: Specimen | None, options: LabOptions, notes: Notes
) -> float | None:
    """The e0 that a test's densities, its water content and any `curve` of given void ratios support."""
    dense = saturated = None
    # These columns are only a check here, so a fault in them need not stop the reading.
    with suppress(InputError):
        particle = _density(rows, "particle_density") or options.particle_density
        dense = phases.void_ratio(particle, _density(rows, "dry_density"))
        water = constant(rows, "water_content", _water_content)
        saturated = water and particle and water * particle
        dense = dense or phases.void_ratio(particle, phases.dry_density(_density(rows, "bulk_density"), water))
    return believed_e0(name, {"the stated value": e0, "the densities": dense}, saturated, curve, notes)


def _initial(rows: Sequence[Entry], column: str, final: str, unit: str) -> float | None:
    """The value at the start of the test. A table may give that at the start of each increment instead."""

    def value_in(row: Entry) -> float | None:
        if column == "e0":
            return void_ratio_in(row, column, row.scale(column, unit))
        return row.quantity(column, unit)

    given = [row for row in rows if row.has(column)]
    if len(given) > 1 and all(row[column] == before[final] for before, row in pairwise(given)):
        return value_in(given[0])
    return constant(given, column, value_in)


def _strain(
    name: str, measure: str, readings: list[Entry], stress: Array, rows: list[Entry], options: LabOptions, notes: Notes
) -> tuple[Array, float | None]:
    """The strain since the start, with compression positive, and the initial height in m if it was needed."""
    kind, _, stepwise = measure.partition("_")
    unit = _strain_unit(measure, readings, options, notes) if kind == "strain" else "mm"
    values = np.array([row.quantity(measure, unit) for row in readings], dtype=float)
    if kind != "strain" and not readings[0].units.get(measure):
        notes.add(f"The {kind} has no unit and was read as mm")
    if stepwise:
        values = np.cumsum(values)
    h0 = None
    if kind != "strain":
        unloaded = values[0] if stress[0] == 0 else 0
        h0 = _initial(rows, "h0", "height", "mm") or (unloaded if kind == "height" else None)
        h0 = h0 or (options.height and options.height / 1000)
        if h0 is None or h0 <= 0:
            raise readings[0].error(f"{name} has {kind} but no initial height. Give --height in mm, or a column h0.")
        if kind == "height":
            return (h0 - values) / h0, h0
        # A gauge need not read zero at the start.
        values = (values - unloaded) / h0
    peak = int(np.argmax(stress))
    if values[peak] < min(values[0], 0):
        notes.add(f"The {kind} is negative under load, and was read with compression negative", name)
        values = -values
    if not stepwise and _looks_stepwise(values, stress, peak):
        raise readings[peak].error(
            f"the {kind} of {name} does not build up with the load. If each value is that of one increment, "
            f"give --column '{kind}_increment={readings[0].headings[measure]}'."
        )
    return values, h0


def _looks_stepwise(strain: Array, stress: Array, peak: int) -> bool:
    """Whether each strain seems to be that of one increment, and not that since the start.

    A total strain is near its greatest at the peak stress, and an unloading to a tenth of it does not undo it all.
    """
    if len(strain) >= LOGGED_READINGS or strain[peak] <= 0:
        return False
    loading = strain[: peak + 1]
    undone = peak + 1 < len(strain) and stress[peak + 1] >= stress[peak] / 10 and strain[peak + 1] < 0
    return strain[peak] < _LEAST_AT_PEAK * loading.max() or (undone and loading.min() >= 0)


def _strain_unit(measure: str, readings: list[Entry], options: LabOptions, notes: Notes) -> str:
    """The unit of strains that state none."""
    bare = [row for row in readings if not row.units.get(measure)]
    if options.strain_unit or not bare:
        return options.strain_unit or "-"
    values = np.array([row.number(measure) for row in bare], dtype=float)
    peak = np.abs(np.cumsum(values) if measure == "strain_increment" else values).max()
    if _AMBIGUOUS_STRAIN[0] < peak <= _AMBIGUOUS_STRAIN[1]:
        raise bare[0].error(f"strains of up to {peak:g} may be in either unit. Give --strain-unit percent or fraction.")
    unit = "percent" if peak > _AMBIGUOUS_STRAIN[1] else "fraction"
    notes.add(f"Strains have no unit and were read as a {unit.replace('percent', 'percentage')} (--strain-unit)")
    return unit


def _derived_e0(name: str, rows: list[Entry], h0: float | None, options: LabOptions, notes: Notes) -> float | None:
    """e0 from the height of solids, from densities, from the user, or from the water content of a saturated soil."""
    if h0 and (solids := constant(rows, "solids_height", lambda row: row.quantity("solids_height", "mm"))):
        return _checked(h0 / solids - 1, "the height of solids", name, rows, notes)
    particle = _density(rows, "particle_density") or options.particle_density
    water = None
    if particle and not (dry := _density(rows, "dry_density")):
        water = constant(rows, "water_content", _water_content)
        dry = phases.dry_density(_density(rows, "bulk_density"), water)
    if particle and dry:
        return _checked(phases.void_ratio(particle, dry), "the particle density and dry density", name, rows, notes)
    if options.e0 and not rows[0].has("void_ratio"):
        notes.add(f"e0 is {options.e0:g} (--e0)", name)
        return options.e0
    if particle and water:
        return _checked(water * particle, "the water content, taking the soil as saturated", name, rows, notes)
    return None


def _checked(e0: float | None, basis: str, name: str, rows: list[Entry], notes: Notes) -> float:
    if e0 is None or not 0 < e0 <= MAX_VOID_RATIO:
        raise rows[0].error(f"no possible e0 of {name} follows from {basis}. Check the values and their units.")
    notes.add(f"e0 is from {basis}", name)
    return round(e0, 6)


def _density(rows: list[Entry], column: str) -> float | None:
    def value_in(row: Entry) -> float | None:
        # No density in Mg/m³ reaches 1000, so in kg/m³ a mark before three digits separates thousands.
        marks = frozenset(" ") if row.units.get(column, "").casefold().startswith("kg") else None
        value = row.quantity(column, "kg/m3" if (row.number(column) or 0) > _LEAST_IN_KG_PER_M3 else "Mg/m3", marks)
        if value is not None and not 0 < value <= phases.PARTICLE_DENSITY[1]:
            raise row.error(
                f"{column} {row[column]} is not possible in {row.units.get(column) or 'Mg/m3'}. "
                f"Give its unit, as in --column '{column} (pcf)={row.headings[column]}'."
            )
        return value

    return constant(rows, column, value_in)


def _water_content(row: Entry) -> float | None:
    value = row.number("water_content") or 0
    if not row.units.get("water_content") and _AMBIGUOUS_WATER_CONTENT[0] < value < _AMBIGUOUS_WATER_CONTENT[1]:
        raise row.error(
            f"a water content of {value:g} may be a percentage or a fraction. "
            f"Give --column 'water_content (%)={row.headings['water_content']}', or (fraction) in place of (%)."
        )
    return row.quantity("water_content", "%" if value >= _AMBIGUOUS_WATER_CONTENT[1] else "-")
