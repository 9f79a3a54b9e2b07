"""Read a TOML problem file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import calib
from calib.errors import InputError, suggestion
from calib.posterior import published
from calib.posterior.posterior import Parameter, Posterior
from fragility.analyses.inverse import Target
from fragility.analyses.settings import TARGET_KEYS, Analysis
from fragility.analyses.sweep import Sweep
from fragility.analyses.worst import WorstCase
from fragility.models.base import Model
from fragility.models.formula import CONSTANTS, Formula
from fragility.models.settlement.model import Settlement
from fragility.models.system import System
from fragility.problem import Problem
from fragility.study.builder import Builder, as_table, left_out, member, unknown_keys
from fragility.study.faults import Fault, Faults, FaultsError
from fragility.study.fill_table import with_recorded_fill
from fragility.study.quantities import could_be_calibrated, out_of_range, undefined, unknown_inputs
from fragility.study.toml_file import read_toml
from fragility.variables.correlation import Correlation

FORMAT_VERSION = 1
Named: TypeAlias = Posterior | str | PathLike[str]
"""A posterior, its file, or a published one's name."""

_SECTIONS = (
    "format_version",
    "title",
    "model",
    "variables",
    "correlation",
    "limit",
    "analysis",
    "sweep",
    "design",
    "worst_case",
)
_STUDIES = {"sweep": Sweep, "design": Target, "worst_case": WorstCase}
"""The sections that each vary one `input`."""
_SIDES = ("above", "below")


@dataclass(frozen=True)
class ProblemFile:
    """A problem, and what is to be found out about it."""

    problem: Problem
    analysis: Analysis
    sweep: Sweep | None = None
    title: str = ""
    target: Target | None = None
    worst_case: WorstCase | None = None
    posterior: Posterior | None = None
    """The lab posterior that the laws were given."""
    files: Sequence[Path] = ()
    """The other files that it names."""
    alternatives: Sequence[tuple[Posterior, Problem]] = ()
    """With several posteriors, each one and the problem under it. `problem` is then the first of those."""


def opened(
    problem: Problem | str | PathLike[str], posterior: Named | Sequence[Named] | None, updated: bool = True
) -> ProblemFile:
    """What `run` and `update` were given, with any paths read. `updated` is as for `read_problem`."""
    posteriors = [each if isinstance(each, Posterior) else calib.load(each) for each in listed(posterior)]
    if not isinstance(problem, Problem):
        return read_problem(Path(problem), *posteriors, updated=updated)
    if len(posteriors) > 1:
        alternatives = [(each, problem.under(each)) for each in _several(posteriors, updated)]
        return ProblemFile(alternatives[0][1], Analysis(), alternatives=alternatives)
    if posteriors and not (updated and posteriors[0].monitoring):
        raise InputError("posterior stands in for a problem file's. A Problem already has its own; leave it out.")
    return ProblemFile(problem.updated(posteriors[0]) if posteriors else problem, Analysis())


def listed(posterior: Named | Sequence[Named] | None) -> list[Named]:
    """None, one or several posteriors as a list."""
    if posterior is None:
        return []
    found: list[Any] = list(posterior) if isinstance(posterior, list | tuple) else [posterior]
    if wrong := [each for each in found if not isinstance(each, Posterior | str | PathLike)]:
        raise InputError(f"A {type(wrong[0]).__name__} is not a posterior. Give one from `calibrate`, or its file.")
    return found


