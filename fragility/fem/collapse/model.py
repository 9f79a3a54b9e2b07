"""What the collapse models share."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self, TypeAlias

import numpy as np
from scipy import sparse

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import Array
from fragility.fem.collapse import mechanisms
from fragility.fem.collapse.convergence import WIDEST_GAP
from fragility.fem.collapse.limit_problem import FactoredProblem, LimitProblem, Realisations
from fragility.fem.collapse.pilot import WarmStart, tuned
from fragility.fem.collapse.solver import CollapseResult, Start, StoppingRule, solve
from fragility.fem.mesh import COARSEST, Mesh, is_refinement
from fragility.models.base import MeshSeries, Model
from fragility.parts import Default, Part, Range, Values, amended, draw_count, sliced
from fragility.variables.fields.cells import Cells

Strength: TypeAlias = Annotated[Any, Range(0.0, clip=True)]
"""A cohesion or tan φ. The negative tail of a normal distribution counts as no strength."""
Dilation: TypeAlias = Annotated[Any, Range(0.0, 90.0, clip=True)]
"""An angle of dilation in degrees. The negative tail of a normal distribution counts as no dilation."""

SOIL = ("cohesion", "tan_phi", "unit_weight")
LOWER_REFINEMENT = "Lower the refinement."
FIELD_TOLERANCE = 5e-3
"""The gap at which a realisation with random fields stops: well under the mesh's own error, of 2% to 4%."""
UNIFORM_TOLERANCE = 1e-3
"""Tighter, since without fields there are few variables, and methods take differences between runs."""
_CHUNK = 64
"""Draws whose strengths and loads are held in memory at once."""
_STEEPEST = 2.0
"""tan φ of 63°. More is taken for an angle given by mistake."""
_FINE = 2
"""The refinement from which the mesh's error on random ground is not warned of."""
_FINEST, _COARSEST_OF_SERIES = 3.2, 0.4
"""The ends of the meshes from which the converged one is extrapolated: about 10,000 elements, and 150."""


USUAL_REFINEMENT: float = Default(1.0)


@dataclass(frozen=True, eq=False)
class PreparedCollapse:
    """What all of a model's draws share.

    `gravity` (unknown, element) turns unit weights into nodal loads. `velocities` is the median soil's mechanism.
    """

    problem: LimitProblem
    factored: FactoredProblem
    warm_start: WarmStart
    gravity: sparse.csr_array
    tolerance: float
    velocities: Array


