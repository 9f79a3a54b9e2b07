"""A plate's readings, over the forecast before and after them."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from calib.posterior.posterior import Monitoring, Posterior
from calib.units import Array
from fragility.analyses.results import StudyResults
from fragility.models.settlement.forecast import JUST_BEFORE
from fragility.monitoring.fan import fan
from fragility.problem import Problem
from fragility.report import names, plotting
from fragility.report.blocks import Bullets, Content, Figure, Section, Table, Text
from fragility.wording import counted, labelled, number, spread

_QUANTILES = (0.05, 0.5, 0.95)
_DAYS = 50
_ROWS = 5
_AHEAD = 2.0, 4.0
"""How far the figure looks, in lengths of the record that was fitted: at least, and at most."""
_USED: dict[str, Any] = {"color": plotting.INK, "marker": "o", "markersize": 2.8, "linestyle": "none"}
_LATER: dict[str, Any] = {"color": plotting.VERMILION, "marker": "o", "ms": 3.2, "mfc": "white", "ls": "none"}


def section(study: StudyResults) -> Section | None:
    problem, posterior = study.problem, study.problem.update
    if not (posterior and (monitoring := posterior.monitoring)):
        return None
    shown, rows = _days(problem, monitoring)
    days = np.r_[shown, rows]
    before, after = (np.nanquantile(fan(p, days - JUST_BEFORE), _QUANTILES, axis=1) for p in (problem.prior(), problem))
    cut = len(shown)
    blocks: list[Content] = [
        Text(" ".join(_record(posterior, monitoring))),
        _figure(monitoring, float(posterior.draws["datum"].mean()), shown, before[:, :cut], after[:, :cut]),
        _table(rows, before[:, cut:], after[:, cut:]),
        _variables(problem, posterior, monitoring),
        Text(_allowance(problem), "What the forecast allows for."),
    ]
    if notes := monitoring.readings.notes:
        blocks += [Text("", "What was assumed or changed in reading the record:"), Bullets(notes)]
    return Section("monitoring", "Monitoring", blocks)


def _days(problem: Problem, monitoring: Monitoring) -> tuple[Array, Array]:
    """The days for the figure, and those for the table. Both reach the last reading."""
    until, read = monitoring.until, monitoring.readings.days
    asked = float(np.ravel(problem.typical.get("time", 0.0))[0])
    least, most = _AHEAD
    last = max(float(np.clip(asked, least * until, most * until)), read[-1])
    shown = np.unique([*np.linspace(0, last, _DAYS), *read[spread(len(read), _DAYS)].clip(0), until])
    rows = np.linspace(until, last, _ROWS).round()
    return shown, np.unique([*rows, asked] if asked > until else rows)


def _record(posterior: Posterior, monitoring: Monitoring) -> Iterator[str]:
    readings, checks = monitoring.readings, posterior.diagnostics
    used = counted(checks["readings"], labelled("reading", readings.synthetic))
    if readings.plate:
        used += f" of plate {readings.plate}"
    if readings.source:
        used += f" from {PurePath(readings.source).name}"
    yield f"The problem was updated with {used}, up to day {monitoring.until:g}."
    if readings.start:
        yield f"Day 0 is {readings.start}."
    yield f"They lie {1000 * checks['misfit']:.1f} mm from the fitted model (root mean square)."
    if (later := checks["held_back"])["readings"]:
        yield f"Of {later['readings']} later readings, the update's own 90% band held {later['inside']}."


def _band(axes: Axes, days: Array, quantiles: Array, colour: str, alpha: float, style: str = "-") -> None:
    plotting.band(axes, days, quantiles[0], quantiles[2], colour, alpha)
    axes.plot(days, quantiles[1], color=colour, linestyle=style, linewidth=1)


def _figure(monitoring: Monitoring, datum: float, days: Array, before: Array, after: Array) -> Figure:
    canvas, (upper, lower) = plotting.stacked(2.0, (5, 2))
    _band(upper, days, before, plotting.GREY, 0.18, "--")
    _band(upper, days, after, plotting.BLUE, 0.3)
    _band(lower, days, 1000 * (after - after[1]), plotting.BLUE, 0.3)
    read, measured = monitoring.readings.days, monitoring.readings.settlement - datum
    gaps, later = 1000 * (measured - np.interp(read, days, after[1])), read > monitoring.until
    for axes, values in ((upper, measured), (lower, gaps)):
        axes.plot(read[~later], values[~later], **_USED)
        axes.plot(read[later], values[later], **_LATER)
        axes.axvline(monitoring.until, color=plotting.INK, linewidth=0.8, linestyle=":")
        axes.invert_yaxis()
    upper.set_ylabel("Settlement (m)")
    lower.set(xlabel="Time (days)", ylabel="From median (mm)", xlim=days[[0, -1]])
    entries = [
        ("before the readings", plotting.area_key(plotting.GREY, 0.18)),
        ("updated", plotting.area_key(plotting.BLUE, 0.3)),
        ("readings used", plotting.line_key(**_USED)),
    ]
    if later.any():
        entries.append(("later readings, not used", plotting.line_key(**_LATER)))
    plotting.legend(canvas, entries)
    caption = "Above: the median and the middle 90% of the settlement. Below: the updated band and the readings, less "
    caption += "the updated median. The readings are shifted to count from day 0, and the dotted line is the last used."
    return plotting.finished(canvas, "The readings and the forecast", caption)


def _table(days: Array, before: Array, after: Array) -> Table:
    rows = [
        [f"{day:,.0f}", *(number(value, "z.3f") for value in (*old, *new))]
        for day, old, new in zip(days, before.T, after.T, strict=True)
    ]
    header = ["Day", *(f"{when}, {point}" for when in ("Before", "Updated") for point in ("5%", "median", "95%"))]
    return Table("The settlement in m, before the readings and after them.", header, rows)


def _variables(problem: Problem, posterior: Posterior, monitoring: Monitoring) -> Table:
    prior, keys = problem.prior(), monitoring.problem["variables"]
    rows = [
        [names.variable(prior, variable), *(number(float(x), ".3g") for x in (*old.moments(), new.mean(), new.std()))]
        for variable, old in zip(prior.joint.variables, prior.joint.marginals(), strict=True)
        if variable.name in keys
        for new in [posterior.draws[keys[variable.name]]]
    ]
    caption = "What the readings did to each input. One plate fixes their joint effect far better than any one of them."
    return Table(caption, ["Input", "Mean before", "Sd before", "Updated mean", "Updated sd"], rows)


def _allowance(problem: Problem) -> str:
    spreads = {name: x.moments()[1] for name, x in zip(problem.joint.names, problem.joint.marginals(), strict=True)}
    factor, drift = (spreads.get(str(problem.sources[f"forecast.{name}"]), 0.0) for name in ("factor", "drift"))
    return (
        "Besides the inputs, it carries the model's error as the readings showed it, and two allowances that are "
        f"assumed: a standard deviation of {factor:.0%} on the settlement that the model has still to come, and "
        f"of {drift:.0%} of the settlement so far for each tenfold rise in time. The readings cannot reveal "
        "ground that will behave otherwise later, such as a layer that first yields under a later lift."
    )
