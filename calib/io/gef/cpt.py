"""GEF-CPT-Report files: `#KEYWORD= values` down to `#EOH=`, then a record for each reading.

They are read here and not by pygef, which ignores the units of the columns and fills voids by interpolation.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from calib.doubts import Doubt
from calib.errors import InputError
from calib.io import measures
from calib.io.cells import Row
from calib.io.cone import INCLINATIONS, ConeColumn, ConeRows
from calib.io.coordinates import DEGREES, DUTCH_GRID, epsg_system
from calib.io.file import Sheet

_KEYWORD = re.compile(r"\s*#\s*(\w+)\s*=(.*)")
_END = re.compile(r"^[ \t]*#[ \t]*EOH\b.*$", re.MULTILINE | re.IGNORECASE)
# The format's quantity numbers.
_LENGTH, _DEPTH, _PREDRILLED = 1, 11, 13
_QUANTITIES = {"length": _LENGTH, "depth": _DEPTH, "qc": 2, "fs": 3, "rf": 4}
# The resultant, then the components to north and east, or else those on the cone's own axes.
_INCLINATION, _COMPONENTS = 8, ((9, 10), (21, 22))
# The format's codes for systems of coordinates. Some programs write an EPSG code instead.
_SYSTEMS = {1: DEGREES, 31000: DUTCH_GRID}

_Keywords = dict[str, list[Row]]
"""The lines under each keyword. Their cells are `text`, all that follows the sign, and `value 1`, `value 2`, ..."""


def recognises(sheet: Sheet) -> bool:
    return bool(re.search(r"(?im)^[ \t]*#[ \t]*(GEFID|COLUMNINFO)[ \t]*=", sheet.text[:10_000]))


def cpts(sheet: Sheet) -> list[ConeRows]:
    text, source = sheet.text, sheet.source
    if not (end := _END.search(text)):
        raise InputError(f"{source} has no line #EOH= to end its header. It may have been cut short: export it again.")
    lines = text[: end.start()].split("\n")
    header = _header(lines, source)
    if (code := _text(header, "REPORTCODE") or _text(header, "PROCEDURECODE")) and re.search("(?i)BORE|DISS", code):
        raise InputError(f"{source} is a {code.split(',')[0]}, not a CPT. Give a GEF-CPT-Report.")
    described = _columns(header)
    if _QUANTITIES["qc"] not in described or not described.keys() & {_LENGTH, _DEPTH}:
        raise InputError(
            f"{source}: no #COLUMNINFO for the penetration length (quantity 1) or the cone resistance (quantity 2). "
            "Give a GEF-CPT-Report."
        )
    rows = list(_rows(text[end.end() :], header, source, len(lines)))
    components = max(_COMPONENTS, key=lambda pair: len(described.keys() & pair))
    numbers = _QUANTITIES | dict(zip(INCLINATIONS, (_INCLINATION, *components), strict=True))
    columns = {name: described[number] for name, number in numbers.items() if number in described}
    found = ConeRows(_text(header, "TESTID"), rows, columns, predrilled=_predrilled(header), corrected=True)
    if odd := [str(number) for number, line in enumerate(lines, 1) if "=" in line and not _KEYWORD.match(line)]:
        message = f"{source}: header lines that do not start #KEYWORD= were not used: {', '.join(odd[:9])}."
        found.doubts.append(Doubt("cpt-header-not-read", message, source))
    for row in header["XYID"][:1]:
        found.place(row.number("value 2"), row.number("value 3"), _system(row["value 1"]))
    for row in header["ZID"][:1]:
        found.level = row.number("value 2")
    first = max([_whole(row, 1) for row in header["FIRSTSCAN"]], default=1)
    if len(rows) < (due := max([_whole(row, 1) for row in header["LASTSCAN"]], default=0) - first + 1):
        message = f"{source} has {len(rows)} rows where its header gives {due}. It may be cut short."
        found.doubts.append(Doubt("cpt-cut-short", message, source))
    return [found]


def _header(lines: list[str], source: str) -> _Keywords:
    header: _Keywords = defaultdict(list)
    for number, line in enumerate(lines, 1):
        if match := _KEYWORD.match(line):
            cells = {f"value {place}": cell.strip() for place, cell in enumerate(match[2].split(","), 1)}
            header[match[1].upper()].append(Row(source, number, cells | {"text": match[2].strip()}))
    return header


def _text(header: _Keywords, keyword: str) -> str:
    return header[keyword][0]["text"] if header[keyword] else ""


def _system(code: str) -> str:
    """The name of the system of coordinates that #XYID gives by its code."""
    if not re.fullmatch(r"[0-9]{1,9}", code):
        return code
    if (system := _SYSTEMS.get(int(code), epsg_system(int(code)))) in _SYSTEMS.values():
        return system
    return f"GEF code {int(code):05d}"


