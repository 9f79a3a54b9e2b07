"""A problem as the user stated it."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Self

from calib.posterior.posterior import Parameter, Posterior
from fragility.models.base import Model
from fragility.models.laws.calibrated import Offered
from fragility.parts import Input
from fragility.variables.correlation import Correlation
from fragility.variables.fields.field import Field


@dataclass(frozen=True, eq=False)
class Statement:
    """A problem before its names are resolved. Every variant of a problem is wired from a changed copy of this.

    Attributes:
        model: The model, not yet prepared for its inputs.
        inputs: What fills each of its inputs.
        named: The named variables.
        side: `above` or `below`: the side of the limit that fails.
        limit: A number, a list of numbers, or one uncertain value.
        correlations: Those that the user gave.
        hold_posterior: Whether posterior parameters are held at their means.
        updated: The variables that a posterior parameter replaces, after plate readings.
    """

    model: Model
    inputs: Mapping[str, Input]
    named: Mapping[str, Any]
    side: str
    limit: Any
    correlations: tuple[Correlation, ...]
    hold_posterior: bool = False
    updated: Mapping[str, Parameter] = field(default_factory=dict)

    def with_value(self, name: str, value: Any) -> Self:
        """With another value for one named variable or input."""
        if name in self.named:
            return replace(self, named={**self.named, name: value})
        return replace(self, inputs={**self.inputs, name: replace(self.inputs[name], value=value)})

    def with_posterior(self, old: Posterior, new: Posterior) -> Self:
        """With `new` wherever `old` gave a law or a parameter. An input that was changed since stays as it is."""

        def swapped(value: Any) -> Any:
            if value is old:
                return new
            if isinstance(value, Parameter):
                return new[value.name] if value.posterior is old else value
            if isinstance(value, list | tuple):
                items = [swapped(item) for item in value]
                return value if all(map(operator.is_, items, value)) else type(value)(items)
            # A layer asks its new law afresh for what the old one offered.
            if not is_dataclass(value) or isinstance(value, (Posterior, Offered, type)):
                return value
            given = {entry.name: getattr(value, entry.name) for entry in fields(value) if entry.init}
            changes = {name: other for name, each in given.items() if (other := swapped(each)) is not each}
            return replace(value, **changes) if changes else value

        model, changed = swapped(self.model), self._changed()
        inputs = {place: swapped(changed[place]) if place in changed else x for place, x in model.inputs().items()}
        return replace(self, model=model, inputs=inputs, named={name: swapped(x) for name, x in self.named.items()})

    def with_model(self, model: Model) -> Self:
        """With a like model in place of its own. An input that was changed since stays as it is."""
        changed = self._changed()
        return replace(self, model=model, inputs={place: changed.get(place, x) for place, x in model.inputs().items()})

    def _changed(self) -> dict[str, Input]:
        """The inputs that are no longer as the model has them."""
        return {
            place: self.inputs[place] for place, entry in self.model.inputs().items() if self.inputs[place] != entry
        }

    def with_fields(self, change: Callable[[Field], Field]) -> Self:
        """With `change` made to every random field."""

        def changed(value: Any) -> Any:
            return change(value) if isinstance(value, Field) else value

        inputs = {place: replace(entry, value=changed(entry.value)) for place, entry in self.inputs.items()}
        return replace(self, inputs=inputs, named={name: changed(value) for name, value in self.named.items()})
