"""The probability against a swept input."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from calib.units import Array
from fragility.analyses.lognormal_fit import LognormalFit
from fragility.analyses.results import StudyResults
from fragility.report import cells, curves, findings, names, plotting
from fragility.report.blocks import Figure, Section, Table, Text
from fragility.report.sweep_tables import lognormal_table, shown_limits, swept_name, why_not_a_load
from fragility.report.verdict import target_pf
from fragility.wording import UNKNOWN, counted, number

_FIT: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.7, "zorder": 1.5}
_FIT_POINTS = 80


def section(study: StudyResults) -> Section | None:
    if not study.sweep or not study.swept:
        return None
    name, values, limits = swept_name(study), np.array(study.sweep.values, dtype=float), shown_limits(study)
    words = f"The analysis was repeated at {counted(len(values), 'value')} of “{name}”. "
    words += "Where that input is uncertain, the value is its mean."
    if len(limits) < len(study.problem.thresholds):
        words += f" This section shows {len(limits)} of the limits; results.csv has them all."
    fits = lognormal_table(study) or Text(f"There is no lognormal fit, since {why_not_a_load(study)}.", tone="aside")
    blocks = (Text(words), _figure(study, name, values, limits), _table(study, name, values, limits), fits)
    return Section("sweep", "Fragility curve", blocks)


def _figure(study: StudyResults, name: str, values: Array, limits: dict[int, str]) -> Figure:
    datasets = [swept.isel(threshold=list(limits)) for swept in study.swept.values()]
    floor, focus = curves.tail_floor(datasets), findings.focus(study)
    canvas, panels = curves.method_panels(study.swept, 2.6, floor, plotting.shortened(name, 36))
    for axes, swept in zip(panels, study.swept.values(), strict=True):
        for order, index in enumerate(limits):
            row = swept.isel(threshold=index)
            curves.curve(axes, values, row, plotting.series(order), detail=index == focus)
            _draw_fit(axes, values, LognormalFit.stored_in(row), plotting.series(order)["color"])
    entries = [(label, plotting.line_key(**plotting.series(order))) for order, label in enumerate(limits.values())]
    caption = "Go across from the probability that you can accept to find the value that keeps to it."
    caption += curves.flagged_caption(datasets)
    if any(dataset["lognormal_points"].any() for dataset in datasets):
        entries.append(("lognormal fit", plotting.line_key(color=plotting.INK, **_FIT)))
        caption += " The thin lines are lognormal fits; a table below says which are reliable."
        caption += " Between the values, read a reliable fit and not the straight line that joins them."
    plotting.legend(canvas, entries + curves.keys(datasets, detail=True) + curves.target_line(panels, target_pf(study)))
    if floor:
        caption += curves.OFF_SCALE
    if len(limits) > 1 and findings.any_gives(datasets, "pf_lower"):
        caption += f" Bounds and point estimates are drawn for the {limits[focus]} alone."
    return plotting.finished(canvas, f"Fragility against “{name}”", caption)


def _draw_fit(axes: Axes, values: Array, fit: LognormalFit, colour: str) -> None:
    if fit.exists:
        loads = np.linspace(values.min(), values.max(), _FIT_POINTS)
        axes.plot(loads, fit.pf(loads), color=colour, **_FIT)


def _cell(study: StudyResults, step: int, index: int) -> str:
    if not (result := findings.quoted(findings.picked(study.swept, value=step, threshold=index))):
        return f"{UNKNOWN} (not reliable)"
    return f"{cells.pf(result, 2)} ({names.method(result.method) if result.reliable else 'no sample failed'})"


def _table(study: StudyResults, name: str, values: Array, limits: dict[int, str]) -> Table:
    rows = [
        [number(values[step], "g"), *(_cell(study, step, index) for index in limits)]
        for step in np.argsort(values, kind="stable").tolist()
    ]
    caption = "The probability at each value, by the most trustworthy reliable method."
    return Table(caption, [name, *map(names.capital, limits.values())], rows)
