"""Every doubt, by its weight."""

from fragility.analyses.results import StudyResults
from fragility.report.blocks import Bullets, Content, Heading, Section, Text
from fragility.report.concerns import Weight, concerns

_HEADINGS = {
    Weight.VOIDS: "The answer is not fit for design",
    Weight.MAY_CHANGE: "These could change the answer",
    Weight.ASIDE: "These concern other methods and analyses",
}


def section(study: StudyResults) -> Section:
    found = concerns(study)
    blocks: list[Content] = []
    for weight, heading in _HEADINGS.items():
        if messages := [each.message for each in found if each.weight is weight]:
            blocks += [Heading(heading), Bullets(messages)]
    words = "None of the checks raised a doubt. They cannot tell whether the inputs describe the site."
    return Section("warnings", "Doubts", blocks or [Text(words)])
