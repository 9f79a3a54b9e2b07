"""The curve of one test, from its rows in the CONS group."""

import re
from itertools import pairwise

from calib.io import measures
from calib.io.ags.groups import Group
from calib.io.cells import Row, is_missing
from calib.io.notes import Notes
from calib.io.oedometer.creep import c_alpha_in
from calib.io.oedometer.readings import CurvePoint, cv_in, stress_in, void_ratio_in

_VALUES = ("CONS_IVR", "CONS_INCF", "CONS_INCE")
# A judgement: two statements of e0 that differ by more than this share are not one value rounded in two ways.
_E0_TOLERANCE = 0.05


def in_test_order(name: str, rows: list[Row], notes: Notes) -> list[Row]:
    """The increments by number, each once, without the blank rows that some laboratories add."""
    rows = [row for row in rows if not all(is_missing(row[heading]) for heading in _VALUES)]
    if not all(re.fullmatch(r"\d{1,9}([.,]\d*)?", row["CONS_INCN"]) for row in rows):
        notes.add("Increments are not all numbered, and were taken in the order of the file", name)
        return list({(row["CONS_INCN"], *(row[h] for h in _VALUES)): row for row in rows}.values())
    by_number: dict[float, Row] = {}
    for row in rows:
        first = by_number.setdefault(row.number("CONS_INCN") or 0, row)
        if any(first[heading] != row[heading] for heading in _VALUES):
            raise row.error(f"increment {row['CONS_INCN']} is also on line {first.line}, with other values. Keep one.")
    if len(by_number) < len(rows):
        notes.add("Increments that were given more than once count once", name)
    if list(by_number) != sorted(by_number):
        notes.add("Increments were put in the order of their numbers", name)
    ordered = [by_number[number] for number in sorted(by_number)]
    if not all(_follows(*pair) for pair in pairwise(ordered)):
        notes.add("There are gaps in the increment numbers", name)
    return ordered


def cv_scales(increments: Group, notes: Notes) -> dict[str, float]:
    """The factor to m²/day of each heading that gives cv: the reported value, then root time, then log time."""
    scales = {}
    for heading in ("CONS_INCV", "CONS_CVRT", "CONS_CVLG"):
        unit = increments.units.get(heading) or "m2/yr"
        if factor := measures.factor(unit, measures.CV):
            scales[heading] = factor
        else:
            notes.add(f"{heading} was not used, as its unit {unit!r} is not one of cv")
    return scales


def curve(
    name: str, rows: list[Row], scale: float, cv_scale: dict[str, float], marks: frozenset[str], notes: Notes
) -> list[CurvePoint]:
    """The stress and void ratio at the end of each increment."""
    # Some laboratories repeat e0 as CONS_IVR on every row, where it says nothing of the increment before.
    repeated = len({row["CONS_IVR"] for row in rows}) == 1
    readings = []
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        joined = following and not repeated and _follows(row, following)
        stress = stress_in(row, "CONS_INCF", scale, marks)
        void_ratio = _end_void_ratio(row, following if joined else None, name, notes)
        if stress is not None and void_ratio is not None:
            cv = next(filter(None, (cv_in(row, heading, factor, notes) for heading, factor in cv_scale.items())), None)
            readings.append(CurvePoint(stress, void_ratio, cv, c_alpha_in(row, "CONS_INSC", notes)))
        else:
            notes.add("Increments with no stress or no void ratio give no reading", f"line {row.line}")
    return readings


def initial_void_ratios(name: str, general: Row | None, rows: list[Row], notes: Notes) -> dict[str, float | None]:
    """CONG_IVR and the void ratio at the start of the first increment, by their sources."""
    stated = void_ratio_in(general, "CONG_IVR") if general else None
    starts_late = re.fullmatch(r"0*([2-9]|[1-9]\d+)", rows[0]["CONS_INCN"])
    first = None if starts_late else void_ratio_in(rows[0], "CONS_IVR")
    if first and _holds_final_value(rows):
        notes.add("CONS_IVR repeats the final void ratio on every row, and was not used", name)
        first = None
    if stated is None and first is not None:
        notes.add("With no CONG_IVR, e0 is CONS_IVR of the first increment", name)
    if stated and first and abs(stated - first) > _E0_TOLERANCE * stated:
        notes.add(f"CONG_IVR and CONS_IVR of the first increment differ by over {_E0_TOLERANCE:.0%}", name)
    return {"CONG_IVR": stated, "CONS_IVR of the first increment": first}


def _holds_final_value(rows: list[Row]) -> bool:
    repeated = len({row["CONS_IVR"] for row in rows}) == 1
    return repeated and rows[0].number("CONS_IVR") == rows[-1].number("CONS_INCE") != rows[0].number("CONS_INCE")


def _follows(row: Row, following: Row) -> bool:
    """Whether no increment is missing between two rows, as far as their numbers tell."""
    one, other = (re.match(r"\d{1,9}", each["CONS_INCN"]) for each in (row, following))
    return not (one and other) or int(other[0]) - int(one[0]) <= 1


def _end_void_ratio(row: Row, following: Row | None, name: str, notes: Notes) -> float | None:
    """CONS_INCE, or the next increment's CONS_IVR if that is the same value to more decimals."""
    end = void_ratio_in(row, "CONS_INCE")
    if following is None or (start := void_ratio_in(following, "CONS_IVR")) is None:
        return end
    if end is None:
        notes.add("Where CONS_INCE is blank, the void ratio is CONS_IVR of the next increment")
        return start
    end_step, start_step = _last_digit(row["CONS_INCE"]), _last_digit(following["CONS_IVR"])
    if abs(start - end) > (end_step + start_step) / 2 + 1e-9:
        notes.add("CONS_INCE was kept where CONS_IVR of the next increment disagrees with it", name)
    elif start_step < end_step and start != end:
        notes.add("Void ratios are CONS_IVR of the next increment where that gives CONS_INCE to more decimals")
        return start
    return end


def _last_digit(cell: str) -> float:
    """The rounding step of a void ratio. A spreadsheet drops final zeros, so 0.3 stands for 0.30."""
    decimals = re.search(r"[.,](\d*)", cell)
    return 10.0 ** -max(len(decimals[1]) if decimals else 0, 2)
