"""Read the record of a settlement plate."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from calib.errors import InputError, suggestion
from calib.io.file import FileKind
from calib.io.plate_table.plate import EXAMPLE, PlateOptions
from calib.io.registry import Contents, contents
from calib.io.text import says_synthetic
from calib.records.plate import Readings

PLATE_FILES = FileKind(
    max_bytes=200_000_000,
    folder="Name the file of readings in it.",
    too_large="Export the plate's readings alone.",
    empty=f"holds no text. Save the readings as a CSV table headed like: {EXAMPLE}.",
)


def read_plate(
    path: str | PathLike[str],
    *,
    plate: str | None = None,
    unit: str | None = None,
    dates: str | None = None,
    start: str | None = None,
    encoding: str | None = None,
) -> Readings:
    """Read one settlement plate from a table (CSV), a workbook or a Zbase export.

    Args:
        path: The file, of at most 200 MB.
        plate: The plate to read where the file has several, in any letter case. In a workbook of several sheets, a
            plate with no name of its own has that of its sheet.
        unit: The unit of a settlement whose heading gives none: `m`, `cm`, `mm`, `ft` or `in`.
        dates: The order of day, month and year where the dates do not show it: `dmy`, `mdy` or `ymd`.
        start: The date of day 0, such as `2024-03-31`. By default it is that of the first reading.
        encoding: The code page of text with no byte-order mark, such as `cp1251`.

    Returns:
        The readings in order of time, in m and days.

    Raises:
        InputError: If the file cannot be used, or needs one of the options.
    """
    found = plate_readers(Path(path), PlateOptions(unit, dates, start), encoding)
    _, read = found[_choice([name for name, _ in found], plate, str(path))]
    return read()


def plate_readers(path: Path, options: PlateOptions, encoding: str | None) -> list[tuple[str, Callable[[], Readings]]]:
    """The name of each plate in a file, and the function that reads it."""
    file = contents(path, PLATE_FILES, lambda each: each.plates, options, encoding=encoding)
    found = [(name or sheet.title, read) for sheet, plates in file.parts for name, read in plates.items()]
    return [(name, partial(_finished, read, name, path, file)) for name, read in found]


def _finished(read: Callable[[], Readings], name: str, path: Path, file: Contents) -> Readings:
    readings = read()
    readings = replace(
        readings,
        plate=name,
        source=str(path),
        synthetic=readings.synthetic or file.synthetic or says_synthetic("", [name]),
        notes=(*file.notes, *file.passed_over, *readings.notes),
    )
    # A row that was pasted twice is one reading.
    _, first_of_each = np.unique(np.c_[readings.days, readings.settlement], axis=0, return_index=True)
    return readings[np.sort(first_of_each)]


def _choice(names: list[str], wanted: str | None, source: str) -> int:
    """The index of the wanted plate, or of the only one."""
    known = list(filter(None, names))
    if wanted is None:
        if len(names) > 1:
            raise InputError(f"{source} holds {len(names)} plates. Give --plate. {suggestion('', known)}")
        return 0
    matches = [index for index, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if not matches:
        raise InputError(f"{source} has no plate {wanted!r}. {suggestion(wanted, known)}")
    if len(matches) > 1:
        raise InputError(f"{source} has plate {wanted!r} in {len(matches)} sheets. Put its readings in one.")
    return matches[0]
