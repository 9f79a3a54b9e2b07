"""The formats: how each is recognised, and which records it yields."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Generic, TypeAlias, TypeVar

from calib.io import cone_table
from calib.io.ags import ags3, ags4, plain
from calib.io.ags import cpt as ags_cpt
from calib.io.ags import oedometer as ags_oedometer
from calib.io.ags.groups import AgsGroups
from calib.io.bro import cpt as bro_cpt
from calib.io.bro import document as bro
from calib.io.bro import oedometer as bro_oedometer
from calib.io.cone import ConeRows
from calib.io.file import FileKind, NoRecordsError, Sheet, load, sheets_of
from calib.io.gef import cpt as gef
from calib.io.lab_table import oedometer as lab_table
from calib.io.oedometer.options import LabOptions
from calib.io.plate_table import plate as plate_table
from calib.io.text import says_synthetic
from calib.plugins import load_plugins
from calib.records.plate import Readings
from calib.records.specimens import LabData

Seen = TypeVar("Seen", Sheet, bytes)
Part = TypeVar("Part")

LabPart: TypeAlias = AgsGroups | lab_table.LabTable | LabData
"""Finished tests, or groups or a table that the other files of a site may still complete."""


@dataclass(frozen=True)
class Format(Generic[Seen]):
    """How a format is recognised, and its reader for each kind of record that it yields.

    Attributes:
        recognises: Whether a sheet is in this format. A format from outside sees the bytes of the whole file.
        lab: Reads oedometer tests, or what adds to them.
        cpts: Reads cone tests, as rows that are still to be converted and checked, or as the AGS groups with them.
        plates: Gives, by the name of each plate, the function that reads it.
        groups: Reads the required and the optional AGS groups that are named to it, as a borehole's log needs.
    """

    recognises: Callable[[Seen], bool]
    lab: Callable[[Sheet, LabOptions], LabPart] | None = None
    cpts: Callable[[Sheet], list[ConeRows] | AgsGroups] | None = None
    plates: Callable[[Sheet, plate_table.PlateOptions], dict[str, Callable[[], Readings]]] | None = None
    groups: Callable[[Sheet, Collection[str], Collection[str]], AgsGroups] | None = None


def _ags(syntax: ModuleType) -> Format[Sheet]:
    """One way of writing AGS groups. All give oedometer tests, cone tests and logs alike."""

    def lab(sheet: Sheet, _: LabOptions) -> AgsGroups:
        return syntax.groups(sheet, ags_oedometer.GROUPS, ags_oedometer.OPTIONAL_GROUPS)

    def cpts(sheet: Sheet) -> AgsGroups:
        return syntax.groups(sheet, ags_cpt.GROUPS, ags_cpt.OPTIONAL_GROUPS)

    return Format(syntax.recognises, lab=lab, cpts=cpts, groups=syntax.groups)


# Of the formats that yield the wanted record, the first that recognises a sheet reads it.
FORMATS: dict[str, Format[Sheet]] = {
    "GEF": Format(gef.recognises, cpts=gef.cpts),
    "BRO XML": Format(bro.recognises, lab=bro_oedometer.lab_data, cpts=bro_cpt.cpts),
    "AGS4": _ags(ags4),
    "AGS3": _ags(ags3),
    "AGS group as a table": _ags(plain),
    "table": Format(lambda _: True, lab=lab_table.parse, cpts=cone_table.cpts, plates=plate_table.plates),
}
ADDED: dict[str, Format[bytes]] = {}
"""The formats from `calib.register_format`. They are asked first."""


@dataclass
class Contents(Generic[Part]):
    """What was read from each sheet of a file. `passed_over` has a note on each sheet that held nothing."""

    parts: list[tuple[Sheet, Part]]
    notes: list[str]
    passed_over: list[str]
    synthetic: bool


def contents(
    path: Path,
    kind: FileKind,
    reader_of: Callable[[Format], Callable[..., Part] | None],
    *options: object,
    encoding: str | None = None,
    only: str | None = None,
) -> Contents[Part]:
    """Read each sheet of a file, or `only` the named one, in the format that recognises it.

    `reader_of` picks a format's reader of the wanted record, which is called with the sheet and the `options`.
    """
    load_plugins()
    content = load(path, kind)
    if added := _reader(ADDED, reader_of, content):
        sheets, notes = [Sheet("", str(path), path)], list[str]()
    else:
        sheets, notes = sheets_of(content, path, kind, encoding, only)
    parts, reasons = [], []
    for sheet in sheets:
        try:
            if reader := added or _reader(FORMATS, reader_of, sheet):
                parts.append((sheet, reader(sheet, *options)))
        except NoRecordsError as error:
            reasons.append(str(error))
    if not sheets:
        reasons.append(f"{path} has no sheet with values.")
    if reasons and not parts:
        # A note on a workbook may give the cause, such as a hidden sheet.
        causes = notes if all(sheet.in_workbook for sheet in sheets) else []
        raise NoRecordsError(" ".join([*reasons[:3], *causes]))
    passed_over = [f"A sheet was passed over. {reason}" for reason in reasons]
    synthetic = any(says_synthetic(sheet.text, [path.name, sheet.title]) for sheet in sheets)
    return Contents(parts, notes, passed_over, synthetic)


def _reader(
    formats: dict[str, Format[Seen]], reader_of: Callable[[Format], Callable[..., Part] | None], seen: Seen
) -> Callable[..., Part] | None:
    return next((reader for each in formats.values() if (reader := reader_of(each)) and each.recognises(seen)), None)
