"""Series and parallel systems of limit states."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, reduce
from typing import Annotated, ClassVar, Self

import numpy as np

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import Array
from fragility.models.base import Model
from fragility.models.formula import Formula
from fragility.models.function import Function
from fragility.parts import INLINE, Input, Real, Values, amended, sliced
from fragility.variables.correlation import Correlation
from fragility.variables.fields.cells import Cells

_SCALE_DRAWS = 32
"""Draws from which to find each margin's scatter. A rough scale serves, and a component may be costly to run."""


@dataclass(frozen=True)
class LimitState:
    """One way in which a system can fail.

    Attributes:
        model: A model, a vectorised function, a formula as text, or another system.
        above: The component fails where its response exceeds this limit, which may be uncertain.
        below: It fails where its response falls under this one. Give one of the two, or neither for a system.
    """

    model: Annotated[Model, INLINE]
    _: KW_ONLY
    above: Real = None
    below: Real = None

    def __post_init__(self) -> None:
        if isinstance(self.model, str):
            object.__setattr__(self, "model", Formula(self.model))
        elif not isinstance(self.model, Model):
            object.__setattr__(self, "model", Function(self.model, ()))
        if self.above is None and self.below is None and isinstance(self.model, System):
            object.__setattr__(self, "below", 0.0)
        if (self.above is None) == (self.below is None):
            raise InputError("a limit state needs exactly one of above and below.")


@dataclass(frozen=True)
class System(Model):
    """Several limit states as one model. Its response is a safety margin, which is below 0 where the system fails.

    Each component's margin is divided by its own typical scatter, so that metres and kilopascals weigh alike in a
    search or a subset level. That leaves the failure region as it is.
    """

    label = "system's margin"
    combine: ClassVar[np.ufunc]

    components: Sequence[LimitState]

    def __post_init__(self) -> None:
        if not self.components or not all(isinstance(component, LimitState) for component in self.components):
            raise InputError("components must be a list of one or more limit states.")

    @property
    def thread_safe(self) -> bool:  # type: ignore[override]
        return all(model.thread_safe for model in self._models)

    @property
    def costly(self) -> bool:  # type: ignore[override]
        return any(model.costly for model in self._models)

    @property
    def laborious(self) -> bool:
        return any(model.laborious for model in self._models)

    @property
    def step(self) -> float:  # type: ignore[override]
        return max(model.step for model in self._models)

    def inputs(self) -> dict[str, Input]:
        found: dict[str, Input] = {}
        for number, component in enumerate(self.components, 1):
            limit = Input(component.below if component.above is None else component.above, "limit")
            found |= {f"component{number}.{name}": entry for name, entry in component.model.inputs().items()}
            found[f"limit{number}"] = limit
        return found

    def __call__(self, values: Values) -> Array:
        return reduce(self.combine, map(np.divide, self._margins(values), self._scales))

    def correlations(self) -> list[Correlation]:
        return [
            replace(pair, between=[f"component{number}.{name}" for name in pair.between])
            for number, component in enumerate(self.components, 1)
            for pair in component.model.correlations()
        ]

    def cells(self, medians: Values) -> dict[str, Cells]:
        parts = self._split(medians)
        return {f"component{n}.{name}": cells for n, model, own in parts for name, cells in model.cells(own).items()}

    def prepared(self, typical: Values) -> Self:
        unscaled = amended(self, _models=[model.prepared(own) for _, model, own in self._split(typical)])
        margins = unscaled._margins(sliced(typical, slice(_SCALE_DRAWS)))
        return amended(unscaled, _scales=[_scatter(np.atleast_1d(margin)) for margin in margins])

    def review(self, typical: Values) -> list[Doubt]:
        return [
            Doubt.of(doubt).within(f"Component {number}")
            for number, model, own in self._split(typical)
            for doubt in model.review(own)
        ]

    @cached_property
    def _models(self) -> list[Model]:
        """The components' models. A prepared system holds the prepared ones."""
        return [component.model for component in self.components]

    @cached_property
    def _scales(self) -> list[float]:
        """What each margin is divided by. A prepared system holds their scatters."""
        return [1.0] * len(self.components)

    def _split(self, values: Values) -> list[tuple[int, Model, Values]]:
        """Each component's number, its model, and its own values under the names that the model knows."""

        def own(prefix: str) -> Values:
            return {name.removeprefix(prefix): x for name, x in values.items() if name.startswith(prefix)}

        return [(number, model, own(f"component{number}.")) for number, model in enumerate(self._models, 1)]

    def _margins(self, values: Values) -> list[Array]:
        margins = []
        for component, (number, model, own) in zip(self.components, self._split(values), strict=True):
            response, limit = model(own), values[f"limit{number}"]
            margins.append(response - limit if component.above is None else limit - response)
        return margins


@dataclass(frozen=True)
class Series(System):
    """A system that fails when any of its components fails: its safety margin is the least of theirs.

    Attributes:
        components: One or more limit states. They share the variables that they name.
    """

    combine = np.minimum


@dataclass(frozen=True)
class Parallel(System):
    """A system that fails when all of its components fail: its safety margin is the greatest of theirs.

    Attributes:
        components: One or more limit states. They share the variables that they name.
    """

    combine = np.maximum


def _scatter(margin: Array) -> float:
    """The standard deviation of a margin, or the size of one that does not vary. It is never 0."""
    finite = margin[np.isfinite(margin)]
    return float(np.std(finite) or np.abs(finite).max() or 1.0) if len(finite) else 1.0
