"""The one reader of tables, in text or in a workbook: the separator, the header, the units and the rows.

Each kind of record gives a `Vocabulary`. Cone tests and plates have one row a reading, and `LongForm` reads them whole.
Lab tables also come wide or stacked, so `lab_table` chooses among the `headers` and divides the rows itself.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from calib.errors import InputError
from calib.io import measures
from calib.io.cells import Row, is_missing, is_number, split
from calib.io.file import Sheet

MAX_TITLE_LINES = 200
MAX_COLUMNS = 2000
MAX_HEADING_LENGTH = 80
OTHER_HEADER = "this header differs from the first. Give each table as a file."

_MAX_HEADER_LINES = 30
_MAX_LINE_LENGTH = 100_000
_DELIMITERS = ",;\t| "
_NO_READING = re.compile(r"(total|sum):?|```", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([+−-]?[\d.,]*\d) ?(%|[^\W\d_].*)")
_GAP = re.compile(r"[\s_,/:]+(in )?|(?=%)")
_GAP_OR_HYPHEN = re.compile(r"[\s_,/:-]+(in )?|(?=%)")


@dataclass(frozen=True)
class Header:
    """The lines `line` to `end`, counted from 1, as a row of headings.

    It `may_be_prose` if it is a comment, or was split at spaces.
    """

    line: int
    end: int
    delimiter: str
    cells: list[str]
    may_be_prose: bool = False

    @property
    def width(self) -> int:
        """The number of columns, without blank ones at the end."""
        return max(index for index, cell in enumerate(self.cells) if cell) + 1

    def is_prose(self, known: int) -> bool:
        """Whether it is a sentence, given the number of `known` headings. In a sentence some word is not a heading."""
        return self.may_be_prose and known < sum(map(bool, self.cells))

    def rows_below(self, sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row that is not blank."""
        return split("\n".join(sheet.lines[self.end :]), self.delimiter, sheet.source, first_line=self.end + 1)

    def fits(self, cells: list[str], needed: int) -> bool:
        """Whether a row has the `needed` cells and none beyond the header. Between spaces, no cell can be left out."""
        width = self.width
        return len(cells) >= (width if self.delimiter == " " else needed) and not any(cells[width:])


def headers(sheet: Sheet) -> Iterator[Header]:
    """Every way to take one of the first lines for the header, from the top down and by each separator in turn."""
    lines = sheet.lines
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in "\t" if sheet.in_workbook else _DELIMITERS:
            end, cells = index + 1, cells_of(line, delimiter)
            if not cells and '"' in line:
                end = _end_of_quotes(lines, index)
                cells = cells_of("\n".join(lines[index:end]), delimiter)
            if delimiter == " ":
                cells = _with_units_attached(cells)
            if 1 < len(cells) <= MAX_COLUMNS:
                yield Header(index + 1, end, delimiter, cells, delimiter == " " or line.lstrip(" ").startswith("#"))


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of a line, or none if it is blank or its quotes do not match."""
    try:
        return next(split(line[:_MAX_LINE_LENGTH], delimiter, ""), (0, []))[1]
    except InputError:
        return []


def _end_of_quotes(lines: list[str], index: int) -> int:
    """The number of the line that closes the quotes of `lines[index]`. A heading may run over several lines."""
    quotes = 0
    for number, line in enumerate(lines[index : index + _MAX_HEADER_LINES], index + 1):
        quotes += line.count('"')
        if quotes % 2 == 0:
            return number
    return index + 1


def _with_units_attached(words: list[str]) -> list[str]:
    """`settlement (mm)` as one heading, in a line that was split at spaces."""
    cells = words[:1]
    for word in words[1:]:
        if word.startswith(("(", "[")):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def bracketed(heading: str) -> tuple[str, str] | None:
    """The name and the unit of `qc (MPa)` or `qc [MPa]`."""
    parts = re.fullmatch(r"(.+)[(\[](.*)[)\]]", heading)
    return (parts[1], parts[2].strip()) if parts else None


def cuts(heading: str, *, at_hyphens: bool = False) -> Iterator[tuple[str, str]]:
    """Each way to part a name from a unit that follows it: `qc_MPa`, `qc, MPa`, `qc in MPa`, `Rf%`."""
    for gap in (_GAP_OR_HYPHEN if at_hyphens else _GAP).finditer(heading):
        yield heading[: gap.start()], heading[gap.end() :]


def folded(name: str) -> str:
    """Without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


