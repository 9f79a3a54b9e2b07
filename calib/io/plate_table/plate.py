"""Settlement plates in a table with one row a reading, or in a Zbase export, which has no header."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib.errors import InputError, suggestion
from calib.io import measures
from calib.io.cells import Row, decimal_marks, is_missing, stored_marks
from calib.io.file import NoRecordsError, Sheet
from calib.io.plate_table.dates import ORDERS, days_since, moments, start_date
from calib.io.table import Header, LongForm, LongTable, cells_of, headers
from calib.records.plate import Readings
from calib.units import Array

EXAMPLE = "date, settlement (mm), fill (m)"

# Judgements, in m and in days: a larger value is in another unit, or is a spreadsheet's serial number of a date.
_MOST_LENGTH = {"settlement": 30.0, "fill": 200.0}
_LAST_DAY = 40_000
# A judgement, in m: a record that starts with less fill than this starts with the works.
_NO_FILL = 0.05
_ZBASE = ["plate", "date", "status", "top", "level", "ground", "settlement (m)", "fill (m)", "movement", "x", "y"]


@dataclass(frozen=True)
class PlateOptions:
    """The options of `calib.read_plate` that bear on how a record is read."""

    unit: str | None = None
    dates: str | None = None
    start: str | None = None

    def __post_init__(self) -> None:
        if self.dates is not None and self.dates not in ORDERS:
            raise InputError(f"--dates is {self.dates!r}, but must be one of: {', '.join(ORDERS)}.")


def _is_remark(row: Row, cells: list[str]) -> bool:
    """A ruled line, or a row that starts with # other than as a missing value (#N/A) or the name of a plate (#3)."""
    if cells[0].startswith("#") and not is_missing(cells[0]) and not re.fullmatch(r"#\w+", row["plate"]):
        return True
    return not re.search(r"\w", "".join(cells))


_FORM = LongForm(
    names=[
        ("date", "(reading|survey)?date(time)?|datum|timestamp"),
        ("day", "(elapsed)?(days?|time)(elapsed|no|number)?|t"),
        ("settlement", "(total|measured|plate|cumulative)?settlements?|(vertical)?displacement|s|dz|zetting"),
        ("fill", "fill(thickness|height)?|(thickness|height)offill|embankmentheight"),
        ("plate", "(settlement)?(plate|rod|marker|point|instrument)(id|name|no|number)?|id|name"),
    ],
    units={"day": measures.TIME, "settlement": measures.LENGTH, "fill": measures.LENGTH},
    needed=("settlement",),
    twice="two columns hold the {}. Keep one; name the plates in a column 'plate'.",
    is_remark=_is_remark,
    one_of=("date", "day"),
    implied_units=[("day", "day")],
)


def plates(sheet: Sheet, options: PlateOptions) -> dict[str, Callable[[], Readings]]:
    """For each plate, the function that reads it. A fault in one plate's rows then costs no other plate."""
    table, usual_order = _table(sheet)
    return {
        name: partial(_readings, name, replace(table, rows=rows), usual_order, sheet, options)
        for name, rows in (table.by_name("plate") or {"": []}).items()
    }


def _table(sheet: Sheet) -> tuple[LongTable, str | None]:
    """The table, and the order of day, month and year if its format has a usual one."""
    for header in headers(sheet):
        if _FORM.is_header(header):
            return _FORM.read(sheet, header), None
        if _is_zbase(header.cells[: header.width]):
            # A damaged first reading must not pass for a title.
            names = (cells_of(line, header.delimiter)[:1] for line in sheet.lines)
            titles = next((index for index, name in enumerate(names) if name == header.cells[:1]), header.line - 1)
            table = _FORM.read(sheet, Header(titles, titles, header.delimiter, _ZBASE))
            return replace(table, notes=["The file was read as a Zbase export, in m."]), "mdy"
    raise NoRecordsError(
        f"{sheet.source} has no header with both a date or day and a settlement, and is not a Zbase export. "
        f"Give one row a reading, under a header such as: {EXAMPLE}."
    )


def _is_zbase(cells: list[str]) -> bool:
    """Whether a row has Zbase's eleven cells, with a date, a whole status, and the rod's top above its plate."""
    if len(cells) != len(_ZBASE) or not re.search(r"\d{4}|\d[-/.]\w+[-/.]\d", cells[1]):
        return False
    row = Row("", 0, dict(zip(_ZBASE, cells, strict=True)))
    try:
        status, top, level, *_ = (row.number(name) for name in _ZBASE[2:])
    except InputError:
        return False
    return status is not None and status.is_integer() and top is not None and level is not None and top > level


