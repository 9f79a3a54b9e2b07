"""From the rows of a cone penetration test to a `Cpt`, by the same checks whichever format it came in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from calib.doubts import Doubt, with_doubts
from calib.errors import InputError, suggestion
from calib.io import measures
from calib.io.cells import Row, decimal_marks, stored_marks
from calib.io.coordinates import on_grid
from calib.io.inclination import resultant, vertical_depth
from calib.records.cone import Cpt
from calib.units import Array

ADVICE = "Give a GEF, BRO XML, AGS, CSV or Excel file."
INCLINATIONS = ("inclination", "inclination x", "inclination y")
_ANGLE = dict.fromkeys(("deg", "degree", "degrees", "°", "º", "graden", "grd", "gr"), 1.0) | dict.fromkeys(
    ("rad", "radians"), 180 / np.pi
)
UNITS = {
    "depth": measures.LENGTH,
    "length": measures.LENGTH,
    "qc": measures.STRESS,
    "fs": measures.STRESS,
    "rf": measures.RATIO,
} | dict.fromkeys(INCLINATIONS, _ANGLE)
# Loggers write these for "no reading", whether or not the file says so.
_USUAL_VOIDS = (-999.0, -999.25, -999.9, -999.99, -999.999, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
# No cone measures beyond 150 MPa, and drift of the zero leaves readings a little below nothing.
_QC_RANGE = (-1000.0, 150_000.0)
# Judgements that catch a wrong unit: the least peak of qc in kPa, the greatest depth in m, and the median of fs / qc.
_LEAST_PEAK = 150.0
_MAX_DEPTH = 300.0
_MAX_FRICTION_RATIO = 0.25
# A judgement, in m: a change of rods takes the cone back by less, so a larger step starts another test.
_MAX_STEP_BACK = 0.5
# Judgements: rods break before they lean by this many degrees, and a smaller share of the depth is of no account.
_MAX_INCLINATION = 60.0
_NOTABLE_SHORTENING = 0.01
# Only in a unit below this many m or kPa does a reading run to thousands, so that 12,500 can be read in two ways.
_SMALL_UNIT = {"depth": 0.1, "length": 0.1, "qc": 10, "fs": 10}


@dataclass(frozen=True)
class ConeColumn:
    """Where a quantity stands in the rows, its unit, and the value that the file uses for no reading."""

    heading: str
    unit: str
    void: float | None = None


@dataclass
class ConeRows:
    """One test as a file has it. `columns` has the quantities of `UNITS` that it gives.

    Of these, length is the penetration length, and the inclinations are the resultant and its two components.
    `in_order` means that a large step back in depth is the start of another test. `corrected` means that the format
    defines its depth as corrected for inclination.
    """

    id: str
    rows: Sequence[Row]
    columns: Mapping[str, ConeColumn]
    position: tuple[float, float] | None = None
    level: float | None = None
    grid: str = ""
    predrilled: float = 0.0
    corrected: bool = False
    in_order: bool = True
    in_workbook: bool = False
    synthetic: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def place(self, x: float | None, y: float | None, system: str) -> None:
        """Set the position from coordinates in a named system. A zero stands for none."""
        if x and y:
            self.position, self.grid, notes = on_grid(x, y, system)
            self.notes += notes

    def column(self, quantity: str) -> ConeColumn:
        """The column of a quantity. The penetration length stands in for a depth that is not given."""
        return self.columns.get(quantity) or self.columns["length"]


# A damaged number may overflow, and is then refused for its size.
@np.errstate(over="ignore", invalid="ignore")
def assemble(record: ConeRows, source: str) -> Cpt | None:
    """The test in the toolkit's units, or None if it has fewer than two readings."""
    notes, doubts = list(record.notes), list(record.doubts)
    depth, qc, fs = _depths(record, notes, doubts), _values(record, "qc"), _values(record, "fs")
    if "fs" not in record.columns:
        fs = _values(record, "rf") * qc
    kept = np.isfinite(depth) & np.isfinite(qc)
    if voids := int((~kept).sum()):
        notes.append(f"Rows left out for having no depth or no cone resistance: {voids}.")
    if record.predrilled > 0 and (in_hole := kept & (depth < record.predrilled - 1e-9)).any():
        kept &= ~in_hole
        notes.append(f"Rows left out for lying in the hole predrilled to {record.predrilled:g} m: {in_hole.sum()}.")
    if kept.sum() < 2:
        return None
    rows, depth, qc, fs = list(compress(record.rows, kept)), depth[kept], qc[kept], fs[kept]
    _check_ranges(record, rows, depth, qc, fs)
    notes += _order_notes(record, rows, depth)
    depth, place = np.unique(depth.round(6), return_inverse=True)
    if len(depth) < 2:
        return None
    if repeats := len(place) - len(depth):
        notes.append(f"Rows averaged with another at the same depth: {repeats}.")
    if repeats > len(depth) / 2:
        message = f"{record.id} repeats most of its depths. If it holds several tests, give each its own name."
        doubts.append(Doubt("cpt-repeated-depths", message, record.id))
    qc, fs = _means(qc, place), _means(fs, place)
    cpt = Cpt(
        record.id,
        source,
        depth,
        qc,
        fs,
        record.position,
        record.level,
        record.synthetic,
        tuple(notes),
        grid=record.grid,
    )
    return with_doubts(cpt, doubts)


