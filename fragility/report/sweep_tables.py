"""Which limits of a sweep to show, and its lognormal fits, for the report and the terminal alike."""

import numpy as np

from fragility.analyses.lognormal_fit import NOT_POSITIVE, NOT_RISING, LognormalFit
from fragility.analyses.results import StudyResults
from fragility.report import cells, findings, names
from fragility.report.blocks import Table
from fragility.wording import UNKNOWN, number

_MOST_LIMITS = 3
_FAR_BETA = 4.0
"""A curve that stays beyond this |β| lies within 3 × 10⁻⁵ of 0 or 1, and looks flat."""
_LEAST_MISFIT = 0.001


def shown_limits(study: StudyResults) -> dict[int, str]:
    """The positions of a few thresholds, each with its label.

    Of too many, it takes those with a reliable lognormal fit, or else those whose curves do not lie flat at 0 or 1.
    """
    among = None
    if len(study.problem.thresholds) > _MOST_LIMITS:
        moving = [(each["reliable"] & (abs(each["beta"]) < _FAR_BETA)).any("value") for each in study.swept.values()]
        fitted = np.any([each["lognormal_reliable"] for each in study.swept.values()], axis=0)
        among = fitted if fitted.sum() >= _MOST_LIMITS - 1 else np.any(moving, axis=0)
    return {index: _label(study, index) for index in findings.shown(study, _MOST_LIMITS, among)}


def lognormal_table(study: StudyResults) -> Table | None:
    """Each method's fit at the `shown_limits`. None without a sweep, or if its input is not a load."""
    if not study.sweep or not study.swept or why_not_a_load(study):
        return None
    rows, reasons, flagged = list[list[str]](), dict[str, int](), []
    for index, label in shown_limits(study).items():
        for method, swept in study.swept.items():
            fit, verdict = LognormalFit.stored_in(swept.isel(threshold=index)), "yes"
            if fit.reason:
                cited = sorted(reasons.setdefault(each, len(reasons) + 1) for each in fit.reason.split("; "))
                verdict = f"{'no' if fit.exists else 'no fit'}, note {', '.join(map(str, cited))}"
                flagged.append(len(rows))
            numbers = _numbers(fit, swept.sizes["value"]) if fit.exists else [UNKNOWN] * 4
            rows.append([names.capital(label.removeprefix("limit ")), names.method(method), *numbers, verdict])
    caption = f"Lognormal fit: probability = Φ(ln(x / median) / dispersion), where x is “{swept_name(study)}”."
    header = ["Limit", "Method", "Median", "Dispersion", "Worst misfit", "Points", "Reliable?"]
    notes = [
        "The worst misfit is the greatest difference in probability at the points that were fitted: the reliable ones, "
        "if they are enough. It does not vouch for probabilities smaller than itself.",
        *(f"Note {position}: {reason}." for reason, position in reasons.items()),
    ]
    return Table(caption, header, rows, prose=(1, len(header) - 1), flagged=flagged, notes=notes)


def why_not_a_load(study: StudyResults) -> str | None:
    """Why no curve of the sweep has a lognormal fit, if the cause lies in the input itself."""
    if any(swept["lognormal_points"].any() for swept in study.swept.values()):
        return None
    reasons = {reason for swept in study.swept.values() for reason in swept["lognormal_reason"].values}
    return next((reason for reason in (NOT_POSITIVE, NOT_RISING) if reason in reasons), None)


def swept_name(study: StudyResults) -> str:
    """The swept input in words, with its unit."""
    assert study.sweep
    return names.place(study.problem, study.sweep.input)


def _numbers(fit: LognormalFit, count: int) -> list[str]:
    median, dispersion = (cells.marked(number(value), not fit.reason) for value in (fit.median, fit.dispersion))
    misfit = f"under {_LEAST_MISFIT}" if fit.misfit < _LEAST_MISFIT else number(fit.misfit, ".3f")
    return [median, dispersion, misfit, f"{fit.points:,} of {count:,}"]


def _label(study: StudyResults, index: int) -> str:
    limit = findings.column(next(iter(study.swept.values())).isel(threshold=index), "limit")
    return "limit as swept" if np.ptp(limit) > 0 else f"limit {names.amount(study.problem, limit[0])}"
