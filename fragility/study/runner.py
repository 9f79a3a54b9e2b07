"""Run a problem, or a problem file, by several methods."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from calib.checks.checking import labels
from calib.checksum import checksums
from calib.doubts import Doubt, as_attributes, from_attributes, silenced, warn, with_doubts
from calib.errors import InputError
from fragility.analyses import inverse, worst
from fragility.analyses.assumptions import Remarks
from fragility.analyses.inverse import Target
from fragility.analyses.lognormal_fit import with_lognormal_fit
from fragility.analyses.mixture import Alternative, disagreement, mixed
from fragility.analyses.more_tests import more_tests
from fragility.analyses.response import distribution
from fragility.analyses.settings import TARGET_KEYS, Analysis
from fragility.analyses.sweep import Sweep, stacked, sweep_doubts
from fragility.analyses.variance import sobol_indices
from fragility.analyses.weights import weighed
from fragility.analyses.worst import WorstCase
from fragility.estimators.core.budget import runs_for_comparison
from fragility.estimators.core.result import doubts
from fragility.estimators.core.settings import checked_seed
from fragility.estimators.registry import estimate, names, traits
from fragility.execution.checkpoint import Checkpoint
from fragility.execution.cluster import connected
from fragility.execution.executor import Executor
from fragility.execution.progress import Progress
from fragility.parts import hints, is_number
from fragility.problem import Problem
from fragility.study.allocator import keep_freed_memory
from fragility.study.builder import check_keys
from fragility.study.problem_file import Named, ProblemFile, listed, opened
from fragility.study.remarks import remarks
from fragility.study.study import Study
from fragility.study.toml_file import read_text
from fragility.study.unused import unused_inputs

_POINT_SAMPLES = 100_000
_COSTLY_SOBOL_SAMPLES = 256


def run(
    problem: Problem | str | PathLike[str],
    *,
    posterior: Named | Sequence[Named] | None = None,
    sweep: Sweep | None = None,
    design: Target | None = None,
    worst_case: WorstCase | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
    **analysis: Any,
) -> Study:
    """Analyse a problem by one or more methods. Arguments that are given take the place of a problem file's.

    Where a posterior is involved, each result also has the point estimate, `pf_point` and `beta_point`.

    Args:
        problem: A problem, or the path of a problem file.
        posterior: A posterior, its file or a published one's name. It replaces the one that a problem file names. One
            from plate readings updates the problem. A list of several gives the answer under each, and as the
            results that of their mixture, by `weights` or else by stacking.
        sweep: An input to repeat the analysis over.
        design: A target to find an input's value for, by the first method.
        worst_case: Where to search for the worst correlation length, by the first method.
        scheduler: The address of a Dask scheduler to run the model on.
        checkpoint: A folder for a finite element model's finished batches, where the same call finds them again.
        progress: Whether a long study says how it is going, on standard error.
        **analysis: The keys of a file's `[analysis]`, such as `methods`, `samples` and `seed`. A method is given by
            its name or its function.
    """
    keep_freed_memory()
    given = opened(problem, posterior)
    files = [Path(each) for each in (problem, *listed(posterior)) if isinstance(each, str | PathLike)]
    fingerprints = checksums([*files, *given.files])
    comments = Remarks() if isinstance(problem, Problem) else remarks(read_text(Path(problem)))
    given = replace(
        given,
        analysis=_chosen(given, analysis),
        sweep=sweep or given.sweep,
        target=design or given.target,
        worst_case=worst_case or given.worst_case,
    )
    with silenced(), ExitStack() as stack:
        executor = Executor(
            stack.enter_context(connected(scheduler)) if scheduler else None,
            Checkpoint(Path(checkpoint)) if checkpoint else None,
            stack.enter_context(closing(Progress())) if progress else None,
        )
        if given.alternatives:
            study = _mixture(given, executor, progress)
        else:
            study = replace(_study(replace(given, problem=given.problem.using(executor))), problem=given.problem)
            study = with_doubts(study, (*unused_inputs(given), *study.doubts))
    warn(study.doubts)
    return replace(study, checksums=fingerprints, remarks=comments)


def _chosen(given: ProblemFile, keys: dict[str, Any]) -> Analysis:
    """The file's analysis with the caller's `keys`, and a seed."""
    check_keys(keys, list(hints(Analysis)), "run")
    keys = {key: value for key, value in keys.items() if value is not None}
    if keys.keys() & TARGET_KEYS:  # Either form of the caller's target replaces either form of the file's.
        keys = dict.fromkeys(TARGET_KEYS) | keys
    chosen = replace(given.analysis, **keys)
    # A costly model's runs are kept, and the same command can reuse them only if it draws the same samples.
    if chosen.seed is None and given.problem.model.costly:
        return replace(chosen, seed=1)
    return replace(chosen, seed=checked_seed(chosen.seed))


def _mixture(given: ProblemFile, executor: Executor, progress: bool) -> Study:
    """The study under each of several posteriors, with the results of their mixture."""
    analysis, (posteriors, problems) = given.analysis, zip(*given.alternatives, strict=True)
    further = {"design": given.target, "worst_case": given.worst_case}
    further |= {key: getattr(analysis, key) for key in ("percentiles", "sensitivity", "single_variable", "more_tests")}
    if asked := [key for key, value in further.items() if value is not None and value is not False]:
        raise InputError(f"{asked[0]} takes one posterior at a time. Leave it out, or name just one with --posterior.")
    weighing, named = weighed(posteriors, analysis.weights, progress), labels(posteriors)
    studies = [_study(replace(given, problem=problem.using(executor))) for problem in problems]
    each = [
        Alternative(name, posterior, float(weight), interval, problem, study.results, study.swept)
        for name, posterior, weight, interval, problem, study in zip(
            named, posteriors, weighing.weights, weighing.intervals, problems, studies, strict=True
        )
    ]
    results, swept = (
        {method: mixed([found[method] for found in parts], weighing.weights, named) for method in parts[0]}
        for parts in ([study.results for study in studies], [study.swept for study in studies])
    )
    swept = {method: with_lognormal_fit(dataset) for method, dataset in swept.items()}
    found = [*disagreement(each), *weighing.doubts]
    for name, study in zip(named, studies, strict=True):
        for doubt in study.doubts:
            is_common = all(doubt in other.doubts for other in studies)
            found.append(
                doubt if is_common or doubt.concerns.startswith("posterior") else doubt.within(f"Under {name}")
            )
    for dataset in results.values():
        dataset.attrs |= as_attributes(dict.fromkeys(found))
    problem = problems[int(weighing.weights.argmax())]
    study = Study(problem, analysis, results, (), given.title, given.sweep, swept, by_posterior=tuple(each))
    return with_doubts(study, dict.fromkeys(found))


def _study(given: ProblemFile) -> Study:
    problem, analysis, sweep = given.problem, given.analysis, given.sweep
    # Built first, so that a value that makes no sense is refused before any long run.
    steps = [_step(problem, sweep.input, value) for value in sweep.values] if sweep else []
    results = _results(problem, analysis)
    # A method leaves out a doubt of the problem's that it has mended.
    standing = {doubt for dataset in results.values() for doubt in from_attributes(dataset.attrs)}
    found = [
        *filter(standing.__contains__, problem.doubts),
        *(doubt for dataset in results.values() for doubt in doubts(dataset)),
    ]
    swept = {}
    if sweep:
        by_step = [
            results if step is problem else _results(step, analysis, f" at {sweep.input} = {value:g}")
            for step, value in zip(steps, sweep.values, strict=True)
        ]
        swept = {method: stacked(sweep, [step[method] for step in by_step]) for method in results}
        found += sweep_doubts(sweep, problem, steps, swept)
    study = Study(problem, analysis, results, (), given.title, sweep, swept, **_further(given, results))
    found += _further_doubts(study)
    return with_doubts(study, {doubt.message: doubt for doubt in found}.values())


def _step(problem: Problem, name: str, value: float) -> Problem:
    """The problem at one value of a sweep. If an input has that very number already, it is the problem itself."""
    stated = problem.inputs[name].value if name in problem.inputs else None
    return problem if is_number(stated) and stated == value else problem.at(name, value)


def _results(problem: Problem, analysis: Analysis, label: str = "") -> dict[str, xr.Dataset]:
    """Each method's result, with the point estimate if there is a posterior. `label` goes in the progress line."""
    settings = analysis.settings
    held = problem.point() if problem.joint.posteriors else None
    results = {}
    for method in analysis.methods:
        _announce(problem, method + label)
        results[method] = dataset = estimate(method, problem, **settings)
        if held:
            _announce(problem, f"{method}{label}, point estimate")
            point = estimate(method, held, **_for_point(method, settings, problem))
            for name in ("pf", "beta", "reliable"):
                dataset[f"{name}_point"] = ("threshold", point[name].values)
    return results


