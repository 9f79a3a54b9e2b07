"""One problem on ever finer meshes, with the same realisations carried from each to the next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.problem import Problem

_FEWEST_IN_BATCH, _BATCHES = 16, 8
"""A fine mesh has few realisations, so its batches are small enough to share among the cores."""


@dataclass(frozen=True, eq=False)
class Realised:
    """Realisations on one mesh: the standard normal `u` (draw, variable), and their fields on the mesh before.

    `coarser` has each field's normal averages as (cell, draw), and is empty on the coarsest mesh.
    """

    u: Array
    coarser: dict[str, Array]

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(self.u[rows], {name: x[:, rows] for name, x in self.coarser.items()})


class Meshes:
    """The problem at each of its `refinements`, from the coarsest. A mesh is built when it is first needed."""

    def __init__(self, problem: Problem, refinements: tuple[float, ...]) -> None:
        self.refinements = refinements
        self.demands = [Demand(problem.refined(refinements[0]))]

    @property
    def evaluations(self) -> int:
        return sum(demand.evaluations for demand in self.demands)

    def build(self, level: int) -> None:
        """Raises an `InputError` if the mesh or its fields are too large."""
        if level == len(self.demands):
            coarser = self.demands[-1].problem
            self.demands.append(Demand(coarser.refined(self.refinements[level], after=coarser)))

    def carried(self, realised: Realised, level: int, rng: np.random.Generator) -> Realised:
        """Those of the mesh before `level`, on that one. Their fields gain new detail, and all else stays."""
        self.build(level)
        coarse, fine = self.demands[level - 1].problem, self.demands[level].joint
        averages = coarse.wiring.field_averages(coarse.joint.from_normal(realised.u) | realised.coarser)
        detail = rng.standard_normal((len(realised), fine.size - fine.scalars))
        return Realised(np.c_[realised.u[:, : fine.scalars], detail], averages)

    def run(self, realised: Realised, level: int) -> tuple[Array, dict[str, Array]]:
        """The demand of each, and what the model records of it."""
        demand = self.demands[level]
        size = min(_FEWEST_IN_BATCH * max(len(realised) // (_FEWEST_IN_BATCH * _BATCHES), 1), demand.batch)

        def batch(first: int) -> tuple[Array, dict[str, Array]]:
            some = realised[first : first + size]
            return demand.problem.observe(demand.joint.from_normal(some.u) | some.coarser, len(some))

        responses, records = zip(*demand.map(batch, range(0, len(realised), size)), strict=True)
        demand.evaluations += len(realised)
        joined = {name: np.concatenate([each[name] for each in records]) for name in records[0]}
        return demand.sign * np.concatenate(responses), joined
