"""Read cone penetration tests."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from calib.doubts import Doubt, with_doubts
from calib.errors import InputError
from calib.io.ags import cpt as ags
from calib.io.ags.groups import AgsGroups
from calib.io.cone import ADVICE, ConeRows, assemble
from calib.io.file import FileKind, Sheet
from calib.io.registry import contents
from calib.io.text import CODE_PAGE_NOTE, says_synthetic
from calib.records.cone import Cpt

CPT_FILES = FileKind(
    max_bytes=50_000_000,
    folder="Name the CPT files in it.",
    too_large="Export only the CPTs near the footing.",
    empty=f"is empty, damaged or not text. {ADVICE}",
    not_text=f"is empty, damaged or not text. {ADVICE}",
)


def read_cpt(*paths: str | os.PathLike[str]) -> tuple[Cpt, ...]:
    """Read the cone penetration tests in GEF, BRO XML, AGS3, AGS4, tables (CSV) and workbooks.

    The content decides the format. Every visible sheet of a workbook is read.

    Args:
        *paths: One or more files, of at most 50 MB each.

    Returns:
        The tests, in the order of the files. Where two share a name, each has that of its file added.

    Raises:
        InputError: If a file cannot be used, or two tests have the same readings.
    """
    if not paths:
        raise InputError(f"No CPT file was given. {ADVICE}")
    found = [pair for path in paths for pair in _read_file(Path(path))]
    seen: dict[bytes, Cpt] = {}
    for cpt, _ in found:
        # A test that is counted twice would make the site look more uniform than it is.
        if (first := seen.setdefault(cpt.depth.round(3).tobytes() + cpt.qc.round().tobytes(), cpt)) is not cpt:
            raise InputError(f"{cpt.source}: {cpt.id} has the same readings as {first.id} in {first.source}. Keep one.")
    uses = Counter(cpt.id for cpt, _ in found)
    uses_by_file = Counter((cpt.id, Path(cpt.source).name) for cpt, _ in found)
    cpts = []
    for cpt, place in found:
        file = Path(cpt.source).name
        label = file if uses_by_file[cpt.id, file] == 1 else place
        cpts.append(cpt if uses[cpt.id] == 1 else replace(cpt, id=f"{cpt.id} ({label})"))
    return tuple(cpts)


def _records(parts: list[tuple[Sheet, list[ConeRows] | AgsGroups]], source: str) -> list[tuple[Sheet, list[ConeRows]]]:
    """The tests of each sheet. AGS groups are read together, as a workbook has a sheet for each."""
    records = [(sheet, part) for sheet, part in parts if isinstance(part, list)]
    if of_groups := [(sheet, part) for sheet, part in parts if isinstance(part, AgsGroups)]:
        groups = AgsGroups()
        for _, part in of_groups:
            groups.extend(part)
        if not records or groups.groups.keys() & ags.GROUPS:
            records.append((of_groups[0][0], ags.cpts(groups, source)))
    return records


def _read_file(path: Path) -> list[tuple[Cpt, str]]:
    """Each test of a file, with the path and sheet that it came from."""
    file = contents(path, CPT_FILES, lambda each: each.cpts)
    found, empty = [], []
    for sheet, records in _records(file.parts, str(path)):
        for record in records:
            record.id, record.in_workbook = record.id or sheet.name, sheet.in_workbook
            record.notes += [note for note in (*file.notes, *file.passed_over) if note != CODE_PAGE_NOTE]
            if CODE_PAGE_NOTE in file.notes and not record.id.isascii():
                record.notes.append("The file is not UTF-8, so its name for the test was read as Windows-1252.")
            record.synthetic |= file.synthetic or says_synthetic("", [record.id])
            if cpt := assemble(record, str(path)):
                found.append((cpt, sheet.source))
            else:
                empty.append(record.id)
    if not found:
        raise InputError(f"{path} has no test with two or more readings of depth and cone resistance. Check the file.")
    if empty:
        message = f"Left out of {path.name}, for having fewer than two readings: {', '.join(empty)}."
        doubt = Doubt("cpt-left-out", message, str(path))
        found = [(with_doubts(cpt, (*cpt.doubts, doubt)), place) for cpt, place in found]
    return found
