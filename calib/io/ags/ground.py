"""What AGS groups say of the ground: logs from GEOL, gradings from GRAG and GRAT, other tests and water levels."""

import re
from collections import Counter, defaultdict

from calib.errors import InputError
from calib.io import measures
from calib.io.ags import measurements, water
from calib.io.ags.groups import Group, usable
from calib.io.cells import Row
from calib.io.notes import Notes
from calib.io.oedometer.descriptions import deposit, material, principal_soil
from calib.io.oedometer.ground import Grading, GroundData, passing
from calib.records.boreholes import PEAT, LogInterval

_LOGS_AND_GRADINGS = ("GEOL", "GRAG", "GRAT")
GROUPS = (*_LOGS_AND_GRADINGS, *measurements.GROUPS, *water.GROUPS)

# The first digit of a standard three-digit legend code.
_LEGEND = {"2": "clay", "3": "silt", "4": "sand", "5": "gravel", "6": PEAT}
# The headings of GRAG that give the percentage finer than a size in µm.
_SUMMARY = {2.0: "GRAG_CLAY", 63.0: "GRAG_FINE"}
# A hydrometer's last size is computed, and may come out at 2.01 µm.
_SIZE_SLACK = 0.02


def ground_data(groups: dict[str, Group], size: float, notes: Notes) -> GroundData:
    """Fines fractions are those finer than `size` µm. A fault costs only the data that it is in, with a note."""
    geology, summaries, curves = (usable(groups, name, notes) for name in _LOGS_AND_GRADINGS)
    logs, graded = {}, []
    try:
        logs = _logs(geology)
        graded = _gradings(summaries, curves, size, notes)
    except InputError as error:
        notes.add(f"The {'gradings' if logs else 'strata and gradings'} were not used. {str(error).rstrip('.')}")
    return GroundData(logs, graded, measurements.measurements(groups, notes), water.water_levels(groups, notes))


def _logs(geology: Group) -> dict[str, list[LogInterval]]:
    logs, codes = defaultdict(list), _codes(geology)
    for row in geology.rows:
        top, base, words = geology.depth(row, "GEOL_TOP"), geology.depth(row, "GEOL_BASE"), row["GEOL_DESC"]
        legend = _LEGEND.get(row["GEOL_LEG"][0]) if re.fullmatch(r"\d{3}", row["GEOL_LEG"]) else None
        soil = PEAT if legend == PEAT else principal_soil(words) or legend
        # A peat is a unit of its own, whatever deposit it lies in, unless the file gives it a code.
        named = "" if soil == PEAT else deposit(words)
        kind = material(words, soil) or ("rock" if re.fullmatch(r"8\d\d", row["GEOL_LEG"]) else None)
        if top is not None and base is not None:
            label = row["GEOL_GEOL"] or codes.get(named, named)
            logs[row["LOCA_ID"]].append(LogInterval(top, base, label, soil, words, kind))
    return dict(logs)


def _codes(geology: Group) -> dict[str, str]:
    """The code that most strata of each named deposit have, for a file that gives codes to only some of its logs."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for row in geology.rows:
        if row["GEOL_GEOL"] and (named := deposit(row["GEOL_DESC"])):
            counts[named][row["GEOL_GEOL"]] += 1
    return {named: code for named, codes in counts.items() for code, n in codes.items() if 2 * n > codes.total()}


def _gradings(summaries: Group, curves: Group, size: float, notes: Notes) -> list[Grading]:
    """Every grading that tells the fraction finer than `size` µm: from its summary, or else from its curve."""
    summary_rows, curve_rows = summaries.by_specimen(), curves.by_specimen()
    micrometres = 1e6 * curves.scale("GRAT_SIZE", measures.GRAIN_SIZE, "mm")
    found = []
    for key in summary_rows | curve_rows:
        summary = summary_rows[key][0] if key in summary_rows else None
        try:
            fraction = _fraction(summary, _SUMMARY[size]) if summary and size in _SUMMARY else None
            if fraction is None:
                fraction = passing(_curve(curve_rows.get(key, [])), size / micrometres, _SIZE_SLACK)
        except InputError as error:
            notes.add("Gradings with an impossible value were not used", str(error).split(". ")[0])
            continue
        if fraction is not None:
            found.append(Grading(key, round(fraction, 6), principal_soil(summary["SPEC_DESC"]) if summary else None))
    return found


def _fraction(row: Row, heading: str) -> float | None:
    percent = row.number(heading)
    if percent is not None and not 0 <= percent <= 100:
        raise row.error(f"{heading} is {row[heading]}, outside 0 to 100%")
    return percent and percent / 100


def _curve(rows: list[Row]) -> list[tuple[float, float]]:
    return [
        (sieve, fraction)
        for row in rows
        if (sieve := row.number("GRAT_SIZE")) and sieve > 0 and (fraction := _fraction(row, "GRAT_PERP")) is not None
    ]
