"""The factor of safety of a slope."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import WATER_UNIT_WEIGHT, Array
from fragility.fem.collapse.limit_problem import LimitProblem
from fragility.fem.collapse.mechanisms import sliding_volume
from fragility.fem.collapse.model import SOIL, USUAL_REFINEMENT, Dilation, GradedCollapse, Strength
from fragility.fem.collapse.slope_mesh import THINNEST, run, slope_mesh
from fragility.fem.element import Elements
from fragility.fem.mesh import Indices, Mesh
from fragility.parts import NonNegative, Part, Positive, Range, Values, amended, draw_count, sliced
from fragility.variables.fields.cells import Cells

_VOLUME_GAP = 0.03
"""The gap at which a mechanism is clear enough to measure: a judgement."""


@dataclass(frozen=True)
class SlopeLayer(Part):
    """A level layer within a `Slope`. A property that it leaves out is as in the slope's own soil.

    Attributes:
        thickness: In m, above 0. It cannot be uncertain.
        top: Its depth in m below the crest. By default it is the base of the layer before, or 0 for the first layer.
        cohesion: c in kPa, 0 or more.
        tan_phi: The tangent of the friction angle, from 0 to 2.
        unit_weight: Bulk, in kN/m³, above 0.
    """

    group = "soil"

    thickness: Positive
    top: NonNegative = None
    cohesion: Strength = None
    tan_phi: Strength = None
    unit_weight: Positive = None


@dataclass(frozen=True)
class Slope(GradedCollapse):
    """The factor of safety of a slope by strength reduction: the F at which c / F and tan φ / F just let it slide.

    The soil's properties may each be a number, a distribution or a random field. The height, the angle and the depth
    ratio shape the mesh, so they cannot be uncertain.

    Attributes:
        height: From the toe to the crest, in m, above 0.
        angle: Of the face to the horizontal, from 1 to 90 degrees.
        unit_weight: Bulk, in kN/m³, above 0.
        cohesion: c in kPa, 0 or more.
        tan_phi: The tangent of the friction angle, from 0 to 2.
        depth_ratio: The depth of a firm base below the crest, over the height. From 1 to 20.
        layers: Level layers of other soil, from the top down. The slope's own soil fills whatever they do not.
        water_table: Its depth in m below the crest, 0 or more; None for dry ground. It is level, and follows the
            surface where the ground is lower.
        reservoir: Whether water stands against the slope, up to the level of the water table.
        refinement: 0.25 or more. 2 halves the elements' size. Without it, `auto` answers for the converged mesh.
        dilation: ψ in degrees, from 0 to 90. Where it is above φ it acts as φ. None for associated flow, ψ = φ.
    """

    label = "factor of safety"
    dimensions = ("height", "angle", "depth_ratio", "thickness", "top")

    height: Positive
    angle: Annotated[Any, Range(1.0, 90.0)]
    unit_weight: Positive
    cohesion: Strength = 0.0
    tan_phi: Strength = 0.0
    depth_ratio: Annotated[Any, Range(1.0, 20.0)] = 2.0
    layers: Sequence[SlopeLayer] = ()
    water_table: NonNegative = None
    reservoir: bool = False
    refinement: float = USUAL_REFINEMENT
    dilation: Dilation = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.layers, list | tuple) or not all(isinstance(x, SlopeLayer) for x in self.layers):
            raise InputError("layers must be a list of layers, such as [SlopeLayer(top=4, thickness=1, cohesion=10)].")
        if self.reservoir and self.water_table is None:
            raise InputError("a reservoir needs a water_table, which is the depth of its surface below the crest.")

    def cells(self, medians: Values) -> dict[str, Cells]:
        slope = self.bound(medians)
        mesh = slope._mesh()
        found = {}
        for name in SOIL:
            owners = slope._owners(name, mesh)
            for owner in np.unique(owners):
                found[f"layer{owner}.{name}" if owner else name] = mesh.cells(owners == owner)
        return found

    def observed(self, values: Values) -> tuple[Array, dict[str, Array]]:
        """Also the `sliding_volume` in m³/m. When only deciding, it is known just for draws below the threshold."""
        factors, volumes = np.full((2, draw_count(values)), np.nan)
        threshold = np.inf if self._threshold is None else self._threshold
        for outcome in self.outcomes(values, gap_if_below=_VOLUME_GAP):
            factors[outcome.draw] = outcome.answer
            if outcome.answer < threshold:
                volumes[outcome.draw] = sliding_volume(self._prepared.factored.body, outcome.mechanism)
        return factors, {"sliding_volume": volumes}

    def review(self, typical: Values) -> list[Doubt]:
        found = super().review(typical)
        cohesion = self.soil(sliced(typical, slice(1))).cohesion[0]
        cohesionless_above_toe = (cohesion[self.mesh.centres[:, 1] > 0] == 0).any()
        friction_is_field = any(name.endswith("tan_phi") and np.ndim(x) > 1 for name, x in typical.items())
        if cohesionless_above_toe and friction_is_field:
            message = (
                "With no cohesion, the slope fails by a tiny slip at the weakest spot of its face, so the answer "
                "depends on the mesh. Give a little cohesion to look for slides that matter."
            )
            found.append(Doubt("surface-slip", message))
        return found

    def deciding(self, threshold: float) -> Self:
        return amended(self, _threshold=threshold)

    def _spans(self) -> list[tuple[float, float]]:
        """The depths of each layer's top and base."""
        spans, base, deepest = [], 0.0, self.depth_ratio * self.height
        for number, layer in enumerate(self.layers, 1):
            top = base if layer.top is None else layer.top
            if top < base - 1e-9 * self.height:
                raise InputError(
                    f"layer {number} starts at {top:g} m, above the base of the one before. Lower its top."
                )
            base = top + layer.thickness
            if min(base, deepest) - top < THINNEST * self.height:
                raise InputError(
                    f"layer {number} has next to no thickness above the firm base, which is {deepest:g} m below the "
                    "crest. Thicken it, raise depth_ratio, or leave it out."
                )
            spans.append((top, base))
        return spans

    def _owners(self, name: str, mesh: Mesh) -> Indices:
        """For each element, the number of the layer that gives it this property, or 0 for the slope's own soil."""
        depth = self.height - mesh.centres[:, 1]
        owners = np.zeros(len(mesh), dtype=int)
        for number, (layer, (top, base)) in enumerate(zip(self.layers, self._spans(), strict=True), 1):
            if getattr(layer, name) is not None:
                owners[(top < depth) & (depth < base)] = number
        return owners

    def _property(self, name: str, mesh: Mesh) -> Array:
        owners = self._owners(name, mesh)
        if not owners.any():
            return super()._property(name, mesh)
        given = {n: np.atleast_2d(getattr([self, *self.layers][n], name)) for n in np.unique(owners)}
        values = np.empty((len(mesh), max(x.shape[1] for x in given.values())))
        for owner, x in given.items():
            values[owners == owner] = x
        return values

    def _mesh(self) -> Mesh:
        levels = [self.height - depth for span in self._spans() for depth in span]
        return slope_mesh(self.height, self.angle, self.depth_ratio, levels, self.refinement)

    def _limit_problem(self, mesh: Mesh) -> LimitProblem:
        fixed = mesh.boxed()
        # The face is free, even where it is the rightmost part of the mesh.
        fixed[..., 0] &= (mesh.x < 0) | (mesh.y == mesh.y.min()) | (mesh.centres[:, 1:] < 0)
        elements = Elements.of(mesh, fixed)
        # The live load pulls sideways, as in Sarma's method. Gravity would not do: it does no work on a mechanism in
        # sand.
        above_toe = np.where(elements.gauss_points[..., 1] > 0, 1.0, 0.0)
        return LimitProblem(elements, elements.body_forces((1.0, 0.0)) @ above_toe.ravel(), reduces_strength=True)

    def _dead_load(self, problem: LimitProblem, weight: Array) -> Array:
        if self.water_table is None:
            return weight
        elements = problem.elements
        x, y = elements.gauss_points.reshape(-1, 2).T[..., None]
        level = self.height - np.atleast_1d(self.water_table)
        if self.reservoir:
            # Still water only buoys the soil. Each Gauss point stands for the lower or upper half of its element.
            half = np.repeat(np.ptp(elements.mesh.y, axis=1), 4)[:, None] / 2
            middle = np.repeat(elements.mesh.centres[:, 1], 4)[:, None]
            bottom = np.where(y < middle, middle - half, middle)
            submerged = np.clip((level - bottom) / half, 0.0, 1.0)
            return weight - elements.body_forces() @ (WATER_UNIT_WEIGHT * submerged)
        surface = np.clip(-x / max(run(self.angle), 1e-9), 0.0, self.height)
        head = np.maximum(np.minimum(level, surface) - y, 0.0)
        return weight + elements.pore_forces() @ (WATER_UNIT_WEIGHT * head)
