"""How `auto` spends a budget, and when it stops.

With a limit on runs alone, one round shares them out. Under a time limit the runs that can be afforded are not known,
so they come in ever larger rounds, each of which gives an answer. A round adds to the Monte Carlo samples, and makes a
new search for the rare events. The clock only cuts that sequence short, and so changes no run that ends in time.
"""

from contextlib import suppress
from dataclasses import dataclass
from math import inf

import numpy as np

from calib.units import Array
from fragility.estimators.core.budget import Budget
from fragility.estimators.core.timed import OutOfTimeError, TimedDemand
from fragility.estimators.sampling import plain
from fragility.estimators.sampling.counts import ROUGH_COV, Counts
from fragility.estimators.sampling.rare import RareEstimate, rare

# All are judgements, which `benchmarks/estimators_flags.py` tries on problems with known answers.
_THOROUGH = 250_000  # A smaller round draws too few wide samples to meet a small island of failure.
_GROWTH = 3  # The rounds before the last then cost at most a third of the limit.
_SMALLEST_ROUND = 40
_BATCH_PART, _SMALLEST_BATCH = 16, 16  # A batch may outlast the deadline, so it is a small part of its round.
_ENOUGH_COUNTED = ROUGH_COV**-2  # So many plain failures would have shown any mode that matters.
_ENOUGH_FOR_SAFETY = 3_000  # A search with this limit that meets no safe sample is not repeated.


@dataclass(frozen=True)
class Search:
    """The estimate at the `hard` thresholds, from a round that had a `limit` on the model runs in all.

    It is `thorough` if that limit was large enough to rule out a missed mode.
    """

    hard: np.ndarray
    estimate: RareEstimate
    limit: int
    thorough: bool


@dataclass(frozen=True)
class Findings:
    """The Monte Carlo samples, and the last search for rare events, if one was needed and there was time for it."""

    counts: Counts
    search: Search | None

    @property
    def covs(self) -> Array:
        """The cov of the less likely side of each threshold; NaN where no sample fell on that side."""
        tally = self.counts.tally
        with np.errstate(divide="ignore"):
            covs = np.sqrt(1 / plain.rarer(tally) - 1 / tally.units)
        if self.search:
            covs[self.search.hard] = self.search.estimate.tally.cov
        return np.where(np.isfinite(covs), covs, np.nan)

    @property
    def unsearched(self) -> np.ndarray:
        """The thresholds at which a mode of failure may have been missed, for lack of runs.

        Where pf is near 1 the search is for safe samples, and a region that it misses errs on the safe side.
        """
        tally = self.counts.tally
        if not self.search or self.search.thorough:
            return np.zeros(len(tally.total), dtype=bool)
        return self.search.hard & (tally.tail < 0.5) & (tally.total < _ENOUGH_COUNTED)

    @property
    def finished(self) -> bool:
        """Whether every threshold has met its target, or has been searched for in vain."""
        settled = self.counts.needed <= self.counts.tally.units
        if self.search:
            hard, estimate = self.search.hard, self.search.estimate
            precise = (estimate.tally.cov <= self.counts.targets[hard]) & ~estimate.uncovered
            in_vain = (estimate.tally.total == 0) & (self.search.limit >= _ENOUGH_FOR_SAFETY)
            settled[hard] = precise | in_vain
        return bool((settled & ~self.unsearched).all())


def spend(demand: TimedDemand, budget: Budget, rng: np.random.Generator) -> Findings:
    """Sample until the findings are finished, or the budget's runs or time are spent."""
    counts, largest_batch = Counts(demand, budget.cov, rng), demand.batch
    findings = Findings(counts, None)
    with suppress(OutOfTimeError):
        for limit in _limits(budget):
            if _is_timed(budget):
                demand.batch = min(largest_batch, max(limit // _BATCH_PART, _SMALLEST_BATCH))
            hard, search = counts.extend(limit), None
            if hard.any():
                estimate = rare(demand, counts.events[hard], limit, counts.targets[hard], rng)
                search = Search(hard, estimate, limit, thorough=limit >= thorough_limit(budget))
            findings = Findings(counts, search)
            if findings.finished:
                break
    return findings


def thorough_limit(budget: Budget) -> int:
    """The least limit on model runs that rules out a missed mode. Under a time limit, earlier rounds take a part."""
    return _THOROUGH * _GROWTH // (_GROWTH - 1) if _is_timed(budget) else _THOROUGH


def _is_timed(budget: Budget) -> bool:
    """A user's infinite `seconds` counts, so that lifting a time limit carries on the same sequence of runs."""
    return budget.seconds_given or budget.seconds < inf


def _limits(budget: Budget) -> list[int]:
    """The model runs that may have been made by the end of each round."""
    limits = [budget.runs]
    while _is_timed(budget) and limits[0] // _GROWTH >= _SMALLEST_ROUND:
        limits.insert(0, limits[0] // _GROWTH)
    return limits