class ColumnHeading(NamedTuple):
    """The `column` that a heading names, and its `unit` or blank.

    Of two headings for one column of a lab table, the lower `rank` wins. `label` is the specimen that a heading of a
    wide table names.
    """

    column: str
    unit: str = ""
    rank: int = -1
    label: str = ""


@dataclass(frozen=True)
class Vocabulary:
    """What one kind of record calls its columns.

    Attributes:
        names: Pairs of a column and a regular expression for its `folded` name. A pair's place is its rank.
        units: The units of each column that holds a quantity, as factors to the toolkit's.
    """

    names: Sequence[tuple[str, str]]
    units: Mapping[str, Mapping[str, float]]

    def named(self, name: str) -> ColumnHeading | None:
        """The column of a name that has no unit."""
        name = folded(name)
        for rank, (column, pattern) in enumerate(self.names):
            if re.fullmatch(pattern, name):
                return ColumnHeading(column, rank=rank)
        return None

    def factor(self, column: str, unit: str) -> float | None:
        return measures.factor(unit.strip("()[]"), self.units.get(column, {}))

    def is_unit(self, column: str, cell: str) -> bool:
        return cell != "1" and self.factor(column, cell) is not None

    def is_row_of_units(self, cells: Iterable[tuple[str, str]]) -> bool:
        """Whether pairs of a column and a cell hold a unit and no number."""
        cells = list(cells)
        if any(is_number(cell) for _, cell in cells):
            return False
        return any(cell.strip("-") and self.is_unit(column, cell) for column, cell in cells)


@dataclass(frozen=True)
class LongTable:
    """One row a reading. `units` has an entry, perhaps blank, for each column that was found."""

    rows: list[Row]
    units: dict[str, str]
    notes: list[str]

    def by_name(self, column: str) -> dict[str, list[Row]]:
        """The rows under each name in a column, in any letter case. A blank continues the name above it."""
        records: dict[str, list[Row]] = {}
        spellings: dict[str, str] = {}
        name = ""
        for row in self.rows:
            if row[column]:
                name = spellings.setdefault(row[column].casefold(), row[column])
            records.setdefault(name, []).append(row)
        return records


