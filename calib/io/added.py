"""Formats that are added from outside the package. Their records pass the same checks as those of any other."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from calib.errors import InputError
from calib.io.cells import CountedRow, Row
from calib.io.cone import ConeColumn, ConeRows
from calib.io.file import Sheet
from calib.io.notes import Notes
from calib.io.oedometer.creep import Form, c_alpha_in, with_c_alpha_as_strain
from calib.io.oedometer.options import LabOptions
from calib.io.oedometer.readings import CurvePoint, assemble, checked_stress, cv_in, gathered, void_ratio_in
from calib.io.plate_table.dates import days_since, start_date
from calib.io.plate_table.plate import PlateOptions, check_lengths
from calib.io.registry import ADDED, Format
from calib.records.cone import Cpt
from calib.records.plate import Readings
from calib.records.specimens import LabData, Skipped, Specimen

_CONE_COLUMNS = {name: ConeColumn(name, unit) for name, unit in (("depth", "m"), ("qc", "kPa"), ("fs", "kPa"))}


def register_format(
    name: str,
    recognises: Callable[[bytes], bool],
    *,
    specimens: Callable[[Path], Iterable[Specimen]] | None = None,
    cpts: Callable[[Path], Iterable[Cpt]] | None = None,
    plates: Callable[[Path], Iterable[Readings]] | None = None,
) -> None:
    """Add a file format to `read`, `read_cpt` or `read_plate`, and so to the commands and problem files.

    Give at least one reader. Each takes the path of a file, gives its records in kPa, m and days, and raises
    `InputError` for a file that it cannot use. The records are then checked as those of any format are.

    Args:
        name: The format's name. It replaces an added format of the same name.
        recognises: Whether a file is in this format, from all its bytes. It is asked before the built-in formats.
        specimens: Reads the oedometer tests, for `read`.
        cpts: Reads the cone penetration tests, for `read_cpt`.
        plates: Reads the settlement plates, for `read_plate`.
    """
    readers = [reader for reader in (specimens, cpts, plates) if reader is not None]
    if not readers or not all(map(callable, (recognises, *readers))):
        raise InputError(
            f"the format {name!r} needs a function that recognises it, and one for specimens, cpts or plates."
        )
    ADDED[name] = Format(
        recognises,
        lab=partial(_lab_data, specimens) if specimens else None,
        cpts=partial(_cone_rows, cpts) if cpts else None,
        plates=partial(_plates, plates) if plates else None,
    )


def _rows(source: str, **columns: ArrayLike) -> list[Row]:
    """Arrays as the rows that the checks take."""
    arrays = [np.asarray(values, dtype=float) for values in columns.values()]
    if any(array.ndim != 1 or array.shape != arrays[0].shape for array in arrays):
        raise InputError(f"{source}: {', '.join(columns)} must be lists of one length. Mend the format's reader.")
    return [
        CountedRow(source, number, dict(zip(columns, map(_cell, values), strict=True)))
        for number, values in enumerate(zip(*arrays, strict=True), 1)
    ]


def _cell(value: float) -> str:
    """The shortest text that gives the value back. A fourth decimal keeps 1.125 from passing for 1,125."""
    return re.sub(r"\.\d{3}$", r"\g<0>0", str(value))


def _check_names(names: list[str], sheet: Sheet) -> None:
    if not names:
        raise InputError(f"{sheet.source} has no readings. Check the file.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{sheet.source} has two records named {repeated[0]!r}. Give each its own name.")


def _lab_data(read: Callable[[Path], Iterable[Specimen]], sheet: Sheet, _: LabOptions) -> LabData:
    specimens = [replace(specimen, id=specimen.id or sheet.name) for specimen in read(sheet.path)]
    _check_names([specimen.id for specimen in specimens], sheet)
    notes = Notes()
    tests = [_checked(each, f"{sheet.source}, {each.id}", notes) for each in specimens]
    forms: dict[str, tuple[Form, ...]] = {test.id: ("a strain",) for test in tests}
    return gathered(with_c_alpha_as_strain(tests, forms, notes), sheet.source, notes)


def _checked(given: Specimen, source: str, notes: Notes) -> Specimen | Skipped:
    rates = {name: values for name, values in (("cv", given.cv), ("c_alpha", given.c_alpha)) if values is not None}
    curve = []
    for row in _rows(source, stress=given.stress, void_ratio=given.void_ratio, **rates):
        stress, void_ratio = row.number("stress"), void_ratio_in(row, "void_ratio")
        if stress is None or void_ratio is None:
            notes.add("Readings with no stress or no void ratio were left out", given.id)
        else:
            cv, c_alpha = cv_in(row, "cv", 1.0, notes), c_alpha_in(row, "c_alpha", notes)
            curve.append(CurvePoint(checked_stress(row, "stress", stress), void_ratio, cv, c_alpha))
    properties = CountedRow(source, 0, {"e0": str(given.e0)})
    if given.ff is not None and not 0 <= given.ff <= 1:
        raise properties.error(f"ff is {given.ff:g}, but a fines fraction lies from 0 to 1. Correct it.")
    test = assemble(given.id, curve, void_ratio_in(properties, "e0"), notes)
    if isinstance(test, Skipped):
        return test
    return replace(given, stress=test.stress, void_ratio=test.void_ratio, e0=test.e0, cv=test.cv, c_alpha=test.c_alpha)


def _cone_rows(read: Callable[[Path], Iterable[Cpt]], sheet: Sheet) -> list[ConeRows]:
    cpts = list(read(sheet.path))
    _check_names([cpt.id for cpt in cpts], sheet)
    return [
        ConeRows(
            cpt.id,
            _rows(f"{sheet.source}, {cpt.id or sheet.name}", depth=cpt.depth, qc=cpt.qc, fs=cpt.fs),
            _CONE_COLUMNS,
            cpt.position,
            cpt.level,
            grid=cpt.grid,
            synthetic=cpt.synthetic,
            notes=list(cpt.notes),
            doubts=list(cpt.doubts),
        )
        for cpt in cpts
    ]


def _plates(
    read: Callable[[Path], Iterable[Readings]], sheet: Sheet, options: PlateOptions
) -> dict[str, Callable[[], Readings]]:
    plates = list(read(sheet.path))
    _check_names([readings.plate.casefold() for readings in plates], sheet)
    return {readings.plate: partial(_from_start, readings, sheet.source, options.start) for readings in plates}


def _from_start(readings: Readings, source: str, start: str | None) -> Readings:
    """The readings, checked, with their days counted from the date `start` if one is given."""
    rows = _rows(source, days=readings.days)
    check_lengths(rows, "settlement", readings.settlement)
    if readings.fill is not None:
        check_lengths(rows, "fill", readings.fill)
    if start is None:
        return readings
    if not readings.start:
        raise InputError(f"{source} has no dates, so --start does not apply. Leave it out.")
    zero = start_date(start)
    shift = days_since(zero, start_date(readings.start))
    return replace(readings, days=readings.days + shift, start=f"{zero:%Y-%m-%d}")
