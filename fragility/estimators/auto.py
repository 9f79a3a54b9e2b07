"""One answer, without having to know which method suits."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from calib.doubts import Doubt
from calib.units import Array
from fragility.estimators.core.budget import DEFAULT_COV, Budget
from fragility.estimators.core.declaration import estimator
from fragility.estimators.core.demand import Demand
from fragility.estimators.core.result import Reasons
from fragility.estimators.core.settings import seeded
from fragility.estimators.core.shortcuts import certain
from fragility.estimators.core.timed import TimedDemand
from fragility.estimators.core.traits import Rank, Traits
from fragility.estimators.multilevel.result import result as multilevel_result
from fragility.estimators.multilevel.run import FEWEST_RUNS, MultilevelRun
from fragility.estimators.sampling import plain, weighted
from fragility.estimators.sampling.counts import ROUGH_COV, Counts
from fragility.estimators.sampling.posterior_draws import FEW_DRAWS
from fragility.estimators.sampling.rounds import Findings, Search, spend, thorough_limit
from fragility.problem import Problem
from fragility.wording import probability


@estimator(
    "auto", Traits("Automatic sampling", Rank.SAMPLED, gives=("pf_se", "importance"), real_draws=True, own_budget=True)
)
def auto(
    problem: Problem,
    samples: int | None = None,
    seed: int | None = None,
    cov: float = DEFAULT_COV,
    seconds: float | None = None,
) -> xr.Dataset:
    """pf to a given coefficient of variation, within limits on model runs and on time. `steps` says what was done.

    Monte Carlo settles the thresholds that it can. For the rest, subset simulation, design points and wide samples
    each look for failure regions, and importance sampling over all that they find gives the estimate. `pf_check` is
    an independent estimate.

    A footing, wall or slope is sampled on a coarse mesh and corrected on finer ones (multilevel Monte Carlo). With no
    `refinement` or `dilation`, pf is that of the converged mesh, and `pf_mesh_error` is how far that may be out.

    `stopped_by` names what ended the run: `cov`, `samples` or `seconds`; or `nothing-found`, if a full search met only
    one side of a threshold. Unless it is `seconds`, a seed and the same settings give the same result at any speed.

    Args:
        problem: The model, its variables and the limit.
        samples: The most model runs, 2 or more. By default 4,000,000; or 250,000 with coupled flow and no `seconds`.
        seed: A whole number, 0 or more, that makes the result repeatable.
        cov: The target for `pf_se` over pf, between 0 and 1; by default 0.05 for a costly model with no `samples`.
            Where pf is near 1, 1 − pf is found to 10%, or to 15% with coupled flow, which gives a rough β.
        seconds: The wall time after which no more model runs start, above 0. By default there is no limit, but for a
            costly model with no `samples`, which has 600.
    """
    budget = Budget.of(problem.model, samples, cov, seconds)
    demand, rng = TimedDemand(problem, budget), seeded(seed)
    if not demand.size:
        return certain(demand, steps="Nothing is uncertain, so the model ran once.", stopped_by="cov")
    if (series := problem.model.meshes()) and budget.runs >= FEWEST_RUNS:
        return multilevel_result(problem, MultilevelRun(problem, series, budget, rng))
    return _result(demand, budget, spend(demand, budget, rng))


def _result(demand: TimedDemand, budget: Budget, findings: Findings) -> xr.Dataset:
    """Monte Carlo's answers, with the search's in their place at the hard thresholds, and the reasons to doubt each."""
    counts, search = findings.counts, findings.search
    tally, (first, second) = counts.tally, counts.parts
    setting = "seconds" if demand.out_of_time else "samples"
    fields, reasons = plain.fields(demand, tally), plain.reasons(demand, tally)
    del fields["pf_limit"]
    fields |= {"beta": -special.ndtri(tally.tail), "pf_check": first.tail}
    steps = [f"Monte Carlo took {tally.units:,} samples{', in two independent parts' if second.units else ''}."]
    if second.units:
        one, other = first.counted_for(counts.events), second.counted_for(counts.events)
        for row in np.flatnonzero(one.exceeds(other.tail, other.cov) | other.exceeds(one.tail, one.cov)):
            reasons[row].append(_disagreement(first.tail[row], setting))

    if search:
        hard, estimate = search.hard, search.estimate
        checked = weighted.fields(demand, estimate.check)["pf"]
        _replace(fields, hard, weighted.fields(demand, estimate.tally) | {"pf_check": checked})
        _keep_order(fields, demand.levels)
        doubts, verdict = _cross_check(demand, search, checked, counts, setting)
        for row, found in zip(np.flatnonzero(hard), doubts, strict=True):
            reasons[row] = found
        steps += [f"That was too few for {hard.sum()} of {len(hard)} thresholds.", *estimate.steps, verdict]

    covs = findings.covs
    for row in np.flatnonzero(~(covs <= np.maximum(counts.targets, ROUGH_COV))):
        if not reasons[row]:
            reasons[row] = [Doubt("budget-spent", f"the budget ran out at a cov of {covs[row]:.0%}; raise {setting}")]
        elif demand.out_of_time and not search:
            reasons[row].append(Doubt("budget-spent", "the time ran out; raise seconds"))
    for row in np.flatnonzero(findings.unsearched):
        reasons[row].append(_missed_mode(demand, budget))
    stopped_by, ending = _ending(demand, budget, findings)
    steps += [_precision(findings, budget.cov), ending]
    return demand.result(reasons, **fields, steps=" ".join(steps), stopped_by=stopped_by)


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


def _cross_check(demand: Demand, search: Search, checked: Array, counts: Counts, setting: str) -> tuple[Reasons, str]:
    """The reasons at the search's thresholds, and a sentence on how the estimate compares with the others.

    Those are its own check, whose pf is `checked`, and the Monte Carlo `counts`. A sampler can miss a region but
    cannot invent one, so only an estimate that finds more casts doubt. `setting` is the limit that the user may raise.
    """
    hard, estimate, counted = search.hard, search.estimate, counts.tally
    tally, check, by_counting = estimate.tally, estimate.check, counted.counted_for(counts.events)
    tail, cov = by_counting.tail, by_counting.cov
    tail[hard], cov[hard] = tally.tail, tally.cov
    check_finds_more, counting_finds_more = check.exceeds(tally.tail, tally.cov), by_counting.exceeds(tail, cov)[hard]
    reasons = weighted.reasons(demand, tally, real_draws=True, advice=f"check the limit, or raise {setting}")
    for row, found in enumerate(reasons):
        if not tally.undefined:
            found[:0] = plain.undefined(counted)
        if estimate.uncovered[row] and not found:
            message = f"the samples were too few to reach every part of the failure region; raise {setting}"
            found.append(Doubt("region-undersampled", message))
        if check_finds_more[row] and demand.joint.posteriors:
            # The chains see the posterior's copula, whose tails go on where the real draws end.
            smooth = f"a smooth fit to the posterior gives pf = {probability(checked[row], 2)}"
            found[:] = [*dict.fromkeys([*found, FEW_DRAWS]), Doubt("smooth-fit-finds-more", smooth)]
        elif check_finds_more[row]:
            found.append(_disagreement(checked[row], setting))
        elif counting_finds_more[row]:
            found.append(_disagreement(counted.tail[hard][row], setting))
    if (check_finds_more | counting_finds_more).any():
        return reasons, "The cross-check found more than that."
    if tally.exceeds(check.tail, check.cov).any():
        return reasons, "The cross-check missed some of what that found, and found nothing more."
    return reasons, "The cross-check agrees."


def _disagreement(pf: float, setting: str) -> Doubt:
    message = f"an independent estimate gives pf = {probability(pf, 2)}; raise {setting}, or compare other methods"
    return Doubt("cross-check-differs", message)


def _missed_mode(demand: TimedDemand, budget: Budget) -> Doubt:
    advice = "raise seconds" if demand.out_of_time else f"raise samples to {thorough_limit(budget):,} or more"
    return Doubt("small-budget", f"the budget was too small to rule out a missed mode of failure; {advice}")


def _precision(findings: Findings, cov: float) -> str:
    """A sentence on the estimate that is least precise for its target."""
    covs, targets = findings.covs, findings.counts.targets
    if np.isnan(covs).all():
        return "No sample fell on the other side of the limit."
    row = np.nanargmax(covs / targets)
    verdict = "meets" if covs[row] <= targets[row] else "the budget left above"
    if targets[row] > cov:
        return (
            f"The cov of 1 − pf is {covs[row]:.1%}, which {verdict} the target of {targets[row]:.1%} at so high a pf."
        )
    return f"The largest cov is {covs[row]:.1%}, which {verdict} the target of {100 * cov:g}%."


def _ending(demand: TimedDemand, budget: Budget, findings: Findings) -> tuple[str, str]:
    """What ended the run, as the value of `stopped_by` and as a sentence."""
    if demand.out_of_time:
        return "seconds", f"The time limit of {budget.seconds:g} s ended the run."
    if not findings.finished:
        return "samples", f"The limit of {budget.runs:,} model runs ended the run."
    if np.isnan(findings.covs).any():
        return "nothing-found", "The run ended within its limits, when a search met only one side of a threshold."
    return "cov", "Reaching the target ended the run."
