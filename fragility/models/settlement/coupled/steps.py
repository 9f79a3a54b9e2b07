"""The steps in time. After each change in the loads or outlets they start short, and grow by a steady ratio.

Each draw has its own, which follow from its own days alone and move continuously with them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, log
from typing import Any, Self

import numpy as np

from calib.units import Array
from fragility.models.settlement.consolidation import stacked

_FIRST_SHARE = 0.05
"""The first step after a change, as a share of the wait for the next change or the next day that is asked for."""
_GROWTH = 1.8
_LONGEST_WAIT = 300.0
"""In days. However far off the next day that matters, the greatest stresses on the way must be seen."""
_SHORTEST_WAIT = 1e-6
"""As a share of the longest."""
_INSTANT = 1e-12


@dataclass(frozen=True, eq=False)
class TimeSteps:
    """The days on which steps end, as (step, draw or 1), and the `rows` of those that were asked for."""

    ends: Array
    rows: np.ndarray

    @classmethod
    def through(cls, events: Sequence[Any], asked: Array, refinement: int) -> Self:
        """From day 0 to the last day that is `asked` for. A `refinement` of 2 gives steps of half the length."""
        asked = np.maximum(asked, 0.0)
        changes = np.sort(stacked([0.0, *events, asked.max(axis=0)]), axis=0)
        changes = np.minimum(np.nan_to_num(changes), asked.max(axis=0))
        growth, grid = _GROWTH ** (1 / refinement), [np.zeros((0, changes.shape[1]))]
        for start, end in pairwise(changes):
            if not (span := end - start).any():
                continue
            wait = np.where(asked > start, asked - start, np.inf).min(axis=0)
            longest = np.minimum(span, _LONGEST_WAIT)
            first = _FIRST_SHARE * np.clip(wait, _SHORTEST_WAIT * longest, longest) + _INSTANT
            scale = first / (_GROWTH - 1)
            count = ceil(np.log1p(span / scale).max() / log(growth))
            elapsed = scale * (growth ** np.arange(1, count + 1)[:, None] - 1)
            grid.append(np.where(elapsed < span, start + elapsed, end))
        # A day that is asked for comes after a change on that day, with a step of no length that takes in the change.
        stops = np.concatenate([*grid, np.broadcast_to(asked, (len(asked), changes.shape[1]))])
        order = np.argsort(stops, axis=0, kind="stable")
        return cls(np.take_along_axis(stops, order, axis=0), np.argsort(order, axis=0)[-len(asked) :])

    @property
    def starts(self) -> Array:
        return np.concatenate([np.zeros_like(self.ends[:1]), self.ends[:-1]])

    def halved(self) -> Self:
        """With each step as two."""
        ends = np.stack([(self.starts + self.ends) / 2, self.ends], axis=1)
        return type(self)(ends.reshape(-1, self.ends.shape[1]), 2 * self.rows + 1)

    def asked(self, values: Array) -> Array:
        """Of `values` (step, draw), those on the days that were asked for."""
        return np.take_along_axis(values, self.rows, axis=0)
