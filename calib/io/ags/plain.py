"""One AGS group as a plain table, in a sheet or a file of its own, with AGS3 or AGS4 headings."""

import re
from collections import Counter
from collections.abc import Collection

from calib.io import measures
from calib.io.ags.groups import AgsGroups, Group, current_name
from calib.io.cells import Row, is_number, split
from calib.io.file import Sheet
from calib.io.table import MAX_TITLE_LINES, Header, cells_of

_BOREHOLE = re.compile(r"(?<!\w)(LOCA|HOLE)[_ ]ID\b", re.IGNORECASE)
_HEADING = re.compile(r"([A-Z]{4})_\w{2,5}")
_KEY_GROUPS = ("PROJ", "LOCA", "SAMP", "SPEC", "FILE", "TEST")
_KEYS = ("LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH")
_UNITS = measures.STRESS | measures.GRAIN_SIZE | measures.CV | measures.DENSITY


def recognises(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def groups(sheet: Sheet, required: Collection[str], optional: Collection[str]) -> AgsGroups:
    """The sheet's one group, if it is among those asked for."""
    found = AgsGroups()
    if named := _header(sheet):
        group = _group(*named, sheet)
        if group.name in (*required, *optional):
            found.add(group)
    return found


def _header(sheet: Sheet) -> tuple[str, Header] | None:
    """The name of the group, from its headings, and the header under AGS4 names. None if it is no such table."""
    for number, line in enumerate(sheet.lines[:MAX_TITLE_LINES], 1):
        exported = line.startswith("HEADING")
        if not (exported or _BOREHOLE.search(line)):
            continue
        delimiter = max(",;\t|", key=line.count)
        headings = [current_name(re.split(r" *[(\[]", cell)[0]) for cell in cells_of(line, delimiter)]
        prefixes = Counter(found[1] for heading in headings if (found := _HEADING.fullmatch(heading)))
        own = [prefix for prefix, _ in prefixes.most_common() if prefix not in _KEY_GROUPS]
        # A plain table may have a hole_id and a void_ratio too, but has no key of AGS beside them.
        keyed = not {"SAMP_TOP", "GEOL_TOP", "CONS_INCF"}.isdisjoint(headings) and bool(own)
        all_ags = prefixes.total() >= max(len(headings) - 1, 4) and line.isupper()
        if "LOCA_ID" in headings and (keyed or all_ags):
            return own[0] if own else "LOCA", Header(number, number, delimiter, headings)
        if exported and prefixes and headings[0] == "HEADING":
            return prefixes.most_common(1)[0][0], Header(number, number, delimiter, headings)
    return None


def _is_unit(cell: str) -> bool:
    return measures.factor(cell.strip("()[]"), _UNITS | measures.RATIO) is not None


def _group(name: str, header: Header, sheet: Sheet) -> Group:
    headings, delimiter, at = header.cells, header.delimiter, header.line - 1
    lines, source = sheet.lines, sheet.source
    units = dict.fromkeys(headings, "")
    # A template puts the unit in the heading, or in the description above it.
    for line in lines[max(at - 1, 0) : at + 1]:
        for heading, cell in zip(headings, cells_of(line, delimiter), strict=False):
            if (unit := re.search(r"[(\[]([^()\[\]]+)[)\]]$", cell)) and (
                line is lines[at] or measures.factor(unit[1], _UNITS)
            ):
                units[heading] = unit[1]
    twice = [heading for heading, count in Counter(headings).items() if count > 1 and _HEADING.fullmatch(heading)]
    if twice and name in ("CONG", "CONS"):
        raise Row(source, at + 1, {}).error(f"the {name} group has the heading {twice[0]} twice. Keep one.")
    rows: list[Row] = []
    for number, cells in split("\n".join(lines[at + 1 :]), delimiter, source, first_line=at + 2, strict=False):
        row = Row(source, number, dict(zip(headings, cells, strict=False)))
        kind = cells[0].upper()
        # The type PA, a pick list, is no pascal.
        if not rows and kind != "TYPE" and not any(map(is_number, cells)) and any(map(_is_unit, cells)):
            units |= {heading: cell.strip("()[]") for heading, cell in row.cells.items() if cell.strip("()[]-")}
        elif kind in ("UNIT", "<UNITS>", "TYPE", "STOP", "TOTAL") or _BOREHOLE.search(row["LOCA_ID"]):
            continue
        elif name == "CONS" and (len(cells) < len(headings) or any(cells[len(headings) :])):
            raise row.error(f"the row has {len(cells)} fields and CONS has {len(headings)} headings. Correct the row.")
        elif rows and not row["LOCA_ID"]:
            # Merged cells give the keys once, on the first row of a specimen.
            inherited = ["LOCA_ID"] if any(row[key] for key in _KEYS) else [key for key in _KEYS if key in units]
            rows.append(Row(source, number, {**row.cells, **{key: rows[-1][key] for key in inherited}}))
        else:
            rows.append(row)
    return Group(name, units, rows)