class Collapse(Part, Model):
    """Rigid-plastic Mohr–Coulomb soil in plane strain. Its flow is associated, unless it has a `dilation`.

    A subclass gives `_mesh`, `_mesh_setting` and `_limit_problem`. Its private methods are called on a copy that is
    bound to draws, in which the `dimensions` are plain numbers.
    """

    group = "soil"
    costly = True
    dimensions: ClassVar[tuple[str, ...]]
    """The last parts of the names of the inputs that shape the mesh."""
    feels_dilation: ClassVar[bool] = False
    """Whether the soil is so confined that its angle of dilation alters the collapse load much."""

    cohesion: Any
    tan_phi: Any
    unit_weight: Any
    dilation: Any
    _prepared: PreparedCollapse
    _threshold: float | None = None

    @abstractmethod
    def _mesh(self) -> Mesh:
        """The mesh, once `check_size` has allowed it."""

    @abstractmethod
    def _mesh_setting(self) -> str:
        """The key that sets how fine the mesh is, and its value, as a problem file has them."""

    @abstractmethod
    def _limit_problem(self, mesh: Mesh) -> LimitProblem:
        """The supports and the live load."""

    def _response_scale(self) -> Array | float:
        """The response over the solver's answer."""
        return 1.0

    def _property(self, name: str, mesh: Mesh) -> Array:
        """One of `SOIL`, as (element or 1, draw or 1)."""
        return np.atleast_2d(getattr(self, name))

    def _dead_load(self, problem: LimitProblem, weight: Array) -> Array:
        """All the nodal loads (unknown, draw or 1) that do not grow, given those from the soil's weight."""
        return weight

    def cells(self, medians: Values) -> dict[str, Cells]:
        cells = self.bound(medians)._mesh().cells()
        return {name: cells for name in SOIL if name in medians}

    def prepared(self, typical: Values) -> Self:
        self._check_inputs(typical)
        median = self.bound(sliced(typical, slice(1)))
        mesh = median._mesh()
        problem = median._limit_problem(mesh)
        to_gauss_points = sparse.kron(sparse.eye_array(len(mesh)), np.ones((4, 1)), format="csr")
        gravity = problem.elements.body_forces() @ to_gauss_points
        soil = median._soil(problem, gravity, 1)
        if not (soil.cohesion.any() or (soil.tan_phi.any() and soil.dead_load.any())):
            raise InputError("the soil has no strength. It needs cohesion, or tan_phi together with unit_weight.")
        factored, warm_start, mechanism = tuned(problem, soil)
        tolerance = FIELD_TOLERANCE if _has_fields(typical) else UNIFORM_TOLERANCE
        velocities = mechanisms.velocities(factored.body, mechanism)
        return amended(self, _prepared=PreparedCollapse(problem, factored, warm_start, gravity, tolerance, velocities))

    def review(self, typical: Values) -> list[Doubt]:
        if not any(name.endswith("tan_phi") and np.median(x) > 0 for name, x in typical.items()):
            return []
        if self.mesh_dependent:
            message = (
                "Where soil dilates less than its friction angle, collapse depends on the mesh, and a finer one is "
                f"usually weaker. This answer is for {len(self.mesh):,} elements ({self._mesh_setting()})."
            )
            return [Doubt("mesh-dependent", message)]
        if self.feels_dilation:
            message = (
                "The soil is taken to dilate fully (ψ = φ). If it does not, the answer may be 25% on the unsafe "
                "side. Give its angle of dilation in degrees, such as dilation = 0."
            )
            return [Doubt("full-dilation", message)]
        return []

    def __call__(self, values: Values) -> Array:
        response = np.empty(draw_count(values))
        for outcome in self.outcomes(values):
            response[outcome.draw] = outcome.answer
        return response

    @property
    def step(self) -> float:  # type: ignore[override]
        """Longer with a `dilation`, where the mean of an oscillating load scatters by about 1%."""
        return 0.05 if self.dilation is None else 0.5

    @property
    def mesh(self) -> Mesh:
        """The prepared model's mesh."""
        return self._prepared.problem.elements.mesh

    @property
    def mesh_dependent(self) -> bool:
        """Whether the answer belongs to its mesh and must not be extrapolated to a finer one, as with a `dilation`."""
        return self.dilation is not None

    def soil(self, values: Values) -> Realisations:
        """Each element's `cohesion` in kPa and `tan_phi`, and the nodal `dead_load` in kN/m, with a row for each draw.

        Args:
            values: Draws of the prepared model's inputs, by name, such as a problem's `typical`.
        """
        return self.bound(values)._soil(self._prepared.problem, self._prepared.gravity, draw_count(values))

    def outcomes(self, values: Values, gap_if_below: float = WIDEST_GAP) -> Iterator[CollapseResult]:
        """The draws as they finish, each with its response as the answer. `gap_if_below` is the `StoppingRule`'s."""
        with np.errstate(all="ignore"):
            scales = np.broadcast_to(self.bound(values)._response_scale(), (draw_count(values),))
            thresholds = None if self._threshold is None else self._threshold / scales
        rule = StoppingRule(self._prepared.tolerance, gap_if_below, associated=self.dilation is None)
        for outcome in solve(self._prepared.factored, self._starts(values), rule, thresholds):
            yield outcome._replace(answer=outcome.answer * scales[outcome.draw])

    def velocities(self, outcome: CollapseResult) -> Array:
        """The mechanism, as (element, 8, 2), over the typical speed of the soil that moves."""
        return mechanisms.velocities(self._prepared.factored.body, outcome.mechanism)

    def _check_inputs(self, typical: Values) -> None:
        for name, value in typical.items():
            if name.rpartition(".")[2] in self.dimensions and np.ndim(value):
                raise InputError(
                    f"{name} is uncertain, but it shapes the mesh, which all draws share. Give a number, and use a "
                    "sweep to try other values."
                )
            if name.endswith("tan_phi") and (tan := np.median(value)) > _STEEPEST:
                raise InputError(f"{name} is {tan:.3g}, which is no soil's. Give the tangent: 0.577 for 30°.")

    def _starts(self, values: Values) -> Iterator[Start]:
        for first in range(0, draw_count(values), _CHUNK):
            chunk = sliced(values, slice(first, first + _CHUNK))
            starts = self._prepared.warm_start.starts(self.soil(chunk), self._prepared.problem.reduces_strength)
            if self.dilation is None:
                yield from starts
            else:
                tangents = np.broadcast_to(np.tan(np.radians(chunk["dilation"])), (draw_count(chunk),))
                yield from (start._replace(tan_dilation=tan) for start, tan in zip(starts, tangents, strict=True))

    def _soil(self, problem: LimitProblem, gravity: sparse.csr_array, count: int) -> Realisations:
        mesh = problem.elements.mesh
        cohesion, tan_phi, unit_weight = (self._property(name, mesh) for name in SOIL)
        weight = gravity @ np.broadcast_to(unit_weight, (len(mesh), unit_weight.shape[1]))
        return Realisations(
            np.broadcast_to(cohesion.T, (count, len(mesh))),
            np.broadcast_to(tan_phi.T, (count, len(mesh))),
            np.broadcast_to(self._dead_load(problem, weight).T, (count, len(weight))),
        )


class GradedCollapse(Collapse):
    """A collapse model on a graded mesh, whose elements' sizes are divided by its `refinement`."""

    refinement: float

    def __post_init__(self) -> None:
        if not is_refinement(self.refinement):
            raise InputError(
                f"refinement is {self.refinement!r}, but must be a number, {COARSEST} or more. 2 halves the elements."
            )

    def meshes(self) -> MeshSeries:
        converges = isinstance(self.refinement, Default) and not self.mesh_dependent
        refinements = [_FINEST if converges else float(self.refinement)]
        while refinements[0] / 2 >= _COARSEST_OF_SERIES:
            refinements.insert(0, refinements[0] / 2)
        return MeshSeries(tuple(refinements), converges)

    def refined(self, refinement: float) -> Self:
        return amended(self, refinement=refinement)

    def review(self, typical: Values) -> list[Doubt]:
        found = super().review(typical)
        if self.refinement < _FINE and _has_fields(typical) and not self.mesh_dependent:
            message = (
                "A mesh this coarse overstates the strength of random ground, by about 5% at the default, so pf is too "
                "low. The method auto, with no refinement given, corrects for that."
            )
            found.append(Doubt("coarse-mesh", message))
        return found

    def _mesh_setting(self) -> str:
        return f"refinement = {self.refinement}"

    def _boundary_doubts(self, consequence: str) -> list[Doubt]:
        """A doubt if the median soil's mechanism reaches the side of the mesh. `consequence` ends its message."""
        if not mechanisms.reaches_side(self.mesh, self._prepared.velocities):
            return []
        return [Doubt("mechanism-at-boundary", f"The friction is so high that the mechanism reaches {consequence}.")]


def _has_fields(values: Values) -> bool:
    return any(np.ndim(x) > 1 for x in values.values())
