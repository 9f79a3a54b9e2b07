"""Oedometer tests from a table, long or wide, in a text file or a sheet."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.errors import InputError
from calib.io import measures
from calib.io.cells import Row, decimal_marks
from calib.io.file import NoRecordsError, Sheet, unsupported
from calib.io.lab_table import table_rows
from calib.io.lab_table.columns import EFFECTIVE, UNSTATED, identify, is_unit
from calib.io.lab_table.compression import checked_e0, void_ratios
from calib.io.lab_table.entries import Entry, constant
from calib.io.lab_table.layout import LabHeader, find_header, no_readings
from calib.io.lab_table.specimen_rows import by_specimen
from calib.io.notes import Notes
from calib.io.oedometer.creep import Form, c_alpha_in, possible_forms, with_c_alpha_as_strain
from calib.io.oedometer.ground import Grading, SpecimenKey
from calib.io.oedometer.options import LabOptions
from calib.io.oedometer.quantities import MEASURES, UNITS
from calib.io.oedometer.readings import (
    CurvePoint,
    assemble,
    checked_stress,
    cv_in,
    gathered,
    plausibly_kpa,
    without_noise_below_zero,
)
from calib.io.table import ColumnHeading
from calib.records.specimens import LabData, Skipped, Specimen

_UNREAD_TEXT = {r"\s*#GEFID": "GEF", r'\s*(\[\s*)?\{\s*"': "JSON"}
# Pa and bar count only where they read as units: they are also a specimen's name and a word.
_UNMISTAKABLE = "|".join(unit for unit, factor in measures.STRESS.items() if factor != 1 and unit not in ("Pa", "bar"))
_OTHER_UNIT = re.compile(
    rf"(?<![\w/-])(?i:{_UNMISTAKABLE})(?![\w-])|(?:(?<=in )|(?<=[(\[,;\t]))(?:Pa|bar)(?![\w -])",
)
# A judgement of what passes for a void ratio: lower values may be strains, and higher ones heights in mm.
_USUAL_VOID_RATIOS = (0.1, 10.0)
# These also fall under load, and head a column where a specimen's name might.
_OTHER_QUANTITY = re.compile(r"^(m_?v|a_?v|k|n|v|c[cs])$|poros|satur|volum|permea|compress|coeff|[(\[]", re.IGNORECASE)


@dataclass(frozen=True)
class LabTable:
    """The rows of each specimen. A table that is not `of_readings` only lists specimens and their properties."""

    source: str
    header: LabHeader
    specimens: dict[str, list[Entry]]
    of_readings: bool
    notes: tuple[str, ...]

    def gradings(self) -> list[Grading]:
        """The fines fraction of each row that also has a borehole and a depth."""
        rows = (row for own in self.specimens.values() for row in own)
        return [
            Grading(SpecimenKey(row["borehole"], row.quantity("depth", "m")), _fines(row))
            for row in rows
            if all(map(row.has, ("borehole", "depth", "ff")))
        ]


def parse(sheet: Sheet, options: LabOptions) -> LabTable:
    """The rows of each specimen in a sheet. They become tests once every list of specimens has been read."""
    for pattern, name in _UNREAD_TEXT.items():
        if not sheet.in_workbook and re.match(pattern, sheet.text):
            raise unsupported(sheet.source, name)
    try:
        return _parse(sheet, options)
    except InputError as error:
        if isinstance(error, NoRecordsError) or not sheet.title or options.sheet:
            raise
        raise InputError(f"{error} To read one sheet alone, give --sheet.") from None


def _parse(sheet: Sheet, options: LabOptions) -> LabTable:
    notes = Notes()
    lines, source = sheet.lines, sheet.source
    header = find_header(sheet, options)
    first = header.blocks[0]
    stress = next((heading for heading in first.columns.values() if heading.column == "stress"), None)
    rows = table_rows.entries(sheet, header, notes)
    if not rows:
        raise Row(source, header.line, {}).error("there are no readings below this header.")
    if _is_percent(rows):
        rows = [replace(row, units={**row.units, "ff": row.units.get("ff") or "%"}) for row in rows]
        notes.add("The column ff has values above 1 and was read as a percentage")
    if not (stress or first.stress):
        listed = by_specimen(rows, Notes())
        # Names that repeat belong to readings, under headings that were not understood.
        if any(len({row.line for row in own if row.line > header.line}) > 1 for own in listed.values()):
            raise no_readings(header, source, options)
        return LabTable(source, header, listed, False, notes.sentences())
    if not options.stress_unit and any(row.has("stress") and not row.units.get("stress") for row in rows):
        _refuse_unit_elsewhere(lines, header, source)
    if stress:
        rows = [_with_pore_pressure(row, stress, options) for row in rows]
    specimens = by_specimen(rows, notes)
    if any(UNSTATED in row.cells for row in rows):
        measure = options.wide or _measure(lines[: header.line - 1], specimens, notes)
        specimens = {name: [_renamed(row, measure) for row in own] for name, own in specimens.items()}
    return LabTable(source, header, specimens, True, notes.sentences())


def _with_pore_pressure(row: Entry, stress: ColumnHeading, options: LabOptions) -> Entry:
    """The entry with its excess pore pressure only if that must be taken from a total stress."""
    if not (row.has("pore_pressure") or row.has("excess_pore_pressure")):
        return row
    heading = row.headings["stress"]
    told = any(column == "excess_pore_pressure" for column, _ in options.named().values())
    if stress.rank <= EFFECTIVE and not told:
        return replace(row, cells={column: cell for column, cell in row.cells.items() if "pore" not in column})
    if told or (row.has("excess_pore_pressure") and re.search("total|applied", heading, re.IGNORECASE)):
        return row
    pressure = row.headings.get("excess_pore_pressure") or row.headings["pore_pressure"]
    raise row.error(
        f"there is a pore pressure, so {heading!r} may be a total stress. If it is effective, give --column "
        f"'stress={heading}'. If it is total and both are net of back pressure, give --column "
        f"'excess_pore_pressure={pressure}'."
    )


def _renamed(row: Entry, measure: str) -> Entry:
    parts = (row.cells, row.units, row.headings)
    cells, units, headings = ({measure if key == UNSTATED else key: part[key] for key in part} for part in parts)
    return replace(row, cells=cells, units=units, headings=headings)


def _measure(titles: list[str], specimens: dict[str, list[Entry]], notes: Notes) -> str:
    """What the cells of a wide table hold, where no heading says. Only void ratios can be told by their values."""
    phrases = (phrase.strip() for line in titles for phrase in re.split(r'[,;\t|"#]', line))
    said = {found.column for phrase in phrases if (found := identify(phrase))} & set(MEASURES)
    columns = [[row for row in own if row.has(UNSTATED)] for own in specimens.values()]
    for rows in filter(None, columns):
        values = [row.number(UNSTATED) or 0.0 for row in rows]
        falls = len(values) < 2 or min(values[1:]) < values[0]
        usual = _USUAL_VOID_RATIOS[0] < min(values) and max(values) < _USUAL_VOID_RATIOS[1]
        unitless = rows[0].units.get(UNSTATED, "") in ("", "-")
        named = not _OTHER_QUANTITY.search(rows[0].headings[UNSTATED])
        if said != {"void_ratio"} and (said or not (falls and usual and unitless and named)):
            raise rows[0].error(
                "this looks like a wide table, but no heading says what its cells hold. Give --wide void_ratio, "
                "strain, height or settlement. If it is one test, give --column void_ratio=HEADING."
            )
    notes.add("The table was read as wide, with void ratios in its cells (--wide)")
    return "void_ratio"


def _refuse_unit_elsewhere(lines: list[str], header: LabHeader, source: str) -> None:
    """Refuse stresses with no unit if a title, a footnote or another column names a unit other than kPa."""
    for number, line in enumerate(lines, start=1):
        if unit := _OTHER_UNIT.search(unicodedata.normalize("NFKC", line)):
            raise Row(source, number, {}).error(
                f"this line names the unit {unit[0]}, but the header on line {header.line} gives none for the "
                f"stress. Give --stress-unit {unit[0]} or --stress-unit kPa."
            )


def lab_data(table: LabTable, lists: Sequence[LabTable], options: LabOptions) -> LabData:
    """The tests of a table of readings, with what the `lists` of specimens add to them."""
    notes = Notes()
    listed: dict[str, list[Entry]] = defaultdict(list)
    for other in lists:
        for name in filter(other.specimens.__contains__, table.specimens):
            listed[name] += other.specimens[name]
            notes.add(f"Properties were taken from {other.source}", name)
    rows = [row for own in table.specimens.values() for row in own]
    for column, unit in dict.fromkeys(pair for row in rows for pair in row.units.items()):
        if column in ("stress", "void_ratio", "e0", "depth") and measures.factor(unit, UNITS[column]) not in (1, None):
            notes.add(f"The column {column} was converted from {unit}")
    small = (row[column] for row in rows for column in ("e0", "ff", *MEASURES) if column in row.cells)
    marks = decimal_marks(small, (row["stress"] for row in rows))
    tests = [_test(name, own, listed[name], marks, options, notes) for name, own in table.specimens.items()]
    specimens = tuple(test for test in tests if isinstance(test, Specimen))
    if any(row.has("stress") and not row.units.get("stress") for row in rows):
        if options.stress_unit:
            notes.add(f"Stresses have no unit and were read as {options.stress_unit} (--stress-unit)")
        elif not plausibly_kpa(specimens):
            raise Row(table.source, table.header.line, {}).error(
                f"the highest stress is {max(s.stress.max() for s in specimens):g}, which is unlikely in kPa. "
                "Give its unit, as in --stress-unit MPa."
            )
    forms = {name: _c_alpha_forms(own) for name, own in table.specimens.items()}
    data = gathered(with_c_alpha_as_strain(tests, forms, notes), table.source, notes)
    return replace(data, notes=table.notes + data.notes)


def _test(
    name: str, rows: list[Entry], listed: list[Entry], marks: frozenset[str], options: LabOptions, notes: Notes
) -> Specimen | Skipped:
    measure = next((column for column in MEASURES for row in rows if column in row.cells), "void_ratio")
    complete = []
    for row in rows:
        if row.has("stress") and row.has(measure):
            complete.append(row)
        elif "stress" in row.cells:
            notes.add(f"Rows with no stress or no {measure.replace('_', ' ')} give no reading", f"line {row.line}")
    if len(once := _without_repeats(complete, measure)) < len(complete):
        notes.add("Tests that were given more than once count once", name)
    if not once:
        return Skipped(name, "it has no reading above zero stress")
    # The table of readings has the last word on a property.
    own = {column for row in rows for column in row.cells if row.has(column)}
    rows = rows + [replace(row, cells={c: row[c] for c in row.cells.keys() - own}) for row in listed]
    stress = _stresses(name, once, marks, options.stress_unit or "kPa", notes)
    void_ratio, e0 = void_ratios(name, measure, once, np.array(stress), rows, options, notes)
    cv, c_alpha = [_cv(row, notes) for row in once], [_c_alpha(row, notes) for row in once]
    readings = list(map(CurvePoint, stress, void_ratio.tolist(), cv, c_alpha))
    test = assemble(name, readings, e0, notes)
    if isinstance(test, Skipped):
        return test
    if test.e0 and measure == "void_ratio":
        test = replace(test, e0=checked_e0(name, test.e0, rows, test, options, notes))
    return replace(
        test,
        ff=constant(rows, "ff", _fines),
        borehole=constant(rows, "borehole", lambda row: row["borehole"]),
        depth=constant(rows, "depth", lambda row: row.quantity("depth", "m")),
        unit=constant(rows, "soil_unit", lambda row: row["soil_unit"]),
    )


def _stresses(name: str, rows: list[Entry], marks: frozenset[str], unit: str, notes: Notes) -> list[float]:
    """Effective stresses in kPa. In a constant-rate-of-strain test σ' = σ - ⅔ Δu (Wissa and others, 1971)."""
    values = [row.quantity("stress", unit, marks) or 0.0 for row in rows]
    for index, row in enumerate(rows):
        if row.has("excess_pore_pressure"):
            excess = row.quantity("excess_pore_pressure", row.units.get("stress") or unit, marks) or 0.0
            values[index] -= 2 / 3 * excess
            notes.add("The effective stress is the stress less two thirds of the excess pore pressure", name)
    return [
        checked_stress(row, "stress", value) for row, value in zip(rows, without_noise_below_zero(values), strict=True)
    ]


