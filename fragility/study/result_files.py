"""A study as JSON, CSV and NetCDF."""

import csv
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from calib.atomic import replacing_all
from calib.doubts import as_attributes
from fragility.analyses.assumptions import assumptions
from fragility.analyses.results import StudyResults
from fragility.report.verdict import target_pf, verdict
from fragility.version import release

FORMAT_VERSION = 1
_BY_NAME = ("variable", "group", "input", "estimator", "quantile")
RESULT_FILES = ("results.nc", "results.csv", "report.html", "report.xlsx")


def summary(study: StudyResults) -> dict[str, Any]:
    """The study as strict JSON."""
    found: dict[str, Any] = {"format_version": FORMAT_VERSION, "results": _by_method(study.results)}
    if (verdicts := _verdicts(study)) is not None:
        found["verdict"] = _fields(verdicts)
    if study.band:
        found["band"] = study.band._asdict()
    if study.sweep:
        values = [float(value) for value in study.sweep.values]
        found["sweep"] = {"input": study.sweep.input, "values": values, "results": _by_method(study.swept)}
    if study.by_posterior:
        found["posteriors"] = [
            {"name": each.name, "law": each.posterior.law, "weight": each.weight}
            | {
                "weight_interval": each.weight_interval and list(each.weight_interval),
                "results": _by_method(each.results),
            }
            | ({"sweep": _by_method(each.swept)} if each.swept else {})
            for each in study.by_posterior
        ]
    if study.distributions:
        found["distribution"] = _by_method(study.distributions)
    if study.sensitivity is not None:
        found["sensitivity"] = _fields(study.sensitivity)
    if study.design is not None:
        found["design"] = {key: study.design.attrs[key] for key in ("input", "method")} | _fields(study.design)
    if study.worst_case is not None:
        found["worst_case"] = {"method": study.worst_case.attrs["method"]} | _fields(study.worst_case)
    if study.more_tests is not None:
        found["more_tests"] = _fields(study.more_tests)
    if study.single_variable:
        found["single_variable"] = _by_method(study.single_variable)
    if len(study.results) > 1:
        table = study.comparison()
        found["comparison"] = {"reference": table.attrs["reference"] or None} | _fields(table[["error", "seconds"]])
    if study.profile is not None:
        found["profile"] = {"depth": _plain(study.profile["depth"])} | _fields(study.profile)
    if assumed := assumptions(study.problem):
        found["assumed"] = assumed
    doubts = [asdict(doubt) for doubt in study.doubts]
    return found | {"seed": study.analysis.seed, "warnings": list(study.warnings), "doubts": doubts}


def save(study: StudyResults, folder: Path) -> None:
    """Write all the result files into `folder`, or none."""
    from fragility.report.html import html
    from fragility.report.page import report
    from fragility.report.workbook import write_workbook

    contents = report(study)
    with replacing_all([folder / name for name in RESULT_FILES]) as (netcdf, table, page, workbook):
        _tree(study).to_netcdf(netcdf, engine="h5netcdf")
        _write_table(study, table)
        page.write_text(html(*contents), encoding="utf-8")
        write_workbook(workbook, *contents)


def _verdicts(study: StudyResults) -> xr.Dataset | None:
    """By threshold, the `outcome` against the target, and the `reason` for one that is not plain."""
    found = [each for index in range(len(study.problem.thresholds)) if (each := verdict(study, index))]
    if not found:
        return None
    columns = {name: ("threshold", [getattr(each, name) for each in found]) for name in ("outcome", "reason")}
    targets = {"target_pf": target_pf(study), "target_beta": study.target_beta}
    return xr.Dataset(columns | targets, {"threshold": study.problem.thresholds})


