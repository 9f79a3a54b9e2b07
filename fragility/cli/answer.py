"""A study's answer in a few lines, and then its doubts."""

from fragility.analyses.results import StudyResults
from fragility.cli.terminal import note, print_table, say, warn
from fragility.report import cells, findings, headline, names
from fragility.report.blocks import Table
from fragility.report.concerns import Weight, concerns
from fragility.report.sweep_tables import lognormal_table
from fragility.wording import probability


def print_answer(study: StudyResults) -> None:
    """The verdict and its figures; then any table of limits, lognormal fits and designed value."""
    sentence, facts = headline.sentence(study), headline.facts(study)
    if title := study.title + (" [synthetic data]" if findings.is_synthetic(study) else ""):
        say(title.strip())
    say(f"{sentence.lead} {sentence.text}".strip(), wrap=True)
    width = max((len(fact.label) for fact in facts), default=0)
    for fact in facts:
        say(f"  {fact.label:<{width}}  {fact.value} ({fact.detail})")
    if len(study.results) > 1 and findings.best(study, findings.focus(study)):
        say(f"  {'Other methods':<{width}}  {headline.cross_check(study)}")
    if len(study.problem.thresholds) > 1:
        table = headline.limits(study)
        kept = [at for at, title in enumerate(table.header) if title != "In words"]
        print_table("", [table.header[at] for at in kept], ([row[at] for at in kept] for row in table.rows))
    if fits := lognormal_table(study):
        _lognormal_fits(fits)
    if study.design is not None:
        _design(study)


def _lognormal_fits(fits: Table) -> None:
    print_table(fits.caption, fits.header, fits.rows)
    for reason in fits.notes[1:]:
        say(reason, wrap=True)


def _design(study: StudyResults) -> None:
    assert study.design is not None
    name = names.place(study.problem, study.design.attrs["input"])
    for index, row in enumerate(findings.along(study.design, "threshold")):
        aim = f"a probability of {probability(row['pf'].item(), 2)} at {names.limit(study.problem, index)}"
        found = f"{cells.design_rule(row)}, for {aim}" if row["reliable"] else "no reliable value was found"
        say(f"Design of “{name}”: {found}.")


def print_doubts(study: StudyResults) -> None:
    """A line for each on standard error, the weightiest first. Those that leave the answer standing are notes."""
    for concern in concerns(study):
        if concern.weight is Weight.ASIDE:
            note(f"Note: {concern.message}")
        else:
            warn([concern.message])
