"""Everything that a checker needs to repeat the analysis."""

import platform
from collections.abc import Iterator
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

import numpy as np

from fragility.analyses.results import StudyResults
from fragility.models.formula import Formula
from fragility.models.function import Function
from fragility.models.laws.calibrated import Calibrated
from fragility.models.settlement.loads import Load
from fragility.models.settlement.model import Settlement
from fragility.models.system import System
from fragility.parts import Part, children, hints, is_number, valid_range
from fragility.problem import Problem
from fragility.report import findings, names
from fragility.report.blocks import Section, Table, Text
from fragility.variables.distributions import Distribution, FromSciPy, Shifted
from fragility.variables.fields.field import Field
from fragility.variables.graph import Variable
from fragility.version import release
from fragility.wording import counted, number


def section(study: StudyResults) -> Section:
    problem = study.problem
    record = Table("The run.", ["Item", "Value"], list(_facts(study)), prose=(1,))
    tables = (_layers(problem), _fixed(problem), _variables(problem), _correlations(problem), record)
    return Section("inputs", "Inputs", [Text(_model(problem), "Model."), *(t for t in tables if t and t.rows)])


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
            + (f"below {_quantity(each.below)}" if each.above is None else f"above {_quantity(each.above)}")
            for each in model.components
        ]
        return f"A {type(model).__name__.lower()} system of these ways to fail: {'; '.join(modes)}."
    if isinstance(model, Settlement):
        return (
            f"The {model.label} at the origin of the plan, from one-dimensional compression of each layer on effective "
            "stress. The added stress is that in an elastic half-space, and pore pressure starts hydrostatic."
        ) + (_in_time(model) if model.has_rates else "")
    return f"{type(model).__name__}, which gives the {model.label}."


def _in_time(model: Settlement) -> str:
    flow = "coupled, with stiffness and permeability that follow the stress" if model.is_coupled else "linear"
    creep = {
        False: "Nothing creeps",
        "secondary": "Creep starts after primary consolidation",
        "isotache": "Creep follows isotaches, during and after consolidation",
    }
    return f" The flow of pore water is {flow}. {creep[model.creep_method]}."


def _choices(part: Part, prefix: str = "") -> Iterator[str]:
    """The settings that are not numbers, such as a load's shape or which faces drain."""
    for name, hint in hints(type(part)).items():
        value = getattr(part, name)
        if inner := children(name, hint, value):
            for label, child in inner:
                if isinstance(child, Load):
                    yield f"{prefix}{label}shape = {type(child).__name__}"
                yield from _choices(child, prefix + label)
        elif not valid_range(hint) and isinstance(value, str | int | float) and value is not False and name != "name":
            yield f"{prefix}{name} = {value}"


def _layers(problem: Problem) -> Table | None:
    if not isinstance(problem.model, Settlement):
        return None
    rows = []
    for position, layer in enumerate(problem.model.layers, 1):
        law, words = layer.law, type(layer.law).__name__.lower()
        if isinstance(law, Calibrated):
            words = f"{law.posterior.law}, from {law.posterior.name}"
            if law.specimen:
                words += f", as specimen {law.specimen}"
            elif law.posterior.pooling == "partial":
                words += f", as an untested soil of {f'unit {law.unit}' if law.unit else 'the site'}"
        depth = counted(layer.sublayers, "sublayer") if layer.sublayers else "converged"
        rows.append([names.layer(problem, position), words, depth])
    return Table("The layers, from the surface down.", ["Layer", "Law", "Depth integral"], rows, prose=(1, 2))


def _fixed(problem: Problem) -> Table:
    """Constants, and the places that a named variable fills. A layer's constants share a row."""
    owners: dict[str, list[str]] = {}
    for place, entry in problem.model.inputs().items():
        value = problem.typical[place]
        takes_named_variable = isinstance(entry.value, str) and entry.value != place
        if np.ndim(value) and not takes_named_variable:
            continue
        owner, _, meaning = names.place(problem, place).rpartition(": ")
        words = f"the variable {entry.value}" if np.ndim(value) else number(value, ".10g")
        owners.setdefault(owner or "Model", []).append(f"{meaning} = {words}")
    if isinstance(problem.model, Part) and (choices := list(_choices(problem.model))):
        owners["Choices"] = choices
    rows = [[owner, "; ".join(values)] for owner, values in owners.items()]
    return Table("Fixed inputs, and inputs that take a named variable.", ["Part", "Values"], rows, prose=(1,))


