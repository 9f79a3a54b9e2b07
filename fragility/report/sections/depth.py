"""Settlement with depth."""

import numpy as np

from calib.units import Array
from fragility.analyses.band import DRAWS
from fragility.analyses.results import StudyResults
from fragility.models.settlement.model import Settlement
from fragility.report import names, plotting
from fragility.report.blocks import Figure, Section, Table, Text
from fragility.report.draws.settlement import SettlementProfile, profile
from fragility.wording import number

_NOISE = 0.1
"""A mean below this many standard deviations is too near zero to be shared out."""


def section(study: StudyResults) -> Section | None:
    if not (isinstance(study.problem.model, Settlement) and (drawn := profile(study.problem))):
        return None
    words = f"From {DRAWS:,} draws of all the inputs, made for this section. "
    words += "Where a thickness is uncertain, depths are medians."
    aside = Text(words + names.left_out(DRAWS - drawn.settlements.shape[1]), tone="aside")
    labels = [names.layer(study.problem, position) for position in range(1, len(drawn.edges))]
    short = [names.drawn_layer(at, layer.name) for at, layer in enumerate(study.problem.model.layers, 1)]
    return Section("depth", "Settlement with depth", [_figure(drawn, short), _table(drawn, labels), aside])


def _figure(drawn: SettlementProfile, labels: list[str]) -> Figure:
    edges, compressions = drawn.edges, drawn.compressions
    canvas, (left, right) = plotting.panels(2, 2, 3.0, sharey=True)
    entries = plotting.fan(left, drawn.depths, drawn.settlements, upright=True)
    left.set(xlabel="Settlement of the ground at that depth (m)", ylabel="Depth (m)", ylim=(edges[-1], 0))

    middles, thicknesses = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    right.barh(middles, compressions.mean(axis=1), 0.75 * thicknesses, color=plotting.ORANGE)
    right.hlines(middles, *np.quantile(compressions, (0.05, 0.95), axis=1), color=plotting.INK, linewidth=1)
    right.set_xlabel("Compression of each layer (m)")
    plotting.label_depths(right, [(at, plotting.shortened(x, 28)) for at, x in zip(middles, labels, strict=True)])
    for axes in (left, right):
        axes.grid(axis="y", visible=False)
        axes.hlines(edges[1:-1], 0, 1, transform=axes.get_yaxis_transform(), color=plotting.GREY, linewidth=0.4)
        axes.axvline(0, color=plotting.GREY, linewidth=0.8)
    entries += [
        ("layer's mean", plotting.area_key(plotting.ORANGE)),
        ("layer's middle 90%", plotting.line_key(color=plotting.INK, linewidth=1)),
    ]
    plotting.legend(canvas, entries, columns=5)
    caption = (
        "Left: how far the ground at each depth moves down at the origin of the plan; the top of the curve is the "
        "settlement of the surface. Right: what each layer adds. "
    )
    if (compressions < 0).any():
        caption += "A value below zero is heave, which comes of unloading or of a published model's error."
    return plotting.finished(canvas, "Where the settlement arises", caption.strip())


def _table(drawn: SettlementProfile, labels: list[str]) -> Table:
    edges, compressions = drawn.edges, drawn.compressions
    total = compressions.sum(axis=0)

    def row(label: str, top: float, base: float, draws: Array) -> list[str]:
        share = draws.mean() / total.mean() if total.mean() > _NOISE * total.std() else np.nan
        values = (draws.mean(), draws.std(), *np.quantile(draws, (0.05, 0.95)))
        return [label, f"{top:.4g} to {base:.4g}", *(number(value, "z.3f") for value in values), names.percent(share)]

    rows = [row(labels[n], edges[n], edges[n + 1], draws) for n, draws in enumerate(compressions)]
    header = ["Layer", "Depth (m)", "Mean (m)", "Sd (m)", "5% (m)", "95% (m)", "Share of the mean"]
    return Table("The compression of each layer.", header, [*rows, row("All", 0.0, edges[-1], total)], bold=[len(rows)])
