"""Read a TOML problem file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import calib
from calib.errors import InputError, suggestion
from calib.posterior import published
from calib.posterior.posterior import Parameter, Posterior
from fragility.analyses.inverse import Target
from fragility.analyses.settings import Analysis
from fragility.analyses.sweep import Sweep
from fragility.analyses.worst import WorstCase
from fragility.models.base import Model
from fragility.models.formula import CONSTANTS, Formula
from fragility.models.settlement.model import Settlement
from fragility.models.system import System
from fragility.problem import Problem
from fragility.study.builder import Builder, as_table, check_keys, member
from fragility.study.fill_table import with_recorded_fill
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

    One from plate readings updates the problem; without `updated` it gives only the lab posterior behind it.
    """
    try:
        document, builder = read_toml(path), Builder(path.parent)
        model = document.get("model")
        if isinstance(model, dict) and isinstance(names := model.get("posterior"), list):
            posteriors = posteriors or tuple(filter(None, (_posterior(name, builder) for name in names)))
            del model["posterior"]
        if len(posteriors) < 2:
            only = _contents(document, path, next(iter(posteriors), None), updated)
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


def _contents(document: dict[str, Any], path: Path, posterior: Posterior | None, updated: bool) -> ProblemFile:
    if (version := document.get("format_version", FORMAT_VERSION)) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(f"has format_version {version!r}, and this release reads {FORMAT_VERSION}. Upgrade geofrag.")
    check_keys(document, _SECTIONS, "the file")
    if "model" not in document:
        raise InputError("has no [model] section. Add one.")
    builder, model_table = Builder(path.parent), dict(as_table(document["model"], "model"))
    builder.posterior, update = _posteriors(posterior, model_table.pop("posterior", None), builder)
    problem = _problem(document, model_table, builder, update, updated)

    sweep = builder.build(Sweep, document["sweep"], "sweep") if "sweep" in document else None
    if sweep:
        _try_values(problem, "sweep", sweep.input, (min(sweep.values), max(sweep.values)))
    target = builder.build(Target, document["design"], "design") if "design" in document else None
    if target:
        _try_values(problem, "design", target.input, target.between or ())
    search = builder.build(WorstCase, document["worst_case"], "worst_case") if "worst_case" in document else None
    if search:
        _try_values(problem, "worst_case", search.input, ())
    analysis = builder.build(Analysis, document.get("analysis", {}), "analysis")
    title = str(document.get("title", path.stem))
    return ProblemFile(problem, analysis, sweep, title, target, search, builder.posterior, builder.files)


def _posteriors(given: Posterior | None, named: Any, builder: Builder) -> tuple[Posterior | None, Posterior | None]:
    """The lab posterior and the plate update, from the one that was `given` or else the one `named` in the file."""
    posterior = given or _posterior(named, builder)
    if not (posterior and posterior.monitoring):
        return posterior, None
    lab = posterior.monitoring.lab or _posterior(named, builder)
    # A file that names the update itself has no lab posterior to offer.
    return None if lab and lab.monitoring else lab, posterior


def _problem(
    document: dict[str, Any], model_table: dict[str, Any], builder: Builder, update: Posterior | None, updated: bool
) -> Problem:
    declared = as_table(document.get("variables", {}), "variables")
    if "fill" in model_table and member(Model, model_table, "model") is Settlement:
        model_table, declared = with_recorded_fill(model_table, declared, builder)
    model = builder.build(Model, model_table, "model")
    if "limit" not in document and not isinstance(model, System):
        raise InputError("has no [limit] section. Add one.")
    limit = _limit(builder, document.get("limit", {}))
    variables = _variables(builder, declared, model, update)
    tables = document.get("correlation", [])
    correlations = [
        builder.build(Correlation, table, f"correlation[{number}]")
        for number, table in enumerate(tables if isinstance(tables, list) else [tables], 1)
    ]
    problem = Problem(model, variables=variables, correlation=correlations, **limit)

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


def _try_values(problem: Problem, section: str, name: str, values: Iterable[float]) -> None:
    """Refuse an unknown input or an impossible value now, while the message can name the file."""
    try:
        problem.value_of(name)
        for value in values:
            problem.at(name, value)
    except InputError as error:
        raise InputError(f"{section}: {error}") from error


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
    table = as_table(value, "limit")
    check_keys(table, ("above", "below"), "limit")
    return {
        side: [builder.quantity(end, f"limit.{side}") for end in (ends if isinstance(ends, list) else [ends])]
        for side, ends in table.items()
    }


def _variables(builder: Builder, table: dict[str, Any], model: Model, update: Posterior | None) -> dict[str, Any]:
    """The declared variables, and the posteriors' parameters under any other names that the file uses."""
    if isinstance(model, Formula) and (clash := table.keys() & CONSTANTS.keys()):
        raise InputError(f"variables.{clash.pop()} has the name of a constant in formulas. Rename it.")
    variables = {name: builder.quantity(entry, f"variables.{name}") for name, entry in table.items()}
    used = builder.names | {entry.value for entry in model.inputs().values() if isinstance(entry.value, str)}
    found = {name: each[name] for each in (update, builder.posterior) if each for name in each.draws if name in used}
    # Where a name is in both, a settlement problem takes the lab's, since it is then updated as a whole.
    if update and not isinstance(model, Settlement):
        found |= {name: update[name] for name in update.draws if name in used}
    return found | variables
