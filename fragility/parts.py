"""The rule that any number may instead be a distribution, a posterior parameter or the name of a variable.

A `Part` is a frozen dataclass whose numeric fields are annotated with their valid `Range`. Parts nest, and `inputs`
flattens the tree to names such as `layer2.e0`. `bound` returns the same tree with arrays of draws in those fields, so
a part's methods are plain arithmetic on its own attributes.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, fields
from functools import cache
from math import inf
from typing import Annotated, Any, ClassVar, Self, TypeAlias, TypeVar, get_type_hints

import numpy as np

from calib.units import Array

_Frozen = TypeVar("_Frozen")

Values: TypeAlias = Mapping[str, Any]
"""By name, an array with one entry a draw, or a float for an input that does not vary."""


@dataclass(frozen=True)
class Range:
    """The values that make sense for an input. A draw outside leaves the response undefined, unless `clip` is set."""

    lower: float = -inf
    upper: float = inf
    exclusive: bool = False
    clip: bool = False

    def holds(self, value: Array | float) -> Any:
        return (value > self.lower if self.exclusive else value >= self.lower) & (value <= self.upper)

    def __str__(self) -> str:
        if self.upper < inf:
            return f"between {self.lower:g} and {self.upper:g}"
        if self.lower > -inf:
            return f"greater than {self.lower:g}" if self.exclusive else f"{self.lower:g} or more"
        return "a finite number"


ANY = Range()
INLINE = "inline"
"""Marks a nested part whose inputs and problem-file keys count as its parent's."""

Real: TypeAlias = Annotated[Any, ANY]
Positive: TypeAlias = Annotated[Any, Range(0.0, exclusive=True)]
NonNegative: TypeAlias = Annotated[Any, Range(0.0)]
Fraction: TypeAlias = Annotated[Any, Range(0.0, 1.0, clip=True)]


@dataclass(frozen=True)
class Input:
    """What fills one place of a model, the kind of uncertainty that it stands for, and its valid range."""

    value: Any
    group: str = "other"
    valid: Range = ANY


def hints(cls: type) -> dict[str, Any]:
    """The annotation of each field of a dataclass."""
    return _hints(cls)


# Apart from `hints`, since mypy does not take every class to be hashable.
@cache
def _hints(cls: Any) -> dict[str, Any]:
    annotations = get_type_hints(cls, include_extras=True)
    return {field.name: annotations[field.name] for field in fields(cls)}


def marks(hint: Any) -> tuple[Any, ...]:
    """The extras of an `Annotated` hint."""
    return getattr(hint, "__metadata__", ())


def valid_range(hint: Any) -> Range | None:
    """The range of a numeric field, or None for any other field."""
    return next((mark for mark in marks(hint) if isinstance(mark, Range)), None)


class Part:
    """A piece of a model, or a distribution."""

    group: ClassVar[str] = "other"
    drawn: Values
    """On a bound part, the draws of what `implied` asked for."""

    def implied(self) -> dict[str, Input]:
        """Inputs that the part brings with it and the user does not give, such as a law's model error."""
        return {}

    def inputs(self, prefix: str = "") -> dict[str, Input]:
        """Every place in the tree that holds a number or stands for one."""
        found = {}
        for name, hint in hints(type(self)).items():
            value = getattr(self, name)
            if valid := valid_range(hint):
                if value is not None:
                    found[prefix + name] = Input(value, self.group, valid)
            else:
                for inner, part in children(name, hint, value):
                    found |= part.inputs(prefix + inner)
        return found | {prefix + name: entry for name, entry in self.implied().items()}

    def bound(self, values: Values, prefix: str = "") -> Self:
        """A copy of the tree with `values` in the places that `inputs` named."""
        changes: dict[str, Any] = {"drawn": {name: values[prefix + name] for name in self.implied()}}
        for name, hint in hints(type(self)).items():
            value = getattr(self, name)
            if valid_range(hint):
                if value is not None:
                    changes[name] = values[prefix + name]
            elif parts := [part.bound(values, prefix + inner) for inner, part in children(name, hint, value)]:
                changes[name] = parts[0] if isinstance(value, Part) else tuple(parts)
        return amended(self, **changes)


def amended(original: _Frozen, **attributes: Any) -> _Frozen:
    """A copy of a frozen model or part with these attributes set.

    Unlike `dataclasses.replace` it keeps what is not a field, such as a bound part's draws, and skips the checks of
    `__post_init__`, which are for what the user wrote.
    """
    twin = copy(original)
    for name, value in attributes.items():
        object.__setattr__(twin, name, value)
    return twin


def children(name: str, hint: Any, value: Any) -> list[tuple[str, Part]]:
    """The parts in one field, each with its prefix: `load.`, or `layer1.` and `layer2.` for `layers`."""
    if isinstance(value, Part):
        return [("" if INLINE in marks(hint) else f"{name}.", value)]
    if isinstance(value, list | tuple):
        stem = name.removesuffix("s")
        return [(f"{stem}{number}.", part) for number, part in enumerate(value, 1) if isinstance(part, Part)]
    return []


def is_number(value: Any) -> bool:
    """Whether it is one real number. True and False are not."""
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def draw_count(values: Values) -> int:
    """How many draws there are; 1 if nothing varies."""
    return max((x.shape[-1] for x in values.values() if getattr(x, "ndim", 0)), default=1)


def sliced(values: Values, draws: slice) -> Values:
    """Some of the draws."""
    return {name: x[..., draws] if getattr(x, "ndim", 0) else x for name, x in values.items()}


class Default(float):
    """A default that can be told from the same number given by the user."""
