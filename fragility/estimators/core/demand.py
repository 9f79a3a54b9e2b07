"""A problem as estimators see it: a function of standard normal space that fails where it exceeds a level."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from threading import Lock
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import Array
from fragility.estimators.core.result import assembled
from fragility.estimators.core.rounding import ONLY_ROUNDING, SeenRange
from fragility.parts import Values
from fragility.problem import Problem

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Small enough for a batch to stay in the cache, large enough to hide the cost of a call.
_BATCH_NUMBERS = 2**19
_BATCH_LIMITS = (256, 2**14)
_LABORIOUS_BATCH = 512  # A few thousand samples keep every core busy. Larger arrays cost a third more in page faults.
_COSTLY_BATCH = 256  # Little is lost if a long run is interrupted.
_INDICES = ("importance", "share", "group_share", "sensitivity")


class Demand:
    """A problem as a method sees it: a function of independent standard normal variables, which counts its runs.

    The demand is the model's response, with its sign changed for a `below` limit. So failure is always
    `demand(u) > level`. Where the model is undefined, the demand is NaN.

    Args:
        problem: The problem that the method was given.

    Attributes:
        size: The number of standard normal variables; 0 if nothing is uncertain.
        levels: For each of the problem's thresholds, the demand above which it fails.
        sign: 1 for an `above` limit and −1 for a `below` one. The response is `sign * demand`.
        evaluations: The number of model runs so far.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.joint = problem.joint
        self.size = problem.joint.size
        self.sign = 1.0 if problem.side == "above" else -1.0
        self.levels = self.sign * problem.thresholds
        numbers = _BATCH_NUMBERS * problem.model.batch_scale
        self.batch = int(np.clip(2 ** np.floor(np.log2(numbers / max(self.size, 1))), *_BATCH_LIMITS))
        if problem.model.laborious:
            self.batch = _LABORIOUS_BATCH
        if problem.model.costly:
            self.batch = _COSTLY_BATCH
        self.batch = int(min(self.batch, problem.wiring.most_draws))
        self.evaluations = 0
        self.seen = SeenRange(problem)
        self._counting = Lock()

    def __call__(self, u: Array) -> Array:
        """The demand at points of standard normal space. A posterior enters through the smooth fit to its draws.

        Args:
            u: Any number of points, of shape (..., `size`). The result has the shape (...).
        """
        points = u.reshape(int(np.prod(u.shape[:-1])), self.size)
        values = np.empty(len(points))
        starts = range(0, len(points), self.batch)

        def one(start: int) -> Array:
            batch = points[start : start + self.batch]
            return self.at(self.joint.from_normal(batch), len(batch))

        model = self.problem.model
        each = self.map if len(starts) > 1 and (model.costly or model.laborious) else map
        for start, found in zip(starts, each(one, starts), strict=True):
            values[start : start + self.batch] = found
        return values.reshape(u.shape[:-1])

    def sampled(self, u: Array) -> tuple[Array, Array]:
        """The demand for random points, with a posterior's real draws in place of the smooth fit to them.

        Args:
            u: One batch of independent standard normal draws, of shape (point, `size`).

        Returns:
            The points, moved to where those real draws lie, and the demand there.
        """
        u, drawn = self.joint.draws(u)
        return u, self.at(drawn, len(u))

    @cached_property
    def deciding(self) -> Problem | None:
        """The quicker problem that `counted` uses, if there is one. Its values then say nothing of the mean or sd."""
        return self.problem.deciding()

    def counted(self, u: Array) -> tuple[Array, Array, dict[str, Array]]:
        """As `sampled`, for a method that only counts failures; also what the model records of each draw."""
        u, drawn = self.joint.draws(u)
        with self._counting:
            self.evaluations += len(u)
        response, records = (self.deciding or self.problem).observe(drawn, len(u))
        if not self.deciding:
            with self._counting:
                self.seen.add(response)
        return u, self.sign * response, records

    def at(self, drawn: Values, count: int) -> Array:
        """The demand for `count` values of the variables themselves."""
        with self._counting:
            self.evaluations += count
        response = self.problem.respond(drawn, count)
        with self._counting:
            self.seen.add(response)
        return self.sign * response

    def gradient(self, u: Array, values: Array) -> Array:
        """The demand's gradient at each point, by forward differences with the model's own step.

        Args:
            u: Points, of shape (point, `size`).
            values: The demand at those points.
        """
        step = self.problem.model.step
        offsets, gradients = step * np.eye(self.size), np.empty_like(u)
        together = max(1, self.batch // max(self.size, 1))
        for start in range(0, len(u), together):
            rows = slice(start, start + together)
            with np.errstate(invalid="ignore"):
                gradients[rows] = (self(u[rows, None] + offsets) - values[rows, None]) / step
        return gradients

    def result(
        self,
        reasons: Sequence[Sequence[Doubt | str]] | None = None,
        *,
        pf: ArrayLike | None = None,
        beta: ArrayLike | None = None,
        **fields: Any,
    ) -> xr.Dataset:
        """The dataset that a method returns. Give `pf`, `beta` or both; one follows from the other by pf = Φ(−β).

        If the responses so far differ only by rounding error, the result is flagged and ranks no variable.

        Args:
            reasons: For each threshold, a list of the reasons to doubt the answer. It is reliable where that is empty.
            pf: The probability of failure at each threshold, from 0 to 1, or NaN.
            beta: The reliability index at each threshold.
            **fields: Further results, such as `pf_se`. Each is a number, an array over the thresholds, or a pair
                `(dimensions, values)` as xarray takes it.
        """
        if beta is not None:
            beta = np.asarray(beta, dtype=float)
            pf = special.ndtr(-beta) if pf is None else pf
        pf = np.asarray(pf, dtype=float)
        reasons = [[] for _ in self.levels] if reasons is None else reasons
        if pf.shape != self.levels.shape or len(reasons) != len(pf) or any(isinstance(x, str) for x in reasons):
            raise InputError(
                f"a result needs pf or beta, and a list of any reasons, for each of the {len(self.levels)} thresholds."
            )
        beta = -special.ndtri(pf) if beta is None else beta
        doubts = [[Doubt.of(reason) for reason in found] for found in reasons]
        if rounding := self.seen.only_rounding():
            doubts = [[ONLY_ROUNDING] for _ in doubts]
        dataset = assembled(self.problem, pf, beta, doubts, fields | {"evaluations": self.evaluations})
        if rounding or self.seen.constant:
            return dataset.assign({name: dataset[name] * np.nan for name in _INDICES if name in dataset})
        return dataset

    def map(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Generator[_Result, None, None]:
        """`work` on each item, in order, on all cores if the model allows. Only a few results wait at a time."""
        workers = self.problem.executor.workers(self.problem.model)
        if workers == 1:
            yield from map(work, items)
            return
        pool = ThreadPoolExecutor(workers)
        try:
            waiting: deque[Future[_Result]] = deque()
            for item in items:
                waiting.append(pool.submit(work, item))
                if len(waiting) > 2 * workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            # On an interruption, batches under way finish and are kept, and those that have not begun are dropped.
            pool.shutdown(cancel_futures=True)
