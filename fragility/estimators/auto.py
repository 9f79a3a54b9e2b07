"""One answer, without having to know which method suits."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from calib.doubts import Doubt, as_attributes
from calib.errors import InputError
from calib.units import Array
from fragility.estimators.core.declaration import estimator
from fragility.estimators.core.demand import Demand
from fragility.estimators.core.result import Reasons
from fragility.estimators.core.settings import checked_samples, seeded
from fragility.estimators.core.shortcuts import certain
from fragility.estimators.core.traits import Rank, Traits
from fragility.estimators.sampling import plain, weighted
from fragility.estimators.sampling.posterior_draws import FEW_DRAWS
from fragility.estimators.sampling.rare import MARGIN, RareEstimate, affordable_searches, rare
from fragility.estimators.sampling.sample import Events
from fragility.estimators.sampling.streams import fresh
from fragility.estimators.sampling.tally import Tally
from fragility.parts import is_number
from fragility.problem import Problem
from fragility.wording import probability

# All are judgements, which `benchmarks/estimators_flags.py` tries on problems with known answers.
BUDGET = 4_000_000
LABORIOUS_BUDGET = 100_000
COSTLY_BUDGET = 4_000

_FIRST, _FIRST_PART = 2**15, 10  # The first sample gives a cov of 3% at pf = 0.03, and takes at most a tenth.
_SECOND_PART = 3  # The second takes at most a third of what is left, if there are rare events still to come.
_MOST_PLAIN = 400_000  # About what the search for a better sampling density costs.
_COMMON, _COMMON_WITHOUT_SEARCH = 0.05, 0.005  # Above this pf, nothing else would do much better than Monte Carlo.
_TOP_UP = 1.1  # A sample that falls short is enlarged a little beyond the need, so that once is usually enough.
_LEAST_FOR_RARE = 400  # Fewer runs cannot pay for a subset simulation and pilot samples.
_THOROUGH = 100_000  # Below this, too few wide samples are drawn to meet a small island of failure.
_ROUGHEST = 0.1  # A cov beyond both this and the target is flagged.

_UNCOVERED = Doubt(
    "region-undersampled", "the samples were too few to reach every part of the failure region; raise samples"
)


@estimator("auto", Traits("Automatic", Rank.SAMPLED, gives=("pf_se", "importance"), real_draws=True, own_budget=True))
def auto(problem: Problem, samples: int | None = None, seed: int | None = None, cov: float = 0.03) -> xr.Dataset:
    """pf to a given coefficient of variation, within a budget of model runs. `steps` says what was done.

    Monte Carlo settles the thresholds that it can. For the rest, subset simulation, design points and wide samples
    each look for failure regions, and importance sampling over all that they find gives the estimate. `pf_check` is
    an independent estimate.

    Args:
        problem: The model, its variables and the limit.
        samples: The budget of model runs, 2 or more. By default 4,000,000; 100,000 with coupled flow; or 4,000 for a
            costly model.
        seed: A whole number, 0 or more, that makes the result repeatable.
        cov: The target for `pf_se` over pf, between 0 and 1. Where pf is above one half, it applies to 1 − pf.
    """
    if samples is None:
        samples = COSTLY_BUDGET if problem.model.costly else LABORIOUS_BUDGET if problem.model.laborious else BUDGET
    budget = checked_samples(samples)
    if not (is_number(cov) and 0 < cov < 1):
        raise InputError(f"cov is {cov!r}, but must lie between 0 and 1. For 3%, give 0.03.")
    demand, rng = Demand(problem), seeded(seed)
    if not demand.size:
        return certain(demand, steps="Nothing is uncertain, so the model ran once.")

    first = plain.monte_carlo(demand, max(1, min(_FIRST, budget // _FIRST_PART)), fresh(rng))
    hard = _too_rare(demand, first, budget, cov)
    second = _second_sample(demand, first, hard, budget, cov, rng)
    tally = first + second
    fields, reasons = plain.fields(demand, tally), plain.reasons(demand, tally)
    del fields["pf_limit"]
    fields |= {"beta": -special.ndtri(tally.tail), "pf_check": first.tail}
    steps = [f"Monte Carlo took {tally.units:,} samples, in two independent parts."]
    events = Events(demand.levels, tally.tail > 0.5)
    one, other = first.counted_for(events), second.counted_for(events)
    for row in np.flatnonzero(~hard & (one.exceeds(other.tail, other.cov) | other.exceeds(one.tail, one.cov))):
        reasons[row].append(_disagreement(first.tail[row]))

    if hard.any():
        estimate = rare(demand, events[hard], budget, cov, rng)
        checked = weighted.fields(demand, estimate.check)["pf"]
        _replace(fields, hard, weighted.fields(demand, estimate.tally) | {"pf_check": checked})
        _keep_order(fields, demand.levels)
        doubts, verdict = _cross_check(demand, estimate, checked, tally, events, hard)
        for row, found in zip(np.flatnonzero(hard), doubts, strict=True):
            reasons[row] = found
        steps += [f"That was too few for {hard.sum()} of {len(hard)} thresholds.", *estimate.steps, verdict]

    with np.errstate(all="ignore"):
        covs = fields["pf_se"] / special.ndtr(-np.abs(fields["beta"]))
    for row in np.flatnonzero(covs > max(cov, _ROUGHEST)):
        rough = Doubt("budget-spent", f"the budget ran out at a cov of {covs[row]:.0%}; raise samples")
        reasons[row] = reasons[row] or [rough]
    result = demand.result(reasons, **fields, steps=" ".join([*steps, _precision(covs, cov)]))
    if hard.any() and budget < _THOROUGH:
        caution = f"auto had only {budget:,} runs to look for rare failures, and may have missed a mode. Raise samples."
        result.attrs |= as_attributes((*problem.doubts, Doubt("small-budget", caution, "auto")))
    return result


def _needed(tally: Tally, cov: float) -> Array:
    """The Monte Carlo samples that would bring each threshold to `cov`: (1 / p − 1) / cov²."""
    with np.errstate(divide="ignore"):
        return (tally.units / plain.rarer(tally) - 1) / cov**2


def _too_rare(demand: Demand, first: Tally, budget: int, cov: float) -> np.ndarray:
    """The thresholds that Monte Carlo cannot settle with half of the runs that are left, and other methods might."""
    room = budget - first.units
    common = _COMMON if affordable_searches(demand.size, room // 2) else _COMMON_WITHOUT_SEARCH
    too_dear = MARGIN * _needed(first, cov) > min(_MOST_PLAIN, room / 2)
    return too_dear & (plain.rarer(first) < common * first.units) & (room >= _LEAST_FOR_RARE)


def _second_sample(
    demand: Demand, first: Tally, hard: np.ndarray, budget: int, cov: float, rng: np.random.Generator
) -> Tally:
    """A second Monte Carlo sample, which grows until the two together settle the thresholds that are not `hard`."""

    def needed(tally: Tally) -> float:
        return _needed(tally, cov)[~hard].max(initial=0.0)

    room = budget - first.units
    limit = room // _SECOND_PART if hard.any() else room
    count = min(max(MARGIN * needed(first) - first.units, first.units), limit)
    second = plain.monte_carlo(demand, int(count), fresh(rng))
    while second.units < limit and (wanted := needed(first + second)) > demand.evaluations:
        count = min(_TOP_UP * wanted - demand.evaluations + 1, limit - second.units)
        second += plain.monte_carlo(demand, int(count), fresh(rng))
    return second


def _replace(fields: dict[str, Any], rows: np.ndarray, better: dict[str, Any]) -> None:
    """Put the `better` fields in the place of Monte Carlo's, at the thresholds `rows`."""
    for name, found in better.items():
        if isinstance(found, tuple):
            fields[name][1][rows] = found[1]
        else:
            fields[name][rows] = found


