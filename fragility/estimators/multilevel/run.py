"""The stages of a multilevel estimate, each within what is left of the budget."""

from contextlib import closing
from dataclasses import replace
from math import ceil

import numpy as np

from calib.errors import InputError
from calib.units import Array
from fragility.estimators.core.budget import Budget
from fragility.estimators.multilevel import corrections
from fragility.estimators.multilevel.coarse import CoarseSample, HeightScale, descended, doubtfulness
from fragility.estimators.multilevel.corrections import Refined
from fragility.estimators.multilevel.meshes import Meshes, Realised
from fragility.estimators.multilevel.shifts import ENDLESS, Shifts
from fragility.estimators.sampling.sample import Sample
from fragility.estimators.sampling.streams import fresh
from fragility.estimators.sampling.subset_simulation import first_population
from fragility.models.base import MeshSeries
from fragility.problem import Problem

FEWEST_RUNS = 400
"""A smaller budget cannot pay for the pilot, a coarse sample and its corrections."""
RARE, RARE_COV = 1e-3, 0.12
"""Unless the user gives a target, that for a pf under the first is the second."""

# These are judgements of how to share out the work.
_POPULATION, _PILOT_POPULATION = 1000, 500
_PILOT_MESHES = 2
"""The pilot measures the shifts up to so many meshes beyond the coarsest."""
_FEWEST_REFINED = 32
_DEEPEST = 8
"""The most levels of a subset simulation, which reach a pf of about 10⁻⁹."""
_COARSE_VARIANCE, _VARIANCE_OF_A_MESH = 0.65, 0.1
"""The shares of the target variance that go to the coarse sample, and to each correction."""
_COARSE_SHARE = 0.7
"""Of a limit on runs or on time."""
_MOST_GROWTH, _MOST_ROUNDS, _MARGIN = 4, 3, 1.2
_SETTLED = 0.5
"""No finer mesh is built once the mesh error is under this share of the sampling error that is wanted."""