def _by_method(results: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    return {method: _fields(dataset) for method, dataset in results.items()}


def _fields(dataset: xr.Dataset) -> dict[str, Any]:
    axes = [
        name for name in ("threshold", "response", "percentile", "length", "samples", "tests") if name in dataset.dims
    ]
    return {str(name): _plain(dataset[name]) for name in (*axes, *dataset)}


def _plain(array: xr.DataArray) -> Any:
    """Nested lists, under the names of the variables or groups if the array has those."""
    for dimension in _BY_NAME:
        if dimension in array.dims:
            rows = np.moveaxis(array.values, array.get_axis_num(dimension), 0).tolist()
            return dict(zip(array[dimension].values.tolist(), _strict(rows), strict=True))
    return _strict(array.values.tolist())


def _strict(value: Any) -> Any:
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def _tree(study: StudyResults) -> xr.DataTree:
    about = {
        "format": "geofrag results",
        "format_version": str(FORMAT_VERSION),
        "geofrag_version": release(),
        "title": study.title,
        "seed": str(study.analysis.seed),
        **as_attributes(study.doubts),
        "checksums": json.dumps(dict(study.checksums)),
    }
    groups: dict[str, xr.Dataset | None] = {"/": xr.Dataset(attrs=about), **study.results}
    by_method = {"sweep": study.swept, "distribution": study.distributions, "single_variable": study.single_variable}
    groups |= {f"{name}/{method}": dataset for name, each in by_method.items() for method, dataset in each.items()}
    groups |= {"sensitivity": study.sensitivity, "design": study.design, "worst_case": study.worst_case}
    for number, each in enumerate(study.by_posterior, 1):
        folder = f"posteriors/{number}"
        groups[folder] = xr.Dataset(attrs={"name": each.name, "law": each.posterior.law, "weight": each.weight})
        groups |= {f"{folder}/{method}": dataset for method, dataset in each.results.items()}
        groups |= {f"{folder}/sweep/{method}": dataset for method, dataset in each.swept.items()}
    groups |= {"more_tests": study.more_tests, "profile": study.profile, "verdict": _verdicts(study)}
    groups["comparison"] = study.comparison() if len(study.results) > 1 else None
    return xr.DataTree.from_dict({name: dataset for name, dataset in groups.items() if dataset is not None})


def _rows(study: StudyResults) -> Iterator[dict[str, Any]]:
    """One row for each method and threshold, then for each value of the sweep, and then under each posterior."""
    parts = [({"posterior": "mixture"} if study.by_posterior else {}, study.results, study.swept)]
    parts += [({"posterior": each.name}, each.results, each.swept) for each in study.by_posterior]
    cases: list[tuple[dict[str, Any], xr.Dataset]] = []
    for under, results, sweeps in parts:
        cases += [({"method": method, **under}, dataset) for method, dataset in results.items()]
        if not study.sweep:
            continue
        for method, swept in sweeps.items():
            for index, value in enumerate(study.sweep.values):
                point = {"sweep_input": study.sweep.input, "sweep_value": value}
                cases.append(({"method": method, **under, **point}, swept.isel(value=index)))
    for labels, dataset in cases:
        columns: dict[Any, Any] = {}
        for name, array in {"threshold": dataset["threshold"], **dataset}.items():
            if set(array.dims) <= {"threshold", *_BY_NAME}:
                plain = _plain(array)
                columns |= (
                    {f"{name}.{key}": x for key, x in plain.items()} if isinstance(plain, dict) else {name: plain}
                )
        columns["threshold"] = columns.pop("limit", columns["threshold"])
        for row in range(dataset.sizes["threshold"]):
            yield labels | {name: x[row] if isinstance(x, list) else x for name, x in columns.items()}


def _write_table(study: StudyResults, path: Path) -> None:
    notes = {
        "warnings": " ".join(study.warnings if study.by_posterior else study.problem.warnings),
        "format_version": FORMAT_VERSION,
    }
    rows = list(_rows(study))
    first = ["method", *(("sweep_input", "sweep_value") if study.sweep else ())]
    names = dict.fromkeys([*first, *(name for row in rows for name in row)])
    header = [*sorted(names, key=lambda name: "." in name), *notes]
    # The mark at the start tells a spreadsheet that the file is UTF-8.
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([_as_text((row | notes).get(name)) for name in header] for row in rows)


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