def read_problem(path: Path, *posteriors: Posterior, updated: bool = True) -> ProblemFile:
    """The contents of a problem file. The `posteriors` take the place of those that the file names.

    One from plate readings updates the problem; without `updated` it gives only the lab posterior behind it. One
    error gives all the file's faults.
    """
    try:
        document, builder, faults = read_toml(path), Builder(path.parent), Faults()
        model = document.get("model")
        if isinstance(model, dict) and isinstance(names := model.get("posterior"), list):
            posteriors = posteriors or tuple(_each_posterior(names, builder, faults))
            del model["posterior"]
        if len(posteriors) < 2 or faults.failed:
            only = _contents(document, path, next(iter(posteriors), None), updated, faults.found)
            return replace(only, files=[*builder.files, *only.files])
        found = [_contents(document, path, each, updated) for each in _several(posteriors, updated)]
        if any(each.posterior not in each.problem.joint.posteriors for each in found):
            raise InputError('has several posteriors, but no layer takes its law from them. Use law = "calibrated".')
        alternatives = [(posterior, each.problem) for posterior, each in zip(posteriors, found, strict=True)]
        return replace(found[0], files=[*builder.files, *found[0].files], alternatives=alternatives)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except RecursionError as error:
        raise InputError(f"{path}: tables or variables are nested too deeply. Flatten them.") from error


def problem_of(document: dict[str, Any], posterior: Posterior) -> Problem:
    """The problem of a file's tables, with this posterior in place of the one that they name."""
    return _contents(document, Path(), posterior, updated=True).problem


def _several(posteriors: Sequence[Posterior], updated: bool) -> Sequence[Posterior]:
    if not updated or any(each.monitoring for each in posteriors):
        raise InputError("plate readings update one posterior at a time. Name just one, with --posterior.")
    return posteriors


@dataclass
class _Tables:
    """What a file's tables give for its problem. Whatever was faulty is left out."""

    model: Model | None = None
    declared: dict[str, Any] | None = None
    """The table [variables], or None if that cannot be told."""
    variables: dict[str, Any] = field(default_factory=dict)
    limit: dict[str, Any] = field(default_factory=dict)
    correlations: dict[str, Correlation] = field(default_factory=dict)
    """By place."""


def _contents(
    document: dict[str, Any], path: Path, posterior: Posterior | None, updated: bool, earlier: Sequence[Fault] = ()
) -> ProblemFile:
    """`earlier` holds the faults of a list of posteriors."""
    if (version := document.get("format_version", FORMAT_VERSION)) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(f"has format_version {version!r}, and this release reads {FORMAT_VERSION}. Upgrade geofrag.")
    builder, faults = Builder(path.parent, posterior_faulted=bool(earlier)), Faults()
    faults.add(*earlier, *unknown_keys(document, _SECTIONS, "the file"))
    update = _load_posteriors(document.get("model"), posterior, builder, faults)
    tables = _tables(document, builder, faults)
    problem, refusal = None, Faults()
    if not faults.failed:
        with refusal.at("model"):
            problem = _problem(tables, builder, update, updated)

    studies: dict[str, Any] = {}
    for section in filter(document.__contains__, _STUDIES):
        with faults.at(section):
            studies[section] = builder.build(_STUDIES[section], document[section], section)
            if problem:
                _try_values(problem, section, studies[section])
    analysis = _analysis(document.get("analysis", {}), builder, faults)
    with faults.at("limit"):
        analysis = _with_target(analysis, document.get("limit"), builder)
    if not problem:
        single = list(_single_faults(tables, studies, builder, update))
        # The problem's refusal is as a rule the first of those, in other words. It stands if it is all there is to say.
        is_alone = refusal.failed and not faults.failed and len(single) == 1
        faults.add(*(refusal.found if is_alone or not single else single))
    if faults.failed or not (problem and analysis):
        faults.sort([*document, "limit"])
        raise FaultsError(faults.found)
    sweep, target, search = map(studies.get, _STUDIES)
    title = str(document.get("title", path.stem))
    return ProblemFile(problem, analysis, sweep, title, target, search, builder.posterior, builder.files)


def _load_posteriors(model: Any, given: Posterior | None, builder: Builder, faults: Faults) -> Posterior | None:
    """Give the builder its lab posterior, and return any plate update."""
    table = model if isinstance(model, dict) else {}
    if "posterior" not in table and get_close_matches("posterior", [key.casefold() for key in table], cutoff=0.75):
        builder.posterior_faulted = True  # The misspelt key is the fault.
    with faults.at("model.posterior"):
        builder.posterior, update = _posteriors(given, table.get("posterior"), builder)
        return update
    builder.posterior_faulted = True
    return None


