"""Settlement with time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fragility.analyses.band import DRAWS
from fragility.analyses.results import StudyResults
from fragility.models.settlement.model import LABELS
from fragility.problem import Problem
from fragility.report import findings, names, plotting
from fragility.report.blocks import Figure, Section, Table, Text
from fragility.report.draws.settlement import SettlementHistory, history
from fragility.wording import number, probability, spread

_ROWS = 8
_MOST_LIMITS = 4
_FEWEST_FAILURES = 10
"""A share of fewer draws than this has a standard error of over 30% of itself, so the table gives only a bound."""
_CHOSEN_DAY: dict[str, Any] = {"color": plotting.INK, "linewidth": 0.8, "linestyle": ":"}


def section(study: StudyResults) -> Section | None:
    problem = study.problem
    if not (drawn := history(problem)):
        return None
    limits = findings.shown(study, _MOST_LIMITS)
    words = f"From {DRAWS:,} draws of all the inputs, made for this section. For a smaller probability than they can "
    words += "show, or for a method's own answer at each time, sweep “time”."
    aside = Text(words + names.left_out(DRAWS - drawn.settlements.shape[1]), tone="aside")
    blocks = _settlement(problem, drawn), _fragility(problem, drawn, limits), _table(problem, drawn, limits), aside
    return Section("time", "Settlement with time", blocks)


def _time_axis(axes: Axes, drawn: SettlementHistory) -> None:
    if drawn.logarithmic:
        plotting.log_axis(axes, "x", drawn.days[0], drawn.days[-1])
    axes.set(xlim=drawn.days[[0, -1]], xlabel="Time (days, log scale)" if drawn.logarithmic else "Time (days)")
    if drawn.chosen is not None:
        axes.axvline(drawn.chosen, **_CHOSEN_DAY)


def _chosen_key(drawn: SettlementHistory) -> plotting.Entries:
    return [] if drawn.chosen is None else [(f"day {number(drawn.chosen, 'g')}", plotting.line_key(**_CHOSEN_DAY))]


def _settlement(problem: Problem, drawn: SettlementHistory) -> Figure:
    ratios = (1, 3) if drawn.pore_pressures is None else (1, 3, 2)
    canvas, (upper, middle, *lower) = plotting.stacked(1.7, ratios)
    plotting.band(upper, drawn.days, drawn.load, 0.0, plotting.ORANGE, 0.6)
    entries = plotting.fan(middle, drawn.days, drawn.settlements)
    caption = "From the top: the median load on the surface at this point, before any submergence; the settlement"
    if drawn.probed and drawn.pore_pressures is not None:
        plotting.fan(lower[0], drawn.days, drawn.pore_pressures)
        lower[0].set_ylabel("Excess pore\npressure (kPa)")
        caption += f"; and the mean excess pore pressure in “{names.layer(problem, drawn.probed)}”, which settles most"
    for axes in (upper, middle, *lower):
        _time_axis(axes, drawn)
    for axes in (upper, middle, *lower)[:-1]:
        axes.set_xlabel("")
    upper.set(ylabel="Load (kPa)", ylim=(0, None))
    middle.set_ylabel("Settlement (m)")
    middle.invert_yaxis()
    plotting.legend(canvas, entries + _chosen_key(drawn))
    return plotting.finished(canvas, "How the settlement grows", caption + ".")


def _fragility(problem: Problem, drawn: SettlementHistory, limits: list[int]) -> Figure:
    """The probability with time. A response other than the settlement has its own fan chart beside it."""
    label, count = LABELS[drawn.response], 1 if drawn.response == "settlement" else 2
    canvas, panels = plotting.panels(count, count, 2.4)
    entries = []
    for order, index in enumerate(limits):
        look = plotting.series(order)
        panels[-1].plot(drawn.days, drawn.pf[index], markevery=0.12, **look)
        entries.append((f"limit {names.limit(problem, index)}", plotting.line_key(**look)))
        if count == 2:
            panels[0].axhline(problem.thresholds[index], color=look["color"], linewidth=0.8)
    caption = f"The probability that {names.failure(problem, label)} the limit on each day."
    if count == 2:
        plotting.fan(panels[0], drawn.days, drawn.responses)
        panels[0].set_ylabel(names.with_unit(names.capital(label), problem.model.unit))
        caption = f"Left: the {label}, with the same bands. Right: t{caption[1:]}"
    for axes in panels:
        _time_axis(axes, drawn)
    panels[-1].set(ylabel="Probability", ylim=(-0.02, 1.02))
    plotting.legend(canvas, entries + _chosen_key(drawn), columns=5)
    return plotting.finished(canvas, "Fragility against time", caption)


def _table(problem: Problem, drawn: SettlementHistory, limits: list[int]) -> Table:
    count, days = drawn.settlements.shape[1], drawn.days
    steps = {*spread(len(days), _ROWS + 1)[1:], *np.flatnonzero(days == drawn.chosen).tolist()}
    rows = [
        [
            f"{days[step]:,.0f}" if days[step] >= 100 else f"{days[step]:.3g}",
            *(number(value, "z.3f") for value in np.quantile(drawn.settlements[step], (0.05, 0.5, 0.95))),
            *(_share(drawn.pf[index, step], count) for index in limits),
        ]
        for step in sorted(steps)
    ]
    header = ["Day", "5% (m)", "Median (m)", "95% (m)", *(names.capital(names.limit(problem, i)) for i in limits)]
    event = names.failure(problem, LABELS[drawn.response])
    return Table(f"The settlement, and the probability that {event} each limit.", header, rows)


def _share(pf: float, count: int) -> str:
    least = _FEWEST_FAILURES / count
    if pf < least:
        return f"below {probability(least, 2)}"
    if pf > 1 - least:
        return f"above {1 - least:.3g}"
    return probability(pf, 2)
