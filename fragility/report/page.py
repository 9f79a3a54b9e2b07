"""The report of a study: its sections, in order."""

from collections.abc import Callable
from typing import NamedTuple

from fragility.analyses.results import StudyResults
from fragility.report import findings, plotting
from fragility.report.blocks import Section
from fragility.report.html import html
from fragility.report.sections import (
    answer,
    comparison,
    convergence,
    correlation_length,
    cross_section,
    depth,
    design,
    distribution,
    doubts,
    footing,
    fragility,
    ground,
    ground_2d,
    hand_check,
    importance,
    inputs,
    lab,
    lab_cycles,
    mechanism,
    mixture,
    monitoring,
    more_tests,
    posterior,
    record,
    sobol,
    sweep,
    time,
)

# In the order of the page. A section that does not apply to a study returns None.
SECTIONS: tuple[Callable[[StudyResults], Section | None], ...] = (
    answer.section,
    cross_section.section,
    mixture.section,
    monitoring.section,
    fragility.section,
    sweep.section,
    design.section,
    distribution.section,
    time.section,
    ground.section,
    hand_check.section,
    depth.section,
    footing.section,
    mechanism.section,
    ground_2d.section,
    correlation_length.section,
    importance.section,
    more_tests.section,
    sobol.section,
    comparison.section,
    convergence.section,
    lab.section,
    lab_cycles.section,
    posterior.section,
    inputs.section,
    doubts.section,
    record.section,
)


class Report(NamedTuple):
    """What the page and the workbook are both made from."""

    title: str
    sections: list[Section]
    synthetic: bool


def report(study: StudyResults) -> Report:
    with plotting.style():
        sections = [section for build in SECTIONS if (section := build(study))]
    return Report(
        study.title or f"Fragility of the {study.problem.model.label}", sections, findings.is_synthetic(study)
    )


def render(study: StudyResults) -> str:
    """The report as HTML. The same study always gives the same text."""
    return html(*report(study))
