"""The faults among a file's numbers, distributions and names, found one by one.

A `Problem` refuses these too, but it needs a whole model and stops at the first. It stays the judge of what is valid,
and these checks serve only to list the faults of a file that has failed.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from calib.calibration.rates import PROPERTIES
from calib.calibration.yield_ratio import RATIO
from calib.errors import suggestion
from calib.laws.population import CORRELATION
from calib.laws.registry import BUILT_IN
from calib.laws.unified.law import unified
from fragility.parts import Range, is_number
from fragility.study.faults import Fault
from fragility.variables.distributions import Distribution
from fragility.variables.fields.field import Field

_MISSPELT = 0.85
"""The likeness, by `difflib`, of a long word to itself with one letter wrong."""


class Quantity(NamedTuple):
    """The number, distribution or name that a file gives at a `place`, and the values that are `valid` there."""

    place: str
    value: Any
    valid: Range


def out_of_range(quantities: Collection[Quantity], variables: Mapping[str, Any]) -> Iterator[Fault]:
    """The impossible numbers and medians. One of the `variables` is faulted once, wherever it is used."""
    faulted = set()
    for place, value, valid in quantities:
        name, followed = None, set()
        while isinstance(value, str) and value in variables and value not in followed:
            followed.add(name := value)
            value = variables[name]
        median = _median(value)
        if median is None or name in faulted or (valid.holds(median) and isfinite(median)):
            continue
        # A field may be endless, and a variable that is not finite is faulted where it is declared.
        if (median == inf and "correlation_length" in place) or (name and not isfinite(median)):
            continue
        faulted |= followed
        subject, verb = (
            f"{place} (the variable {name})" if name else place,
            "is" if is_number(value) else "has a median of",
        )
        wanted = valid if isfinite(median) else "a finite number"
        yield Fault(place, f"{subject} {verb} {median:g}, but must be {wanted}. Correct it.")


def undefined(quantities: Collection[Quantity], declared: Collection[str], others: Collection[str]) -> Iterator[Fault]:
    """The names that are neither `declared` nor among the `others`, each at its first use."""
    known = {*declared, *others}
    for place, name, _ in quantities:
        if isinstance(name, str) and name not in known:
            known.add(name)
            advice = suggestion(name, declared) if declared else "Define it under [variables]."
            yield Fault(place, f"{place} uses {name!r}, but no variable has that name. {advice}")


def unknown_inputs(
    wanted: Iterable[tuple[str, str]], quantities: Collection[Quantity], words: Collection[str], all_known: bool
) -> Iterator[Fault]:
    """Those of the names of inputs, `wanted` as (place, name), that no model of this file could have.

    `words` holds the keys and the variables, and a name that ends in one of them is taken on trust. Unless they are
    `all_known`, some table could not be read, and only an evident misspelling counts.
    """
    written = [_input_name(each.place) for each in quantities if not each.place.startswith("limit")]
    for place, name in wanted:
        last = name.rpartition(".")[2]
        is_implied = last == "error" or last.endswith("_effect") or re.fullmatch(r"limit\d*", last)
        if name in words or last in words or is_implied or could_be_calibrated(last):
            continue
        if all_known or get_close_matches(last, words, cutoff=_MISSPELT):
            advice = suggestion(name, written)
            yield Fault(place, f"{place}: {name!r} is not an input or a variable of the problem. {advice}")


def could_be_calibrated(name: str) -> bool:
    """Whether a lab posterior of a built-in law may have a parameter of this name."""
    laws = [*BUILT_IN.values(), unified(pooling="complete"), unified(pooling="complete", by_fines=True)]
    stems = {stem for law in laws for stem in (*law.parameters, *law.errors.priors)}
    return any(re.match(rf"{stem}($|_|\[)", name) for stem in (*stems, *PROPERTIES, RATIO, CORRELATION, "cs"))


def _input_name(place: str) -> str:
    """`model.layers[2].e0` as `layer2.e0`, and `variables.R` as `R`."""
    return re.sub(r"s?\[(\d+)\]", r"\1", place.partition(".")[2])


def _median(value: Any) -> float | None:
    """None if it depends on other variables."""
    if isinstance(value, Field):
        return _median(value.distribution)
    if isinstance(value, Distribution) and all(is_number(each.value) for each in value.inputs().values()):
        return float(value.from_normal(np.zeros(1))[0])
    return float(value) if is_number(value) else None
