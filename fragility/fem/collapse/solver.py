"""Iterate realisations to collapse, giving each lane the next one as soon as its own is decided."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.units import Array
from fragility.fem.collapse import backend
from fragility.fem.collapse.averaging import RunningMean
from fragility.fem.collapse.convergence import WIDEST_GAP, Convergence
from fragility.fem.collapse.kernel import PENALTY, PENALTY_CHANGE, REDUCTION, TAN_DILATION, LaneState
from fragility.fem.collapse.lanes import LANES
from fragility.fem.collapse.limit_problem import FactoredProblem
from fragility.fem.mesh import Mask

# These are judgements, each of which trades accuracy for time.
ROUND = 8
"""Iterations between two checks of convergence."""
MOST_ITERATIONS = 5000
"""In one attempt. A realisation that fails two is undecided: it is never called safe or failed on that ground."""
_DAMPING, _DAMPING_DECAY = 0.3, 6
"""After a restart, F takes the share min(0.3, 6 / rounds) of its Newton step, so that it cannot cycle."""
_LEAST_PENALTY = 0.01
"""After a restart, δ stays above this share of its first value. The fall of a small spot would drive it to nothing."""
_SLOW = 500
"""Iterations after which the tolerance widens, with their square, up to `_LOOSEST_TOLERANCE`."""
_LOOSEST_TOLERANCE = 0.01
"""For realisations that converge slowly. In sand, a slope's mechanism thins out without end."""
_LOOSEST_OSCILLATING = 0.05
"""The same where flow is not associated. At high friction such a load oscillates by 5% to 10%."""
_MARGIN = 2.0
"""How many estimated errors must lie between an answer and a threshold for its side to count as known."""
NO_STRENGTH = 1e-3
"""A factor of safety, or a share of the median soil's strength, that is as good as nil."""

_IDLE = -1
"""In place of a draw's number, for a lane that has none."""


@dataclass(frozen=True)
class StoppingRule:
    """Stop at a gap of `tolerance`, or sooner if only the answer's side of a threshold is wanted and that is known.

    An answer below its threshold must still reach `gap_if_below`, so that its mechanism can be measured.
    """

    tolerance: float
    gap_if_below: float = WIDEST_GAP
    associated: bool = True

    def tolerance_after(self, iterations: Array) -> Array:
        loosest = max(self.tolerance, _LOOSEST_TOLERANCE if self.associated else _LOOSEST_OSCILLATING)
        return np.clip(self.tolerance * (iterations / _SLOW) ** 2, self.tolerance, loosest)

    def side_is_known(self, now: Convergence, thresholds: Array) -> Mask:
        clear = np.abs(now.answer - thresholds) > _MARGIN * now.gap * now.sensitivity
        return clear & (now.gap < np.where(now.answer < thresholds, self.gap_if_below, WIDEST_GAP))


class Start(NamedTuple):
    """One realisation, with its first penalty δ and strength reduction F.

    `pressure` is a first guess of each element's mean stress. It and `tan_dilation` are unused if flow is associated.
    """

    cohesion: Array
    tan_phi: Array
    dead_load: Array
    penalty: float
    reduction: float
    pressure: Array
    tan_dilation: float = np.inf


class CollapseResult(NamedTuple):
    """A finished realisation. `mechanism` is a view in the kernel's order, valid until the next result."""

    draw: int
    answer: float
    iterations: int
    mechanism: np.ndarray