class MultilevelRun:
    """Makes the estimate. `stopped_by` names the limit that cut it short, or is `cov`.

    Attributes:
        pilot: A small run of its own, which finds the first `shifts`.
        sample: The coarse sample of the estimate.
        records: What the model records of the sample's `highest` realisations.
        refined: What ran on each finer mesh.
        refusal: Why the next mesh could not be built, if it could not.
    """

    def __init__(self, problem: Problem, series: MeshSeries, budget: Budget, rng: np.random.Generator) -> None:
        self.meshes, self.budget, self._rng = Meshes(problem, series.refinements), budget, rng
        self.demand, self.converges = self.meshes.demands[0], series.converges
        self.stopped_by, self.refusal = "cov", ""
        self.refined: list[Refined] = []
        first = self._population(min(_PILOT_POPULATION, budget.runs // 8), rng)
        self.scale = HeightScale.of(first.values, self.demand.levels)
        self.shifts = Shifts([], ENDLESS if series.converges else len(series.refinements) - 1)
        self._measure_shifts(first)
        self.pilot = self._descended(first, rng)
        self._entropy, self._before_sample = fresh(rng), self.meshes.evaluations
        self.sample, self._runs = self._run(0), 1
        self.records = self.meshes.run(Realised(self.sample.highest.u, {}), 0)[1]
        while self._grow(self._shortfall() / _COARSE_VARIANCE):
            pass
        self._correct(since=0)
        # The corrections may have added more error than was planned for.
        for _ in range(_MOST_ROUNDS):
            since = len(self.sample.heights)
            if (shortfall := self._shortfall()) <= 1 or not self._grow(_MARGIN * shortfall):
                break
            self._correct(since)

    def estimate(self, shift: float = 0.0, shifts: Shifts | None = None) -> tuple[Array, Array]:
        """pf and its standard error, if the extrapolated shift were greater by `shift`, or under other `shifts`."""
        limits = self.scale.limits - shift
        pf, error = self.sample.estimate(corrections.terms(self.sample, self.refined, shifts or self.shifts, limits))
        return np.clip(pf, 0.0, 1.0), error

    def mesh_error(self) -> Array:
        """How far pf may be from that of the converged mesh. It is 0 where the mesh is the user's."""
        return np.abs(self.estimate(self.shifts.error)[0] - self.estimate(-self.shifts.error)[0]) / 2

    def target(self, pf: Array) -> Array:
        """The standard error that is wanted."""
        return pf * np.where((pf < RARE) & (not self.budget.cov_given), RARE_COV, self.budget.cov)

    def _population(self, count: int, rng: np.random.Generator) -> Sample:
        return first_population(self.demand, max(count // 10, 1) * 10, self.demand.size, rng)

    def _descended(self, first: Sample, rng: np.random.Generator) -> CoarseSample:
        deepest = min(_DEEPEST, int(self.budget.runs * _COARSE_SHARE / (2 * len(first))) - 1)
        return descended(self.demand, first, self.scale, self.shifts, deepest, rng)

    def _measure_shifts(self, first: Sample) -> None:
        """On the members of the pilot that are nearest to a limit."""
        heights = self.scale.height(first.values)
        rows = np.argsort(np.abs(heights - self.scale.limits[:, None]).min(axis=0))[:_FEWEST_REFINED]
        realised, heights = Realised(first.u[rows], {}), heights[rows]
        for level in range(1, min(_PILOT_MESHES + 1, len(self.meshes.refinements))):
            if (level > 1 and self._out_of_time()) or not self._built(level):
                return
            realised = self.meshes.carried(realised, level, self._rng)
            before, heights = heights, self.scale.height(self.meshes.run(realised, level)[0])
            self._record(level, heights - before)

    def _record(self, level: int, shifts: Array) -> None:
        """Those up to this mesh. Realisations that were picked near the limit take the place of the pilot's."""
        measured, known = list(self.shifts.measured), shifts[np.isfinite(shifts)]
        if level <= len(measured) and (len(known) < _FEWEST_REFINED or level <= len(self.refined)):
            known = np.r_[known, measured[level - 1]]
        if len(known) > 1 and level <= len(measured) + 1:
            measured[level - 1 : level] = [known]
        self.shifts = replace(self.shifts, measured=measured)

    def _run(self, number: int) -> CoarseSample:
        rng = np.random.default_rng([self._entropy, number])
        return self._descended(self._population(min(_POPULATION, self.budget.runs // 8), rng), rng)

    def _shortfall(self) -> float:
        """The variance of the least precise estimate, over that which is wanted."""
        pf, error = self.estimate()
        return float(np.max(error[pf > 0] / self.target(pf)[pf > 0], initial=0.0)) ** 2

    def _grow(self, factor: float) -> bool:
        """Add independent runs, for up to `factor` times the sample. Returns whether any were added."""
        if factor <= 1 or self._out_of_time(_COARSE_SHARE):
            return False
        each = (self.meshes.evaluations - self._before_sample) / self._runs
        if (affordable := int((_COARSE_SHARE * self.budget.runs - self.meshes.evaluations) / each)) < 1:
            self.stopped_by = "samples"
            return False
        more = min(ceil(self._runs * min(factor - 1, _MOST_GROWTH)), affordable)
        with closing(self.demand.map(self._run, range(self._runs, self._runs + more))) as runs:
            for found in runs:
                self.sample, self._runs = self.sample + found, self._runs + 1
                if self._out_of_time(_COARSE_SHARE):
                    break
        return True

    def _correct(self, since: int) -> None:
        """Refine the sample's realisations from the row `since` on, for as many meshes as are needed and can be had."""
        sample = self.sample
        new = sample.near >= since
        heights, realised = sample.heights[sample.near[new]], Realised(sample.u[new], {})
        last = Refined(sample.near[new], np.ones(len(heights)), heights, heights)
        for level in range(1, len(self.meshes.refinements)):
            if not (chances := self._chances(last, level, 1 - since / len(sample.heights))).any():
                return
            rows = corrections.picked(chances, last.heights, self._rng)
            realised = self.meshes.carried(realised[rows], level, self._rng)
            before, heights = last.heights[rows], self.scale.height(self.meshes.run(realised, level)[0])
            self._record(level, heights - before)
            # One that this mesh leaves undecided keeps the answer of the last.
            expected = before + self.shifts.mean(level - 1) - self.shifts.mean(level)
            heights = np.where(np.isnan(heights), expected, heights)
            last = Refined(last.rows[rows], last.chances[rows] * chances[rows], heights, before)
            self.refined[level - 1 : level] = [self.refined[level - 1] + last if level <= len(self.refined) else last]

    def _chances(self, last: Refined, level: int, share: float) -> Array:
        """Those of going on to this mesh, for realisations that are a `share` of the sample. All are 0 to stop here."""
        pf, _ = self.estimate()
        wanted, none = self.target(pf)[pf > 0], np.zeros(len(last.rows))
        is_new = level > max(_PILOT_MESHES, len(self.refined))
        if self.converges and is_new and (self.mesh_error()[pf > 0] <= _SETTLED * wanted).all():
            return none
        variances = doubtfulness(self.shifts, last.heights, level - 1, self.scale.limits[pf > 0])
        # Relative to the error that is wanted, at the threshold where that is greatest.
        importance = (np.sqrt(variances) / wanted[:, None]).max(axis=0, initial=0.0)
        importance *= self.sample.weights[last.rows] / last.chances / self.sample.units
        if not importance.any() or self._out_of_time() or not self._built(level):
            return none
        most = (self.budget.runs - self.meshes.evaluations) // (len(self.meshes.refinements) - level + 1)
        return corrections.chances(importance, share * _VARIANCE_OF_A_MESH, _FEWEST_REFINED, max(most, 2))

    def _built(self, level: int) -> bool:
        try:
            if not self.refusal:
                self.meshes.build(level)
        except InputError as error:
            self.refusal = str(error)
        return level < len(self.meshes.demands)

    def _out_of_time(self, share: float = 1.0) -> bool:
        if spent := self.budget.has_spent(share):
            self.stopped_by = "seconds"
        return spent
