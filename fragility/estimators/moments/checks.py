"""Reasons to doubt a probability that rests on an estimated mean and variance.

Two moments say little about a tail, so further runs look for:

- a model that is undefined or has no slope near the means, or a step that leaves a variable's range;
- a kink within one sd of a mean, and for FOSM a curvature that would move the mean or the sd;
- a fixed sample with another mean, sd or count of failures;
- a true limit, found along lines, that gives another pf;
- several design points, or one much nearer than a remote β implies.

A costly model is spared the fixed sample and the search for design points.
"""

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.estimators.core.differences import bends, first_order_variance, slopes
from fragility.estimators.core.normal import paired_design
from fragility.estimators.core.result import Reasons, first_reasons
from fragility.estimators.moments.expansion import Expansion, MomentEstimate
from fragility.estimators.search.design_points import design_points
from fragility.estimators.search.flatness import REMOTE, VANISHING, flatness_doubts, miscounted
from fragility.wording import probability

# All are judgements, which `benchmarks/moment_flags.py` tries on problems with known answers.
_MEAN_TOLERANCE = 0.25  # In sd of the response. At β = 0.5 it moves pf by about the flags' factor of 1.3.
_SD_TOLERANCE = 1.2  # A factor.
_NOTABLE_BEND, _MOST_BENDS = 0.1, 3  # In sd of the response. So many of the largest are looked at for a kink.
_KINK_POINTS, _KINK_RATIO = 13, 4  # Over ±1 sd; and how many times its neighbours a kink's second difference is.
_PAIRS = 512  # They give an sd to about 3%.
_COUNT_SDS, _COUNT_FLOOR = 2, 0.5  # How far chance may move the count of failures among them.
_ROUNDING = 1e-9
_NEARER = 0.9  # Of a remote β. A design point within this contradicts it.


def moment_doubts(expansion: Expansion, estimate: MomentEstimate, beta: Array) -> Reasons:
    """For each threshold, the first of the checks that fails. They run from the cheapest to the dearest."""
    demand = expansion.demand
    if reason := _out_of_range(expansion, estimate) or _degenerate(estimate) or _curved(expansion, estimate):
        return [[reason] for _ in beta]
    direction = expansion.direction(estimate.slopes)
    if demand.problem.model.costly:
        return _wrong_tails(demand, direction, estimate.sd, beta)
    values = demand(paired_design(demand.size, _PAIRS))
    if reason := _moments_differ(demand, estimate, values):
        return [[reason] for _ in beta]
    reasons = first_reasons(_wrong_tails(demand, direction, estimate.sd, beta), _counts_differ(demand, values, beta))
    if all(reasons):
        return reasons
    # A second way to fail, far out in the tail, leaves no trace in the moments or on the lines.
    points = design_points(demand)
    several = [doubts if len(found) > 1 else [] for found, doubts in zip(points.found, points.doubts(), strict=True)]
    return first_reasons(reasons, several, _nearer_failures(beta, points.nearest(demand.size).beta))


def _needs_sampling(code: str, why: str) -> Doubt:
    return Doubt(code, f"{why}; use a sampling method")


def _undefined(code: str, where: str) -> Doubt:
    return Doubt(code, f"the model is undefined (NaN) or infinite {where}")


def _out_of_range(expansion: Expansion, estimate: MomentEstimate) -> Doubt | None:
    inputs, names = expansion.inputs, expansion.demand.joint.names
    defined = np.isfinite(expansion.at_one_sd)
    if not defined[0]:
        return _undefined("undefined-at-means", "at the means; check the ranges of its inputs")
    reach = estimate.reach * inputs.sd * (1 - _ROUNDING)
    outside = (inputs.mean - reach < inputs.lowest) | (inputs.mean + reach > inputs.highest)
    if outside.any():
        why = f"one sd from its mean, {names[outside.argmax()]} is outside the range of its distribution"
        return _needs_sampling("outside-range", why)
    if not defined.all():
        name = names[(np.argmin(defined) - 1) % len(names)]
        return _undefined("undefined-at-one-sd", f"with {name} one sd from its mean; check that input's range")
    return None


def _degenerate(estimate: MomentEstimate) -> Doubt | None:
    if not np.isfinite(estimate.mean + estimate.variance):
        return _undefined("undefined-at-points", "at some of the method's points; check its inputs' ranges")
    if estimate.variance < 0:
        why = "the correlations give the method negative weights, and a negative variance"
        return _needs_sampling("negative-variance", why)
    if estimate.variance == 0 or not estimate.slopes.any():
        return _needs_sampling("no-slope", "the response has no slope at the means")
    return None