class LaneSolver:
    """The kernel's state, the `rounds` of each lane's present attempt, and whether the lane was `restarted`."""

    def __init__(self, problem: FactoredProblem, associated: bool = True) -> None:
        self.problem, self.associated = problem, associated
        self.state = LaneState.blank(problem.body, associated)
        self.state.parameters[REDUCTION] = 1.0
        self.rounds = np.zeros(LANES, dtype=int)
        self.restarted = np.zeros(LANES, dtype=bool)
        self._least_penalty = np.zeros(LANES, dtype=np.float32)
        self._starts: dict[int, Start] = {}
        self._advance = backend.fastest(problem.body, problem.factor)

    def fill(self, lane: int, start: Start) -> None:
        state = self.state
        state.cohesion[:, lane], state.tan_phi[:, lane] = start.cohesion, start.tan_phi
        state.dead_load[:, lane][self.problem.rows] = start.dead_load
        state.stress[:, lane] = state.mechanism[:, lane] = state.hourglass_strain[:, lane] = 0.0
        state.parameters[[PENALTY, PENALTY_CHANGE, REDUCTION], lane] = start.penalty, 1.0, start.reduction
        if not self.associated:
            state.lagged_mean[:, lane] = -np.repeat(start.pressure, 4)
            state.parameters[TAN_DILATION, lane] = start.tan_dilation
        self.rounds[lane] = self._least_penalty[lane] = 0
        self.restarted[lane], self._starts[lane] = False, start

    def restart(self, lane: int) -> None:
        """Begin the lane's realisation again, with a larger penalty and a damped F.

        Where two mechanisms compete, such as a deep slide and the fall of a weak spot on the face, each full Newton
        step for one can overshoot the other's F, and the iteration cycles between them.
        """
        start = self._starts[lane]
        self.fill(lane, start)
        self.restarted[lane], self._least_penalty[lane] = True, _LEAST_PENALTY * start.penalty

    def advance(self) -> Convergence:
        """Run one round, and set δ and F for the next."""
        problem, parameters = self.problem, self.state.parameters
        self._advance(problem.body, problem.factor, self.state, ROUND)
        self.rounds += 1
        with np.errstate(all="ignore"):
            damping = np.where(self.restarted, np.minimum(_DAMPING, _DAMPING_DECAY / self.rounds), 1.0)
            now = Convergence.of(self.state, problem.reduces_strength, damping)
            parameters[PENALTY_CHANGE] = now.penalty_change(self.rounds, self.restarted)
            parameters[PENALTY] = np.maximum(parameters[PENALTY] * parameters[PENALTY_CHANGE], self._least_penalty)
            if problem.reduces_strength:
                parameters[REDUCTION] = now.answer
        return now


def solve(
    problem: FactoredProblem, starts: Iterable[Start], rule: StoppingRule, thresholds: Array | None = None
) -> Iterator[CollapseResult]:
    """Each draw's load multiplier or factor of safety, in the order of finishing; NaN if undecided.

    With `thresholds`, one for each draw, an answer is right only about its side of its threshold.
    """
    lanes, waiting = LaneSolver(problem, rule.associated), enumerate(starts)
    mean = None if rule.associated else RunningMean(MOST_ITERATIONS // ROUND + 1)
    draws, spent = np.full(LANES, _IDLE), np.zeros(LANES, dtype=int)
    last_answer, last_excess = np.zeros((2, LANES))
    while True:
        for lane, (draw, start) in zip(np.flatnonzero(draws == _IDLE).tolist(), waiting, strict=False):
            lanes.fill(lane, start)
            draws[lane], spent[lane], last_answer[lane], last_excess[lane] = draw, 0, 0.0, np.inf
        if (draws == _IDLE).all():
            return
        lanes.rounds[draws == _IDLE] = 0  # Idle lanes run too, and must not count past the cap.
        now = lanes.advance()
        iterations = lanes.rounds * ROUND
        spent += ROUND
        with np.errstate(all="ignore"):
            if mean is not None:
                now = mean.surer(now, lanes.rounds)
            excess = now.gap / rule.tolerance_after(iterations)
            decided = excess <= 1
            # Interpolate back to where the gap met the tolerance. The answer is then continuous in the inputs, even
            # where they change the number of rounds, as finite differences need.
            back = np.where(decided, (1 - excess) / (last_excess - excess), 0.0)
            answers = now.answer + back * (last_answer - now.answer)
            if thresholds is not None:
                decided |= rule.side_is_known(now, thresholds[draws])
        if problem.reduces_strength:
            nil = now.answer < NO_STRENGTH
            answers[nil], decided[nil] = 0.0, True
        diverged = ~np.isfinite(now.answer + lanes.state.parameters[PENALTY])
        answers[~decided] = np.nan
        finished = (decided | diverged | (iterations >= MOST_ITERATIONS)) & (draws != _IDLE)
        last_answer, last_excess = now.answer, excess
        for lane in np.flatnonzero(finished).tolist():
            if decided[lane] or lanes.restarted[lane]:
                yield CollapseResult(draws[lane], answers[lane], spent[lane], lanes.state.mechanism[:, lane])
                draws[lane] = _IDLE
            else:
                lanes.restart(lane)
                last_answer[lane], last_excess[lane] = 0.0, np.inf
