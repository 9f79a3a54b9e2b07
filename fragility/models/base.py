"""What a model is."""

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.parts import Input, Values
from fragility.variables.correlation import Correlation
from fragility.variables.fields.cells import Cells


class MeshSeries(NamedTuple):
    """Meshes for a multilevel method: `refinements` that each double the last, from the coarsest.

    The answer that is wanted is that of the last, unless the model `converges`, when it is that of their limit.
    """

    refinements: tuple[float, ...]
    converges: bool


class Model(ABC):
    """A vectorised function from named inputs to a response."""

    label: ClassVar[str] = "response"
    unit: ClassVar[str] = ""
    thread_safe: ClassVar[bool] = True
    """Whether several batches may run at once, in threads."""
    costly: ClassVar[bool] = False
    """Whether a run takes milliseconds or more, so that methods should spend few."""
    revision: ClassVar[int] = 1
    """Raised when a change alters the responses, so that checkpoints made before it are not reused."""
    step: ClassVar[float] = 1e-4
    """The finite-difference step, in standard deviations, that the response's precision allows."""

    @property
    def batch_scale(self) -> int:
        """How many times the usual number of draws a batch should have. A model of many small steps wants more."""
        return 1

    @property
    def laborious(self) -> bool:
        """Whether a run takes some tenths of a millisecond: too long for millions, though not `costly`."""
        return False

    @abstractmethod
    def inputs(self) -> dict[str, Input]:
        """What fills each input, by name."""

    @abstractmethod
    def __call__(self, values: Values) -> Array:
        """The response for each draw of the inputs; NaN where it is undefined."""

    def correlations(self) -> list[Correlation]:
        """Correlations that the model's own inputs have by their nature."""
        return []

    def cells(self, medians: Values) -> dict[str, Cells]:
        """The inputs that may be random fields, and their cells. A field's values have the shape (cell, draw)."""
        return {}

    def observed(self, values: Values) -> tuple[Array, dict[str, Array]]:
        """The response, and by name anything else worth recording of each draw, such as a sliding volume."""
        return self(values), {}

    def deciding(self, threshold: float) -> "Model | None":
        """A quicker model, if there is one, that tells only on which side of `threshold` the response lies."""
        return None

    def meshes(self) -> MeshSeries | None:
        """Those on which it can run, if it has a mesh that `refined` changes."""
        return None

    def refined(self, refinement: float) -> "Model":
        """The model on one of its `meshes`, not yet prepared."""
        return self

    def prepared(self, typical: Values) -> "Model":
        """The model made ready, as with a mesh, for inputs like `typical`, whose first draw is the median.

        It raises an `InputError` if the model is impossible at the medians.
        """
        return self

    def review(self, typical: Values) -> Sequence[Doubt | str]:
        """Reasons to doubt the model at inputs like `typical`, whose first draw is the median."""
        return []

    def review_limits(self, typical: Values, limits: Array) -> Sequence[Doubt]:
        """Reasons to doubt that the response can reach these limits at all."""
        return []

    def impractical(self, typical: Values, chosen: Container[str]) -> list[str]:
        """Why nobody would build to the `chosen` inputs, at the medians of `typical`. Each is a clause."""
        return []


def at_median(value: Any) -> float:
    """The first of some typical draws, which is the one with every variable at its median."""
    return float(np.ravel(value)[0])


def medians(typical: Values) -> dict[str, float]:
    """The median of each input, from its typical draws."""
    return {name: at_median(draws) for name, draws in typical.items()}
