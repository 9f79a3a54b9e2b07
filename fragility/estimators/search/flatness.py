"""A check of any method that replaces the limit surface by a plane.

Along a few lines parallel to the plane's normal, find where the surface really lies. The mean of Φ(−distance) over
the lines is a rough line-sampling estimate of pf, which should agree with the plane's.
"""

from functools import cache

import numpy as np
from scipy import special

from calib.doubts import Doubt
from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.estimators.core.result import Reasons
from fragility.wording import probability

TOLERANCE = 1.3
"""The factor on pf (or on 1 − pf, if that is smaller) beyond which an approximation is flagged.

A judgement: at β = 3 it is an error of 0.08 in β.
"""

UNDEFINED = Doubt("undefined-near-limit", "the model is undefined (NaN) near the limit; check the ranges of its inputs")

# Judgements, which keep the check to at most 96 runs a threshold. Distances are in sd.
_LINES = 32
_SECANT_STEPS = 3
_LONGEST_STEP = 3.0
_CLOSE_ENOUGH = 0.03  # A last step this short changes a line's probability by about a tenth, at β = 3.

REMOTE = 8.0
"""Beyond this β, where pf is under 10⁻¹⁵, the least curvature changes pf many times over. So β is judged instead."""
_REMOTE_SHARE = 0.01  # Of β.
VANISHING = 38.0
"""Beyond this β, pf rounds to 0."""


def flatness_doubts(
    demand: Demand, direction: Array, slope: Array, beta: Array, rises: Array | None = None, index: Array | None = None
) -> Reasons:
    """For each threshold, whether the surface departs from the plane `direction · u = beta`. Skips rows with NaN.

    A curved method gives its `rises` above that plane at the `line_origins`, and its generalised `index`.
    """
    reasons: Reasons = [[] for _ in beta]
    rows = np.flatnonzero(np.isfinite(beta) & (slope > 0) & np.isfinite(direction).all(axis=1))
    if not len(rows):
        return reasons
    origins, index = line_origins(direction[rows]), (beta if index is None else index)[rows]
    expected = beta[rows, None] + (np.zeros(origins.shape[:2]) if rises is None else rises[rows])
    distances = _distances(demand, demand.levels[rows], direction[rows], slope[rows], origins, expected)
    side = np.where(index < 0, -1.0, 1.0)
    misfit = _log_total(side[:, None] * distances) - _log_total(side[:, None] * expected)
    tails = np.exp(np.minimum(special.log_ndtr(-np.abs(index)) + misfit, 0.0))
    shape = "linear" if rises is None else "quadratic"
    # Far out, ln pf changes by β for each unit of β.
    allowed = np.where(np.abs(index) > REMOTE, _REMOTE_SHARE * index**2, np.log(TOLERANCE))
    wrong = ~(np.abs(misfit) <= allowed)
    if (far := np.abs(index) > VANISHING).any():
        wrong[far] = ~_vanishes(demand, demand.levels[rows[far]], direction[rows[far]], origins[far], side[far])
    for row, error, tail, sign in zip(rows[wrong], misfit[wrong], tails[wrong], side[wrong], strict=True):
        if np.isnan(error):
            reasons[row].append(UNDEFINED)
        else:
            rough = probability(tail if sign > 0 else 1 - tail, 2)
            message = f"the response is too far from {shape} for this method (a rough check gives pf = {rough})"
            reasons[row].append(Doubt(f"not-{shape}", f"{message}; use a sampling method"))
    return reasons


def line_origins(direction: Array) -> Array:
    """Where the lines cross the plane through the origin, as (threshold, line, variable)."""
    offsets = _offsets(direction.shape[1])
    return offsets - (direction @ offsets.T)[:, :, None] * direction[:, None]


def _vanishes(demand: Demand, levels: Array, direction: Array, origins: Array, side: Array) -> np.ndarray:
    """For each threshold, whether every line is still short of the surface where pf rounds to 0."""
    with np.errstate(all="ignore"):
        values = demand(origins + VANISHING * (side[:, None] * direction)[:, None])
    return np.asarray((side[:, None] * (levels[:, None] - values) > 0).all(axis=1))


def _log_total(distances: Array) -> Array:
    """ln Σ Φ(−distance) over each row's lines."""
    tails = special.log_ndtr(-distances)
    largest = tails.max(axis=1)
    return largest + np.log(np.exp(tails - largest[:, None]).sum(axis=1))


def miscounted(demand: Demand, values: Array, beta: Array, sds: float, floor: float) -> tuple[np.ndarray, Array]:
    """Where a sample's count of failures disagrees with `beta` by more than the tolerance and chance; and its pf.

    Chance may move an expected count n by `sds` times √(n + `floor`). A sample sees failure regions off the lines.
    """
    failures = (values > demand.levels[:, None]).sum(axis=1)
    seen, expected = np.where(beta < 0, len(values) - failures, failures), len(values) * special.ndtr(-np.abs(beta))
    margin = sds * np.sqrt(expected + floor)
    return (seen > TOLERANCE * expected + margin) | (seen < expected / TOLERANCE - margin), failures / len(values)


@cache
def _offsets(size: int) -> Array:
    """Opposite pairs of points, stratified on each axis, with unit variance."""
    if size == 1:
        return np.zeros((1, 1))
    rng, pairs = np.random.default_rng(0), _LINES // 2
    strata = special.ndtri(0.5 + (np.arange(pairs) + 0.5) / _LINES)
    half = rng.permuted(np.tile(strata, (size, 1)), axis=1).T * rng.choice([-1.0, 1.0], (pairs, size))
    # Orthogonal columns (or rows, if there are too few) make the check exact for the mean of any quadratic.
    left, _, right = np.linalg.svd(half, full_matrices=False)
    half = left @ right * np.sqrt(max(pairs, size))
    return np.r_[half, -half]


def _distances(demand: Demand, levels: Array, direction: Array, slope: Array, origins: Array, start: Array) -> Array:
    """How far along each line (threshold, line) the surface lies, by a few secant steps."""
    distance, slopes = start.copy(), np.repeat(slope[:, None], start.shape[1], axis=1)
    rows, lines = (index.ravel() for index in np.indices(distance.shape))
    before = move = np.full(len(rows), np.nan)
    with np.errstate(all="ignore"):
        for _ in range(_SECANT_STEPS):
            residual = demand(origins[rows, lines] + distance[rows, lines, None] * direction[rows]) - levels[rows]
            secant = (residual - before) / move
            slopes[rows, lines] = np.where((secant > 0) & (secant < np.inf), secant, slopes[rows, lines])
            move = np.clip(-residual / slopes[rows, lines], -_LONGEST_STEP, _LONGEST_STEP)
            distance[rows, lines] += move
            going = np.abs(move) > _CLOSE_ENOUGH
            rows, lines, before, move = rows[going], lines[going], residual[going], move[going]
            if not len(rows):
                break
    return distance
