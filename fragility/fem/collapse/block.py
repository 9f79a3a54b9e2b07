"""A block in unconfined compression."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from calib.errors import InputError
from fragility.fem.collapse.limit_problem import LimitProblem
from fragility.fem.collapse.model import Collapse, Dilation, Strength
from fragility.fem.memory import check_size
from fragility.fem.mesh import Mesh, grid, horizontal, vertical
from fragility.parts import Positive


@dataclass(frozen=True)
class Block(Collapse):
    """The stress in kPa that crushes a weightless block between smooth, rigid plates.

    For uniform soil it is 2 c tan(45° + φ/2), the Mohr–Coulomb strength with no confining stress. The cohesion and
    tan φ may each be a number, a distribution or a random field.

    Attributes:
        width: In m, above 0. It cannot be uncertain.
        height: In m, above 0. It cannot be uncertain.
        cohesion: c in kPa, 0 or more.
        tan_phi: The tangent of the friction angle, from 0 to 2.
        elements: How many there are across and up, each 2 or more.
        dilation: ψ in degrees, from 0 to 90. Where it is above φ it acts as φ. None for associated flow, ψ = φ.
    """

    label = "compressive strength"
    unit = "kPa"
    dimensions = ("width", "height")
    unit_weight = 0.0

    width: Positive
    height: Positive
    cohesion: Strength
    tan_phi: Strength = 0.0
    elements: Sequence[int] = (20, 20)
    dilation: Dilation = None

    def __post_init__(self) -> None:
        if np.shape(self.elements) != (2,) or not all(isinstance(n, Integral) and n >= 2 for n in self.elements):
            raise InputError("elements must be two whole numbers, across and up, each 2 or more, such as [20, 20].")

    def _mesh_setting(self) -> str:
        return f"elements = [{self.elements[0]}, {self.elements[1]}]"

    def _mesh(self) -> Mesh:
        across, up = self.elements
        check_size(float(across) * float(up), "Ask for fewer elements.")
        return Mesh.of(grid(np.linspace(0.0, self.width, across + 1), np.linspace(0.0, self.height, up + 1)))

    def _limit_problem(self, mesh: Mesh) -> LimitProblem:
        base = mesh.y == 0
        # One node of the base keeps the block from drifting sideways. It carries no force.
        anchor = base & (mesh.x == mesh.x[self.elements[0] // 2, 0])
        plate = vertical(mesh.y == self.height)
        return LimitProblem.of_rigid_body(mesh, horizontal(anchor) | vertical(base), plate, force=-self.width)