def _family(distribution: Distribution) -> str:
    if isinstance(distribution, Shifted):
        return f"{_family(distribution.base)}, shifted by {distribution.offset:g}"
    if isinstance(distribution, FromSciPy):
        frozen = distribution.frozen
        given = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
        return f"SciPy's {frozen.dist.name}({', '.join(given)})"
    return type(distribution).__name__


def _distribution(variable: Variable) -> str:
    given = {name: entry.value for name, entry in variable.distribution.inputs().items()} | dict(variable.links)
    if isinstance(variable.distribution, Shifted) or not given:
        return _family(variable.distribution)
    values = (f"{name} {value:.10g}" if is_number(value) else f"{name} {value}" for name, value in given.items())
    return f"{_family(variable.distribution)}: {', '.join(values)}"


def _field(field: Field) -> str:
    lengths = " and ".join(f"{x:g} m" if is_number(x) else _quantity(x) for x in field.correlation_length)
    words = [f"{field.covariance.capitalize()} field, correlation length {lengths}"]
    if field.rotation:
        words.append(f"rotated {field.rotation:g}°")
    if field.trend is not None:
        words.append(f"trend {_quantity(field.trend)} a metre")
    if field.soundings:
        words.append(f"through {counted(len(field.soundings), 'sounding')}")
    given = ", ".join(f"{name} {_quantity(entry.value)}" for name, entry in field.distribution.inputs().items())
    return f"{_family(field.distribution)}: {given}; {', '.join(words)}"


def _quantity(value: object) -> str:
    if isinstance(value, Distribution):
        return "uncertain"
    return f"{value:.10g}" if is_number(value) else str(getattr(value, "name", value))


def _variables(problem: Problem) -> Table:
    rows = [
        [
            names.variable(problem, variable),
            variable.name,
            _distribution(variable),
            *(number(float(moment), ".4g") for moment in marginal.moments()),
        ]
        for variable, marginal in zip(problem.joint.variables, problem.joint.marginals(), strict=True)
        if not variable.parameter and not variable.owner
    ]
    rows += [[names.place(problem, name), name, _field(field), "", ""] for name, field in problem.fields.items()]
    caption = "The random variables" + (", besides the posterior's." if problem.joint.posteriors else ".")
    if any(variable.group == "model error" for variable in problem.joint.variables):
        caption += " A layer's model error and scatter are standard normal; the posterior sets their size."
    if any(variable.links for variable in problem.joint.variables):
        caption += " Where a distribution depends on other variables, its moments are those at their medians."
    return Table(caption, ["Variable", "Name in the results", "Distribution", "Mean", "Sd"], rows, prose=(1, 2))


def _correlations(problem: Problem) -> Table:
    joint, own = problem.joint, {frozenset(pair.between) for pair in problem.model.correlations()}
    rows = [
        [joint.names[i], joint.names[j], f"{joint.scalar_correlation[i, j]:.3f}"]
        for i, j in np.argwhere(np.triu(joint.scalar_correlation, 1))
        if not joint.epistemic[i] and frozenset((joint.names[i], joint.names[j])) not in own
    ]
    rows += [[first, second, f"{value:.3f}"] for (first, second), value in problem.field_correlations.items()]
    caption = "Correlations, as used between the normal scores. One given between physical values has been converted."
    return Table(caption, ["Variable", "With", "Correlation"], rows, prose=(1,))


def _facts(study: StudyResults) -> Iterator[tuple[str, str]]:
    for method, dataset in study.results.items():
        yield names.method(method), counted(int(dataset["evaluations"]), "evaluation") + " of the model"
    for setting in fields(study.analysis):
        value = getattr(study.analysis, setting.name)
        if setting.name != "methods" and value is not setting.default:
            yield names.capital(setting.name), str(value)
    for posterior in findings.posteriors(study):
        if posterior.seed is not None:
            yield f"Seed of {posterior.name}", str(posterior.seed)
    labs = (posterior.data.checksums for posterior in findings.posteriors(study) if posterior.data)
    for path, checksum in (pair for files in (study.checksums, *labs) for pair in files.items()):
        yield f"SHA-256 of {Path(path).name}", checksum
    libraries = f"NumPy {version('numpy')}, SciPy {version('scipy')}"
    yield "Versions", f"geofrag {release()}, Python {platform.python_version()}, {libraries}"
