"""Implicit steps of coupled flow and isotache creep, for several draws side by side.

The unknown of a cell is its stress level y: ln(σ′ / σ′₀), or Δσ′ in some unit for a law that is linear in stress. In
a step of Δt, the cell's compression equals the water that it loses (backward Euler):

    Δz (ε − ε_before) = Δt [Σ over its two faces T (u − u_neighbour) + D (u + vacuum)],    u = Δσ − Δσ′

The conductances T and D fall as the greatest stress so far rises. Newton's method solves for y, together with the share
of the fill that is buoyed up. `laws/isotaches.py` explains the strain.

Each field of a record holds one number for each lane, and each lane is a draw. No loop over lanes has a call or a
jump in it, so the compiler turns it into vector instructions. That is why exp and log are written out here.
"""

from math import factorial, log, prod
from typing import Any

import numpy as np

from calib.jit import compilable, compiled, inlined
from calib.units import WATER_UNIT_WEIGHT, Array
from fragility.models.laws.isotaches import LINEAR_UNIT
from fragility.models.settlement.coupled.fields import (
    CELL_INPUTS,
    HINGE_INPUTS,
    STEP_INPUTS,
    SURFACE_INPUTS,
)
from fragility.models.settlement.flow import SHORTEST_PATH
from fragility.models.settlement.layers import LEAST_STRESS
from fragility.models.settlement.loads import LEAST_LOAD

LANES = 32

_TOLERANCE = 1e-7
"""On the last change in y. The error left is about its square, or that at a kink: too little for FORM to see."""
_PLAIN_ITERATIONS, _MOST_ITERATIONS = 8, 200
_SHRINK, _GROW = 0.5, 1.3
"""After the plain iterations, a cell's change is at most its last times the first of these if it turns back, or else
times the second. That breaks a cycle about a kink in a law, as bisection would."""
_TENSION = 1e-6
"""σ′ / σ′₀ = eʸ − this (e⁻ʸ − 1). Water from below may then lift a cell, where the logarithm alone has no solution."""
_NO_CREEP = 1e-13
"""The width in strain of the corner of a law that does not creep."""
_TINY = 1e-100
_CACHE_LINE = 64


def _record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64, LANES) for name in names], align=True)


# The inputs come first, in the order in which they are given.
_CELL = _record(
    *CELL_INPUTS,
    *("fill", "drawdown", "level_before", "strain_before", "viscous_before", "greatest", "path", "rate", "sharpness"),
    *("level", "strain", "slope", "viscous", "viscous_slope", "added", "added_slope", "pressure"),
    *("tightness", "tightening", "upper", "change", "last_change", "per_buoyancy"),
)
_HINGE = _record(*HINGE_INPUTS)
_COLUMN = _record(
    *STEP_INPUTS,
    *SURFACE_INPUTS,
    *("buoyancy", "buoyancy_change", "settlement", "settlement_slope", "probed", "largest", "share_change"),
    *("lanes", "flux", "flux_above", "flux_below", "flux_buoyancy"),
)


def march(
    cells: Array,
    hinges: Array,
    hinge_counts: np.ndarray,
    linear: np.ndarray,
    stresses: Array,
    is_fill: np.ndarray,
    surface: Array,
    shares: Array,
    steps: Array,
    shortening_path: bool,
) -> tuple[Array, Array, Array]:
    """The settlement and the probed pore pressure as (step, draw), and the last strains as (cell, draw).

    All are NaN from the step at which a draw did not converge. `fields.py` names the rows of the inputs. Any input
    may have one column in place of one for each draw.

    Args:
        cells: As (cell, field, draw).
        hinges: As (cell, hinge, field, draw). Each cell uses its first `hinge_counts`.
        hinge_counts: As (cell,).
        linear: For each cell, whether its law is linear in stress.
        stresses: What each load adds when all of it is in place, as (load, cell, draw).
        is_fill: For each load, whether it can be buoyed up.
        surface: As (1 + load, field, draw): the state before any load, and then what each load adds.
        shares: How much of each load is in place at the end of each step, as (step, load, draw).
        steps: As (step, field, draw).
        shortening_path: Whether a cell's vertical path shrinks with its strain.
    """
    count = max(each.shape[-1] for each in (cells, hinges, stresses, surface, shares, steps))
    found = np.empty((len(steps), count)), np.empty((len(steps), count)), np.empty((len(cells), count))
    # A row above and below the ground spares the two faces a special case.
    records = _aligned(_CELL, len(cells) + 2), _aligned(_HINGE, *hinges.shape[:2]), _aligned(_COLUMN, 1)
    numbers = tuple(each.view(np.float64).reshape(*each.shape, len(each.dtype.names or ()), LANES) for each in records)
    given = tuple(np.array(each, float, order="C") for each in (cells, hinges, stresses, surface, shares, steps))
    _march(given, hinge_counts, linear, is_fill, shortening_path, records, numbers, found)
    return found


