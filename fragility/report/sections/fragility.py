"""The probability against the limit, by each method."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fragility.analyses.results import StudyResults
from fragility.report import cells, curves, findings, names, plotting
from fragility.report.blocks import Content, Figure, Section, Table, Text
from fragility.report.findings import MethodResult
from fragility.report.verdict import target_pf
from fragility.wording import UNKNOWN, number, probability

_SLANTED: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
_VISIBLE = 0.2
"""A linear axis is worth its room only if some probability reaches this."""
_BOUNDS = (
    "The predictive probability averages over the posterior, and is the one to design with. The point estimate holds "
    "the posterior's parameters at their means, as if they were known. The bounds are Φ(−β ∓ σβ), where σβ "
    "is the standard deviation of β over the posterior. They show how far better knowledge of those parameters might "
    "move the probability. They are not percentiles, and the wider they are, the rougher."
)


def section(study: StudyResults) -> Section:
    words = f"Failure here means that {names.failure(study.problem)} the limit. Its probability is Φ(−β), "
    blocks: list[Content] = [Text(words + "so a larger reliability index β is safer.")]
    calibrated = findings.any_gives(study.results.values(), "pf_lower", "pf_point")
    if calibrated:
        blocks.append(Text(_BOUNDS))
    for method, dataset in study.results.items():
        if "steps" in dataset and not dataset["steps"].ndim:
            blocks.append(Text(str(dataset["steps"].item()), f"{names.method(method)}:"))
    drawable = any(np.isfinite(dataset["pf"]).any() for dataset in study.results.values())
    body = _one_limit if len(study.problem.thresholds) == 1 else _several_limits
    return Section("fragility", "Fragility", [*blocks, *body(study, drawable, calibrated)])


def _one_limit(study: StudyResults, drawable: bool, calibrated: bool) -> Iterator[Content]:
    found = findings.picked(study.results, threshold=0)
    if drawable and study.problem.joint.size and (calibrated or len(found) > 1):
        yield _side_by_side(study)
    labels = [names.method(each.method) for each in found]
    yield _table(f"Each method at {names.limit(study.problem, 0)}.", "Method", labels, found)


def _several_limits(study: StudyResults, drawable: bool, calibrated: bool) -> Iterator[Content]:
    if drawable and (len(study.results) > 1 or not calibrated):
        yield _together(study)
    if drawable and calibrated:
        yield _with_bounds(study)
    order = np.argsort(study.problem.thresholds, kind="stable")
    labels = [names.limit(study.problem, index) for index in order]
    for method, dataset in study.results.items():
        found = [MethodResult(method, dataset.isel(threshold=index)) for index in order]
        yield _table(f"{names.method(method)} at each limit.", "Limit", labels, found)


def _together(study: StudyResults) -> Figure:
    floor = curves.tail_floor(study.results.values())
    floors = [floor]
    if floor and any((dataset["pf"] >= _VISIBLE).any() for dataset in study.results.values()):
        floors.insert(0, None)
    canvas, panels = plotting.panels(len(floors), len(floors), 2.6)
    for axes, foot in zip(panels, floors, strict=True):
        for index, dataset in enumerate(study.results.values()):
            curves.curve(axes, study.problem.thresholds, dataset, plotting.series(index))
        curves.probability_axis(axes, foot)
        axes.set_xlabel(names.limit_axis(study.problem))
    methods = [(names.method(m), plotting.line_key(**plotting.series(i))) for i, m in enumerate(study.results)]
    target = curves.target_line(panels, target_pf(study))
    plotting.legend(canvas, methods + curves.keys(study.results.values()) + target, columns=5)
    caption = f"Go up from a limit to read the probability that {names.failure(study.problem)} it. "
    caption += "Where curves coincide, the methods agree." if len(study.results) > 1 else ""
    caption = caption.rstrip() + curves.flagged_caption(study.results.values())
    if len(floors) > 1:
        caption += " The right panel shows the same on a log scale, for small probabilities."
    if floor:
        caption += curves.OFF_SCALE
    return plotting.finished(canvas, "Fragility against the limit", caption)


def _with_bounds(study: StudyResults) -> Figure:
    floor = curves.tail_floor(study.results.values(), detail=True)
    canvas, panels = curves.method_panels(study.results, 2.3, floor, names.limit_axis(study.problem))
    for index, dataset in enumerate(study.results.values()):
        curves.curve(panels[index], study.problem.thresholds, dataset, plotting.series(index), detail=True)
    predictive = ("predictive", plotting.line_key(color=plotting.GREY, marker="o"))
    target = curves.target_line(panels, target_pf(study))
    plotting.legend(canvas, [predictive, *curves.keys(study.results.values(), detail=True), *target], columns=5)
    caption = (
        "A wide band, or a solid line far from the dashed one, means that the uncertainty of the posterior counts. "
        "Point estimates are drawn only where they are reliable."
    )
    caption += curves.flagged_caption(study.results.values())
    return plotting.finished(canvas, "Predictive and point fragility, with bounds", caption)


def _side_by_side(study: StudyResults) -> Figure:
    canvas, (axes,) = plotting.panels(1, 1, 2.4)
    for index, dataset in enumerate(study.results.values()):
        curves.curve(axes, np.array([index]), dataset, plotting.series(index), detail=True)
        pf, error = findings.column(dataset, "pf"), findings.column(dataset, "pf_se")
        axes.vlines([index], pf - 2 * error, pf + 2 * error, color=plotting.INK, linewidth=0.8)
    curves.probability_axis(axes, curves.tail_floor(study.results.values(), detail=True))
    count = len(study.results)
    axes.set_xticks(range(count), map(names.method, study.results), **(_SLANTED if count > 6 else {}))
    axes.set_xlim(-0.6, count - 0.4)
    estimate = ("estimate", plotting.line_key(color=plotting.GREY, marker="o", linestyle="none"))
    target = curves.target_line([axes], target_pf(study))
    plotting.legend(canvas, [estimate, *curves.keys(study.results.values(), detail=True), *target], columns=5)
    caption = f"The probability that {names.failure(study.problem)} {names.limit(study.problem, 0)}. "
    if count > 1:
        caption += "Marks at the same height mean that the methods agree."
    if findings.any_gives(study.results.values(), "pf_se"):
        caption += " A whisker spans two standard errors of sampling either way, and may be too short to see."
    return plotting.finished(canvas, "The probability by each method", caption)


def _point(of: MethodResult) -> str:
    return probability(of["pf_point"]) if of["reliable_point"] == 1 else "not reliable"


# Each column: its heading, the field that it needs, and its cell.
_COLUMNS: tuple[tuple[str, str, Callable[[MethodResult], str]], ...] = (
    ("Probability", "pf", cells.pf),
    ("Standard error", "pf_se", lambda of: number(of["pf_se"], ".2g")),
    ("β", "beta", lambda of: number(of["beta"], "z.2f")),
    ("σβ", "beta_sd", lambda of: number(of["beta_sd"], ".2f")),
    ("Lower bound", "pf_lower", lambda of: probability(of["pf_lower"], 2)),
    ("Upper bound", "pf_upper", lambda of: probability(of["pf_upper"], 2)),
    ("Point estimate", "pf_point", _point),
)


def _table(caption: str, heading: str, labels: list[str], found: list[MethodResult]) -> Table:
    columns = [(title, field, cell) for title, field, cell in _COLUMNS if any(field in each.row for each in found)]
    notes = _notes(labels, found)
    numbers = {code: position for position, code in enumerate(notes, 1)}
    rows = [
        [
            label,
            *(cell(each) if field in each.row else UNKNOWN for _, field, cell in columns),
            "yes" if each.reliable else f"no, note {numbers[each.reason_code]}",
        ]
        for label, each in zip(labels, found, strict=True)
    ]
    header = [heading, *(title for title, _, _ in columns), "Reliable?"]
    flagged = [row for row, each in enumerate(found) if not each.reliable]
    return Table(caption, header, rows, prose=(len(header) - 1,), flagged=flagged, notes=list(notes.values()))


def _notes(labels: list[str], found: list[MethodResult]) -> dict[str, str]:
    """A note for each cause of doubt, by its code, in the words of the first row that has it."""
    notes: dict[str, str] = {}
    for label, each in zip(labels, found, strict=True):
        if not each.reliable:
            notes.setdefault(each.reason_code, f"Note {len(notes) + 1}, as for {label}: {each.reason}.")
    return notes