def _cv(row: Entry, notes: Notes) -> float | None:
    if not row.has("cv"):
        return None
    if not is_unit("cv", row.units.get("cv", "")):
        notes.add(f"cv has no known unit and was not used; give --column 'cv (m2/yr)={row.headings['cv']}'")
        return None
    return cv_in(row, "cv", row.scale("cv", ""), notes)


def _c_alpha(row: Entry, notes: Notes) -> float | None:
    if row.has("c_alpha") and (unit := row.units.get("c_alpha")) and not is_unit("c_alpha", unit):
        advice = f"give --column 'c_alpha (strain)={row.headings['c_alpha']}', or (%) or (void ratio)"
        notes.add(f"Cα was not used, as its unit {unit!r} is not known; {advice}")
        return None
    return c_alpha_in(row, "c_alpha", notes)


def _c_alpha_forms(rows: list[Entry]) -> tuple[Form, ...]:
    """What a test's heading and unit of Cα leave open."""
    said = {f"{row.headings['c_alpha']} ({row.units.get('c_alpha', '')})" for row in rows if row.has("c_alpha")}
    return possible_forms(" ".join(sorted(said)))


def _without_repeats(rows: list[Entry], measure: str) -> list[Entry]:
    """One copy of a test that was pasted in several times. No soil that is reloaded retraces its curve exactly."""
    readings = [(row["stress"], row[measure]) for row in rows]
    count = len(readings)
    for period in range(2, count // 2 + 1):
        if count % period == 0 and readings == readings[:period] * (count // period):
            return rows[:period]
    return rows


def _is_percent(rows: list[Entry]) -> bool:
    """Whether bare fines contents are all too large to be fractions. A mixture is refused by `_fines`."""
    values = [value for row in rows if not row.units.get("ff") and (value := row.number("ff"))]
    return bool(values) and min(values) >= 1 and max(values) >= 2


def _fines(row: Entry) -> float:
    value = row.quantity("ff", "-")
    if value is None or not 0 <= value <= 1:
        raise row.error(
            f"ff is {row['ff']}, but a fines fraction lies from 0 to 1. Correct it, or give "
            f"--column 'ff (%)={row.headings['ff']}' if it holds percentages from 0 to 100."
        )
    return round(value, 12)