def _posteriors(given: Posterior | None, named: Any, builder: Builder) -> tuple[Posterior | None, Posterior | None]:
    """The lab posterior and the plate update, from the one that was `given` or else the one `named` in the file."""
    posterior = given or _posterior(named, builder)
    if not (posterior and posterior.monitoring):
        return posterior, None
    lab = posterior.monitoring.lab or _posterior(named, builder)
    # A file that names the update itself has no lab posterior to offer.
    return None if lab and lab.monitoring else lab, posterior


def _tables(document: dict[str, Any], builder: Builder, faults: Faults) -> _Tables:
    """Read the sections that state the problem, each as far as its own faults allow."""
    tables = _Tables()
    if "variables" in document or left_out(document, _SECTIONS, ["variables"]):
        with faults.at("variables"):
            tables.declared = as_table(document.get("variables", {}), "variables")
    kind = _read_model(document, tables, builder, faults)
    if kind and not issubclass(kind, System) and left_out(document, _SECTIONS, ["limit"]):
        faults.add(Fault("limit", "has no [limit] section. Add one."))
    with faults.at("limit"):
        tables.limit = _limit(builder, document.get("limit", {}))
        if "limit" in document and kind and not issubclass(kind, System) and len(tables.limit) != 1:
            raise InputError("the limit needs exactly one of above and below.")
    for name, entry in (tables.declared or {}).items():
        with faults.at(place := f"variables.{name}"):
            if kind is Formula and name in CONSTANTS:
                raise InputError(f"{place} has the name of a constant in formulas. Rename it.")
            tables.variables[name] = builder.quantity(entry, place)
    pairs = document.get("correlation", [])
    for number, table in enumerate(pairs if isinstance(pairs, list) else [pairs], 1):
        with faults.at(place := f"correlation[{number}]"):
            tables.correlations[place] = builder.build(Correlation, table, place)
    return tables


def _read_model(document: dict[str, Any], tables: _Tables, builder: Builder, faults: Faults) -> type | None:
    """Put the model in the `tables`, with the variables of its fill. Returns its class, even if it is faulty."""
    if left_out(document, _SECTIONS, ["model"]):
        faults.add(Fault("model", "has no [model] section. Add one."))
    if "model" not in document:
        return None
    kind = None
    with faults.at("model"):
        table = {key: value for key, value in as_table(document["model"], "model").items() if key != "posterior"}
        kind, of_fill = member(Model, table, "model"), Faults()
        if "fill" in table and kind is Settlement:
            with of_fill.at("model.fill"):
                table, shared = with_recorded_fill(table, builder)
                tables.declared = None if tables.declared is None else tables.declared | shared
            table.pop("fill", None)
            faults.add(*of_fill.found)
        tables.model = builder.build(Model, table, "model", whole=not of_fill.failed)
    return kind


def _analysis(table: Any, builder: Builder, faults: Faults) -> Analysis | None:
    """`Analysis` stops at its first fault, so a faulty table is tried key by key, and method by method."""
    together, apart = Faults(), Faults()
    with together.at("analysis"):
        return builder.build(Analysis, table, "analysis")
    for key, value in table.items() if isinstance(table, dict) else ():
        are_names = key == "methods" and isinstance(value, list) and all(isinstance(x, str) and x for x in value)
        for piece in [[name] for name in value] if are_names else [value]:
            with apart.at("analysis"):
                builder.build(Analysis, {key: piece}, "analysis")
    faults.add(*together.found, *apart.found)
    return None


def _with_target(analysis: Analysis | None, limit: Any, builder: Builder) -> Analysis | None:
    """With the target that [limit] gives, beside the limit that it is for."""
    if not (target := {key: limit[key] for key in TARGET_KEYS if isinstance(limit, dict) and key in limit}):
        return analysis
    builder.build(Analysis, target, "limit")
    if analysis and analysis.target is not None:
        raise InputError("the target is given in both [limit] and [analysis]. Keep one.")
    return analysis and replace(analysis, **target)