def _readings(name: str, table: LongTable, usual_order: str | None, sheet: Sheet, options: PlateOptions) -> Readings:
    notes, units, source = list(table.notes), table.units, sheet.source
    rows = [row for row in table.rows if not is_missing(row["settlement"])]
    if not rows:
        raise InputError(f"{source}: there are no readings below the header.")
    if blank := len(table.rows) - len(rows):
        notes.append(f"Rows with no settlement were left out: {blank}.")

    cells = [row[name] for row in rows for name in _FORM.units]
    marks = stored_marks(cells) if sheet.in_workbook else decimal_marks((), cells)
    days, day_zero = _days(rows, units, marks, usual_order, source, options)
    order = np.argsort(days, kind="stable")
    rows, days = [rows[index] for index in order], days[order]
    settlement = _lengths(rows, "settlement", _settlement_scale(units["settlement"], options.unit, source), marks)
    if np.median(settlement[len(rows) // 2 :]) < settlement[0]:
        settlement = 0.0 - settlement
        notes.append("The values fall with time, so a negative value was read as a settlement.")
    fill = None
    if "fill" in units:
        if not units["fill"]:
            raise InputError(f"{source}: the fill has no unit. Head its column like 'fill (m)'.")
        fill = _lengths(rows, "fill", _metres(units["fill"], "fill", source), marks)

    warnings = []
    starts_with_the_works = fill is not None and abs(fill[0]) < _NO_FILL
    if day_zero and options.start is None and not starts_with_the_works:
        warnings.append(
            f"Day 0 of the problem was taken as {day_zero}, the first reading's date. Give --start to confirm that, "
            "or if the works began on another day."
        )
    return Readings(days, settlement, fill, name, start=day_zero, notes=tuple(notes), warnings=tuple(warnings))


def _days(
    rows: list[Row],
    units: dict[str, str],
    marks: frozenset[str],
    usual_order: str | None,
    source: str,
    options: PlateOptions,
) -> tuple[Array, str]:
    """The day of each row, and the date of day 0 if dates were used. They are, with a start or no column of days."""
    if units.get("day") and options.start is None:
        if not (factor := measures.factor(units["day"], measures.TIME)):
            raise InputError(f"{source}: the time is in {units['day']!r}. {suggestion('', measures.TIME)}")
        days = factor * _numbers(rows, "day", marks)
        for index in np.flatnonzero(~(np.abs(days) < _LAST_DAY)):
            raise rows[index].error(f"the day is {rows[index]['day']!r}. Give the days since the works began.")
        return days, ""
    if "date" not in units:
        if options.start is not None:
            raise InputError(f"{source} has no column 'date', so --start does not apply. Leave it out.")
        raise InputError(f"{source}: the time has no unit. Head its column 'time (days)', or 'date' if it holds dates.")
    times = moments(rows, options.dates, usual_order)
    zero = min(times) if options.start is None else start_date(options.start)
    return np.array([days_since(zero, time) for time in times]), f"{zero:%Y-%m-%d}"


def _settlement_scale(written: str, given: str | None, source: str) -> float:
    """The factor to m, from the unit that is `written` in the file or `given` by the user."""
    if not (written or given):
        raise InputError(f"{source}: the settlement has no unit. Head it like 'settlement (mm)', or give --unit.")
    factors = {_metres(unit, "settlement", source) for unit in (written, given) if unit}
    if len(factors) > 1:
        raise InputError(f"{source}: the settlement is in {written}, but --unit is {given}. Leave --unit out.")
    return factors.pop()


def _metres(unit: str, column: str, source: str) -> float:
    if not (factor := measures.factor(unit, measures.LENGTH)):
        known = ", ".join(measures.LENGTH)
        raise InputError(f"{source}: the {column}'s unit {unit!r} is not known. Choose from: {known}.")
    return factor


def _lengths(rows: list[Row], column: str, factor: float, marks: frozenset[str]) -> Array:
    # Only in a unit as small as mm can 1,250 be over a thousand.
    lengths = factor * _numbers(rows, column, marks if factor < measures.LENGTH["cm"] else None)
    check_lengths(rows, column, lengths)
    return lengths


def check_lengths(rows: list[Row], column: str, lengths: Array) -> None:
    """Refuse a settlement or a thickness of fill, in m, that is too large to be true."""
    for index in np.flatnonzero(np.abs(lengths) > _MOST_LENGTH[column]):
        raise rows[index].error(f"the {column} comes to {lengths[index]:g} m. Check the value and its unit.")


def _numbers(rows: list[Row], column: str, marks: frozenset[str] | None) -> Array:
    return np.array([row.number(column, marks) for row in rows], dtype=float)
