"""Samples of equal weight, in which pf is the share that fail. A sample for which the model is undefined fails."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from calib.doubts import Doubt
from calib.units import Array
from fragility.estimators.core.attribution import bounds, importance
from fragility.estimators.core.demand import Demand
from fragility.estimators.core.normal import density
from fragility.estimators.core.result import Reasons
from fragility.estimators.sampling.posterior_draws import FEW_DRAWS, LARGEST_ERROR, posterior_error
from fragility.estimators.sampling.sample import Events
from fragility.estimators.sampling.streams import summed
from fragility.estimators.sampling.tally import FEWEST, Tally

_FEWEST_FOR_BOUNDS = 30  # A judgement: σ_β is a sum of squares over many parameters, and needs more than pf does.
_CONFIDENCE = 0.95


def counted(demand: Demand, u: Array) -> Tally:
    """The tally of the failures among one batch of standard normal draws."""
    u, values, records = demand.counted(u)
    failure = Events(demand.levels, np.zeros(len(demand.levels), dtype=bool))
    return Tally.of(demand, failure, u, values, records=records)


def monte_carlo(demand: Demand, samples: int, entropy: int, watch: Callable[[Tally], None] = lambda _: None) -> Tally:
    """The tally of independent random draws. `watch` sees it after each batch."""

    def batch(rng: np.random.Generator, count: int) -> Tally:
        return counted(demand, rng.standard_normal((demand.size, count)).T)

    def show(so_far: Tally) -> None:
        announce(demand, so_far)
        watch(so_far)

    return summed(demand, batch, samples, demand.batch, entropy, show)


def announce(demand: Demand, tally: Tally) -> None:
    """Show the running estimate at the middle threshold, if anyone is watching."""
    if progress := demand.problem.executor.progress:
        middle = len(demand.levels) // 2
        progress.estimate(demand.problem.thresholds[middle], tally.tail[middle], _standard_error(tally)[middle])


def rarer(tally: Tally) -> Array:
    """The number of samples on the less likely side of each threshold."""
    return np.minimum(tally.total, tally.units - tally.total)


def fields(demand: Demand, tally: Tally) -> dict[str, Any]:
    """The result's fields. The standard error is that of independent samples."""
    pf, seen = tally.tail, rarer(tally)
    # The exact one-sided limit (Clopper and Pearson), which stays above 0 when nothing failed.
    limit = special.betaincinv(tally.total + 1, np.maximum(tally.units - tally.total, 1), _CONFIDENCE)
    found: dict[str, Any] = {
        "pf": pf,
        "pf_se": np.where(seen > 0, _standard_error(tally), np.nan),
        "pf_limit": np.where(pf < 1, limit, 1.0),
    }
    if not demand.deciding:
        found |= tally.spread.fields(demand.sign, bessel=True)
    for name, (total, count) in tally.records.items():
        found[f"failed_mean_{name}"] = total / np.where(count > 0, count, np.nan)
    direction, share = _direction(demand, tally)
    found |= bounds(demand.joint, -special.ndtri(pf), np.where(seen >= _FEWEST_FOR_BOUNDS, share, np.nan))
    return found | importance(demand.joint, np.where(seen[:, None] >= FEWEST, direction, np.nan))


def reasons(demand: Demand, tally: Tally) -> Reasons:
    """For each threshold, why these samples may not settle pf."""
    found: Reasons = [undefined(tally) for _ in demand.levels]
    seen = rarer(tally)
    errors = posterior_error(demand.joint, _direction(demand, tally)[1], seen / tally.units)
    for row, doubts in enumerate(found):
        if seen[row] < FEWEST and demand.size:
            doubts.append(_too_few(int(tally.total[row]), tally.units))
        elif errors[row] > LARGEST_ERROR:
            doubts.append(FEW_DRAWS)
    return found


def undefined(tally: Tally) -> list[Doubt]:
    """The doubt, if there is one, that the model gave NaN."""
    if not tally.undefined:
        return []
    message = (
        f"the model is undefined (NaN), or did not converge, for {tally.undefined:,} of {tally.units:,} samples, "
        "which were counted as failures; check the ranges of its inputs"
    )
    return [Doubt("undefined-samples", message)]


def _standard_error(tally: Tally) -> Array:
    return np.sqrt(tally.tail * (1 - tally.tail) / tally.units)


def _direction(demand: Demand, tally: Tally) -> tuple[Array, Array]:
    """α from E[u (1_F − pf)] = φ(β) α, which is exact for a plane; and |α|² over the posterior parameters.

    Sampling noise adds to any sum of squares, and is taken off the second.
    """
    epistemic, pf, count = demand.joint.epistemic, tally.tail, tally.units
    second_moment = (1 - 2 * pf) * tally.epistemic_squares / count + pf**2 * epistemic.sum()
    with np.errstate(all="ignore"):
        height = density(special.ndtri(pf))
        direction = (tally.moment - pf[:, None] * tally.total_u) / count / height[:, None]
        noise = second_moment / count / height**2
        return direction, np.clip(np.square(direction[:, epistemic]).sum(axis=1) - noise, 0.0, 1.0)


def _too_few(failures: int, count: int) -> Doubt:
    # The pf at which no failure in `count` samples has a chance of 5%.
    bound = f"{-np.expm1(np.log(1 - _CONFIDENCE) / count):.2g} ({_CONFIDENCE:.0%} confidence)"
    if failures == 0:
        return Doubt("none-failed", f"none of {count:,} samples failed, which shows only that pf < {bound}")
    if failures == count:
        return Doubt("all-failed", f"all {count:,} samples failed, which shows only that pf > 1 − {bound}")
    outcome = f"{failures} of {count:,} samples failed" if 2 * failures < count else f"{count - failures} were safe"
    return Doubt("few-samples", f"only {outcome}; take more samples")
