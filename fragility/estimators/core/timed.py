"""A demand that stops running the model when the time is up."""

from calib.units import Array
from fragility.estimators.core.budget import Budget
from fragility.estimators.core.demand import Demand
from fragility.parts import Values
from fragility.problem import Problem

_FIRST_RUNS = 16


class OutOfTimeError(Exception):
    """A batch of model runs was asked for after the deadline."""


class TimedDemand(Demand):
    """A demand that raises `OutOfTimeError` in place of starting a batch after the budget's deadline.

    The first few runs are always made, so that there is something to report. Batches under way finish.

    Attributes:
        out_of_time: Whether a batch was refused.
    """

    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem)
        self._budget = budget
        self.out_of_time = False

    def counted(self, u: Array) -> tuple[Array, Array, dict[str, Array]]:
        self._check_time()
        return super().counted(u)

    def at(self, drawn: Values, count: int) -> Array:
        self._check_time()
        return super().at(drawn, count)

    def _check_time(self) -> None:
        if self.evaluations >= _FIRST_RUNS and self._budget.expired:
            self.out_of_time = True
            raise OutOfTimeError
