"""A study's tables, which `--verbose` prints after the answer."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from fragility.analyses.assumptions import assumptions
from fragility.analyses.results import StudyResults
from fragility.cli.terminal import note, print_table
from fragility.report import cells, findings, laws
from fragility.report.findings import MethodResult
from fragility.wording import number, probability, spread

_MOST_ROWS = 18
"""A table this long fits a terminal of 24 lines."""


def print_study(study: StudyResults) -> None:
    """Print the fragility, and then a table for each further analysis. Those with one limit use the headline's."""
    index = findings.focus(study)
    _fragility(study, study.results, "")
    if study.by_posterior:
        table = laws.by_limit(study, _MOST_ROWS)
        print_table(table.caption, table.header, table.rows)
    if len(study.results) > 1:
        _comparison(study.comparison())
    if study.sweep:
        _sweep(study, study.sweep.input, index)
    if study.distributions:
        _percentiles(study)
    if study.sensitivity is not None:
        _sensitivity(study.sensitivity)
    if study.design is not None:
        _design(study.design)
    if study.worst_case is not None:
        _worst_case(study.worst_case)
    if study.more_tests is not None:
        _more_tests(study.more_tests.isel(threshold=index))
    if study.single_variable:
        _fragility(study, study.single_variable, "With each field as a single variable")
    for name, words in assumptions(study.problem).items():
        note(f"Note: {name} is assumed {words}.")


def _fragility(study: StudyResults, results: Mapping[str, xr.Dataset], subject: str) -> None:
    problem, count = study.problem, len(study.problem.thresholds)
    shown = spread(count, max(3, _MOST_ROWS // len(results)))
    calibrated = findings.any_gives(results.values(), "pf_lower", "pf_point")
    header = [f"limit, {problem.model.unit}" if problem.model.unit else "limit", "method", "pf", "β", "std error"]
    if calibrated:
        header += ["bounds", "point pf"]
    rows = [
        (number(problem.thresholds[index], "g"), result.method, *_cells(result, calibrated))
        for index in shown
        for result in findings.picked(results, threshold=index)
    ]
    part = f" ({len(shown)} of {count} limits)" if len(shown) < count else ""
    title = f"Probability that the {problem.model.label} is {problem.side} the limit{part}"
    print_table(f"{subject}\n{title}".strip(), [*header, ""], rows)


def _cells(result: MethodResult, calibrated: bool) -> list[str]:
    row = [
        _pf(result),
        number(result["beta"], ".2f"),
        f"± {number(result['pf_se'], '.1g')}" if result.has("pf_se") else "",
    ]
    if result.has("pf_mesh_error") and result["pf_mesh_error"]:
        row[-1] += f"; mesh ± {number(result['pf_mesh_error'], '.1g')}"
    if calibrated:
        point = cells.marked(probability(result["pf_point"]), result["reliable_point"] == 1)
        row += [cells.bounds(result), point if "pf_point" in result.row else ""]
    return [*row, "" if result.reliable else "not reliable"]


def _pf(result: MethodResult) -> str:
    return f"< {probability(result['pf_limit'])}" if result.none_failed else probability(result["pf"])


def _comparison(table: xr.Dataset) -> None:
    rows = []
    for method, errors in zip(table["estimator"].values, table["error"].values, strict=True):
        worst = max(errors[np.isfinite(errors)], key=abs, default=np.nan)
        rows.append((method, *cells.compared(table, method, worst)))
    print_table("Comparison", ("method", "mean", "sd", "worst error of pf", "model runs + checks", "seconds"), rows)


def _sweep(study: StudyResults, name: str, index: int) -> None:
    values = next(iter(study.swept.values()))["value"].values
    rows = []
    for step in spread(len(values), _MOST_ROWS):
        found = findings.picked(study.swept, value=step, threshold=index)
        rows.append((f"{values[step]:g}", *(cells.marked(_pf(each), each.reliable) for each in found)))
    title = f"pf against {name}, at the limit {study.problem.thresholds[index]:g} (? is not reliable)"
    print_table(title, (name, *study.swept), rows)


def _percentiles(study: StudyResults) -> None:
    headings, by_method = cells.percentiles(study)
    rows = [(method, *row) for method, row in by_method.items()]
    print_table(f"Percentiles of the {study.problem.model.label} (? is not reliable)", ("method", *headings), rows)


def _sensitivity(indices: xr.Dataset) -> None:
    largest = indices.sortby("total", ascending=False)["input"].values[:_MOST_ROWS]
    rows = [(name, *cells.sobol_indices(indices.sel(input=name))) for name in largest]
    print_table("Sobol indices", ("input", "first order", "total"), rows)


def _design(found: xr.Dataset) -> None:
    rows = [
        (
            f"{row['threshold'].item():g}",
            *cells.design_value(row),
            row["safe_side"].item(),
            probability(row["pf"].item()),
            "" if row["reliable"] else "not reliable",
        )
        for row in findings.along(found, "threshold")
    ]
    title = f"Design for β = {found.attrs['target_beta']:.3g}, by {found.attrs['method']}"
    print_table(title, ("limit", found.attrs["input"], "std error", "safe side", "pf", ""), rows)


def _worst_case(found: xr.Dataset) -> None:
    rows = [
        (
            f"{row['threshold'].item():g}",
            number(row["worst"].item()),
            f"{number(row['worst_lower'].item())} to {number(row['worst_upper'].item())}",
            probability(row["worst_pf"].item()),
            "" if row["worst_reliable"] else "not settled",
        )
        for row in findings.along(found, "threshold")
    ]
    print_table("Worst-case correlation length", ("limit", "length, m", "about as bad", "pf", ""), rows)


def _more_tests(found: xr.Dataset) -> None:
    expected = [MethodResult(found.attrs["method"], row) for row in findings.along(found, "tests")]
    rows = [(f"{each['tests']:.0f}", number(each["beta_sd"], ".2f"), cells.bounds(each)) for each in expected]
    title = f"Expected bounds after more tests, at the limit {found['threshold'].item():g}"
    if not found["reliable"]:
        title += " (not reliable)"
    print_table(title, ("more tests", "σβ", "bounds"), rows)
