"""The model, and each input with its unit and its source."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from fragility.analyses.assumptions import assumptions
from fragility.analyses.results import StudyResults
from fragility.models.base import at_median
from fragility.models.formula import Formula
from fragility.models.function import Function
from fragility.models.laws.calibrated import Offered
from fragility.models.settlement.loads import Load
from fragility.models.settlement.model import Settlement
from fragility.models.system import System
from fragility.parts import Part, children, hints, is_number, sliced, valid_range
from fragility.problem import Problem
from fragility.report import distributions, names
from fragility.report.blocks import Bullets, Content, Section, Table, Text
from fragility.report.glossary import INPUTS, SETTINGS
from fragility.variables.graph import Variable
from fragility.wording import ASSUMED_MARK, UNKNOWN, number

_IN_METRES = ("correlation_length", "sublayer", "top", "bottom")
"""The settings that are lengths."""
_UNIT_FIRST = re.compile(r"^(m|kPa|in days|m²/day)[;:] ")
"""A draft's comment may open with the unit, which has a column of its own."""


class _InputRow(NamedTuple):
    """One input. Its `place` is its name in the problem."""

    place: str
    words: str
    value: str
    unit: str = ""
    distribution: str = ""
    source: str = ""


def section(study: StudyResults) -> Section:
    problem = study.problem
    rows = [row._replace(source=row.source or _source(study, row.place)) for row in _by_part(list(_rows(problem)))]
    blocks: list[Content] = [Text(_model(problem), "Model.")]
    caption = (
        "The inputs. An uncertain one's value is its median, and shaded rows are assumed. A source is the comment "
    )
    blocks.append(
        _table(caption + "on that line of the problem file.", [row for row in rows if not _layer_number(row)])
    )
    if of_layers := list(_by_layer(problem, rows)):
        blocks.append(_table("The inputs of each layer, in the same way.", of_layers))
    if any(map(_is_score, problem.joint.variables)):
        words = "Each layer's scatter and model error are standard normal variables too, whose size its law sets."
        blocks.append(Text(words, tone="aside"))
    if apart := study.remarks.apart:
        items = [names.of_owner(problem, place, sentence) for place, sentence in apart]
        blocks.append(Bullets(items, "Also assumed in the problem file"))
    if (correlations := _correlations(problem)).rows:
        blocks.append(correlations)
    return Section("inputs", "Inputs", blocks)


def _table(caption: str, rows: list[_InputRow]) -> Table:
    header = ["Input", "Value", "Unit", "Distribution", "Source"]
    flagged = [at for at, row in enumerate(rows) if ASSUMED_MARK in row.source]
    headings = [at for at, row in enumerate(rows) if not row.place]
    return Table(caption, header, [row[1:] for row in rows], (2, 3, 4), flagged, bold=headings)


def _by_part(rows: list[_InputRow]) -> list[_InputRow]:
    """With the rows of each load, stage or other part together, where its first one stood."""
    parts = [row.place.partition(".")[0] for row in rows]
    first = {part: at for at, part in reversed(list(enumerate(parts)))}
    return [row for _, row in sorted(zip(parts, rows, strict=True), key=lambda pair: first[pair[0]])]


def _by_layer(problem: Problem, rows: list[_InputRow]) -> Iterator[_InputRow]:
    """Each layer's rows, under one that names it."""
    for position, own in groupby(sorted(filter(_layer_number, rows), key=_layer_number), _layer_number):
        yield _InputRow("", name := names.layer(problem, position), "")
        yield from (row._replace(words=row.words.removeprefix(f"{name}: ")) for row in own)


def _layer_number(row: _InputRow) -> int:
    digits = row.place.partition(".")[0].removeprefix("layer")
    return int(digits) if "." in row.place and digits.isdecimal() else 0


def _source(study: StudyResults, place: str) -> str:
    if place in assumptions(study.problem):
        return f"{ASSUMED_MARK}: the default"
    return _UNIT_FIRST.sub("", study.remarks.of(place)) or "not stated"


def _model(problem: Problem) -> str:
    model = problem.model
    if isinstance(model, Formula):
        return f"The response is {model.response}"
    if isinstance(model, Function):
        name = getattr(model.function, "__name__", type(model.function).__name__)
        return f"The Python function {name}({', '.join(model.inputs())}), whose code is not recorded here."
    if isinstance(model, System):
        modes = [
            f"{getattr(each.model, 'response', each.model.label)} is "
            + ("below " if each.above is None else "above ")
            + distributions.quantity(each.below if each.above is None else each.above)
            for each in model.components
        ]
        return f"A {names.kind(model)} system of these ways to fail: {'; '.join(modes)}."
    if isinstance(model, Settlement):
        return (
            f"The {model.label} at the origin of the plan, from one-dimensional compression of each layer on effective "
            "stress. The added stress is that in an elastic half-space, and pore pressure starts hydrostatic."
        ) + (_in_time(model) if model.has_rates else "")
    return f"The {names.kind(model)} model, which gives the {model.label}."


def _in_time(model: Settlement) -> str:
    flow = "coupled, with stiffness and permeability that follow the stress" if model.is_coupled else "linear"
    creep = {
        False: "Nothing creeps",
        "secondary": "Creep starts after primary consolidation",
        "isotache": "Creep follows isotaches, during and after consolidation",
    }
    return f" The flow of pore water is {flow}. {creep[model.creep_method]}."


