"""The value of an input that meets the target."""

import numpy as np
from scipy import special

from fragility.analyses.results import StudyResults
from fragility.report import cells, findings, names
from fragility.report.blocks import Section, Table, Text
from fragility.wording import probability


def section(study: StudyResults) -> Section | None:
    if (found := study.design) is None:
        return None
    name, beta = names.place(study.problem, found.attrs["input"]), found.attrs["target_beta"]
    words = (
        f"The value of “{name}” at which the probability that {names.failure(study.problem)} the limit is "
        f"{probability(special.ndtr(-beta))} (β = {beta:.3g}), by {names.method(found.attrs['method'])}. "
        "Where that input is uncertain, the value is its mean."
    )
    rows = [
        [names.limit(study.problem, index), cells.design_rule(row), cells.design_value(row)[1], row["reason"].item()]
        for index, row in enumerate(findings.along(found, "threshold"))
    ]
    header = ["Limit", name, "Standard error", "Doubt"]
    flagged = np.flatnonzero(~found["reliable"].values).tolist()
    return Section("design", "Design", (Text(words), Table("The design values.", header, rows, (3,), flagged)))
