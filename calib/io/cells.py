"""From text to rows of cells, and from a cell to a number."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from calib.errors import InputError

_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none"}
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ '’.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", re.ASCII)
_LOOKALIKES = str.maketrans("−０１２３４５６７８９．", "-0123456789.")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Row:
    """The cells of one line by column name. A column that the file lacks reads as blank."""

    source: str
    line: int
    cells: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {cause}")

    def number(self, column: str, marks: frozenset[str] | None = None) -> float | None:
        """The number in a cell, or None where it is blank.

        1,600 and 1.600 can each be read two ways. For a column that may hold thousands, pass the file's
        `decimal_marks` to settle it. In any other column a lone comma or point is the decimal mark.
        """
        if is_missing(self[column]):
            return None
        text = _bare(self[column])
        if marks is not None and (ambiguous := _AMBIGUOUS.fullmatch(text)):
            if len(marks) != 1:
                raise self.error(
                    f"{column} {text!r} may have a decimal mark or a thousands separator. "
                    "Use one decimal mark throughout the file, and no thousands separator."
                )
            if ambiguous[1] not in marks:
                text = text.replace(ambiguous[1], "")
        if not _PLAIN.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
            text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        if _PLAIN.fullmatch(text) and math.isfinite(value := float(text.replace(",", "."))):
            return value
        raise self.error(f"{column} is {self[column][:40]!r}, which is not a number. Correct it or leave it blank.")


class CountedRow(Row):
    """A row that has no line of its own, so that `line` counts the readings. 0 is for none in particular."""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}{f', reading {self.line}' if self.line else ''}: {cause}")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(_bare(cell)) or _GROUPED.fullmatch(_bare(cell)))


def _bare(cell: str) -> str:
    """Without the mark of an assumed value (#2.65 or 2.65# in AGS) or of a number stored as text ('12)."""
    return cell.lstrip("#' ").rstrip("# ").translate(_LOOKALIKES)


def decimal_marks(small: Iterable[str], large: Iterable[str]) -> frozenset[str]:
    """The decimal marks that a file is seen to use, from cells that are below 1000 and cells that need not be."""
    certain = [*map(_bare, small), *(cell for cell in map(_bare, large) if not _AMBIGUOUS.fullmatch(cell))]
    return frozenset(mark for cell in certain if _PLAIN.fullmatch(cell) for mark in ".," if mark in cell)


def stored_marks(cells: Collection[str]) -> frozenset[str]:
    """The decimal marks of a workbook's cells. Its numbers have a point; a comma shows that some were typed as text."""
    return decimal_marks((), cells) if any("," in cell for cell in cells) else frozenset(".")


def tidy(cell: str) -> str:
    """The cell with single spaces, and one spelling of each accented letter."""
    return unicodedata.normalize("NFC", " ".join(cell.split()))


def split(
    text: str, delimiter: str, source: str, *, first_line: int = 1, strict: bool = True, trim: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row that is not blank. `strict` refuses stray quotes."""
    text = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for row in reader:
            if any(cells := list(map(tidy, row))):
                yield line, cells if trim else row
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: the row cannot be split into cells ({error}). "
            "Look for a stray quote, or a file that was cut short."
        ) from None
