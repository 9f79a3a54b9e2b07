"""Distributions and random fields in words."""

from typing import Any

from fragility.parts import is_number
from fragility.report import names
from fragility.variables.distributions import Distribution, FromSciPy, Shifted
from fragility.variables.fields.field import Field
from fragility.variables.graph import Variable
from fragility.wording import counted, number


def of_variable(variable: Variable) -> str:
    """Such as "lognormal: mean 150, cov 0.1"."""
    given = {name: entry.value for name, entry in variable.distribution.inputs().items()} | dict(variable.links)
    if isinstance(variable.distribution, Shifted) or not given:
        return _family(variable.distribution)
    return f"{_family(variable.distribution)}: {_parameters(given)}"


def of_field(field: Field) -> str:
    lengths = " and ".join(quantity(x) + (" m" if is_number(x) else "") for x in field.correlation_length)
    words = [f"{field.covariance.capitalize()} field, correlation length {lengths}"]
    if field.rotation:
        words.append(f"rotated {field.rotation:g}°")
    if field.trend is not None:
        words.append(f"trend {quantity(field.trend)} a metre")
    if field.soundings:
        words.append(f"through {counted(len(field.soundings), 'sounding')}")
    given = {name: entry.value for name, entry in field.distribution.inputs().items()}
    return f"{_family(field.distribution)}: {_parameters(given)}; {', '.join(words)}"


def quantity(value: Any) -> str:
    """A number, or what stands for one."""
    if isinstance(value, Distribution):
        return "uncertain"
    if is_number(value):
        return "∞" if value == float("inf") else number(value, ".10g")
    return str(getattr(value, "name", value))


def _parameters(given: dict[str, Any]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {quantity(value)}" for name, value in given.items())


def _family(distribution: Distribution) -> str:
    if isinstance(distribution, Shifted):
        return f"{_family(distribution.base)}, shifted by {number(distribution.offset, 'g')}"
    if isinstance(distribution, FromSciPy):
        frozen = distribution.frozen
        given = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
        return f"SciPy's {frozen.dist.name}({', '.join(given)})"
    return names.kind(distribution)
