"""From an Excel workbook to the text of its sheets, so that a sheet is read as any other table is."""

import io
import re
import warnings
from typing import Any

from calib.errors import InputError, suggestion
from calib.io.cells import is_number
from calib.io.notes import Notes
from calib.io.workbook_parts import SheetLayout, unpacked

MAX_CELLS = 5_000_000
SIGNATURE = b"PK\x03\x04"


def sheets(content: bytes, source: str, only: str | None, can_choose: bool) -> tuple[dict[str, str], list[str]]:
    """The sheets that are not blank, by name, as text with a line for each row and tabs between cells; and notes.

    These are the visible sheets, or `only` the named one. Messages offer --sheet if the user `can_choose`.
    """
    import openpyxl

    notes = Notes()
    try:
        content, layouts = unpacked(content, source)
        with warnings.catch_warnings():
            # These tell of styles and charts that would be lost on saving.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            titles = [sheet.title for sheet in book.worksheets]
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if only is not None:
                if not (chosen := [sheet for sheet in book.worksheets if sheet.title.casefold() == only.casefold()]):
                    raise InputError(f"{source} has no sheet {only!r} (--sheet). {suggestion(only, titles)}")
            elif hidden := [sheet.title for sheet in book.worksheets if sheet not in chosen]:
                notes.add(f"Hidden sheets were not read{' (--sheet)' if can_choose else ''}: {', '.join(hidden)}")
            return _texts(chosen, layouts, source, can_choose, notes), list(notes.sentences())
    except InputError:
        raise
    # openpyxl raises whatever its zip, XML and number parsers do.
    except Exception as error:
        raise InputError(
            f"{source} is a damaged workbook ({type(error).__name__}). Open it in a spreadsheet and save it again."
        ) from None


def _texts(
    chosen: list[Any], layouts: dict[str, SheetLayout], source: str, can_choose: bool, notes: Notes
) -> dict[str, str]:
    texts, count = {}, 0
    for sheet in chosen:
        # Some programs state a size that is wrong, and rows beyond it would be lost.
        sheet.reset_dimensions()
        lines = []
        for row in sheet.iter_rows():
            if (count := count + 1 + len(row)) > MAX_CELLS:
                advice = "Choose one sheet with --sheet" if can_choose else "Save the readings alone"
                raise InputError(f"{source} has over {MAX_CELLS:,} cells. {advice}.")
            lines.append(list(map(_text, row)))
        width = max((index + 1 for cells in lines for index, cell in enumerate(cells) if cell), default=0)
        if width * sum(map(any, lines)) > 10 * MAX_CELLS:
            raise InputError(f"{source}, sheet {sheet.title!r} spans too many cells. Clear those far from the table.")
        padded = [(cells + [""] * width)[:width] if any(cells) else [] for cells in lines]
        _remark(sheet.title, layouts[sheet.title], padded, notes)
        if width:
            _fill_merged(padded, layouts[sheet.title].merged)
            texts[sheet.title] = "\n".join(map("\t".join, padded))
    return texts


def _fill_merged(lines: list[list[str]], merged: list[str]) -> None:
    """Give a cell that is merged down rows of values to each of them. A merged heading stays on its first row."""
    from openpyxl.utils import range_boundaries

    has_values = [any(map(is_number, cells)) for cells in lines]
    filled: dict[int, int] = {}
    for left, top, _, bottom in sorted(map(range_boundaries, merged)):
        # Ranges overlap only in a damaged file, where filling them all could take very long.
        if filled.get(left, 0) < top <= len(lines) and has_values[top - 1] and left <= len(lines[top - 1]):
            filled[left] = bottom
            for row in range(top, min(bottom, len(lines))):
                if has_values[row]:
                    lines[row][left - 1] = lines[top - 1][left - 1]


def _remark(title: str, layout: SheetLayout, lines: list[list[str]], notes: Notes) -> None:
    """Note what a person who opens the sheet would see otherwise."""
    from openpyxl.utils import get_column_letter

    if layout.uncalculated:
        notes.add("Formulas with no stored result read as blank. Open the workbook in a spreadsheet and save it")
    for row in layout.hidden_rows:
        if any(lines[row - 1 : row]):
            notes.add(f"Hidden rows of sheet {title!r} were read; delete any that should not count", f"row {row}")
    width = max(map(len, lines), default=0)
    for column in layout.hidden_columns:
        if 0 < column <= width:
            notes.add(f"Hidden columns of sheet {title!r} were read", f"from {get_column_letter(column)}")


def _text(cell: Any) -> str:
    """A number to the fifteen digits that a spreadsheet keeps, and with the % that it shows."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{100 * value:.15g}%" if percent else f"{value:.15g}"
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