def _for_point(method: str, settings: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """The point estimate is only for comparison, so it takes a fraction of a long plain sample or a slow search."""
    samples = settings["samples"]
    if traits(method).own_budget and samples is None:
        return settings | {"samples": runs_for_comparison(problem.model)}
    if not traits(method).plain_sample or samples is None or samples <= _POINT_SAMPLES:
        return settings
    return settings | {"samples": max(_POINT_SAMPLES, samples // 10)}


def _further(given: ProblemFile, results: dict[str, xr.Dataset]) -> dict[str, Any]:
    """The answers beyond pf that were asked for. The first method serves for design and for the worst case."""
    problem, analysis, settings = given.problem, given.analysis, given.analysis.settings
    found: dict[str, Any] = {}
    _announce(problem, "further analyses")
    if analysis.percentiles is not None:
        found["distributions"] = {
            method: distribution(problem, method, analysis.percentiles, **settings) for method in analysis.methods
        }
    if analysis.sensitivity:
        few = {"samples": _COSTLY_SOBOL_SAMPLES} if problem.model.costly else {}
        found["sensitivity"] = sobol_indices(problem, seed=analysis.seed, **few)
    if given.target:
        found["design"] = inverse.design(problem, given.target, analysis.methods[0], **settings)
    if given.worst_case:
        found["worst_case"] = worst.worst_case(problem, given.worst_case, analysis.methods[0], **settings)
    if analysis.more_tests is not None:
        ranking = (results[method] for method in results if "importance" in traits(method).gives)
        bounded = (dataset for dataset in ranking if "beta_sd" in dataset)
        soundest = max(bounded, key=lambda dataset: int(dataset["reliable"].sum()), default=None)
        found["more_tests"] = more_tests(problem, analysis.more_tests, soundest)
    if analysis.single_variable:
        single, by_hand = problem.single_variable(), [method for method in names() if traits(method).hand_method]
        found["single_variable"] = {method: estimate(method, single, **settings) for method in by_hand}
    return found


def _further_doubts(study: Study) -> Iterator[Doubt]:
    """The doubts that the study's datasets carry."""
    further = study.sensitivity, study.design, study.worst_case, study.more_tests
    for dataset in (*study.results.values(), *study.distributions.values(), *further):
        if dataset is not None:
            yield from from_attributes(dataset.attrs)
    for dataset in study.single_variable.values():
        for doubt in doubts(dataset):
            yield Doubt("single-variable-not-reliable", f"As single variables, {doubt.message}", doubt.concerns)


def _announce(problem: Problem, stage: str) -> None:
    if problem.executor.progress:
        problem.executor.progress.stage(stage)
