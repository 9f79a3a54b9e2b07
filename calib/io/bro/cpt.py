"""CPTs in the XML of the Dutch key register of the subsurface (BRO)."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from calib.io.bro.document import VOID, series, xml_root
from calib.io.cells import CountedRow, Row
from calib.io.cone import ConeColumn, ConeRows
from calib.io.coordinates import DEGREES, DUTCH_GRID, epsg_system
from calib.io.file import NoRecordsError, Sheet

# The register fixes the order and the units of a reading's 25 values.
_WIDTH = 25
_PLACES = {
    "penetrationLength": 0,
    "depth": 1,
    "coneResistance": 3,
    "inclinationEW": 11,
    "inclinationNS": 12,
    "inclinationX": 13,
    "inclinationY": 14,
    "inclinationResultant": 15,
    "localFriction": 18,
}
_COLUMNS = {
    "length": ConeColumn("penetrationLength", "m", VOID),
    "depth": ConeColumn("depth", "m", VOID),
    "qc": ConeColumn("coneResistance", "MPa", VOID),
    "fs": ConeColumn("localFriction", "MPa", VOID),
    "inclination": ConeColumn("inclinationResultant", "deg", VOID),
}
_COMPONENTS = (("inclinationEW", "inclinationNS"), ("inclinationX", "inclinationY"))


def cpts(sheet: Sheet) -> list[ConeRows]:
    root, source = xml_root(sheet), sheet.source
    tests = [element for element in root.iter() if element.find("{*}conePenetrometerSurvey") is not None]
    if not tests:
        raise NoRecordsError(f"{source} is XML without a conePenetrometerSurvey. Give a CPT from the BRO.")
    return [_record(test, source) for test in tests]


def _record(test: Element, source: str) -> ConeRows:
    def text(*path: str) -> str:
        return test.findtext("." + "".join(f"//{{*}}{name}" for name in path), "").strip()

    def number(name: str, cell: str) -> float | None:
        return CountedRow(source, 0, {name: cell}).number(name)

    name = text("broId") or test.findtext("{*}objectIdAccountableParty", "").strip()
    rows = _rows(test.find(".//{*}cptResult"), f"{source}, {name}" if name else source)
    pair = max(_COMPONENTS, key=lambda pair: sum(row.number(each) not in (None, VOID) for row in rows for each in pair))
    x, y = (ConeColumn(heading, "deg", VOID) for heading in pair)
    found = ConeRows(name, rows, _COLUMNS | {"inclination x": x, "inclination y": y}, in_order=False, corrected=True)
    found.predrilled = number("predrilledDepth", text("predrilledDepth")) or 0.0
    found.level = number("offset", text("deliveredVerticalPosition", "offset"))
    for kind, usual in (("deliveredLocation", DUTCH_GRID), ("standardizedLocation", DEGREES)):
        if found.position is None and len(place := text(kind, "pos").split()) == 2:
            system = _system(test.iterfind(f".//{{*}}{kind}//*")) or usual
            first, second = (number("pos", cell) for cell in place)
            # GML gives the latitude first.
            found.place(*((second, first) if system == DEGREES else (first, second)), system)
    return found


def _system(location: Iterable[Element]) -> str:
    """The system of coordinates that any of a location's elements names, or blank."""
    name = next((element.attrib["srsName"] for element in location if "srsName" in element.attrib), "").strip()
    if code := re.search(r"(?i)EPSG.*?\b([0-9]{4,5})$", name):
        return epsg_system(int(code[1]))
    return DEGREES if re.search(r"(?i)(ETRS|WGS)\W?8[49]$", name) else name


def _rows(result: Element | None, source: str) -> list[Row]:
    rows: list[Row] = []
    for number, cells in enumerate([] if result is None else series(result, ";"), 1):
        if len(cells) != _WIDTH:
            raise CountedRow(source, number, {}).error(f"it has {len(cells)} values, not {_WIDTH}. Export it again.")
        rows.append(CountedRow(source, number, {name: cells[place].strip() for name, place in _PLACES.items()}))
    return rows
