"""Results as the text of a table's cells, for the report and the terminal alike."""

from math import isfinite

import xarray as xr

from fragility.analyses.results import StudyResults
from fragility.report.findings import MethodResult
from fragility.wording import UNKNOWN, number, probability


def marked(text: str, reliable: object) -> str:
    """The text, with a question mark after it if it is not reliable."""
    return text if reliable else f"{text} ?"


def pf(result: MethodResult, digits: int = 3) -> str:
    """The probability, or its upper confidence limit if no sample failed."""
    return f"below {probability(result['pf_limit'], 2)}" if result.none_failed else probability(result["pf"], digits)


def bounds(result: MethodResult) -> str:
    """The bounds from the posterior's uncertainty. Empty if there are none."""
    if not result.has("pf_lower", "pf_upper"):
        return ""
    return f"{probability(result['pf_lower'], 2)} to {probability(result['pf_upper'], 2)}"


def compared(comparison: xr.Dataset, method: str, error: float) -> list[str]:
    """A method's mean, sd, relative `error`, model runs and seconds. Runs spent on checks follow a plus sign."""
    row = comparison.sel(estimator=method)
    total, checks = row["evaluations"].item(), row["check_evaluations"].item()
    against = f"{error:+.1%}" if isfinite(error) else UNKNOWN
    return [
        number(row["mean"].item()),
        number(row["sd"].item()),
        "reference" if method == comparison.attrs["reference"] else against,
        f"{total - checks:,} + {checks:,}" if checks else f"{total:,}",
        number(row["seconds"].item(), ".2f"),
    ]


def percentiles(study: StudyResults) -> tuple[list[str], dict[str, list[str]]]:
    """A heading for each percentile, and each method's cells under them."""
    rows = {}
    for method, found in study.distributions.items():
        pairs = zip(found["value"].values, found["reliable"].values, strict=True)
        rows[method] = [marked(number(value), reliable) for value, reliable in pairs]
    return [f"{percentile:g}%" for percentile in study.analysis.percentiles or ()], rows


def sobol_indices(row: xr.Dataset, prefix: str = "") -> list[str]:
    """The first-order and the total index of an input, or with the prefix `group_` of a group, with their errors."""
    if row[f"{prefix}total"].isnull():
        return ["undefined"] * 2
    return [f"{row[name].item():.3f} ± {row[f'{name}_se'].item():.3f}" for name in (f"{prefix}first", f"{prefix}total")]


def design_value(row: xr.Dataset) -> tuple[str, str]:
    """The value that meets the target at one threshold, and its standard error."""
    return number(row["value"].item(), ".4g"), number(row["value_se"].item(), ".1g")


def design_rule(row: xr.Dataset) -> str:
    """Such as "at most 45.2"."""
    side = {"above": "at least", "below": "at most"}.get(row["safe_side"].item())
    return f"{side} {design_value(row)[0]}" if side else UNKNOWN