def _depths(record: ConeRows, notes: list[str], doubts: list[Doubt]) -> Array:
    """The depth that the file gives or, where it gives none, that from the penetration length and the inclination."""
    depth = _downward(_values(record, "depth"), notes)
    given = np.isfinite(depth)
    if "length" not in record.columns:
        if not record.corrected:
            doubts += _doubts_of_depth(record, depth, _angles(record, doubts))
        return depth
    if given.all():
        return depth
    length = _downward(_values(record, "length"), notes)
    angle = _angles(record, doubts)
    derived = vertical_depth(length, angle, record.predrilled)
    if (both := given & np.isfinite(length)).any():
        if filled := int((~given & np.isfinite(length)).sum()):
            notes.append(f"Rows whose depth was found from the penetration length: {filled}.")
        order = np.argsort(length[both])
        derived += np.interp(length, length[both][order], (depth - derived)[both][order])
        derived = np.where(length >= 0, np.maximum(derived, 0), derived)
    elif (np.isfinite(angle) & np.isfinite(length)).any():
        notes.append(
            f"The penetration length was corrected for inclination: {np.nanmax(length):.2f} m of rods reach a depth "
            f"of {np.nanmax(derived):.2f} m."
        )
    else:
        notes.append("The penetration length was taken as the depth.")
    return np.where(given, depth, derived)


def _downward(values: Array, notes: list[str]) -> Array:
    if np.any(values > 0) or not np.any(values < 0):
        return values
    if (note := "Depths are negative in the file, and were taken as below the ground.") not in notes:
        notes.append(note)
    return np.abs(values)


def _angles(record: ConeRows, doubts: list[Doubt]) -> Array:
    """The angle from the vertical in degrees, with NaN for no reading."""
    columns = dict(record.columns)
    for quantity in INCLINATIONS:
        if (column := columns.get(quantity)) and measures.factor(column.unit, _ANGLE) is None:
            columns[quantity] = replace(column, unit="deg")
            message = f"{record.id}: {column.heading} has no known unit of inclination, and was read in degrees."
            doubts.append(Doubt("cpt-unit-assumed", message, f"{record.id}, {column.heading}"))
    angles = np.abs([_values(replace(record, columns=columns), quantity) for quantity in INCLINATIONS])
    if (wild := angles > _MAX_INCLINATION).any():
        message = f"{record.id}: inclinations over {_MAX_INCLINATION:g}° were not used: {wild.sum()}. Check them."
        doubts.append(Doubt("cpt-inclination-not-used", message, record.id))
    whole, first, second = np.where(wild, np.nan, angles)
    # Some loggers fill the column of a resultant that they do not compute with zeros.
    return np.where(whole > 0, whole, np.fmax(whole, resultant(first, second)))


