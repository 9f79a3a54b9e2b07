"""The report's tables as a workbook, with a sheet for each."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from fragility.report.blocks import Bullets, Facts, Section, Table, Text
from fragility.report.html import FORMAT_VERSION
from fragility.version import release
from fragility.wording import printable, with_exponents

_NUMBER = re.compile(r"[-+]?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.(\d+))?(e-?\d+)?(%?)")
_MOST_DIGITS = 15
"""A spreadsheet keeps no more."""
_LONGEST_TITLE, _WIDEST_COLUMN = 31, 60
_BOLD, _SHADED = Font(bold=True), PatternFill("solid", fgColor="FDF4E0")


def write_workbook(path: Path, title: str, sections: Sequence[Section], synthetic: bool) -> None:
    """The first sheet has the answer and the doubts. The tables keep the numbers that they have on the page."""
    book = Workbook()
    book.properties.creator, book.properties.title = f"geofrag {release()}", printable(title)
    notice = ["SYNTHETIC DATA: NOT FOR DESIGN"] if synthetic else []
    _summary(book.active, [title, *notice], sections)
    tables = [(section, block) for section in sections for block in section.blocks if isinstance(block, Table)]
    for count, (section, table) in enumerate(tables, 1):
        name = re.sub(r"[\\/?*:\[\]']", "", f"{count} {section.title}")[:_LONGEST_TITLE].strip()
        _table(book.create_sheet(name), " ".join([f"Table {count}.", table.caption, *notice]), table)
    with path.open("wb") as file:
        book.save(file)


def _summary(sheet: Any, opening: Sequence[str], sections: Sequence[Section]) -> None:
    sheet.title = "Answer"
    rows: list[Sequence[str]] = [[line] for line in opening]
    answer, doubts = (next(each for each in sections if each.id == name) for name in ("answer", "warnings"))
    rows += [[f"{block.lead} {block.text}".strip()] for block in answer.blocks[:1] if isinstance(block, Text)]
    rows += [[x.label, x.value, x.detail] for block in answer.blocks if isinstance(block, Facts) for x in block.items]
    rows += [["Doubt", item] for block in doubts.blocks if isinstance(block, Bullets) for item in block.items]
    rows += [["Made by", f"geofrag {release()}"], ["Format version", str(FORMAT_VERSION)]]
    for row, cells in enumerate(rows, 1):
        for column, text in enumerate(cells, 1):
            _as_text(sheet.cell(row, column), text)
    sheet["A1"].font = _BOLD
    sheet.column_dimensions["A"].width = sheet.column_dimensions["B"].width = 32


def _table(sheet: Any, caption: str, table: Table) -> None:
    _as_text(sheet["A1"], caption)
    for column, heading in enumerate(table.header):
        cell = _as_text(sheet.cell(2, column + 1), heading)
        cell.font = _BOLD
        widest = max(len(each) for each in (heading, *(row[column] for row in table.rows)))
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(widest + 2, _WIDEST_COLUMN)
    for at, row in enumerate(table.rows):
        for column, text in enumerate(row):
            cell = sheet.cell(at + 3, column + 1)
            # What heads a row or is prose may be a name such as 007, which must stay as it is.
            if column == 0 or column in table.prose:
                _as_text(cell, text).alignment = Alignment(wrap_text=True, vertical="top")
            else:
                _as_number(cell, text).alignment = Alignment(horizontal="right", vertical="top")
            if at in table.flagged:
                cell.fill = _SHADED
            if at in table.bold:
                cell.font = _BOLD
    for at, note in enumerate(table.notes, len(table.rows) + 4):
        _as_text(sheet.cell(at, 1), note)
    sheet.freeze_panes = "A3"


def _as_text(cell: Any, text: str) -> Any:
    """Text that starts with = would otherwise become a formula."""
    if text:
        cell.value = printable(text)
        cell.data_type, cell.quotePrefix = "s", True
    return cell


def _as_number(cell: Any, text: str) -> Any:
    """As a number with the decimals that the text shows, if that is all that it is."""
    found = _NUMBER.fullmatch(with_exponents(text))
    if not found or sum(map(str.isdigit, text)) > _MOST_DIGITS:
        return _as_text(cell, text)
    decimals, exponent, percent = found.groups("")
    cell.value = float(found[0].replace(",", "").removesuffix("%")) / (100 if percent else 1)
    cell.number_format = "0" + ("." + "0" * len(decimals) if decimals else "") + ("E+00" if exponent else percent)
    return cell
