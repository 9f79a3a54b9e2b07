"""Choose the moduli D, and where realisations start, by two short runs on the median soil.

The iteration is quickest where an element's modulus is in proportion to its stress over its strain rate. The first run
finds the stresses, and the second the penalty that suits the new moduli. The constants are judgements about speed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from calib.units import Array
from fragility.fem.collapse.kernel import PENALTY, REDUCTION, Body
from fragility.fem.collapse.limit_problem import FactoredProblem, LimitProblem, Realisations
from fragility.fem.collapse.solver import NO_STRENGTH, LaneSolver, Start

# Poisson's ratio: nearly incompressible like the flow of clay, or soft enough for sand to dilate.
_POISSON_CLAY, _POISSON_SAND = 0.47, 0.375
_ROUNDS = 14
"""In each run."""
_OLDEST = 4
"""A run's count of rounds is held at this, so that changes of penalty do not die away. Its start may be far out."""
_LEAST_STRENGTH = 0.03
"""This share of the mean strength is added to each element's, so that none is without stiffness."""
_LEAST_PENALTY = 0.15
"""Of the first penalty. On a fine mesh a slope's pilot ends far below it, and draws that start there overshoot in F."""


@dataclass(frozen=True, eq=False)
class WarmStart:
    """The median soil near collapse: its elements' mean `pressure`, their total `strength`, and its δ and F."""

    pressure: Array
    strength: float
    penalty: float
    reduction: float

    @classmethod
    def of(cls, median: Realisations, pressure: Array, penalty: float, reduction: float) -> Self:
        return cls(pressure, float(_strengths(median, pressure).sum()), penalty, reduction)

    def starts(self, soil: Realisations, reduces_strength: bool) -> Iterator[Start]:
        """Each draw starts as the median soil would if it were scaled to the draw's total strength."""
        if (cohesionless := soil.cohesion == 0).any():
            # Soil with no strength at all has no one mechanism, so it gets a trace of cohesion.
            weightless = ~soil.dead_load.any(axis=1, keepdims=True)
            strengthless = cohesionless & ((soil.tan_phi == 0) | weightless)
            trace = NO_STRENGTH * self.strength / len(self.pressure)
            soil = soil._replace(cohesion=np.where(strengthless, trace, soil.cohesion))
        ratios = np.maximum(_strengths(soil, self.pressure).sum(axis=1) / self.strength, NO_STRENGTH)
        for cohesion, tan_phi, dead_load, ratio in zip(*soil, ratios, strict=True):
            if reduces_strength:
                yield Start(cohesion, tan_phi, dead_load, self.penalty, self.reduction * ratio, self.pressure)
            else:
                yield Start(cohesion, tan_phi, dead_load, self.penalty * ratio, 1.0, self.pressure * ratio)


def tuned(problem: LimitProblem, median: Realisations) -> tuple[FactoredProblem, WarmStart, np.ndarray]:
    """The factored problem, its warm start, and the median soil's rough mechanism in the kernel's order."""
    elements = problem.elements
    unit_weight = np.abs(median.dead_load.sum()) / elements.weights.sum()
    overburden = unit_weight * elements.mesh.cells().depth

    radius = _radius(median, overburden, reduction=1.0)
    factored = _factored(problem, median, radius)
    start = WarmStart.of(median, overburden, _first_penalty(factored.body, radius), reduction=1.0)
    start, _ = _run(factored, median, start)

    radius = _radius(median, start.pressure, start.reduction)
    factored = _factored(problem, median, radius)
    start, mechanism = _run(factored, median, start)
    if problem.reduces_strength:
        start = replace(start, penalty=max(start.penalty, _LEAST_PENALTY * _first_penalty(factored.body, radius)))
    return factored, start, mechanism


def _strengths(soil: Realisations, pressure: Array) -> Array:
    """c + p tan φ, as (draw, element). It is contiguous, so that a draw's sum is the same in any batch."""
    return np.ascontiguousarray(soil.cohesion + soil.tan_phi * pressure)


def _radius(median: Realisations, pressure: Array, reduction: float) -> Array:
    """Each element's radius of Mohr's circle at yield: c cos φ + p sin φ, for the reduced strength."""
    return _strengths(median, pressure)[0] / np.hypot(reduction, median.tan_phi[0])


def _factored(problem: LimitProblem, median: Realisations, radius: Array) -> FactoredProblem:
    relative = radius / radius.mean() + _LEAST_STRENGTH
    if problem.reduces_strength:
        # A slope is free to fail wherever it is weakest, so there the strain rate is greatest too.
        relative = relative**2
    poisson = _POISSON_SAND if median.tan_phi.any() else _POISSON_CLAY
    return FactoredProblem.of(problem, problem.relative_stiffness * radius.mean() * relative, poisson)


def _first_penalty(body: Body, radius: Array) -> float:
    """The δ whose elastic energy, δ² / f·K⁻¹f, is that of all the soil at yield, ∫ R² / G dA."""
    return float(np.sqrt(body.compliance * body.weights.sum(axis=1) @ (radius**2 / body.shear)))


def _run(problem: FactoredProblem, median: Realisations, start: WarmStart) -> tuple[WarmStart, np.ndarray]:
    """A better start, and the mechanism so far."""
    lanes = LaneSolver(problem)
    lanes.fill(0, next(start.starts(median, problem.reduces_strength)))
    for _ in range(_ROUNDS):
        lanes.advance()
        lanes.rounds[:] = np.minimum(lanes.rounds, _OLDEST)
    state = lanes.state
    mean_stress = state.stress[::3, 0].reshape(-1, 4).mean(axis=1, dtype=float)
    penalty, reduction = map(float, state.parameters[[PENALTY, REDUCTION], 0])
    return WarmStart.of(median, np.maximum(-mean_stress, 0.0), penalty, reduction), state.mechanism[:, 0].copy()