def precompile() -> None:
    """Compile `march`, or load it from the cache, by giving it no draws."""
    table, counts, flags = np.zeros((0, 0, 0)), np.zeros(0, int), np.zeros(0, bool)
    march(table, table[None], counts, flags, table, flags, table, table, table, False)


def _aligned(record: np.dtype, *shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = prod(shape) * record.itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(record).reshape(shape)


@compiled
def _march(
    given: Any,
    hinge_counts: np.ndarray,
    linear: np.ndarray,
    is_fill: np.ndarray,
    shortening_path: bool,
    records: Any,
    numbers: Any,
    found: Any,
) -> None:
    """`numbers` are the `records` seen as plain arrays, through which the inputs are copied in."""
    cell_inputs, hinge_inputs, all_stresses, all_surface, shares, steps = given
    (cells, hinges, columns), (cell_numbers, hinge_numbers, column_numbers) = records, numbers
    settlements, pressures, strains = found
    column, count = columns[0], settlements.shape[1]
    stresses = np.empty((len(is_fill), len(linear), LANES))
    surface = np.empty((len(is_fill) + 1, len(SURFACE_INPUTS), LANES))
    wanted, placed = np.empty((len(is_fill), LANES)), np.empty((len(is_fill), LANES))
    on_surface = column_numbers[0, len(STEP_INPUTS) :]
    for first in range(0, count, LANES):
        for array in (cell_numbers.reshape(-1), column_numbers.reshape(-1), placed.reshape(-1)):
            array.fill(0.0)
        column.lanes[0] = lanes = min(LANES, count - first)
        for i in range(len(linear)):
            _copy(cell_inputs[i], first, cell_numbers[i + 1], lanes)
            for k in range(hinge_counts[i]):
                _copy(hinge_inputs[i, k], first, hinge_numbers[i, k], lanes)
            _start(cells[i + 1], column)
        for load in range(len(is_fill)):
            _copy(all_stresses[load], first, stresses[load], lanes)
            _copy(all_surface[load + 1], first, surface[load + 1], lanes)
        _copy(all_surface[0], first, on_surface, lanes)
        for step in range(len(steps)):
            _copy(steps[step], first, column_numbers[0], lanes)
            _copy(shares[step], first, wanted, lanes)
            for load in range(len(is_fill)):
                if _changed(column, wanted[load], placed[load]):
                    _place(cells, column, stresses[load], is_fill[load], surface[load + 1], on_surface)
            _step(cells, hinges, hinge_counts, linear, column, shortening_path)
            for lane in range(_lanes(column)):
                settlements[step, first + lane] = column.settlement[lane]
                pressures[step, first + lane] = column.probed[lane]
        for i in range(len(linear)):
            for lane in range(_lanes(column)):
                strains[i, first + lane] = _field_strain(cells[i + 1], lane)


@inlined
def _lanes(column: Any) -> int:
    """How many are in use. Given a constant, the compiler would unroll the short loops instead of vectorising them."""
    return min(int(column.lanes[0]), LANES)


@compilable
def _copy(source: Array, first: int, target: Array, lanes: int) -> None:
    """Into the lanes, the draws from `first` on, or else the one value that all draws share."""
    for row in range(len(source)):
        if source.shape[1] == 1:
            target[row, :lanes] = source[row, 0]
        else:
            for lane in range(lanes):
                target[row, lane] = source[row, np.uint64(first + lane)]


@compilable
def _start(cell: Any, column: Any) -> None:
    for lane in range(_lanes(column)):
        cell.path[lane] = 1.0
        cell.sharpness[lane] = 1 / (cell.creep[lane] + _NO_CREEP)


@inlined
def _changed(column: Any, wanted: Array, placed: Array) -> bool:
    """Whether more or less of a load is wanted than is placed, in any lane. It then counts as placed."""
    changes = 0
    for lane in range(_lanes(column)):
        column.share_change[lane] = wanted[lane] - placed[lane]
        changes += wanted[lane] != placed[lane]
        placed[lane] = wanted[lane]
    return changes > 0


@compilable
def _place(cells: Any, column: Any, stress: Array, is_fill: bool, surface: Array, on_surface: Array) -> None:
    for i in range(len(stress)):
        total = cells[i + 1].fill if is_fill else cells[i + 1].drawdown
        for lane in range(_lanes(column)):
            total[lane] += column.share_change[lane] * stress[i, lane]
    for row in range(len(surface)):
        for lane in range(_lanes(column)):
            on_surface[row, lane] += column.share_change[lane] * surface[row, lane]


@compilable
def _step(
    cells: Any, hinges: Any, hinge_counts: np.ndarray, linear: np.ndarray, column: Any, shortening_path: bool
) -> None:
    for i in range(len(linear)):
        _predict(cells[i + 1], column)
    for iteration in range(_MOST_ITERATIONS):
        for i in range(len(linear)):
            _stress(cells[i + 1], column, linear[i])
            _strain(cells[i + 1], hinges, i, hinge_counts[i], column)
        _solve(cells, column)
        if _corrected(cells, column, linear, iteration >= _PLAIN_ITERATIONS):
            break
    for lane in range(_lanes(column)):
        column.settlement[lane] = column.probed[lane] = 0.0
    for i in range(len(linear)):
        _accept(cells[i + 1], column, linear[i], shortening_path)


@inlined
def _predict(cell: Any, column: Any) -> None:
    """A first guess: the level goes on at its last rate, though not far."""
    for lane in range(_lanes(column)):
        ahead = cell.rate[lane] * column.days[lane]
        cell.level[lane] += ahead / (1 + 4 * abs(ahead))


@inlined
def _stress(cell: Any, column: Any, linear: bool) -> None:
    """Δσ′ and u at the cell's level; its `tightness` σ′m, by which permeability is divided; and d ln σ′m / dy."""
    for lane in range(_lanes(column)):
        initial, level, peak = cell.initial[lane], cell.level[lane], cell.peak[lane]
        ratio = _exp(level)
        stress, tension = initial * ratio, initial * _TENSION / ratio
        added = LINEAR_UNIT * level if linear else stress - tension - initial * (1 - _TENSION)
        total = (1 - column.buoyancy[lane]) * cell.fill[lane] + cell.drawdown[lane]
        virgin = (stress > peak) & (not linear)
        cell.added[lane], cell.added_slope[lane] = added, LINEAR_UNIT if linear else stress + tension
        cell.pressure[lane] = _larger(total, (LEAST_STRESS - 1) * initial) - added
        cell.tightness[lane], cell.tightening[lane] = stress if virgin else peak, 1.0 if virgin else 0.0


@inlined
def _strain(cell: Any, hinges: Any, i: int, count: int, column: Any) -> None:
    """ε and its viscous part at the cell's level, each with its slope."""
    for lane in range(_lanes(column)):
        level = cell.level[lane]
        cell.strain[lane], cell.slope[lane] = cell.swelling[lane] * level, cell.swelling[lane]
        # Until the last loop, these two hold the viscous strain of the one-day curve.
        beyond, plastic, approach = level - cell.onset[lane], cell.plastic[lane], cell.approach[lane]
        cell.viscous_slope[lane] = slope = plastic if beyond >= 0 else approach
        cell.viscous[lane] = slope * beyond
    for k in range(count):
        hinge = hinges[i, k]
        for lane in range(_lanes(column)):
            level, greatest, knot = cell.level[lane], cell.greatest[lane], hinge.knot[lane]
            instant, viscous = hinge.instant[lane], hinge.viscous[lane]
            cell.strain[lane] += instant * _larger(_larger(level, greatest) - knot, 0.0)
            cell.slope[lane] += instant if level >= _larger(greatest, knot) else 0.0
            cell.viscous[lane] += viscous * _larger(level - knot, 0.0)
            cell.viscous_slope[lane] += viscous if level >= knot else 0.0
    for lane in range(_lanes(column)):
        # exp(εv / C) grows by exp(ε₁ / C) Δt / τ₀, where ε₁ is that strain.
        creep, before = cell.creep[lane], cell.viscous_before[lane]
        excess = cell.viscous[lane] + creep * column.log_days[lane] - before
        rounding, share = _soft_corner(excess * cell.sharpness[lane])
        viscous, slope = before + _larger(excess, 0.0) + creep * rounding, share * cell.viscous_slope[lane]
        cell.viscous[lane], cell.viscous_slope[lane] = viscous, slope
        cell.strain[lane] += viscous
        cell.slope[lane] += slope


@inlined
def _face(above: Any, below: Any, lane: int, days: float) -> tuple[float, float, float, float]:
    """The water that flows down through a face in so many days, and its slopes by each level and by the buoyancy."""
    upper = above.down[lane] * above.tightness[lane] * above.path[lane]
    lower = below.up[lane] * below.tightness[lane] * below.path[lane]
    conductance = 1 / (upper + lower + _TINY)
    # Between two cells that have no resistance, each of which drains freely, nothing needs to flow.
    transfer = days * conductance if upper + lower > 0 else 0.0
    gradient = (above.pressure[lane] - below.pressure[lane]) * conductance
    return (
        transfer * (above.pressure[lane] - below.pressure[lane]),
        -transfer * (above.added_slope[lane] + gradient * upper * above.tightening[lane]),
        transfer * (below.added_slope[lane] - gradient * lower * below.tightening[lane]),
        transfer * (below.fill[lane] - above.fill[lane]),
    )


@compilable
def _solve(cells: Any, column: Any) -> None:
    """Newton's `change` in each level at a fixed buoyancy, and what a unit of buoyancy adds, by Thomas's algorithm."""
    last = len(cells) - 2
    for lane in range(_lanes(column)):
        flux, _, by_below, by_buoyancy = _face(cells[0], cells[1], lane, column.days[lane] * column.top[lane])
        column.flux[lane], column.flux_above[lane] = flux, 0.0
        column.flux_below[lane], column.flux_buoyancy[lane] = by_below, by_buoyancy
        column.settlement[lane] = column.settlement_slope[lane] = 0.0
    for i in range(1, last + 1):
        # Unsigned indices show the compiler that the three cells do not overlap.
        _eliminate(cells[np.uint64(i - 1)], cells[np.uint64(i)], cells[np.uint64(i + 1)], column, i == last)
    for i in range(last, 0, -1):
        cell, below = cells[i], cells[i + 1]
        for lane in range(_lanes(column)):
            change = cell.change[lane] - cell.upper[lane] * below.change[lane]
            per_buoyancy = cell.per_buoyancy[lane] - cell.upper[lane] * below.per_buoyancy[lane]
            cell.change[lane], cell.per_buoyancy[lane] = change, per_buoyancy
            slope = cell.factor[lane] * cell.slope[lane] + cell.error[lane] * cell.added_slope[lane]
            column.settlement[lane] += cell.height[lane] * (_field_strain(cell, lane) + slope * change)
            column.settlement_slope[lane] += cell.height[lane] * slope * per_buoyancy


@inlined
def _eliminate(above: Any, cell: Any, below: Any, column: Any, is_last: bool) -> None:
    """One row of the equations. The column holds the flow through the face above, and is left with that below."""
    for lane in range(_lanes(column)):
        days, pressure, stiffness = column.days[lane], cell.pressure[lane], cell.added_slope[lane]
        out, by_own, by_below, by_buoyancy = _face(cell, below, lane, days * (column.base[lane] if is_last else 1.0))
        to_drains = days * column.drains[lane] * cell.radial[lane] / cell.tightness[lane]
        radial, sink = to_drains * (pressure + column.vacuum[lane]), to_drains + cell.free[lane]
        lost = out - column.flux[lane] + radial + cell.free[lane] * pressure
        residual = lost - cell.height[lane] * (cell.strain[lane] - cell.strain_before[lane])
        diagonal = cell.height[lane] * cell.slope[lane] - by_own + column.flux_below[lane]
        diagonal += sink * stiffness + radial * cell.tightening[lane]
        lower = column.flux_above[lane]
        pivot = 1 / (diagonal - lower * above.upper[lane])
        buoyed = by_buoyancy - column.flux_buoyancy[lane] - sink * cell.fill[lane]
        cell.upper[lane] = -by_below * pivot
        cell.change[lane] = (residual - lower * above.change[lane]) * pivot
        cell.per_buoyancy[lane] = (buoyed - lower * above.per_buoyancy[lane]) * pivot
        column.flux[lane], column.flux_above[lane] = out, by_own
        column.flux_below[lane], column.flux_buoyancy[lane] = by_below, by_buoyancy


@compilable
def _corrected(cells: Any, column: Any, linear: np.ndarray, wary: bool) -> bool:
    """Take Newton's step, and say whether every lane has converged or is undefined."""
    for lane in range(_lanes(column)):
        # f q = γw (S − the water table's depth), up to the height of the fill, where S is linear in f.
        per_metre = WATER_UNIT_WEIGHT / _larger(column.fill_pressure[lane], LEAST_LOAD)
        buoyancy, slope = column.buoyancy[lane], _smaller(column.settlement_slope[lane], 0.0)
        sunk = column.settlement[lane] - slope * buoyancy - column.water_table[lane]
        most = _smaller(per_metre * column.fill_height[lane], 1.0)
        change = _larger(_smaller(per_metre * sunk / (1 - per_metre * slope), most), 0.0) - buoyancy
        column.buoyancy_change[lane], column.largest[lane] = change, abs(change)
        column.buoyancy[lane] += change
    for i in range(len(linear)):
        # In ln σ′ the step is that which Newton would take in σ′, or nearly, and never more than 2.
        cell, restraint = cells[i + 1], 0.0 if linear[i] else 0.5
        for lane in range(_lanes(column)):
            change = cell.change[lane] + cell.per_buoyancy[lane] * column.buoyancy_change[lane]
            column.largest[lane] = _larger(abs(change), column.largest[lane])
            change, last = change / (1 + restraint * abs(change)), cell.last_change[lane]
            bound = abs(last) * (_SHRINK if change * last < 0 else _GROW) + _TOLERANCE if wary else np.inf
            cell.change[lane] = cell.last_change[lane] = change = _larger(_smaller(change, bound), -bound)
            cell.level[lane] += change
    unsettled = 0
    for lane in range(_lanes(column)):
        unsettled += column.largest[lane] > _TOLERANCE
    return unsettled == 0


@inlined
def _accept(cell: Any, column: Any, linear: bool, shortening_path: bool) -> None:
    """Make the end of the step the start of the next."""
    for lane in range(_lanes(column)):
        failed = np.nan if column.largest[lane] > _TOLERANCE else 0.0
        change, level, days = cell.change[lane] + failed, cell.level[lane] + failed, column.days[lane]
        cell.strain[lane] = cell.strain_before[lane] = cell.strain[lane] + cell.slope[lane] * change
        cell.viscous_before[lane] = cell.viscous[lane] + cell.viscous_slope[lane] * change
        cell.added[lane] += cell.added_slope[lane] * change
        cell.rate[lane] = (level - cell.level_before[lane]) / (days + _TINY) if days > 0 else 0.0
        cell.level[lane] = cell.level_before[lane] = level
        cell.greatest[lane] = _larger(level, cell.greatest[lane])
        cell.peak[lane] = _larger(0.0 if linear else cell.initial[lane] + cell.added[lane], cell.peak[lane])
        strain = _field_strain(cell, lane)
        length = _larger(1 - strain, SHORTEST_PATH)
        cell.path[lane] = length * length if shortening_path else 1.0
        column.settlement[lane] += cell.height[lane] * strain
        column.probed[lane] += cell.probe[lane] * (cell.pressure[lane] - cell.added_slope[lane] * change)


@inlined
def _field_strain(cell: Any, lane: int) -> float:
    return cell.factor[lane] * cell.strain[lane] + cell.error[lane] * cell.added[lane]


@inlined
def _larger(a: float, b: float) -> float:
    """NaN if `a` is."""
    return b if a < b else a


@inlined
def _smaller(a: float, b: float) -> float:
    """NaN if `a` is."""
    return b if a > b else a


_EXP_SERIES = tuple(1 / factorial(n) for n in range(9, -1, -1))
_ATANH_SERIES = tuple(1 / n for n in range(17, 0, -2))
_LN2 = log(2)
_ROUNDER = 1.5 * 2**52
"""Added to a number, it leaves the nearest integer in the low bits of the sum."""
_WIDEST_EXPONENT = 60.0


@inlined
def _exp(x: float) -> float:
    """2ⁿ exp(r) with |r| ≤ ln 2 / 2, by Taylor's series, to 10⁻¹¹. `x` is kept within ±60."""
    x = _smaller(_larger(x, -_WIDEST_EXPONENT), _WIDEST_EXPONENT)
    shifted = x * (1 / _LN2) + _ROUNDER
    rest, total = x - (shifted - _ROUNDER) * _LN2, 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@inlined
def _soft_corner(x: float) -> tuple[float, float]:
    """ln(1 + eˣ) − max(x, 0), from ln(1 + t) = 2 atanh(t / (2 + t)), to 10⁻¹⁰; and the slope of ln(1 + eˣ)."""
    t = _exp(-abs(x))
    inverse = 1 / ((1 + t) * (2 + t))
    ratio, total = t * (1 + t) * inverse, 0.0
    for coefficient in _ATANH_SERIES:
        total = total * (ratio * ratio) + coefficient
    return 2 * ratio * total, (1.0 if x >= 0 else t) * (2 + t) * inverse
