"""CPTs in AGS: readings in the group CPTT (AGS 4.2), SCPT (AGS4) or STCN (AGS3), and places in LOCA."""

from collections import defaultdict
from dataclasses import dataclass

from calib.doubts import Doubt
from calib.errors import InputError
from calib.io.ags.groups import AgsGroups, Group
from calib.io.cells import Row, is_missing
from calib.io.cone import ConeColumn, ConeRows
from calib.io.file import NoRecordsError


@dataclass(frozen=True)
class _Edition:
    """A group of readings: each quantity's heading and its unit in the dictionary, and the heading of the push."""

    headings: dict[str, tuple[str, str]]
    push: str = ""
    corrected: bool = False


def _older_headings(group: str, friction_unit: str) -> dict[str, tuple[str, str]]:
    return {
        "depth": (f"{group}_DPTH", "m"),
        "qc": (f"{group}_RES", "MPa"),
        "fs": (f"{group}_FRES", friction_unit),
        "rf": (f"{group}_FRR", "%"),
        "inclination x": (f"{group}_SLP1", "deg"),
        "inclination y": (f"{group}_SLP2", "deg"),
    }


_EDITIONS = {
    "CPTT": _Edition(
        {
            "depth": ("CPTT_DPTH", "m"),
            "length": ("CPTT_PLEN", "m"),
            "qc": ("CPTT_QC", "MPa"),
            "fs": ("CPTT_FS", "MPa"),
            "rf": ("CPTT_RF", "%"),
            "inclination x": ("CPTT_INCX", "deg"),
            "inclination y": ("CPTT_INCY", "deg"),
        },
        "CPTG_TESN",
        corrected=True,
    ),
    "SCPT": _Edition(_older_headings("SCPT", "MPa"), "SCPG_TESN"),
    "STCN": _Edition(_older_headings("STCN", "kPa")),
}
GROUPS = tuple(_EDITIONS)
OPTIONAL_GROUPS = ("LOCA", "CPTG")


def cpts(file: AgsGroups, source: str) -> list[ConeRows]:
    """A test for each location. Its pushes are joined, since they sample the same place.

    A location that is in the groups of two editions is read from the newer.
    """
    if file.groups.keys().isdisjoint(GROUPS):
        raise NoRecordsError(
            f"{source} has no group SCPT, CPTT (AGS 4.2) or STCN (AGS3), which hold the readings of CPTs. "
            "Check the file."
        )
    found: dict[str, ConeRows] = {}
    for group, edition in _EDITIONS.items():
        if not (readings := file.groups.get(group)):
            continue
        for name, rows in _by_location(readings, edition, source).items():
            if name in found:
                found[name].notes.append(f"Its {len(rows)} rows in the older group {group} were not used.")
                continue
            doubts = [Doubt("cpt-locations-not-read", note, source) for note in file.notes]
            record = found[name] = ConeRows(name, rows, {}, in_order=False, corrected=edition.corrected, doubts=doubts)
            _set_columns(record, readings, edition, source)
            if (pushes := len({row[edition.push] for row in rows})) > 1:
                record.notes.append(f"Its {pushes} pushes were joined into one profile.")
            _set_place(record, file.groups.get("LOCA", Group("LOCA")))
            _set_predrilled(record, file.groups.get("CPTG", Group("CPTG")))
    return list(found.values())


def _by_location(readings: Group, edition: _Edition, source: str) -> dict[str, list[Row]]:
    depths = [edition.headings[quantity][0] for quantity in ("depth", "length") if quantity in edition.headings]
    for choices in (["LOCA_ID"], depths, [edition.headings["qc"][0]]):
        if readings.units.keys().isdisjoint(choices):
            raise InputError(f"{source}: the group {readings.name} has no heading {' or '.join(choices)}. Add it.")
    by_location: dict[str, list[Row]] = defaultdict(list)
    for row in readings.rows:
        if not row["LOCA_ID"]:
            raise row.error("LOCA_ID (HOLE_ID in AGS3) is blank. Name the location of the reading.")
        by_location[row["LOCA_ID"]].append(row)
    return by_location


def _set_columns(record: ConeRows, readings: Group, edition: _Edition, source: str) -> None:
    columns = {}
    for quantity, (heading, standard) in edition.headings.items():
        if not all(is_missing(row[heading]) for row in record.rows):
            columns[quantity] = ConeColumn(heading, readings.units[heading] or standard)
            if not readings.units[heading]:
                message = f"{source} gives no unit for {heading}, which was read in {standard}."
                record.doubts.append(Doubt("cpt-unit-assumed", message, f"{source}, {heading}"))
    record.columns = columns


def _set_place(record: ConeRows, locations: Group) -> None:
    for row in locations.rows:
        if row["LOCA_ID"] == record.id:
            try:
                x, y, record.level = (locations.depth(row, name) for name in ("LOCA_NATE", "LOCA_NATN", "LOCA_GL"))
                record.place(x, y, row["LOCA_GREF"].upper())
            except InputError as error:
                record.notes.append(f"Its position was not used. {error}")


def _set_predrilled(record: ConeRows, pushes: Group) -> None:
    """The hole above the first push. Later ones start from its deepened bottom, below readings that are sound."""
    depths = [pushes.depth(row, "CPTG_PED") or 0.0 for row in pushes.rows if row["LOCA_ID"] == record.id]
    record.predrilled = min(depths, default=0.0)
