"""Which uncertainties decide the probability."""

import numpy as np

from fragility.analyses.results import StudyResults
from fragility.report import findings, names, plotting
from fragility.report.blocks import Content, Figure, Section, Table, Text
from fragility.report.findings import MethodResult
from fragility.wording import number

_MOST_LIMITS = 7
_MOST_BARS, _MOST_ROWS = 12, 25
_LABELLED_SHARE = 0.06
"""A narrower part of a bar has no room for its label."""
_NEGATIVE_SHARE = -0.005
"""A share below this rounds to −1% or less, and so needs explaining."""
_HATCHES = (None, "///", "...", "\\\\\\", "xxx")
_GROUPS = {
    "soil": "Soil variability is the spread of the ground's own properties.",
    "model error": "Model error is what the law misses even with the right parameters.",
    "load": "Load is the spread of what is placed on the ground.",
    "calibration": "Calibration is the uncertainty of the fitted parameters, which more lab tests would reduce.",
    "scatter": "The site's scatter is what is left of the soil's variation from point to point, averaged over depth.",
    "field factor": "The field factor is the ground's strain over the laboratory's, which no lab test can tell.",
}


def section(study: StudyResults) -> Section | None:
    problem, index = study.problem, findings.focus(study)
    # The laws of a mixture have different variables.
    if not problem.joint.size or study.by_posterior:
        return None
    blocks: list[Content] = []
    shares = {at: findings.grouping(study, at) for at in findings.shown(study, _MOST_LIMITS)}
    if len(problem.joint.groups) > 1 and (known := {at: found for at, found in shares.items() if found}):
        blocks.append(_groups(study, known))
    if source := findings.ranking(study, index):
        order = findings.ranked(source)
        where = f"{names.limit(problem, index)}, by {names.method(source.method)}"
        blocks += [_variables(study, source, order[:_MOST_BARS], where), _table(study, source, order, where)]
        if source.has("share") and (source.row["share"].values < _NEGATIVE_SHARE).any():
            words = "A share below zero belongs to a variable whose effect offsets that of another, with which it is "
            blocks.append(Text(words + "correlated. Judge such variables together.", tone="aside"))
    else:
        blocks.append(Text(f"No reliable method ranks the variables at {names.limit(problem, index)}."))
    if not (source and source.has("design_point")):
        blocks += _rough_design_point(study, index)
    return Section("importance", "Importance", blocks)


def _rough_design_point(study: StudyResults, index: int) -> list[Content]:
    """An unreliable method's design point, under a caution. On a curved limit surface it is right though pf is not."""
    found = next((each for each in findings.estimates(study, index) if each.has("design_point", "importance")), None)
    if not found:
        return []
    where = f"{names.limit(study.problem, index)}, by {names.method(found.method)}, which is not reliable there"
    words = f"The next table is a rough guide only. The reason: {found.reason}."
    return [
        Text(words, f"{names.method(found.method)} is not reliable at this limit.", "caution"),
        _table(study, found, findings.ranked(found), where),
    ]