def _single_faults(
    tables: _Tables, studies: dict[str, Any], builder: Builder, update: Posterior | None
) -> Iterator[Fault]:
    """The impossible values and the unknown names of a file whose problem could not be built."""
    yield from out_of_range(builder.quantities, tables.variables)
    # A posterior that no layer asks for is there for its parameters, and if it is lost any name may be one of those.
    if tables.declared is None or (builder.posterior_faulted and not builder.posterior_wanted):
        return
    parameters = {name for each in (builder.posterior, update) if each for name in each.draws}
    if builder.posterior_faulted:
        parameters |= set(filter(could_be_calibrated, builder.names))
    yield from undefined(builder.quantities, tables.declared, parameters)
    inputs = [(section, study.input) for section, study in studies.items()]
    inputs += [(place, name) for place, pair in tables.correlations.items() for name in pair.between]
    words = {*builder.keys, *builder.names, *tables.declared, *parameters}
    yield from unknown_inputs(inputs, builder.quantities, words, all_known=tables.model is not None)


def _problem(tables: _Tables, builder: Builder, update: Posterior | None, updated: bool) -> Problem:
    model = tables.model
    assert model is not None
    variables = _parameters(builder, model, update) | tables.variables
    problem = Problem(model, variables=variables, correlation=tables.correlations.values(), **tables.limit)

    # A problem that names an update's parameters takes only those. Any other is updated as a whole.
    named = any(isinstance(value, Parameter) and value.posterior is update for value in variables.values())
    if not (update and updated) or named:
        return problem
    if not isinstance(model, Settlement):
        raise InputError(
            f"the posterior {update.name} is from plate readings, but this is not a settlement problem and names "
            f"none of its parameters outside [variables]. {suggestion('', update.draws)}"
        )
    return problem.updated(update)


def _try_values(problem: Problem, section: str, study: Sweep | Target | WorstCase) -> None:
    """Refuse an unknown input or an impossible value now, while the message can name the file."""
    values: Sequence[float] = ()
    if isinstance(study, Sweep):
        values = min(study.values), max(study.values)
    elif isinstance(study, Target):
        values = study.between or ()
    try:
        problem.value_of(study.input)
        for value in values:
            problem.at(study.input, value)
    except InputError as error:
        raise InputError(f"{section}: {error}") from error


def _each_posterior(names: list[Any], builder: Builder, faults: Faults) -> list[Posterior]:
    found = []
    for name in names:
        with faults.at("model.posterior"):
            found.append(_posterior(name, builder))
    return list(filter(None, found))


def _posterior(name: Any, builder: Builder) -> Posterior | None:
    if name is None:
        return None
    if not isinstance(name, str):
        raise InputError(
            f"model.posterior must be text: {', '.join(published.names())}, or the path of a posterior file; "
            "or a list of those."
        )
    return builder.load_posterior(name)


def _limit(builder: Builder, value: Any) -> dict[str, Any]:
    table, faults = as_table(value, "limit"), Faults()
    faults.add(*unknown_keys(table, (*_SIDES, *TARGET_KEYS), "limit"))
    limit: dict[str, Any] = {side: [] for side in table if side in _SIDES}
    for side, ends in limit.items():
        for end in table[side] if isinstance(table[side], list) else [table[side]]:
            with faults.at(f"limit.{side}"):
                ends.append(builder.quantity(end, f"limit.{side}"))
    faults.raise_any()
    return limit


def _parameters(builder: Builder, model: Model, update: Posterior | None) -> dict[str, Any]:
    """The posteriors' parameters whose names the file uses."""
    used = builder.names | {entry.value for entry in model.inputs().values() if isinstance(entry.value, str)}
    found = {name: each[name] for each in (update, builder.posterior) if each for name in each.draws if name in used}
    # Where a name is in both, a settlement problem takes the lab's, since it is then updated as a whole.
    if update and not isinstance(model, Settlement):
        found |= {name: update[name] for name in update.draws if name in used}
    return found
