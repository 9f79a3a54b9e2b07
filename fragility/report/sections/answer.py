"""The first screen: the verdict, the figures behind it, and what could change it."""

from collections.abc import Iterator

from fragility.analyses.results import StudyResults
from fragility.report import cells, findings, headline, names
from fragility.report.blocks import Bullets, Content, Facts, Section, Text
from fragility.report.concerns import Weight, concerns
from fragility.variables.graph import CALIBRATION
from fragility.wording import counted, listed_words, number, probability, without_exponents

_MOST_DOUBTS = 4
"""As many as leave room for the answer on a screen."""
_SOME_HELP, _MUCH_HELP = 0.1, 0.3
"""The calibration's shares of the variance from which more tests help somewhat, and much. A convention."""


def section(study: StudyResults) -> Section:
    index = findings.focus(study)
    blocks: list[Content] = [headline.sentence(study), *_no_answer(study, index)]
    if facts := headline.facts(study):
        blocks.append(Facts(facts))
    blocks += _doubts(study)
    if len(study.problem.thresholds) > 1:
        blocks.append(headline.limits(study))
    blocks += [
        *_choices(study),
        *_mixed(study),
        *_monitored(study),
        *_confidence(study, index),
        *_drivers(study, index),
    ]
    return Section("answer", "The answer", blocks)


def _no_answer(study: StudyResults, index: int) -> Iterator[Content]:
    problem, found = study.problem, findings.estimates(study, index)
    if found[0].reliable:
        return
    if empty := findings.quoted(found):
        yield Text(
            f"That shows only that the probability that {names.failure(problem)} {names.limit(problem, index)} is "
            f"below {probability(empty['pf_limit'], 2)} ({names.odds(empty['pf_limit'])}), with 95% confidence. "
            "It does not show that it is zero.",
            "No sample failed.",
        )
    at = f" at {names.limit(problem, index)}" if len(problem.thresholds) > 1 else ""
    yield Bullets([f"{names.method(each.method)}{at}: {without_exponents(each.reason)}." for each in found])


def _doubts(study: StudyResults) -> Iterator[Content]:
    found, subject = concerns(study), "answer" if study.target_beta is None else "verdict"
    shown = [each.message for each in found if each.weight < Weight.ASIDE][:_MOST_DOUBTS]
    if shown:
        yield Bullets(shown, f"What could change the {subject}")
    if rest := found[len(shown) :]:
        weighty = sum(each.weight < Weight.ASIDE for each in rest)
        if weighty:
            words = f"{counted(weighty, 'more doubt')} could change it too."
        else:
            words = f"{counted(len(rest), 'lesser doubt')} could not change the {subject}."
        yield Text(words, tone="caution" if weighty else "aside", link=("Read them all.", "warnings"))


def _choices(study: StudyResults) -> Iterator[Text]:
    """What the report chose because the problem did not say."""
    words = []
    if (count := len(study.problem.thresholds)) > 1:
        aim = "5%" if study.target_beta is None else "the target"
        words.append(f"Of the {count} limits, the text speaks of that whose reliable probability is nearest {aim}.")
    if study.target_beta is None:
        words.append("There is no verdict, since no target probability or reliability index was set.")
    if words:
        yield Text(" ".join(words), tone="aside")


def _mixed(study: StudyResults) -> Iterator[Text]:
    if study.by_posterior:
        words = f"It is the weighted mixture of the answers under {len(study.by_posterior)} posteriors."
        yield Text(words, "Which law?", link=("See each one's.", "laws"))


def _monitored(study: StudyResults) -> Iterator[Text]:
    if (update := study.problem.update) and update.monitoring:
        words = f"A settlement plate's readings up to day {update.monitoring.until:g} have updated the inputs."
        yield Text(words, "What is it based on?", link=("See Monitoring.", "monitoring"))


def _confidence(study: StudyResults, index: int) -> Iterator[Text]:
    if not (lead := findings.best(study, index)):
        return
    if not study.problem.joint.size:
        yield Text("Nothing in this problem is uncertain, so the limit is either passed or not.", "How sure is that?")
        return
    error = f", with a standard error of {probability(lead['pf_se'], 2)} from sampling" if lead.has("pf_se") else ""
    if lead.has("pf_mesh_error") and lead["pf_mesh_error"]:
        error += f", and an error of about {number(lead['pf_mesh_error'], '.1g')} from the mesh"
    words = [
        f"The method at {names.limit(study.problem, index)} is “{names.method(lead.method)}”{error}.",
        headline.cross_check(study),
    ]
    if lead.has("pf_lower", "pf_upper"):
        source = "the updated inputs" if study.problem.update else "the calibration"
        source += " and the choice of law" if study.by_posterior else ""
        words.append(
            f"The probability includes the uncertainty of {source}. One standard deviation of β either way, "
            f"from that source alone, gives the bounds, {cells.bounds(lead)}."
        )
    yield Text(" ".join([*words, "All of this takes the model and its inputs as given."]), "How sure is that?")


def _drivers(study: StudyResults, index: int) -> Iterator[Text]:
    if not (source := findings.grouping(study, index)):
        return
    groups = dict(zip(source.row["group"].values.tolist(), source.row["group_share"].values, strict=True))
    if len(groups) > 1:
        ranked = sorted(groups, key=lambda name: -groups[name])
        parts = [f"{names.group(name, study.problem)} {names.percent(groups[name])}" for name in ranked]
        link = None if study.by_posterior else ("See Importance.", "importance")
        yield Text(f"{names.capital(listed_words(parts))}.", "Where does the uncertainty come from?", link=link)
    if CALIBRATION in groups:
        yield Text(_more_tests(study, groups[CALIBRATION]), "Would more lab tests help?")


def _more_tests(study: StudyResults, share: float) -> str:
    verdict = "Yes." if share >= _MUCH_HELP else "Somewhat." if share >= _SOME_HELP else "Little, if of the same kind."
    words = f"{verdict} The calibration, which is what more tests would narrow, holds {names.percent(share)} of the "
    words += "uncertainty. New tests could move the probability up as well as down."
    fitted = study.problem.joint.posteriors
    if published := [posterior.name for posterior in fitted if posterior.data is None]:
        words += f" But {listed_words(published)} rests on no test that this report can show. "
        words += "If this site's soils are unlike those behind it, their own tests could change the answer far more."
    if any(posterior.pooling == "partial" for posterior in fitted):
        words += " Tests from under the works can do more, since they also narrow the scatter of the soil near them."
    return words
