"""How `auto` uses plain Monte Carlo: two independent samples, which grow until they settle the thresholds they can."""

import numpy as np

from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.estimators.sampling import plain
from fragility.estimators.sampling.rare import MARGIN, affordable_searches
from fragility.estimators.sampling.sample import Events
from fragility.estimators.sampling.streams import fresh
from fragility.estimators.sampling.tally import FEWEST, Tally

# All are judgements, which `benchmarks/estimators_flags.py` tries on problems with known answers.
ROUGH_COV = 0.1
"""The largest cov that serves a design. It fixes β to about 0.1 / |β|, which is enough where pf is near 1."""

_ROUGH_COV_IF_LABORIOUS = 0.15  # Of 1 − pf. It takes under half the runs, and fixes a β of −1.5 to 0.1.
_FIRST, _FIRST_PART = 2**15, 10  # The first sample gives a cov of 3% at pf = 0.03, and takes at most a tenth.
_FIRST_IF_LABORIOUS = 2**12  # With the second, enough to rank a hundred variables at pf = 0.05.
_SECOND_PART = 3  # The second takes at most a third of what is left, if there are rare events still to come.
_MOST_PLAIN = 400_000  # About what the search for a better sampling density costs.
_MOST_PLAIN_FOR_SAFETY = 20_000  # The same for a laborious model where pf is near 1, and the search is brief.
_COMMON, _COMMON_WITHOUT_SEARCH = 0.05, 0.005  # Above this pf, nothing else would do much better than Monte Carlo.
_TOP_UP = 1.1  # A sample that falls short is enlarged a little beyond the need, so that once is usually enough.
_LEAST_FOR_RARE = 400  # Fewer runs cannot pay for a subset simulation and pilot samples.


class Counts:
    """The failures in two independent samples. Each batch is added as it ends, so an interruption loses none.

    Attributes:
        parts: The tallies of the first sample and of the second, which check each other.
    """

    def __init__(self, demand: Demand, cov: float, rng: np.random.Generator) -> None:
        self._demand, self._cov, self._rng = demand, cov, rng
        self._laborious = demand.problem.model.laborious
        failure = Events(demand.levels, np.zeros(len(demand.levels), dtype=bool))
        self.parts = [Tally.of(demand, failure, np.zeros((0, demand.size)), np.zeros(0))] * 2

    @property
    def tally(self) -> Tally:
        """Both samples together."""
        return self.parts[0] + self.parts[1]

    @property
    def events(self) -> Events:
        """The less likely side of each threshold."""
        return Events(self._demand.levels, self.tally.tail > 0.5)

    @property
    def targets(self) -> Array:
        """The cov wanted of the less likely side of each threshold.

        The user's target is for pf. Above one half that asks ever less of 1 − pf, which is held to a rough cov.
        """
        tally, rough = self.tally, _ROUGH_COV_IF_LABORIOUS if self._laborious else ROUGH_COV
        with np.errstate(divide="ignore"):
            odds = tally.total / (tally.units - tally.total)
        return np.maximum(self._cov, np.minimum(self._cov * odds, rough))

    @property
    def needed(self) -> Array:
        """The samples that would settle each threshold: (1 / p − 1) / cov², and `FEWEST` on the less likely side."""
        with np.errstate(divide="ignore"):
            period = self.tally.units / plain.rarer(self.tally)
        return np.maximum((period - 1) / self.targets**2, FEWEST * period)

    def extend(self, limit: int) -> np.ndarray:
        """Sample on, within `limit` model runs in all. Returns the thresholds that are left to other methods."""
        first = _FIRST_IF_LABORIOUS if self._laborious else _FIRST
        self._add(0, max(1, min(first, limit // _FIRST_PART)) - self.parts[0].units)
        room = limit - self._demand.evaluations
        hard = self._too_rare(room)
        until = self._demand.evaluations + (room // _SECOND_PART if hard.any() else room)

        def needed() -> float:
            return self.needed[~hard].max(initial=0.0)

        wanted = max(MARGIN * needed() - self.tally.units, self.parts[0].units - self.parts[1].units)
        self._add(1, min(wanted, until - self._demand.evaluations))
        while (room := until - self._demand.evaluations) > 0 and needed() > self.tally.units:
            self._add(1, min(_TOP_UP * needed() - self.tally.units + 1, room))
        return hard

    def _too_rare(self, room: int) -> np.ndarray:
        """The thresholds that Monte Carlo cannot settle with half of `room` model runs, and other methods might."""
        common = _COMMON if affordable_searches(self._demand.size, room // 2) else _COMMON_WITHOUT_SEARCH
        most = np.where(self._laborious & self.events.flipped, _MOST_PLAIN_FOR_SAFETY, _MOST_PLAIN)
        too_dear = MARGIN * self.needed > np.minimum(most, room / 2)
        return too_dear & (plain.rarer(self.tally) < common * self.tally.units) & (room >= _LEAST_FOR_RARE)

    def _add(self, part: int, count: float) -> None:
        before = self.parts[part]

        def keep(so_far: Tally) -> None:
            self.parts[part] = before + so_far

        if count >= 1:
            plain.monte_carlo(self._demand, int(count), fresh(self._rng), keep)