def _whole(row: Row, place: int) -> int:
    value = row.number(f"value {place}")
    if value is None or not value.is_integer():
        raise row.error(f"value {place} of this header line must be a whole number. Correct it.")
    return int(value)


def _columns(header: _Keywords) -> dict[int, ConeColumn]:
    """The columns by quantity number."""
    voids = {_whole(row, 1): row.number("value 2") for row in header["COLUMNVOID"]}
    columns: dict[int, ConeColumn] = {}
    for row in header["COLUMNINFO"]:
        # A column's description may hold commas, so the quantity is the last value.
        place, quantity = _whole(row, 1), _whole(row, max(4, row["text"].rstrip(", ").count(",") + 1))
        if not 1 <= place <= _width(header):
            raise row.error(f"column {place} is described, but #COLUMN gives {_width(header)}. Correct one of them.")
        # Some programs spell the unit out after its symbol: "MPa (megaPascal)".
        column = ConeColumn(f"column {place}", row["value 2"].partition("(")[0].strip(), voids.get(place))
        twice = quantity in _QUANTITIES.values() and columns.get(quantity, column) != column
        if twice or any(other.heading == column.heading and key != quantity for key, other in columns.items()):
            raise row.error(f"column {place} or quantity {quantity} is described twice. Keep one.")
        columns[quantity] = column
    return columns


def _width(header: _Keywords) -> int:
    return max(_whole(row, 1) for row in header["COLUMN"] or header["COLUMNINFO"])


def _predrilled(header: _Keywords) -> float:
    for row in header["MEASUREMENTVAR"]:
        if row["value 1"] == str(_PREDRILLED) and (depth := row.number("value 2")):
            unit = row["value 3"].partition("(")[0].strip("- ") or "m"
            if (factor := measures.factor(unit, measures.LENGTH)) is None:
                raise row.error(f"the predrilled depth is in {unit!r}, which is not known. Give it in m.")
            return depth * factor
    return 0.0


def _rows(body: str, header: _Keywords, source: str, first_line: int) -> Iterator[Row]:
    between, after, width = _text(header, "COLUMNSEPARATOR"), _text(header, "RECORDSEPARATOR"), _width(header)
    headings = [f"column {place}" for place in range(1, width + 1)]
    for line, text in enumerate(body.split("\n"), first_line):
        if _KEYWORD.match(text):
            raise InputError(f"{source}, line {line}: a header line stands among the readings. Give one test a file.")
        for part in text.split(after) if after else [text]:
            cells = [cell.strip() for cell in part.split(between or None)]
            if not any(cells):
                continue
            row = Row(source, line, dict(zip(headings, cells, strict=False)))
            if len(cells) < width or (any(cells[width:]) and not header["COLUMNTEXT"]):
                raise row.error(
                    f"the row has {len(cells)} values and the header gives {width} columns. "
                    "Check #COLUMNSEPARATOR, and that the file was not cut short."
                )
            yield row
