"""The probability against the correlation length, and the answer with no spatial variation."""

import xarray as xr

from fragility.analyses.results import StudyResults
from fragility.report import curves, findings, names, plotting
from fragility.report.blocks import Content, Figure, Section, Table, Text
from fragility.wording import number, probability


def section(study: StudyResults) -> Section | None:
    index, blocks = findings.focus(study), list[Content]()
    if study.worst_case is not None:
        row = study.worst_case.isel(threshold=index)
        words = (
            f"At {names.limit(study.problem, index)}, failure is likeliest at a correlation length of about "
            f"{number(row['worst'].item(), '.2g')} m, with a probability of {probability(row['worst_pf'].item(), 2)}. "
            f"Lengths from {number(row['worst_lower'].item(), '.2g')} to {number(row['worst_upper'].item(), '.2g')} m "
            "are as bad within the sampling error."
        )
        blocks.append(Text(words))
        if not row["worst_reliable"]:
            blocks.append(Text(f"{row['reason'].item()}.", "Not settled:", "caution"))
        blocks.append(_figure(study, row, index))
    if study.single_variable:
        blocks.append(_table(study, index))
    return Section("correlation-length", "Correlation length", blocks) if blocks else None


def _figure(study: StudyResults, row: xr.Dataset, index: int) -> Figure:
    canvas, (axes,) = plotting.panels(1, 1, 2.3)
    lengths, pf, error = row["length"].values, row["pf"].values, plotting.Z_95 * findings.column(row, "pf_se")
    axes.vlines(lengths, pf - error, pf + error, color=plotting.BLUE, linewidth=0.8)
    curves.curve(axes, lengths, row, plotting.series(0))
    entries = [("random fields", plotting.line_key(**plotting.series(0))), *curves.keys([row])]
    for order, (method, dataset) in enumerate(study.single_variable.items(), 1):
        look = {"color": plotting.series(order)["color"], "linestyle": "--", "linewidth": 1.0}
        if dataset["reliable"].values[index]:
            axes.axhline(dataset["pf"].values[index], **look)
            entries.append((f"single variables, {names.method(method)}", plotting.line_key(**look)))
    axes.set(xscale="log", xlabel="Correlation length (m)", ylabel="Probability", ylim=(0, None))
    plotting.log_ticks(axes.xaxis, lengths[0], lengths[-1], most=8)
    plotting.legend(canvas, entries)
    caption = "Upright bars are 95% sampling intervals. Where the length is not known, design for the peak."
    return plotting.finished(canvas, "Probability against correlation length", caption + curves.flagged_caption([row]))


def _table(study: StudyResults, index: int) -> Table:
    labelled = [("Random fields", findings.estimates(study, index)[0])]
    labelled += [("Single variables", each) for each in findings.picked(study.single_variable, threshold=index)]
    rows = [
        [ground, names.method(each.method), probability(each["pf"]), number(each["mean"]), number(each["sd"])]
        for ground, each in labelled
    ]
    caption = (
        f"At {names.limit(study.problem, index)}, beside uniform ground, as if the correlation length were infinite. "
    )
    flagged = [row for row, (_, each) in enumerate(labelled) if not each.reliable]
    header = ["Ground", "Method", "Probability", "Mean", "Sd"]
    return Table(caption + "Shaded rows are not reliable.", header, rows, prose=(1,), flagged=flagged)
