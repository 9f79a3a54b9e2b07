"""How far a finer mesh moves the demand, and how far it has still to go."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from calib.units import Array

_FIRST_ORDER, _SECOND_ORDER = 0.5, 0.25
"""Each halving of the elements shifts the response by this share of the last one's shift."""
_SLOWEST = 0.8
"""A higher share is taken as this, so that the sum of all the shifts stays finite."""
_VARIANCE_SHARE = 0.3
"""The same for the variance of the shift between realisations. On slopes and footings it is 0.2 to 0.35."""
_LEAST_ERROR = 0.25
"""As a share of what is extrapolated. A judgement."""
ENDLESS = 60
"""So many halvings stand for the converged mesh."""


@dataclass(frozen=True, eq=False)
class Shifts:
    """The `measured` shifts of some realisations from each mesh to the next, of `halvings` in all.

    They are changes in the logarithm of the demand, or nearly.
    """

    measured: Sequence[Array]
    halvings: int

    def mean(self, level: int) -> float:
        """That of all the shifts from this mesh on."""
        return float(self._means[level:].sum())

    def sd(self, level: int) -> float:
        """That of all the shifts from this mesh on, which are taken as independent."""
        variances = [each.var(ddof=1) for each in self.measured]
        return float(np.sqrt(self._extended(variances, np.full(self._left, _VARIANCE_SHARE))[level:].sum()))

    def failing(self, heights: Array, level: int, limits: Array, widening: float = 1.0) -> Array:
        """As (limit, draw), the probability of ending above each limit from these `heights`. NaN counts as above."""
        excess = heights + self.mean(level) - limits[:, None]
        with np.errstate(all="ignore"):
            return np.nan_to_num(special.ndtr(excess / (widening * self.sd(level))), nan=1.0)

    @property
    def error(self) -> float:
        """How far the extrapolated mean may be out.

        That is half the gap between the first order and the order that was seen, with the last mean's sampling error.
        """
        if not (self._left and self.measured):
            return 0.0
        last, share = self.measured[-1], self._last_share
        powers, extrapolated = np.arange(1, self._left + 1), abs(self.mean(len(self.measured)))
        gap = abs(last.mean()) * abs((np.clip(share, _SECOND_ORDER, _SLOWEST) ** powers - _FIRST_ORDER**powers).sum())
        sampling = last.std(ddof=1) / np.sqrt(len(last)) * np.cumprod(self._shares).sum()
        return float(np.hypot(max(gap / 2, _LEAST_ERROR * extrapolated), sampling))

    @property
    def _left(self) -> int:
        return self.halvings - len(self.measured)

    @property
    def _last_share(self) -> float:
        """The last mean shift over the one before. With only one, nothing shows that it is not the slowest."""
        if len(self.measured) < 2:
            return _SLOWEST
        before, last = (float(each.mean()) for each in self.measured[-2:])
        return last / before if before else _SLOWEST

    @property
    def _shares(self) -> Array:
        """Those of the halvings to come.

        A rough field converges slowly until the mesh resolves it. The variance that an element averages away is then
        in proportion to its size, which is the first order. So any excess over that is taken to halve each time.
        """
        share = np.clip(self._last_share, _SECOND_ORDER, _SLOWEST)
        excess = max(share - _FIRST_ORDER, 0.0)
        return share - excess + excess / 2.0 ** np.arange(1, self._left + 1)

    @cached_property
    def _means(self) -> Array:
        return self._extended([each.mean() for each in self.measured], self._shares)

    @staticmethod
    def _extended(measured: list[float], shares: Array) -> Array:
        return np.r_[measured, (measured[-1] if measured else 0.0) * np.cumprod(shares)]