def _rows(problem: Problem) -> Iterator[_InputRow]:
    """The settings, the model's inputs in their order, the named variables that feed them, and the limit."""
    if isinstance(problem.model, Part):
        yield from _settings(problem, problem.model)
    variables = {each.name: each for each in problem.joint.variables if not each.owner}
    for place, entry in problem.inputs.items():
        words, unit = names.place_and_unit(problem, place)
        if place in problem.fields:
            continue
        if own := variables.pop(place, None):
            yield from _variable(problem, own, words, unit)
        elif isinstance(entry.value, str) and entry.value != place:
            # A name in the formula of a system's component has only the row of its variable.
            if not (isinstance(problem.model, System) and place.endswith(f".{entry.value}")):
                yield _InputRow(place, words, _value(problem.typical[place]), unit, f"the variable {entry.value}")
        elif not np.ndim(problem.typical[place]):
            yield _InputRow(place, words, _value(problem.typical[place]), unit, "fixed")
    yield from _from_calibration(problem)
    for name, field in problem.fields.items():
        words, unit = names.place_and_unit(problem, name)
        yield _InputRow(name, words, UNKNOWN, unit, distributions.of_field(field))
    for name, variable in variables.items():
        yield from _variable(problem, variable, *names.place_and_unit(problem, name))
    for name, source in problem.wiring.named.items():
        if is_number(source) and name not in problem.inputs:
            yield _InputRow(name, name, _value(source), "", "fixed")
    limits = [number(limit, "g") for limit in sorted(problem.thresholds)]
    shown = "; ".join(limits) if len(limits) <= 3 else f"{limits[0]} to {limits[-1]}"
    yield _InputRow(f"limit.{problem.side}", names.limit_axis(problem).partition(" (")[0], shown, problem.model.unit)


def _from_calibration(problem: Problem) -> Iterator[_InputRow]:
    """The cv, the creep ratio and the swelling index that each layer takes from its site's tests."""
    if not isinstance(problem.model, Settlement):
        return
    medians = sliced(problem.typical, slice(1))
    for stratum in problem.model.bound(medians).strata(medians):
        for key in stratum.pooled:
            value = getattr(stratum.layer.law if key == "swelling_index" else stratum.layer, key)
            source = "from the calibration, at the layer's e0"
            source += ", times the ratio of field to laboratory" if key == "cv" and "cv_factor" in medians else ""
            words = names.of_owner(problem, stratum.prefix.rstrip("."), names.meaning(key))
            yield _InputRow(stratum.prefix + key, words, number(at_median(value)), INPUTS[key][1], "lognormal", source)


def _value(draws: Any) -> str:
    return number(at_median(draws), ".4g" if np.ndim(draws) else ".10g")


def _is_score(variable: Variable) -> bool:
    """Whether it is one of the standard normal variates that a layer's law brings."""
    owner, _, last = variable.name.rpartition(".")
    return owner.startswith("layer") and last.endswith(("_effect", "error"))


def _variable(problem: Problem, variable: Variable, words: str, unit: str) -> Iterator[_InputRow]:
    """Its row, unless it is one of the many that a posterior or a law brings."""
    if _is_score(variable) or (variable.parameter and variable.name not in problem.typical):
        return
    if isinstance(variable.distribution, Offered):
        return
    marginal = problem.joint.marginals()[problem.joint.names.index(variable.name)]
    median = number(float(np.ravel(marginal.from_normal(np.zeros(1)))[0]), ".4g")
    if variable.parameter:
        yield _InputRow(variable.name, words, median, unit, "as in Posterior", variable.parameter.posterior.name)
    else:
        yield _InputRow(variable.name, words, median, unit, distributions.of_variable(variable))


def _settings(problem: Problem, part: Part, prefix: str = "") -> Iterator[_InputRow]:
    """What is chosen and not measured, such as a load's shape or which faces drain."""
    for name, hint in hints(type(part)).items():
        value = getattr(part, name)
        if inner := children(name, hint, value):
            for label, child in inner:
                if isinstance(child, Load):
                    words = names.of_owner(problem, (prefix + label).rstrip("."), "shape")
                    yield _InputRow(f"{prefix}{label}shape", words, names.kind(child))
                yield from _settings(problem, child, prefix + label)
        elif not valid_range(hint) and isinstance(value, str | int | float) and value is not False and name != "name":
            words = names.of_owner(problem, prefix.rstrip("."), SETTINGS.get(name, name.replace("_", " ")))
            shown = "yes" if value is True else distributions.quantity(value)
            yield _InputRow(prefix + name, words, shown, "m" if name in _IN_METRES and is_number(value) else "")


def _correlations(problem: Problem) -> Table:
    joint, own = problem.joint, {frozenset(pair.between) for pair in problem.model.correlations()}
    pairs = {
        (joint.names[i], joint.names[j]): joint.scalar_correlation[i, j]
        for i, j in np.argwhere(np.triu(joint.scalar_correlation, 1))
        if not joint.epistemic[i] and frozenset((joint.names[i], joint.names[j])) not in own
    }
    rows = [
        [*(names.place(problem, name) for name in pair), f"{value:.3f}"]
        for pair, value in (*pairs.items(), *problem.field_correlations.items())
    ]
    caption = "Correlations, as used between the normal scores. One given between physical values has been converted."
    return Table(caption, ["Variable", "With", "Correlation"], rows, prose=(1,))
