"""The XML inside a workbook: what must be refused or put right before openpyxl reads it, and what that leaves out."""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import PurePosixPath
from xml.etree import ElementTree

from calib.errors import InputError

MAX_UNPACKED_BYTES = 200_000_000

_STRICT_TO_USUAL = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": b"schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}
_FORMULA = re.compile(
    rb'(<c (?![^>]{0,200}t="str")[^>]{0,200}>\s*<f\b[^>]{0,200}?(?:/>|>[^<]*</f>))\s*(?:<v>([^<]*)</v>|<v ?/>)?'
)
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]{0,50}ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) (?=[^>]{0,300}hidden="(?:1|true)")([^>]{0,300})>')
_FEWEST_ZEROS = 3
"""A judgement: so many formulas that all give 0, with none that gives more, were never calculated."""


@dataclass(frozen=True)
class SheetLayout:
    """A sheet's `merged` ranges, such as `A2:A6`; its hidden rows and columns; and whether formulas lack results."""

    merged: list[str]
    hidden_rows: list[int]
    hidden_columns: list[int]
    uncalculated: bool


def unpacked(content: bytes, source: str) -> tuple[bytes, dict[str, SheetLayout]]:
    """The workbook in a form that openpyxl reads truly, and the layout of each sheet by its title.

    An archive that is no workbook, is too large or declares entities is refused before any parsing.
    """
    parts = _parts(content, source)
    book = next(name for name in parts if _is_book(name))
    to_be_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', parts[book]))
    layouts = {}
    for title, name in _sheet_parts(parts, PurePosixPath(book)).items():
        parts[name] = xml = _without_placeholders(parts[name], to_be_calculated)
        layouts[title] = SheetLayout(
            [each.decode() for each in _MERGED.findall(xml)],
            *_hidden(xml),
            uncalculated=any(not result for _, result in _FORMULA.findall(xml)),
        )
    repacked = io.BytesIO()
    with zipfile.ZipFile(repacked, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return repacked.getvalue(), layouts


def _is_book(name: str) -> bool:
    return re.fullmatch(r"xl/workbook\w*\.xml", name) is not None


def _parts(content: bytes, source: str) -> dict[str, bytes]:
    """By name. Those in Strict Open XML get the usual namespaces, which are all that differs in a table of values."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(map(_is_book, archive.namelist())):
            raise InputError(
                f"{source} is a zip archive, or a workbook of another kind, which is not supported. "
                "Unpack an archive; save a workbook as .xlsx."
            )
        # zipfile never unpacks more of a part than its stated size.
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{source} unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Save the tests alone.")
        parts = {}
        for part in archive.infolist():
            with archive.open(part) as file:
                xml = file.read(part.file_size)
            if b"<!ENTITY" in xml.replace(b"\0", b""):
                raise InputError(f"{source} declares XML entities, which workbooks do not. Save it again.")
            for strict, usual in _STRICT_TO_USUAL.items():
                xml = xml.replace(strict, usual)
            parts[part.filename] = xml
    return parts


def _sheet_parts(parts: dict[str, bytes], book: PurePosixPath) -> dict[str, str]:
    """The name of each sheet's part, by its title."""
    relations = ElementTree.fromstring(parts[f"xl/_rels/{book.name}.rels"])
    targets = {each.get("Id"): str(book.parent / each.get("Target", "")).lstrip("/") for each in relations}
    return {
        sheet.get("name", ""): targets[value]
        for sheet in ElementTree.fromstring(parts[str(book)]).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id") and targets.get(value) in parts
    }


def _without_placeholders(xml: bytes, to_be_calculated: bool) -> bytes:
    """A sheet without the 0 that a program stores for each formula when it cannot calculate them."""
    results = [result for _, result in _FORMULA.findall(xml)]
    if set(results) <= {b"0", b""} and (to_be_calculated or len(results) >= _FEWEST_ZEROS):
        return _FORMULA.sub(rb"\1", xml)
    return xml


def _hidden(xml: bytes) -> tuple[list[int], list[int]]:
    """The hidden rows, and the first of each run of hidden columns."""
    found: dict[bytes, list[int]] = {b"row": [], b"col": []}
    for kind, attributes in _HIDDEN.findall(xml):
        if place := re.search(rb'\b(?:r|min)="(\d{1,7})"', attributes):
            found[kind].append(int(place[1]))
    return found[b"row"], found[b"col"]
