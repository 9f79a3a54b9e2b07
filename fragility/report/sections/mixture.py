"""The answer under each of several posteriors, beside their mixture."""

from typing import Any

import xarray as xr

from fragility.analyses.mixture import Alternative
from fragility.analyses.results import StudyResults
from fragility.report import curves, findings, laws, names, plotting
from fragility.report.blocks import Content, Figure, Section, Text

_MOST_LIMITS = 8


def section(study: StudyResults) -> Section | None:
    if not study.by_posterior:
        return None
    stacked = study.by_posterior[0].weight_interval is not None
    words = "The answer above is the weighted mean of the probabilities under these posteriors. "
    if stacked:
        words += (
            "The weights are those that best predict each lab specimen from the others, with their 90% intervals. They "
            "judge whole laboratory curves, and say nothing of which law is nearer the truth in the field. "
        )
    weightiest = max(study.by_posterior, key=lambda each: each.weight)
    words += f"The sections on depth, time and inputs describe the problem under {weightiest.name} alone."
    blocks: list[Content] = [Text(words), laws.by_limit(study, _MOST_LIMITS)]
    if len(study.problem.thresholds) > 1:
        blocks.append(_figure(study))
    return Section("laws", "Which law?", blocks)


def _figure(study: StudyResults) -> Figure:
    canvas, (axes,) = plotting.panels(1, 1, 2.6)
    looks: list[tuple[str, Alternative | StudyResults, dict[str, Any]]] = [
        (each.name, each, plotting.series(number)) for number, each in enumerate(study.by_posterior)
    ]
    entries, drawn = [], []
    for label, source, look in (*looks, ("mixture", study, {"color": plotting.INK, "linewidth": 2.2})):
        drawn.append(_most_trusted(source, len(study.problem.thresholds)))
        curves.curve(axes, study.problem.thresholds, drawn[-1], look)
        entries.append((plotting.shortened(label, 40), plotting.line_key(**look)))
    axes.set(xlabel=names.limit_axis(study.problem), ylabel="Probability", ylim=(0, 1))
    plotting.legend(canvas, entries + curves.keys(drawn))
    caption = "Where the curves lie far apart, the choice of law matters more than its calibration."
    return plotting.finished(canvas, "Fragility under each posterior", caption + curves.flagged_caption(drawn))


def _most_trusted(source: Alternative | StudyResults, limits: int) -> xr.Dataset:
    """One curve, from the most trustworthy method at each limit."""
    leads = [findings.by_trust(findings.picked(source.results, threshold=index))[0] for index in range(limits)]
    fields = {name: ("threshold", [each[name] for each in leads]) for name in ("pf", "pf_limit")}
    return xr.Dataset(fields | {"reliable": ("threshold", [each.reliable for each in leads])})
