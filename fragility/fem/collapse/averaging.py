"""The mean of an answer that oscillates, as it may where flow is not associated.

Such soil need not have a steady state of collapse: its shear bands shift to and fro, and its load rises and falls by a
few percent without end. The answer is then the mean over the later half of the iterations. Each term is first
corrected for the bias that comes from the apparent cohesion's lag. The mean's gap is two standard errors, by the method
of batch means.
"""

from dataclasses import replace

import numpy as np

from fragility.fem.collapse.convergence import Convergence
from fragility.fem.collapse.lanes import LANES
from fragility.fem.mesh import Indices

_BATCHES = 4
_FEWEST_ROUNDS = 24
"""Before this, the later half still holds the approach to collapse. A judgement."""
_WIDEST_MEAN_GAP = 0.3
"""Iterates whose gaps are larger on average are too far from collapse to be averaged. A judgement."""


class RunningMean:
    """Each lane's answer, sensitivity and gap, summed up to each of its rounds."""

    def __init__(self, most_rounds: int) -> None:
        self._totals = np.zeros((most_rounds + 1, LANES, 3))

    def surer(self, now: Convergence, rounds: Indices) -> Convergence:
        """Record the round that each lane has just had. Return its mean where that has a smaller gap than `now`."""
        lanes = np.arange(LANES)
        unbiased = now.answer + now.bias * now.sensitivity
        latest = np.stack([unbiased, now.sensitivity, np.fmin(now.gap, 1.0)], axis=1)
        # The first rounds are never averaged, and may have no mechanism and so no finite answer.
        latest[rounds <= _FEWEST_ROUNDS // 2] = 0.0
        self._totals[rounds, lanes] = self._totals[rounds - 1, lanes] + latest

        length = rounds // (2 * _BATCHES)
        edges = rounds - length * np.arange(_BATCHES, -1, -1)[:, None]
        batches = np.diff(self._totals[edges, lanes], axis=0) / length[:, None]
        answer, sensitivity, mean_gap = batches.mean(axis=0).T
        standard_error = batches[..., 0].std(axis=0, ddof=1) / np.sqrt(_BATCHES)
        gap = 2 * standard_error / sensitivity
        better = (rounds >= _FEWEST_ROUNDS) & (mean_gap < _WIDEST_MEAN_GAP) & (gap < now.gap)
        return replace(
            now,
            answer=np.where(better, answer, now.answer),
            gap=np.where(better, gap, now.gap),
            sensitivity=np.where(better, sensitivity, now.sensitivity),
        )