def _keep_order(fields: dict[str, Any], levels: Array) -> None:
    """Where two samplers meet on a dense curve, noise can put pf out of order. Sorting never adds to the error."""
    rising, ranked = np.argsort(levels), np.argsort(fields["beta"])
    for name in fields.keys() & {"pf", "beta", "pf_lower", "pf_upper"}:
        fields[name][rising] = fields[name][ranked]


def _cross_check(
    demand: Demand, estimate: RareEstimate, checked: Array, counted: Tally, events: Events, hard: np.ndarray
) -> tuple[Reasons, str]:
    """The reasons at the `hard` thresholds, and a sentence on how the estimate compares with the others.

    Those are its own check, whose pf is `checked`, and the `counted` Monte Carlo sample. A sampler can miss a region
    but cannot invent one, so only an estimate that finds more casts doubt.
    """
    tally, check, by_counting = estimate.tally, estimate.check, counted.counted_for(events)
    tail, cov = by_counting.tail, by_counting.cov
    tail[hard], cov[hard] = tally.tail, tally.cov
    check_finds_more, counting_finds_more = check.exceeds(tally.tail, tally.cov), by_counting.exceeds(tail, cov)[hard]
    reasons = weighted.reasons(demand, tally, real_draws=True, advice="check the limit, or raise samples")
    for row, found in enumerate(reasons):
        if not tally.undefined:
            found[:0] = plain.undefined(counted)
        if estimate.uncovered[row] and not found:
            found.append(_UNCOVERED)
        if check_finds_more[row] and demand.joint.posteriors:
            # The chains see the posterior's copula, whose tails go on where the real draws end.
            smooth = f"a smooth fit to the posterior gives pf = {probability(checked[row], 2)}"
            found[:] = [*dict.fromkeys([*found, FEW_DRAWS]), Doubt("smooth-fit-finds-more", smooth)]
        elif check_finds_more[row]:
            found.append(_disagreement(checked[row]))
        elif counting_finds_more[row]:
            found.append(_disagreement(counted.tail[hard][row]))
    if (check_finds_more | counting_finds_more).any():
        return reasons, "The cross-check found more than that."
    if tally.exceeds(check.tail, check.cov).any():
        return reasons, "The cross-check missed some of what that found, and found nothing more."
    return reasons, "The cross-check agrees."


def _disagreement(pf: float) -> Doubt:
    message = f"an independent estimate gives pf = {probability(pf, 2)}; raise samples, or compare other methods"
    return Doubt("cross-check-differs", message)


def _precision(covs: Array, target: float) -> str:
    """A sentence on the least precise estimate."""
    if np.isnan(covs).all():
        return "No sample fell on the other side of the limit."
    worst = np.nanmax(covs)
    # The 0.1% allows for rounding.
    verdict = "meets" if worst <= 1.001 * target else "the budget left above"
    return f"The largest cov is {worst:.1%}, which {verdict} the target of {100 * target:g}%."