def _curved(expansion: Expansion, estimate: MomentEstimate) -> Doubt | None:
    values, names = expansion.at_one_sd, expansion.demand.joint.names
    bend = bends(values)
    # Not the method's own sd, which a second derivative taken across a kink can make as large as it likes.
    spread = np.sqrt(first_order_variance(slopes(values), expansion.inputs.correlation))
    worst = np.argsort(-np.abs(bend))[:_MOST_BENDS]
    for column in worst[np.abs(bend[worst]) > _NOTABLE_BEND * spread]:
        if _has_kink(expansion, column):
            return _needs_sampling("kink", f"the response has a kink within one sd of the mean of {names[column]}")
    shifted = abs(bend.sum()) > _MEAN_TOLERANCE * estimate.sd
    widened = spread**2 + 2 * bend @ bend > _SD_TOLERANCE**2 * spread**2
    if estimate.linear and (shifted or widened):
        why = f"the response is strongly curved within one sd of the means, most of all in {names[worst[0]]}"
        return _needs_sampling("curved", why)
    return None


def _has_kink(expansion: Expansion, column: int) -> bool:
    """A smooth curve turns all along the way. At a kink, two second differences are far above the two beside them."""
    offsets = np.zeros((_KINK_POINTS, expansion.demand.size))
    offsets[:, column] = np.linspace(-1, 1, _KINK_POINTS)
    turns = np.abs(np.diff(expansion(offsets), 2))
    first = int((turns[1:] + turns[:-1]).argmax())
    beside = [turns[index] for index in (first - 1, first + 2) if 0 <= index < len(turns)]
    return bool(turns[first : first + 2].mean() > _KINK_RATIO * np.mean(beside))


def _moments_differ(demand: Demand, estimate: MomentEstimate, values: Array) -> Doubt | None:
    if not np.isfinite(values).all():
        return _undefined("undefined-likely", "for some likely inputs; check their ranges")
    mean, sd = values.mean(), values.std()
    if abs(mean - estimate.mean) > _MEAN_TOLERANCE * sd or not 1 / _SD_TOLERANCE < estimate.sd / sd < _SD_TOLERANCE:
        rough = f"a rough check gives a mean of {demand.sign * mean:.3g} and an sd of {sd:.3g}"
        return _needs_sampling("moments-differ", f"the response is too far from linear for this method ({rough})")
    return None


def _counts_differ(demand: Demand, values: Array, beta: Array) -> Reasons:
    reasons: Reasons = [[] for _ in beta]
    wrong, counted = miscounted(demand, values, beta, _COUNT_SDS, _COUNT_FLOOR)
    for row in np.flatnonzero(wrong):
        why = f"the fitted distribution is wrong here (a rough check gives pf = {probability(counted[row], 2)})"
        reasons[row] = [_needs_sampling("fit-wrong", why)]
    return reasons


def _nearer_failures(beta: Array, searched: Array) -> Reasons:
    """Where `beta` puts the limit out of reach, but the search for a design point found it much nearer."""
    reasons: Reasons = [[] for _ in beta]
    nearer = np.abs(searched) < _NEARER * np.minimum(np.abs(beta), VANISHING)
    for row in np.flatnonzero((np.abs(beta) > REMOTE) & nearer):
        why = f"the response is too far from linear for this method (a search finds β = {searched[row]:.3g})"
        reasons[row] = [_needs_sampling("not-linear", why)]
    return reasons


def _wrong_tails(demand: Demand, direction: Array, sd: float, beta: Array) -> Reasons:
    """Where the real limit, found along lines, gives another pf than `beta`.

    A costly model is checked at the two ends of the curve and its middle, which speak for the thresholds between.
    """
    checked = np.flatnonzero(np.isfinite(beta))
    if demand.problem.model.costly and len(checked) > 3:
        checked = checked[[np.argmin(beta[checked]), np.argmin(np.abs(beta[checked])), np.argmax(beta[checked])]]
    chosen = np.where(np.isin(np.arange(len(beta)), checked), beta, np.nan)
    reasons = flatness_doubts(demand, np.tile(direction, (len(beta), 1)), np.full(len(beta), sd), chosen)
    for row in np.flatnonzero(np.isnan(chosen)):
        if not np.isfinite(beta[row]):
            why = "the limit is outside the range of the fitted distribution"
            reasons[row] = [_needs_sampling("limit-outside-fit", why)]
            continue
        gap = beta[checked] - beta[row]
        sides = np.where(gap <= 0, -gap, np.inf), np.where(gap >= 0, gap, np.inf)
        if any(reasons[checked[np.argmin(side)]] for side in sides):
            why = "the fitted distribution is wrong at the nearest threshold that was checked"
            reasons[row] = [_needs_sampling("fit-wrong-nearby", why)]
    return reasons
