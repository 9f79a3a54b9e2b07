"""The load steps of many tests, end to end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from calib.records.specimens import Specimen
from calib.units import Array


def first_loading(specimen: Specimen) -> Specimen:
    """The test with only the readings of its loading envelope."""
    kept = specimen.envelope
    cv, c_alpha = (None if values is None else values[kept] for values in (specimen.cv, specimen.c_alpha))
    return replace(specimen, stress=specimen.stress[kept], void_ratio=specimen.void_ratio[kept], cv=cv, c_alpha=c_alpha)


@dataclass(frozen=True, eq=False)
class Steps:
    """Every reading but each test's first, which is its given initial state. Arrays have one entry for each.

    Attributes:
        starts: The steps of test k are `starts[k]:starts[k + 1]`.
        owner: The number of the test.
        place: The number of the step within its test, from 0.
        initial: The test's first stress, in kPa.
        before: The stress before the step.
        stress: The stress after it.
        greatest: The greatest stress so far, that one included.
        e0: The test's first void ratio.
        ff: Its fines fraction, or NaN.
        previous: The void ratio that was measured before the step.
        measured: That measured after it.
    """

    starts: np.ndarray
    owner: np.ndarray
    place: np.ndarray
    initial: Array
    before: Array
    stress: Array
    greatest: Array
    e0: Array
    ff: Array
    previous: Array
    measured: Array

    @classmethod
    def of(cls, tests: Sequence[Specimen]) -> Self:
        counts = [len(test.stress) - 1 for test in tests]
        starts, owner = np.cumsum([0, *counts]), np.repeat(np.arange(len(tests)), counts)
        stress = [np.asarray(test.stress, dtype=float) for test in tests]
        void_ratio = [np.asarray(test.void_ratio, dtype=float) for test in tests]
        return cls(
            starts,
            owner,
            place=np.arange(starts[-1]) - starts[owner],
            initial=np.array([each[0] for each in stress])[owner],
            before=np.concatenate([each[:-1] for each in stress]),
            stress=np.concatenate([each[1:] for each in stress]),
            greatest=np.concatenate([np.maximum.accumulate(each)[1:] for each in stress]),
            e0=np.array([each[0] for each in void_ratio])[owner],
            ff=np.array([test.ff for test in tests], dtype=float)[owner],
            previous=np.concatenate([each[:-1] for each in void_ratio]),
            measured=np.concatenate([each[1:] for each in void_ratio]),
        )

    def increments(self, totals: Any) -> Any:
        """The change in each step of something that is 0 at each test's first reading. Steps are on the last axis."""
        return totals - totals[..., np.arange(len(self.owner)) - 1] * np.sign(self.place)

    def totals(self, increments: Any) -> Any:
        """The reverse of `increments`: running sums that start again with each test."""
        running = increments.cumsum(axis=-1)
        return running - (running - increments)[..., self.starts[self.owner]]