@dataclass(frozen=True)
class LongForm(Vocabulary):
    """The vocabulary of a table that has one row a reading and one column for each quantity.

    Attributes:
        needed: The columns that the header must name and every row must reach.
        twice: The message for a column that has two headings, with `{}` for the column.
        is_remark: Whether a row, given by column and as a list of cells, is a comment and not a reading.
        one_of: Columns of which the header must also name at least one.
        implied_units: Pairs of a column and a unit that it has if its name holds that word, as `elapsed days` does.
    """

    needed: tuple[str, ...]
    twice: str
    is_remark: Callable[[Row, list[str]], bool]
    one_of: tuple[str, ...] = ()
    implied_units: Sequence[tuple[str, str]] = ()

    def identify(self, heading: str) -> ColumnHeading | None:
        """The column that a heading names, and its unit."""
        heading = unicodedata.normalize("NFKC", heading[:MAX_HEADING_LENGTH])
        if parts := bracketed(heading):
            ways = [parts]
        else:
            ways = [(name, unit) for name, unit in cuts(heading, at_hyphens=True) if self._is_any_unit(unit)]
        for name, unit in (*ways, (heading, "")):
            if found := self.named(name):
                # "Depth (z)" gives a symbol where a unit would stand.
                symbol = self.named(unit)
                if symbol and symbol.column == found.column and not self.is_unit(found.column, unit):
                    unit = ""
                implied = dict(self.implied_units).get(found.column, "")
                return found._replace(unit=unit or (implied if implied in folded(name) else ""))
        return None

    def _is_any_unit(self, text: str) -> bool:
        return text == text.strip("()[]") and any(self.is_unit(column, text) for column in self.units)

    def is_header(self, header: Header) -> bool:
        columns = [found.column for cell in header.cells if (found := self.identify(cell))]
        if header.is_prose(len(columns)) or not set(self.needed) <= set(columns):
            return False
        return not self.one_of or not set(self.one_of).isdisjoint(columns)

    def read(self, sheet: Sheet, header: Header) -> LongTable:
        """The rows below a header, without comments, repeats of the header and the row of units."""
        places: dict[str, int] = {}
        table = LongTable([], {}, [])
        for index, cell in enumerate(header.cells):
            if found := self.identify(cell):
                if found.column in places:
                    raise Row(sheet.source, header.line, {}).error(self.twice.format(found.column))
                places[found.column], table.units[found.column] = index, found.unit
        if unused := [cell for index, cell in enumerate(header.cells) if cell and index not in places.values()]:
            table.notes.append(f"Columns that were not used: {', '.join(unused)}.")
        needed = max(places[column] for column in self.needed) + 1
        first = True
        for line, cells in header.rows_below(sheet):
            row = Row(sheet.source, line, {column: cells[at] for column, at in places.items() if at < len(cells)})
            if self.is_remark(row, cells) or self._repeats_header(row, cells[header.width :], table.units):
                continue
            if _NO_READING.fullmatch(cells[0]):
                table.notes.append(f"Line {line} is no reading, and was passed over.")
                continue
            if not header.fits(cells, needed):
                raise row.error(
                    f"the row has {len(cells)} cells, where {header.width} were expected. Look for a stray separator "
                    "or a decimal comma, and start any line of text with #."
                )
            if first and self.is_row_of_units((column, row[column]) for column in self.units):
                self._take_units(row, table)
            else:
                table.rows.append(self._without_units(row, table.units))
            first = False
        return table

    def _without_units(self, row: Row, units: Mapping[str, str]) -> Row:
        """The row with `12.5` for `12.5 mm`, where that is the unit of the column. Any other stays, to be refused."""
        cells = dict(row.cells)
        for column, cell in row.cells.items():
            written = _WITH_UNIT.fullmatch(cell)
            factor = written and self.factor(column, written[2])
            if written and factor and units[column] and factor == self.factor(column, units[column]):
                cells[column] = written[1]
        return Row(row.source, row.line, cells)

    def _repeats_header(self, row: Row, beyond: list[str], units: Mapping[str, str]) -> bool:
        """Whether a row, with the cells `beyond` it, is the header again. Another order or unit is refused."""
        cell = row[self.needed[-1]]
        if not (re.search(r"[^\W\d]", cell) and self.identify(cell)):
            return False
        # Where files were joined with no line end between, a reading and a header share a line.
        if any(map(is_number, (*beyond, *(row[column] for column in self.units)))):
            return False
        for column in self.units.keys() & units.keys():
            if (again := self.identify(row[column])) and again.column in units:
                other_unit = again.unit and self.factor(column, again.unit) != self.factor(column, units[column])
                if again.column != column or other_unit:
                    raise row.error(OTHER_HEADER)
        return True

    def _take_units(self, row: Row, table: LongTable) -> None:
        """Give each quantity whose heading has no unit the one in this row. Two units must not disagree."""
        for column, unit in table.units.items():
            written = row[column].strip("()[]")
            if not unit:
                table.units[column] = written
            elif is_missing(written) or self.factor(column, written) == self.factor(column, unit):
                continue
            elif self.factor(column, written):
                raise row.error(f"{column} is in {written!r} here and in {unit!r} in the header. Keep one.")
            else:
                table.notes.append(f"{written!r} below the header is no known unit of {column}, so {unit} was used.")