def _doubts_of_depth(record: ConeRows, depth: Array, angle: Array) -> list[Doubt]:
    """Of a depth that may or may not allow for the inclination beside it."""
    if not (depth > 0).any():
        return []
    end, shortened = np.nanmax(depth), np.nanmax(vertical_depth(depth, angle, record.predrilled))
    if shortened >= (1 - _NOTABLE_SHORTENING) * end:
        return []
    message = (
        f"{record.id} leans by up to {np.nanmax(angle):.0f}°, and its depths were taken as corrected for that. If they "
        f"are lengths of rod it ends at {shortened:.2f} m, not {end:.2f} m: give them as a penetration length."
    )
    return [Doubt("cpt-depth-may-be-length", message, record.id)]


def _values(record: ConeRows, quantity: str) -> Array:
    """A column in the toolkit's units, with NaN for no reading."""
    if not record.rows or not (column := record.columns.get(quantity)):
        return np.full(len(record.rows), np.nan)
    known = UNITS[quantity]
    if (factor := measures.factor(column.unit, known)) is None:
        cause = f"the unit {column.unit!r} of {column.heading} is not known. {suggestion(column.unit, known)}"
        raise InputError(f"{record.rows[0].source}: {cause}")
    marks = None
    if factor < _SMALL_UNIT.get(quantity, 0):
        depths = [each for name, each in record.columns.items() if name in ("depth", "length")]
        small = [row[each.heading] for each in depths if each.unit in ("m", "ft") for row in record.rows]
        cells = [row[each.heading] for row in record.rows for each in record.columns.values()]
        marks = decimal_marks(small, cells) | (stored_marks(cells) if record.in_workbook else frozenset())
    values = np.array([row.number(column.heading, marks) for row in record.rows], dtype=float)
    voids = _USUAL_VOIDS if column.void is None else (*_USUAL_VOIDS, column.void)
    return np.where(np.isin(values, voids), np.nan, values) * factor


def _check_ranges(record: ConeRows, rows: Sequence[Row], depth: Array, qc: Array, fs: Array) -> None:
    for quantity, values, low, high, unit in (("depth", depth, 0, _MAX_DEPTH, "m"), ("qc", qc, *_QC_RANGE, "kPa")):
        if len(outside := np.flatnonzero((values < low) | (values > high))):
            raise rows[outside[0]].error(
                f"{record.column(quantity).heading} comes to {values[outside[0]]:g} {unit}, but must lie from "
                f"{low:g} to {high:g} {unit}. Check the value and its unit, or leave it blank."
            )
    place = f"{rows[0].source}: {record.id}"
    if qc.max() < _LEAST_PEAK:
        raise InputError(
            f"{place} has a highest cone resistance of {qc.max():g} kPa, too low for soil. Check its unit."
        )
    measured = np.isfinite(fs) & (qc > 0)
    if measured.any() and (ratio := np.median(fs[measured] / qc[measured])) > _MAX_FRICTION_RATIO:
        raise InputError(f"{place} has a typical friction ratio of {ratio:.0%}, too high for soil. Check the units.")


def _order_notes(record: ConeRows, rows: Sequence[Row], depth: Array) -> list[str]:
    steps = np.diff(depth)
    if (steps >= 0).all():
        return []
    if record.in_order and (steps > 0).any() and steps.min() < -_MAX_STEP_BACK:
        at = int(steps.argmin())
        raise rows[at + 1].error(
            f"the depth goes back from {depth[at]:g} to {depth[at + 1]:g} m. Put the rows in order of depth, and "
            "give each test its own name or file."
        )
    return ["The rows were put in order of depth."]


def _means(values: Array, place: np.ndarray) -> Array:
    """The mean of the finite values at each place."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(place, np.where(known, values, 0.0)) / np.bincount(place, known)
