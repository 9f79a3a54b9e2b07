"""Which of some files hold oedometer tests, which cone tests and which plates."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from calib.errors import InputError
from calib.io.ags import oedometer as ags
from calib.io.ags.groups import AgsGroups
from calib.io.file import NoRecordsError
from calib.io.lab_table.oedometer import LabTable
from calib.io.oedometer.options import LabOptions
from calib.io.plate_table.plate import PlateOptions
from calib.io.read.cpt import read_cpt
from calib.io.read.plate import plate_readers
from calib.io.read.site import LAB_FILES, logs_and_tests
from calib.io.registry import LabPart, contents
from calib.records.cone import Cpt
from calib.records.plate import Readings
from calib.records.specimens import LabData


@dataclass
class SortedFiles:
    """The cone tests, plates and lone borehole logs in some files, and the files that are left for `calib.read`.

    `faults` tells of the records that could not be read, in files of which others could.
    """

    lab_files: list[Path] = field(default_factory=list)
    cpts: list[Cpt] = field(default_factory=list)
    plates: list[Readings] = field(default_factory=list)
    logs: list[LabData] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def sort_files(paths: Sequence[Path], lab: LabOptions, plate: PlateOptions) -> SortedFiles:
    """Read the cone tests and the plates. A file with neither is left as a lab file, as is one with oedometer tests."""
    found = SortedFiles()
    any_lab = False
    for path in paths:
        tests = _oedometer_tests(path, lab)
        is_lab = bool(tests)
        any_lab |= is_lab
        # Beside oedometer tests, only AGS groups and the sheets of a workbook may hold cone tests.
        cpts, of_cpts = ((), []) if any(isinstance(part, LabData) for part in tests) else _cpts(path)
        # A logged oedometer test has a time and a settlement too.
        plates, of_plates = ([], []) if is_lab else _plates(path, plate, lab.encoding)
        faults = of_cpts + of_plates
        # If one reader alone finds fault, the file is of its kind.
        if not (is_lab or cpts or plates) and bool(of_cpts) != bool(of_plates):
            raise faults[0]
        found.cpts += cpts
        found.plates += plates
        found.faults += map(str, faults)
        if is_lab or not (cpts or plates):
            found.lab_files.append(path)
    if not any_lab:
        # With no oedometer test to add to, a file of logs is shown for itself.
        with suppress(InputError):
            found.logs, found.lab_files = [logs_and_tests(path, lab) for path in found.lab_files], []
    return found


def _oedometer_tests(path: Path, options: LabOptions) -> list[LabPart]:
    """The parts of a file that hold them."""
    try:
        file = contents(path, LAB_FILES, lambda each: each.lab, options, encoding=options.encoding, only=options.sheet)
    except InputError:
        # An AGS file is refused here only for a fault in its oedometer tests, which `calib.read` then names.
        with suppress(InputError):
            groups = contents(path, LAB_FILES, lambda each: each.groups, (), (), encoding=options.encoding)
            return [part for _, part in groups.parts]
        return []
    return [part for _, part in file.parts if _is_of_tests(part)]


def _is_of_tests(part: LabPart) -> bool:
    if isinstance(part, AgsGroups):
        return any(map(part.rows, ags.GROUPS))
    return part.of_readings if isinstance(part, LabTable) else bool(part.specimens or part.skipped)


def _cpts(path: Path) -> tuple[tuple[Cpt, ...], list[InputError]]:
    try:
        return read_cpt(path), []
    except NoRecordsError:
        return (), []
    except InputError as error:
        return (), [error]


def _plates(path: Path, options: PlateOptions, encoding: str | None) -> tuple[list[Readings], list[InputError]]:
    plates, faults = [], []
    try:
        for _, read in plate_readers(path, options, encoding):
            try:
                plates.append(read())
            except InputError as error:
                faults.append(error)
    except NoRecordsError:
        pass
    except InputError as error:
        faults.append(error)
    return plates, faults
