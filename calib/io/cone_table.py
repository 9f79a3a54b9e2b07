"""Cone tests in a table with one row a reading, under a header such as `cpt, depth (m), qc (MPa), fs (kPa)`."""

import re

from calib.io.cells import Row, is_missing
from calib.io.cone import INCLINATIONS, UNITS, ConeColumn, ConeRows
from calib.io.file import NoRecordsError, Sheet
from calib.io.table import LongForm, headers

_EXAMPLE = "cpt, depth (m), qc (MPa), fs (kPa)"


def _is_remark(row: Row, cells: list[str]) -> bool:
    """A row that starts with # is a comment, unless that is a missing value (#N/A) or the name of a test (#3)."""
    if not cells[0].startswith("#") or is_missing(cells[0]):
        return False
    values = row["depth"] or row["length"], row["qc"]
    return cells[0] in values or not any(re.fullmatch(r"[-+\d.,]+", value) for value in values)


_FORM = LongForm(
    names=[
        ("cpt", "(cpt|test|sounding|location|loca)(id|name|no|number|ref)?|id|name"),
        ("depth", "(corrected|penetration)?depth|z"),
        ("length", "penetration(length)?"),
        ("qc", "(cone|tip|conetip)resistance(qc)?|qc"),
        ("fs", "(sleeve|local)friction(fs)?|fs"),
        ("rf", "frictionratio(rf)?|rf"),
        ("inclination", "(resultant|total)?inclination(resultant)?"),
        ("inclination x", "inclination(x|ew)"),
        ("inclination y", "inclination(y|ns)"),
    ],
    units=UNITS,
    needed=("qc",),
    one_of=("depth", "length"),
    twice=f"two columns hold {{}}. Give one row a reading, under the header {_EXAMPLE}.",
    is_remark=_is_remark,
)


def cpts(sheet: Sheet) -> list[ConeRows]:
    if not (header := next(filter(_FORM.is_header, headers(sheet)), None)):
        raise NoRecordsError(
            f"{sheet.source} is not GEF, BRO XML or AGS, and has no header with both depth and qc. "
            f"A CPT table has one row a reading, under a header such as {_EXAMPLE}."
        )
    table = _FORM.read(sheet, header)
    notes = list(table.notes)
    if any(
        re.search(r"\w", title) and not re.match(r'\s*"?(#|sep=)', title) for title in sheet.lines[: header.line - 1]
    ):
        notes.append("Text above the header was passed over.")
    units = {name: unit for name, unit in table.units.items() if name in UNITS}
    for name in ("depth", "length"):
        if units.get(name) == "":
            units[name] = "m"
            notes.append(f"The {name} has no unit, and was read in m.")
    for name, unit in units.items():
        # Size cannot settle it: loose sand in kg/cm² has the same numbers as dense sand in MPa.
        if not unit and name not in INCLINATIONS:
            example = "%" if name == "rf" else "MPa"
            cause = f"{name} has no unit. Give it in the header, such as '{name} ({example})'."
            raise Row(sheet.source, header.line, {}).error(cause)
    columns = {name: ConeColumn(name, unit) for name, unit in units.items()}
    return [ConeRows(name, rows, columns, notes=list(notes)) for name, rows in table.by_name("cpt").items()]
