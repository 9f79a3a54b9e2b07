"""The layout of a lab table: which line is its header, and which columns belong to which specimen."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from calib.errors import InputError
from calib.io.cells import is_number
from calib.io.file import NoRecordsError, Sheet
from calib.io.lab_table.columns import CLAY_FRACTION, OF_READING, UNSTATED, identify, is_unit, labelled
from calib.io.oedometer.options import LabOptions
from calib.io.oedometer.quantities import MEASURES, NAMES, UNITS
from calib.io.table import MAX_HEADING_LENGTH, ColumnHeading, Header, cells_of, headers

# The rows that are looked at to tell a column of readings from one of remarks.
_SAMPLED_ROWS = 30
_STRESS_IN_HEADING = re.compile(r"(?:(.*?)[ _@]*(?:at )?)??(\d[\d.,]*)[ _]*([^\d\s].*)?")


@dataclass(frozen=True)
class ColumnBlock:
    """Columns that are read together: all those of a long table, or those of one specimen of a wide one.

    `span` is the columns in which titles speak of this block. `stress` is set where a heading gives the stress.
    """

    columns: dict[int, ColumnHeading]
    span: range
    name: str = ""
    stress: str = ""


@dataclass(frozen=True)
class LabHeader(Header):
    """A header with its columns in blocks: one in a long table, and one for each specimen or stress in a wide one."""

    blocks: list[ColumnBlock] = field(default_factory=list)


def find_header(sheet: Sheet, options: LabOptions) -> LabHeader:
    """The first line that heads readings, or else one that heads a list of specimens."""
    lines, source = sheet.lines, sheet.source
    candidates = []
    for each in headers(sheet):
        found = _headings(each.cells, options)
        if each.is_prose(len(found)):
            continue
        header = LabHeader(each.line, each.end, each.delimiter, each.cells)
        candidates.append((header, found))
        if explicit := _names_below(header, found, lines) or _explicit(header, found, source):
            return explicit
    for header, found in candidates:
        below = _below(header, lines)
        if blocks := _by_stress(header, found, source) or _by_specimen(header, found, below, options):
            return replace(header, blocks=blocks)
    for header, found in candidates:
        columns = {heading.column for heading in found.values()}
        has_properties = bool(columns - {*NAMES, "borehole"})
        has_readings = bool(columns & {"stress", *MEASURES} - {"height"})
        if names_specimens(columns) and has_properties and not has_readings:
            # In a list of specimens, the height is the initial one.
            found = {i: h._replace(column="h0") if h.column == "height" else h for i, h in found.items()}
            return replace(header, blocks=[ColumnBlock(_best(found, header, source), range(len(header.cells)))])
    likeliest, _ = max(candidates, key=lambda candidate: len(candidate[1]), default=(None, None))
    raise no_readings(likeliest, source, options)


def names_specimens(columns: Collection[str]) -> bool:
    return any(column in columns for column in NAMES) or ("borehole" in columns and "depth" in columns)


def no_readings(header: LabHeader | None, source: str, options: LabOptions) -> NoRecordsError:
    known = {heading.column for heading in _headings(header.cells, options).values()} if header else set()
    if header is None or not known:
        return NoRecordsError(
            f"{source}: found neither AGS groups nor a table header. A lab table has columns of stress and void ratio; "
            "if they go by other names, give --column stress=HEADING --column void_ratio=HEADING."
        )
    absent = [wanted[0] for wanted in (["stress"], MEASURES) if known.isdisjoint(wanted)]
    headings = ", ".join(repr(cell[:40]) for cell in header.cells[:12])
    return NoRecordsError(
        f"{source}, line {header.line}: no column {' or '.join(absent)} among {headings}. Name it with "
        f"{' '.join(f'--column {column}=HEADING' for column in absent)}; strain, height or settlement can stand for "
        "void_ratio."
    )


def _below(header: LabHeader, lines: list[str]) -> list[list[str]]:
    below = lines[header.end : header.end + _SAMPLED_ROWS]
    return [cells for line in below if (cells := cells_of(line, header.delimiter))]


def _headings(cells: list[str], options: LabOptions) -> dict[int, ColumnHeading]:
    """The known columns by position. A column that the user named with --column is not looked for elsewhere."""
    named = options.named()
    present = {column for heading, (column, _) in named.items() if heading in map(str.casefold, cells)}
    if not present.isdisjoint(MEASURES):
        present.update(MEASURES)
    # Among specimens A, B, C, D and E, the last is not a void ratio.
    lettered = {"A", "B"} <= set(cells)
    found = {}
    for index, cell in enumerate(cells):
        heading = None if lettered and len(cell) == 1 and cell.isupper() else identify(cell)
        if cell and cell.casefold() in named:
            column, unit = named[cell.casefold()]
            words = (word for word in re.split(r"[()\[\]_ ]", cell)[1:] if is_unit(column, word))
            found[index] = ColumnHeading(column, unit or next(words, heading.unit if heading else ""))
        elif heading and heading.rank == CLAY_FRACTION and options.fines_size != LabOptions.fines_size:
            continue
        elif heading and heading.column not in present:
            found[index] = heading
    return found


def _of(found: dict[int, ColumnHeading], *columns: str) -> dict[int, ColumnHeading]:
    return {index: heading for index, heading in found.items() if heading.column in columns}


def _measured(found: dict[int, ColumnHeading]) -> dict[int, ColumnHeading]:
    """The columns of the most direct measure of compression."""
    return next((own for column in MEASURES if (own := _of(found, column))), {})


def _best(found: dict[int, ColumnHeading], header: LabHeader, source: str) -> dict[int, ColumnHeading]:
    """One heading for each column. The same quantity in two units is no conflict."""
    chosen = {}
    for column in dict.fromkeys(heading.column for heading in found.values()):
        rivals = _of(found, column)
        rank = min(heading.rank for heading in rivals.values())
        rivals = {index: heading for index, heading in rivals.items() if heading.rank == rank}
        units = {heading.unit for heading in rivals.values() if is_unit(column, heading.unit)}
        if len(rivals) > 1 and len(units) < len(rivals) and column != "c_alpha":
            if column == "cv":
                continue
            names = " and ".join(repr(header.cells[index]) for index in rivals)
            raise InputError(
                f"{source}, line {header.line}: {names} each name the column {column}. "
                f"Choose one with --column {column}=HEADING."
            )
        chosen[min(rivals)] = rivals[min(rivals)]
    unused = set(MEASURES) - {heading.column for heading in _measured(chosen).values()}
    return {index: heading for index, heading in chosen.items() if heading.column not in unused}


def _explicit(header: LabHeader, found: dict[int, ColumnHeading], source: str) -> LabHeader | None:
    """The header with its blocks, if it names both the stress and what was measured."""
    with_label = {
        index: heading
        for index, cell in enumerate(header.cells)
        if (index not in found or (found[index].unit and not is_unit(found[index].column, found[index].unit)))
        and (heading := labelled(cell))
    }
    both = dict(sorted((found | with_label).items()))
    plain = {index: heading for index, heading in found.items() if index not in with_label}
    repeated = max(Counter(_measured(plain).values()).values(), default=0) > 1
    stress_labels = {heading.label for heading in _of(with_label, "stress").values()}
    measure_labels = {heading.label for heading in _measured(with_label).values()}
    named_by_labels = len(measure_labels) > 1 and not _of(found, *NAMES) and not _measured(plain)
    wide = repeated or stress_labels & measure_labels or named_by_labels
    if wide and _of(both, "stress") and (blocks := _side_by_side(header, both, source)):
        return replace(header, blocks=blocks)
    if _of(found, "stress") and _measured(found):
        return replace(header, blocks=[ColumnBlock(_best(found, header, source), range(len(header.cells)))])
    return None


def _side_by_side(header: LabHeader, found: dict[int, ColumnHeading], source: str) -> list[ColumnBlock]:
    """A block for each measured column. Another column goes with it by label, or by order, or serves them all."""
    measured = _measured(found)
    if len(measured) < 2:
        return []
    owned: list[dict[int, ColumnHeading]] = [{index: heading} for index, heading in measured.items()]
    shared: dict[int, ColumnHeading] = {}
    labels = [heading.label for heading in measured.values()]
    for column in UNITS.keys() - set(MEASURES):
        others = _of(found, column)
        for label, columns in zip(labels, owned, strict=True):
            columns |= {index: heading for index, heading in others.items() if label and heading.label == label}
        bare = [(index, heading) for index, heading in others.items() if not heading.label]
        lacking = [columns for columns in owned if not _of(columns, column)]
        if len(bare) == len(lacking) and (len(bare) > 1 or len(others) > 1):
            for columns, (index, heading) in zip(lacking, bare, strict=True):
                columns[index] = heading
        else:
            shared |= bare
    if _of(shared, *NAMES) or not all(_of(shared | columns, "stress") for columns in owned):
        return []
    starts = [*map(min, owned), len(header.cells) + 1]
    return [
        ColumnBlock(_best(shared | columns, header, source), range(start, end), label)
        for columns, label, start, end in zip(owned, labels, starts, starts[1:], strict=False)
    ]


def _names_below(header: LabHeader, found: dict[int, ColumnHeading], lines: list[str]) -> LabHeader | None:
    """One merged heading, such as `Void ratio`, above the names of the specimens."""
    if len(found) != 2 or len(measured := _measured(found)) != 1 or not _of(found, "stress"):
        return None
    ((first, heading),) = measured.items()
    below = cells_of(lines[header.end], header.delimiter) if header.end < len(lines) else []
    names = {index: name for index, name in enumerate(below) if index >= first and name}
    if any(header.cells[first + 1 :]) or len(names) < 2 or any(map(is_number, below[:first])):
        return None
    blocks = [
        ColumnBlock(_of(found, "stress") | {index: heading}, range(index, index + 1), name)
        for index, name in names.items()
    ]
    return replace(header, end=header.end + 1, cells=[*header.cells[:first], *below[first:]], blocks=blocks)


def _by_specimen(
    header: LabHeader, found: dict[int, ColumnHeading], below: list[list[str]], options: LabOptions
) -> list[ColumnBlock]:
    """A column of stresses, and then one for each specimen, headed by its name alone."""
    if len(stress := _of(found, "stress")) != 1 or len(found) > 1:
        return []
    (first,) = stress
    names = {index: name for index, name in enumerate(header.cells) if index != first and name}
    readings = [cells for cells in below if len(cells) > first and is_number(cells[first])]
    for index in list(names):
        values = [cells[index] for cells in readings if len(cells) > index and cells[index]]
        # A column of remarks is no specimen, nor is one that numbers the rows.
        counts = index < first and all(map(str.isdigit, values))
        if counts or (values and not any(is_number(value.rstrip("% ")) for value in values)):
            del names[index]
    if len(names) < (1 if options.wide else 2) or not readings:
        return []
    blocks = []
    for index, name in names.items():
        written = re.fullmatch(r"(.+?) *[(\[](.+)[)\]]", name)
        unit = written[2] if written and is_unit(UNSTATED, written[2]) else ""
        columns = stress | {index: ColumnHeading(options.wide or UNSTATED, unit)}
        blocks.append(ColumnBlock(columns, range(index, index + 1), written[1] if written and unit else name))
    return blocks


def _by_stress(header: LabHeader, found: dict[int, ColumnHeading], source: str) -> list[ColumnBlock]:
    """A row for each specimen, and a column for each stress: `25`, `25 kPa` or `e_25`."""
    if not names_specimens({heading.column for heading in found.values()}) or _of(found, "stress"):
        return []
    steps = {}
    for index, cell in enumerate(header.cells):
        if (index in found and found[index].column not in OF_READING) or len(cell) > MAX_HEADING_LENGTH:
            continue
        if step := _STRESS_IN_HEADING.fullmatch(re.sub(r"[()\[\]]", " ", cell).strip()):
            heading = identify(step[1]) if step[1] else ColumnHeading(UNSTATED)
            if heading and heading.column in (*MEASURES, UNSTATED) and (not step[3] or is_unit("stress", step[3])):
                steps[index] = (heading, f"{step[2]} {step[3] or ''}".strip())
    if len(steps) < 2 or len({heading.column for heading, _ in steps.values()}) > 1:
        return []
    described = _best({i: h for i, h in found.items() if h.column not in OF_READING}, header, source)
    span = range(len(header.cells))
    return [
        ColumnBlock(described | {index: heading}, span, stress=stress) for index, (heading, stress) in steps.items()
    ]
