"""Tell a response that varies from one that is constant but for rounding error."""

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.problem import Problem

ONLY_ROUNDING = Doubt(
    "only-rounding", "the response varies only by rounding error; check that it depends on the variables"
)

# Judgements.
_ROUNDING = 256 * np.finfo(float).eps  # Of the response: what a long calculation may gather.
_SUSPECT = 1e-9  # Of the response, or of 1 if that is more: what may be left where large terms cancel.
_POINTS, _NUDGE = 32, 1e-7  # The nudge is in sd.
_ROUGH_SHARE = 0.1  # Of the spread. A nudge moves a true response by next to none of it, and rounding by about all.


class SeenRange:
    """The least and the greatest of the responses to a problem so far."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._least, self._greatest = problem, np.inf, -np.inf

    def add(self, responses: Array) -> None:
        """Take in a batch. What is undefined is left out."""
        self._least = float(np.fmin.reduce(responses, initial=self._least))
        self._greatest = float(np.fmax.reduce(responses, initial=self._greatest))

    @property
    def constant(self) -> bool:
        """Whether all were the same."""
        return self._least == self._greatest

    def only_rounding(self) -> bool:
        """Whether they differ, but only by rounding error. A very narrow range takes a few model runs to judge."""
        width, size = self._greatest - self._least, max(abs(self._least), abs(self._greatest))
        if not 0 < width < _SUSPECT * max(size, 1.0):
            return False
        return bool(width <= _ROUNDING * size) or (not self._problem.model.costly and self._rough())

    def _rough(self) -> bool:
        problem = self._problem
        u = np.random.default_rng(0).standard_normal((_POINTS, problem.joint.size))
        with np.errstate(all="ignore"):
            here, nudged = (problem.respond(problem.joint.from_normal(at), _POINTS) for at in (u, u + _NUDGE))
            return bool(np.std(nudged - here) > _ROUGH_SHARE * np.std(here))
