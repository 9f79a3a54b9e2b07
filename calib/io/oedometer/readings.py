"""The checks that every oedometer test passes, whichever format it came in."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from calib.errors import InputError
from calib.io.cells import Row
from calib.io.notes import Notes
from calib.records.specimens import LOGGED_READINGS, LabData, Skipped, Specimen, reported

# Fibrous peat reaches a void ratio of about 30, and crushing tests on sand some hundreds of MPa.
MAX_VOID_RATIO = 50.0
MAX_STRESS = 1e6
# A table that names no unit and peaks outside this range is more likely in MPa, kg/cm², tsf or Pa than in kPa.
_USUAL_PEAK = (20.0, 2e5)
# A judgement: the share of its peak by which a logger's load cell may read below zero.
_ZERO_NOISE = 0.02


class CurvePoint(NamedTuple):
    """The end of one load increment, with the stress in kPa and cv in m²/day. Cα is as the file gives it."""

    stress: float
    void_ratio: float
    cv: float | None = None
    c_alpha: float | None = None


def void_ratio_in(row: Row, column: str, scale: float = 1.0) -> float | None:
    if (value := row.number(column)) is None:
        return None
    if not 0 < value * scale <= MAX_VOID_RATIO:
        raise row.error(
            f"{column} is {row[column]}, but a void ratio lies above 0 and at most {MAX_VOID_RATIO:g}. "
            "Correct it or leave it blank."
        )
    return value * scale


def stress_in(row: Row, column: str, scale: float, marks: frozenset[str]) -> float | None:
    """A stress in kPa."""
    value = row.number(column, marks)
    return None if value is None else checked_stress(row, column, value * scale)


def checked_stress(row: Row, column: str, value: float) -> float:
    if not 0 <= value <= MAX_STRESS:
        raise row.error(
            f"{column} is {value:g} kPa, but a stress lies from 0 to {MAX_STRESS:.0f} kPa, "
            "with compression positive. Check the value and its unit."
        )
    # Twelve digits keep 0.07 MPa at 70 kPa, not 70.00000000000001.
    return float(f"{value:.12g}")


def without_noise_below_zero(stress: list[float]) -> list[float]:
    """A logged test's stresses, with 0 for the small negative ones from before the piston bears on the specimen."""
    floor = -_ZERO_NOISE * max(stress) if len(stress) > LOGGED_READINGS else 0.0
    return [0.0 if floor <= value < 0 else value for value in stress]


def cv_in(row: Row, column: str, scale: float, notes: Notes) -> float | None:
    """A coefficient of consolidation in m²/day. Laboratories write 0, or a word, where they could not fit one."""
    try:
        value = row.number(column)
    except InputError:
        notes.add("Values of cv that are not numbers were not used", f"line {row.line}")
        return None
    return value * scale if value and value > 0 else None


def plausibly_kpa(specimens: Sequence[Specimen]) -> bool:
    return not specimens or _USUAL_PEAK[0] <= max(s.stress.max() for s in specimens) <= _USUAL_PEAK[1]


def assemble(name: str, readings: Sequence[CurvePoint], e0: float | None, notes: Notes) -> Specimen | Skipped:
    """A specimen from its readings in test order, or the reason why they make no compression curve."""
    if e0 is None and readings and readings[0].stress == 0:
        e0 = readings[0].void_ratio
        notes.add("e0 is the void ratio of the first reading, at zero stress", name)
    loaded = [reading for reading in readings if reading.stress > 0]
    if len(loaded) < len(readings):
        notes.add("Readings at zero stress are not part of the curve", name)
    if len(loaded) < 2:
        return Skipped(name, f"it has {'only one reading' if loaded else 'no reading'} above zero stress")
    stress, void_ratio, cv, c_alpha = (np.array(column, dtype=float) for column in zip(*loaded, strict=True))
    specimen = Specimen(name, stress, void_ratio, e0, cv=reported(cv), c_alpha=reported(c_alpha))
    loading = void_ratio[specimen.envelope]
    if len(loading) < 2:
        return Skipped(name, "its stress never rises above the first reading (readings must be in test order)")
    if np.ptp(void_ratio) == 0:
        return Skipped(name, "its void ratio is the same at every stress")
    if len(stress) > LOGGED_READINGS:
        notes.add("Logged tests are listed in full, and thinned for fitting", f"{name} ({len(loading)} readings)")
    if loading[-1] > loading[0]:
        notes.add("The void ratio ends higher than it starts under rising load; check that it is not a strain", name)
    return specimen


def gathered(
    tests: Iterable[Specimen | Skipped], source: str, notes: Notes, fines_size: float | None = None
) -> LabData:
    """The tests of one source as `LabData`. `fines_size` is recorded only if a specimen has a fines fraction."""
    tests = list(tests)
    specimens = tuple(test for test in tests if isinstance(test, Specimen))
    return LabData(
        specimens=specimens,
        skipped=tuple(test for test in tests if isinstance(test, Skipped)),
        sources=(source,),
        fines_size=fines_size if any(specimen.ff is not None for specimen in specimens) else None,
        notes=notes.sentences(),
    )