def _groups(study: StudyResults, known: dict[int, MethodResult]) -> Figure:
    # The usual groups come first, in a fixed order, so that reports can be compared by colour.
    problem = study.problem
    groups = [group for group in _GROUPS if group in problem.joint.groups]
    groups += [group for group in problem.joint.groups if group not in _GROUPS]
    shares = np.array([found.row["group_share"].sel(group=groups).values for found in known.values()])
    widths = np.clip(shares, 0, None)
    widths = widths / widths.sum(axis=1, keepdims=True)
    starts = np.cumsum(widths, axis=1) - widths
    canvas, (axes,) = plotting.panels(1, 1, 0.3 * len(known) + 0.4)
    entries = []
    for position, group in enumerate(groups):
        colour, hatch = plotting.series(position)["color"], _HATCHES[position % len(_HATCHES)]
        width, start = 100 * widths[:, position], 100 * starts[:, position]
        axes.barh(range(len(known)), width, 0.75, start, color=colour, hatch=hatch, edgecolor="white", linewidth=0.5)
        for row in np.flatnonzero(widths[:, position] >= _LABELLED_SHARE).tolist():
            box = {"facecolor": "white", "linewidth": 0, "pad": 1.2}
            label = names.percent(shares[row, position])
            axes.text(start[row] + width[row] / 2, row, label, ha="center", va="center", size=7, bbox=box)
        entries.append((names.group(group, problem), plotting.area_key(colour, hatch=hatch)))
    labels = [f"{names.amount(problem, problem.thresholds[at])} ({names.method(e.method)})" for at, e in known.items()]
    plotting.label_rows(axes, labels)
    axes.set(xlim=(0, 100), xlabel="Share of the uncertainty (%)", ylabel="Limit")
    axes.grid(visible=False)
    plotting.legend(canvas, entries)
    meanings = " ".join(_GROUPS[group] for group in groups if group in _GROUPS)
    caption = f"Each bar splits the variance of the safety margin, linearised at that limit. {meanings}"
    if any(found.sampled for found in known.values()):
        caption += " Shares found by sampling are rough where few samples failed."
    return plotting.finished(canvas, "Sources of uncertainty", caption)


def _variables(study: StudyResults, source: MethodResult, order: list[int], where: str) -> Figure:
    fields = {"importance": "Importance γ", "sensitivity": "Sensitivity δ"}
    fields = {field: label for field, label in fields.items() if source.has(field)}
    canvas, panels = plotting.panels(len(fields), len(fields), 0.2 * len(order) + 0.2, sharey=True)
    for axes, (field, label) in zip(panels, fields.items(), strict=True):
        values = source.row[field].values[order]
        axes.barh(range(len(order)), np.where(np.isfinite(values), values, 0), 0.7, color=plotting.BLUE)
        axes.axvline(0, color=plotting.INK, linewidth=0.8)
        axes.set_xlabel(label)
        axes.grid(axis="y", visible=False)
        axes.tick_params(axis="y", length=0, labelleft=axes is panels[0])
    variables = study.problem.joint.reported_variables
    labels = [plotting.shortened(names.variable(study.problem, variables[at]), 60) for at in order]
    plotting.label_rows(panels[0], labels)
    caption = f"At {where}. The most important is at the top. "
    caption += "γ is positive where a larger value brings failure nearer."
    if "sensitivity" in fields:
        caption += " δ is the change of β if the variable's mean rises by one standard deviation at the same spread."
    if len(order) < len(variables):
        caption += f" These are the first {len(order)} of {len(variables)} variables."
    return plotting.finished(canvas, "The variables that matter most", caption)


def _table(study: StudyResults, source: MethodResult, order: list[int], where: str) -> Table:
    problem = study.problem
    columns = {
        "γ": ("importance", lambda value: number(value, "+z.2f")),
        "Share": ("share", names.percent),
        "δ": ("sensitivity", lambda value: number(value, "+z.2f")),
        "Design point": ("design_point", number),
    }
    cells = {
        title: [cell(value) for value in source.row[field].values]
        for title, (field, cell) in columns.items()
        if source.has(field)
    }
    caption = f"Every variable at {where}."
    if len(order) > _MOST_ROWS:
        caption = f"The first {_MOST_ROWS} of {len(order)} variables at {where}; results.csv has them all."
    if "Design point" in cells:
        means = [float(marginal.moments()[0]) for marginal in problem.joint.marginals()[: problem.joint.scalars]]
        cells["Mean"] = [number(mean) for mean in (*means, *map(problem.value_of, problem.fields))]
        caption += " The design point is the likeliest set of values that just reaches the limit: check that it is "
        caption += "physically possible."
    variables = problem.joint.reported_variables
    rows = [
        [
            names.variable(problem, variables[at]),
            names.group(variables[at].group, problem),
            *(c[at] for c in cells.values()),
        ]
        for at in order[:_MOST_ROWS]
    ]
    return Table(caption, ["Variable", "Source", *cells], rows, prose=(1,))
