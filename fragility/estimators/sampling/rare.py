"""How `auto` treats events too rare for plain Monte Carlo: explore in several ways, sample, and cross-check.

1. A subset simulation explores the tail. Its estimate is the cross-check.
2. Searches for design points, wide samples and pilot samples fit a mixture to every region that is found.
3. Importance sampling from that mixture gives the estimate, unless more subset simulations would be much cheaper.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.estimators.core.timed import OutOfTimeError
from fragility.estimators.sampling import subset_simulation
from fragility.estimators.sampling.adaptation import Adaptation, at_design_points, pilot_size
from fragility.estimators.sampling.exploration import FARTHEST_BETA, MOST_SEARCHED_VARIABLES, hidden_regions
from fragility.estimators.sampling.mixture import Mixture, fitted
from fragility.estimators.sampling.proposal import Proposal
from fragility.estimators.sampling.sample import Events, Sample
from fragility.estimators.sampling.streams import fresh
from fragility.estimators.sampling.tally import Tally
from fragility.estimators.sampling.weighted import FEWEST_WEIGHTED, distances
from fragility.estimators.search.design_points import design_points

# All are judgements, which `benchmarks/estimators_flags.py` tries on problems with known answers.
MARGIN = 1.3
"""How many more samples are taken than seem needed, so that a lucky start seldom decides when to stop."""

# Each stage may take one part in so many of the runs that are left, which keeps about half for the estimate itself.
_LEVEL_PART, _SUBSET_PART, _SEARCH_PART, _EXPLORATION_PART, _PILOT_PART, _FIRST_SAMPLE_PART = 25, 2, 4, 5, 12, 4
_MOST_STAGE_RUNS = 100_000  # Of the searches, and of the exploration.
_BRIEF_ROOM = 20_000  # What the stages share if the model is laborious, and only safe samples are sought.
_LARGEST_LEVEL, _MOST_NUMBERS = 10_000, 2**21  # The default of `subset`, within 16 MB.
_STATES_PER_SAMPLE = subset_simulation.STANDARD.length / 2  # A chain is worth about two independent samples.

_SEARCHED_THRESHOLDS = 4  # The design points of the others lie between theirs.
_SEARCH_STEPS, _PROBES_PER_STEP = 6, 50  # One threshold's search costs about 6 (N + 50) runs.
_AXIS_PROBES = np.array([0.55, 0.7, 0.85, 1.0])  # Along each axis, as shares of the largest β plus one.
_AXIS_PART = 10

_FEWEST_PILOTS, _MOST_PILOTS = 2, 6
_GOOD_FIT = 50  # One effective sample in so many leaves little to gain by another pilot.
_ENOUGH_TO_COMPARE, _LEAST_GAIN = 4 * FEWEST_WEIGHTED, 1.5  # Nor is another taken if the last gained under half.

_WORST_COV = 2.0  # Stands in for the infinite cov of an event that a sample missed.
_SUBSET_SAVING, _FEWEST_REPEATS = 2, 4  # Subset simulation takes over at half the cost or less.
_MOST_GROWTH = 3.0  # A step adds at most so many times the samples so far, since an early cov is itself rough.
_COVERING_SAMPLES = 2  # A part of an event is covered if it expects so many samples.
_LARGEST_UNCOVERED = 0.15  # The share of pf that may go uncovered without a flag.


@dataclass(frozen=True)
class RareEstimate:
    """An estimate, an independent one made in another way, and what was done.

    `uncovered` marks events with a part that the estimate's samples were unlikely to reach.
    """

    tally: Tally
    check: Tally
    uncovered: np.ndarray
    steps: list[str]


@dataclass(frozen=True)
class _Subsets:
    """Independent subset simulations with populations of `count`, each of which takes about `usual_runs`."""

    demand: Demand
    events: Events
    count: int
    deepest: int
    usual_runs: int
    budget: int

    def refined(self, first: int, cov: Array, rng: np.random.Generator) -> Tally:
        """The tally of `first` simulations, and of more until it meets `cov`, as far as the budget allows."""
        tally = self._some(first, rng)
        with suppress(OutOfTimeError):
            while self.budget - self.demand.evaluations > MARGIN * self._sides * self.usual_runs:
                done, growth = tally.units // self.count, _growth(tally, tally.total > 0, cov)
                if done >= first and growth <= 1:
                    break
                tally += self._some(first - done if done < first else int(done * _increase(growth)) + 1, rng)
        return tally

    @property
    def _sides(self) -> int:
        return len(np.unique(self.events.flipped))

    def _some(self, wanted: int, rng: np.random.Generator) -> Tally:
        """As many of `wanted` as fit the budget if each goes to the deepest level; or else one that goes less deep."""
        populations = (self.budget - self.demand.evaluations) // self.count
        runs = max(1, min(wanted, populations // (1 + self._sides * self.deepest)))
        deepest = min(self.deepest, (populations - 1) // self._sides)
        return subset_simulation.repeated(self.demand, self.events, runs, self.count, fresh(rng), deepest)


def rare(demand: Demand, events: Events, budget: int, cov: Array, rng: np.random.Generator) -> RareEstimate:
    """Estimate each of `events` to its coefficient of variation in `cov`, until the demand has been run `budget` times.

    If the time runs out while an estimate is being refined, that estimate stands.
    """
    start, room = demand.evaluations, budget - demand.evaluations
    if demand.problem.model.laborious and events.flipped.all():
        # A safe region that is missed errs on the safe side, so it is not worth minutes of searching.
        room = min(room, _BRIEF_ROOM)
    explored_by = start + room
    level = min(_LARGEST_LEVEL, room // _LEVEL_PART, _MOST_NUMBERS // demand.size)
    count = subset_simulation.population_size(demand, level)
    deepest = min(subset_simulation.DEEPEST, room // (_SUBSET_PART * count * len(np.unique(events.flipped))))
    first = subset_simulation.first_population(demand, count, demand.size, rng)
    check, states = subset_simulation.simulate(demand, events, first, rng, deepest)
    check_runs = demand.evaluations - start
    steps = [f"Subset simulation explored the tail in {check_runs:,} runs."]

    betas, start = distances(check.tail), demand.evaluations
    searched = _searched(demand, events, betas, explored_by, rng)
    adaptation = Adaptation(searched, fitted(events, states, rng, _STATES_PER_SAMPLE), betas)
    proposal, pilot = _adapted(demand, adaptation, events, explored_by, rng)
    steps.append(f"Searches for design points and wide pilot samples took {demand.evaluations - start:,} runs.")
    seen, nowhere = (check.total > 0) | (pilot.total > 0), np.zeros(len(events), dtype=bool)
    if not seen.any():
        return RareEstimate(pilot, check, nowhere, steps)

    # The runs that each way would need. What importance sampling may miss is held to half of the target error.
    room = budget - demand.evaluations
    covering = _covering(proposal, events, states, np.maximum(check.tail, pilot.tail) * cov / 2).max()
    growth = _growth(pilot, seen, cov)
    by_importance = max(growth * pilot.units, covering)
    by_subsets = _growth(check, seen, cov) * check_runs
    subsets_are_cheaper = by_importance > max(room, _SUBSET_SAVING * by_subsets)
    subsets_missed_a_region = pilot.exceeds(check.tail, check.cov).any()
    if subsets_are_cheaper and room > _FEWEST_REPEATS * check_runs and not subsets_missed_a_region:
        subsets = _Subsets(demand, events, count, deepest, check_runs, budget)
        tally = subsets.refined(int(MARGIN * by_subsets / check_runs) + 1, cov, rng)
        steps.append(
            f"Importance sampling did poorly, so {tally.units // count} more subset simulations gave the estimate."
        )
        return RareEstimate(tally, pilot, nowhere, steps)

    wanted = max(2 * pilot.units, min(MARGIN * growth * pilot.units, room / _FIRST_SAMPLE_PART), covering)
    tally = proposal.tally(events, max(2, int(min(wanted, room))), rng)
    with suppress(OutOfTimeError):
        while (room := budget - demand.evaluations) > 0 and (growth := _growth(tally, tally.total > 0, cov)) > 1:
            tally += proposal.tally(events, int(min(tally.units * _increase(growth) + 1, room)), rng)
    steps.append(f"Importance sampling, from a mixture fitted to all of that, took {tally.units:,} samples.")
    needed = _covering(proposal, events, states, _LARGEST_UNCOVERED * np.maximum(check.tail, tally.tail))
    return RareEstimate(tally, check, needed > tally.units, steps)


def affordable_searches(size: int, room: int) -> int:
    """At how many thresholds design points can be sought, among `size` variables with `room` model runs left."""
    if size > MOST_SEARCHED_VARIABLES:
        return 0
    return min(room // (_SEARCH_STEPS * (size + _PROBES_PER_STEP)), _SEARCHED_THRESHOLDS)


def _growth(tally: Tally, rows: np.ndarray, cov: Array) -> float:
    """How many times as many samples would bring each of `rows` to its `cov`."""
    return float((np.minimum(tally.cov, _WORST_COV) / cov)[rows].max(initial=0.0)) ** 2


def _increase(growth: float) -> float:
    """The samples to add, as a multiple of those so far, when `growth` times as many seem needed."""
    return min(MARGIN * growth - 1, _MOST_GROWTH)


def _covering(proposal: Proposal, events: Events, states: Sample, parts: Array) -> Array:
    """For each event, the samples needed to cover the part of it that the proposal reaches least.

    `parts` are the probabilities of those parts. A standard error knows nothing of the places that no sample reached;
    the `states` of the subset simulation show where they are.
    """
    weights = proposal.weights(states.u)
    order = np.argsort(-weights)
    masses = np.where(events.hits(states.values[order]), states.weights[order], 0.0)
    masses = np.diff(np.minimum(masses.cumsum(axis=1), parts[:, None]), axis=1, prepend=0.0)
    with np.errstate(all="ignore"):
        chance = np.where(masses > 0, masses / weights[order], 0.0).sum(axis=1)
        needed = _COVERING_SAMPLES / chance
    # The states may hold less of the event than the part, and then say nothing of it. The 1% allows for rounding.
    return np.where(np.isfinite(needed) & (masses.sum(axis=1) > 0.99 * parts), needed, 0.0)


def _searched(demand: Demand, events: Events, betas: Array, budget: int, rng: np.random.Generator) -> Mixture:
    """Design points of a few thresholds, and what wide samples and the axes find, as far as the budget allows."""
    size, room, rarest_first = demand.size, budget - demand.evaluations, np.argsort(-betas)
    known = Mixture.empty(size)
    if searches := min(len(events), affordable_searches(size, room)):
        rows = rarest_first[np.linspace(0, len(events) - 1, searches).round().astype(int)]
        until = demand.evaluations + min(room // _SEARCH_PART, _MOST_STAGE_RUNS)
        known = at_design_points(design_points(demand, events.levels[rows], until), size)
    hidden = hidden_regions(demand, events, betas, known, min(room // _EXPLORATION_PART, _MOST_STAGE_RUNS), rng)
    parts = [(1.0, known), (1.0, hidden)]
    if size <= MOST_SEARCHED_VARIABLES and _AXIS_PART * 2 * size * len(_AXIS_PROBES) < room:
        # One variable may bring failure by itself, at a jump that no search can follow.
        reach = min(betas.max(), FARTHEST_BETA) + 1
        probes = np.r_[np.eye(size), -np.eye(size)] * (reach * _AXIS_PROBES)[:, None, None]
        inside = events[rarest_first[:1]].any_hit(demand(probes))
        axes = np.flatnonzero(inside.any(axis=0))
        nearest = probes[inside.argmax(axis=0)[axes], axes]
        parts.append((1.0, Mixture.merged(nearest, np.ones(len(axes)))))
    return Mixture.blend(*parts)


def _adapted(
    demand: Demand, adaptation: Adaptation, events: Events, budget: int, rng: np.random.Generator
) -> tuple[Proposal, Tally]:
    """Refit the mixture to pilot samples until it stops getting better. Also returns the last pilot's estimate."""
    count, before = pilot_size(demand, (budget - demand.evaluations) // _PILOT_PART), 0.0
    for taken in range(1, _MOST_PILOTS + 1):
        sample = Proposal(demand, adaptation.mixture(exploring=taken == 1)).pilot(count, rng)
        adaptation, pilot = adaptation.refitted(demand, events, sample, rng)
        effective = pilot.effective[pilot.total > 0].min(initial=np.inf)
        good = effective > count / _GOOD_FIT
        stalled = _ENOUGH_TO_COMPARE < effective < _LEAST_GAIN * before
        if taken >= _FEWEST_PILOTS and (good or stalled):
            break
        before = effective
    return Proposal(demand, adaptation.mixture(exploring=False)), pilot
