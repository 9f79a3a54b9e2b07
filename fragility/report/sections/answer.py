"""The answer in plain words."""

from collections.abc import Iterator
from math import floor, log10

import numpy as np

from fragility.analyses.results import StudyResults
from fragility.report import cells, findings, names
from fragility.report.blocks import Bullets, Content, Section, Table, Text
from fragility.report.draws.settlement import DRAWS, profile
from fragility.report.findings import MethodResult
from fragility.variables.graph import CALIBRATION
from fragility.wording import UNKNOWN, counted, listed_words, probability

_MOST_LIMITS = 8
_MOST_CHECKS = 3
"""More methods than this are given as a range, and not by name."""
_AGREEMENT = 2.0
"""Reliable methods that differ by more than this factor are said to disagree. A convention."""
_REMOTE = 1e-6
"""A judgement: no site has the data to confirm a distribution this far into its tail."""
_SOME_HELP, _MUCH_HELP = 0.1, 0.3
"""The calibration's shares of the variance from which more tests help somewhat, and much. A convention."""


def section(study: StudyResults) -> Section:
    index = findings.focus(study)
    blocks: list[Content] = [*_headline(study, index)]
    if study.warnings:
        count = counted(len(study.warnings), "warning")
        blocks.append(
            Text("", f"This analysis raised {count}.", "caution", ("Read the warnings before you use it.", "warnings"))
        )
    if len(study.problem.thresholds) > 1:
        blocks.append(_limits(study))
    blocks += [
        *_mixed(study),
        *_monitored(study),
        *_confidence(study, index),
        *_expected(study, index),
        *_drivers(study, index),
    ]
    return Section("answer", "The answer", blocks)


def _headline(study: StudyResults, index: int) -> Iterator[Content]:
    problem, found = study.problem, findings.estimates(study, index)
    event = f"{names.failure(problem)} {names.limit(problem, index)}"
    if (lead := found[0]).reliable:
        pf = probability(lead["pf"], 2)
        odds = f", or {names.odds(lead['pf'])}" if 0 < lead["pf"] < 1 else ""
        yield Text(f"The probability that {event} is {pf}{odds}.", tone="headline")
        if len(problem.thresholds) > 1:
            words = f"Of the {len(problem.thresholds)} limits, this has the reliable probability nearest 5%, so the "
            yield Text(words + "text below speaks of it. Read your own limit from the table.", tone="aside")
        return
    where = "at any of the limits" if len(problem.thresholds) > 1 else f"that {event}"
    yield Text(f"No method gave a reliable probability {where}.", tone="headline")
    if empty := findings.quoted(found):
        yield Text(
            f"That shows only that the probability that {event} is below {probability(empty['pf_limit'], 2)} "
            f"({names.odds(empty['pf_limit'])}), with 95% confidence. It does not show that it is zero.",
            "No sample failed.",
        )
    at = f" at {names.limit(problem, index)}" if len(problem.thresholds) > 1 else ""
    yield Bullets([f"{names.method(each.method)}{at}: {each.reason}." for each in found])


def _limits(study: StudyResults) -> Table:
    problem, indices = study.problem, findings.shown(study, _MOST_LIMITS)
    quoted = [findings.quoted(findings.picked(study.results, threshold=index)) for index in indices]
    header = ["Limit", "Probability", "In words", "Method"]
    if findings.any_gives(study.results.values(), "pf_lower"):
        header.append("Bounds" if problem.update else "Calibration bounds")
    rows = [[names.limit(problem, at), *_cells(each)][: len(header)] for at, each in zip(indices, quoted, strict=True)]
    caption = f"The probability that {names.failure(problem)} the limit, by the most trustworthy reliable method."
    if len(indices) < len(problem.thresholds):
        caption += f" These are {len(indices)} of the {len(problem.thresholds)} limits; Fragility has them all."
    flagged = [row for row, each in enumerate(quoted) if not (each and each.reliable)]
    return Table(caption, header, rows, prose=(2, 3), flagged=flagged)


def _cells(quoted: MethodResult | None) -> list[str]:
    """The probability, the same in words, the method and the bounds."""
    if not quoted:
        return [UNKNOWN, "no reliable method", UNKNOWN, UNKNOWN]
    if not quoted.reliable:
        return [cells.pf(quoted), "no sample failed", names.method(quoted.method), UNKNOWN]
    return [cells.pf(quoted, 2), names.odds(quoted["pf"]), names.method(quoted.method), cells.bounds(quoted) or UNKNOWN]


def _mixed(study: StudyResults) -> Iterator[Text]:
    if study.by_posterior:
        words = f"It is the weighted mixture of the answers under {len(study.by_posterior)} posteriors."
        yield Text(words, "Which law?", link=("See each one's.", "laws"))


def _monitored(study: StudyResults) -> Iterator[Text]:
    if (update := study.problem.update) and update.monitoring:
        words = f"A settlement plate's readings up to day {update.monitoring.until:g} have updated the inputs."
        yield Text(words, "What is it based on?", link=("See Monitoring.", "monitoring"))


def _confidence(study: StudyResults, index: int) -> Iterator[Text]:
    lead, *others = findings.estimates(study, index)
    if not lead.reliable:
        return
    if not study.problem.joint.size:
        yield Text("Nothing in this problem is uncertain, so the limit is either passed or not.", "How sure is that?")
        return
    error = f", with a standard error of {lead['pf_se']:.2g} from sampling" if lead.has("pf_se") else ""
    if lead.has("pf_mesh_error") and lead["pf_mesh_error"]:
        error += f", and an error of about {lead['pf_mesh_error']:.1g} from the mesh"
    words = [f"The method at {names.limit(study.problem, index)} is “{names.method(lead.method)}”{error}."]
    checks = [each for each in others if each.reliable]
    if len(checks) > _MOST_CHECKS:
        low, *_, high = (probability(pf, 2) for pf in sorted(each["pf"] for each in checks))
        words.append(f"The {len(checks)} other reliable methods give {low} to {high}.")
    elif checks:
        words.append(listed_words([f"{names.method(c.method)} gives {probability(c['pf'], 2)}" for c in checks]) + ".")
    elif lead.has("pf_check"):
        words.append(f"Its own cross-check gives {probability(lead['pf_check'], 2)}.")
    else:
        words.append("No other reliable method confirms it.")
    if failed := [names.method(each.method) for each in others if not each.reliable]:
        words.append(f"{listed_words(failed)} {'is' if len(failed) == 1 else 'are'} not reliable there.")
    if lead.has("pf_lower", "pf_upper"):
        source = "the updated inputs" if study.problem.update else "the calibration"
        source += " and the choice of law" if study.by_posterior else ""
        words.append(
            f"The probability includes the uncertainty of {source}. One standard deviation of β either way, "
            f"from that source alone, gives {cells.bounds(lead)}."
        )
    if 0 < lead["pf"] < _REMOTE:
        words.append("So small a probability rests on the far tails of the distributions, which no data can confirm.")
    yield Text(" ".join([*words, "All of this takes the model and its inputs as given."]), "How sure is that?")
    values = [each["pf"] for each in (lead, *checks)]
    if max(values) > _AGREEMENT * min(values):
        advice = f"They differ by more than a factor of {_AGREEMENT:g}. Find out why before you rely on any of them."
        yield Text(advice, "The methods disagree.", "caution")


def _expected(study: StudyResults, index: int) -> Iterator[Text]:
    problem = study.problem
    # A mean does not depend on the limit, so a method need not be reliable there to give it.
    with_mean = [each for each in findings.estimates(study, index) if each.has("mean")]
    source = min(with_mean, key=lambda each: not each.sampled, default=None)
    sampled = source and source.sampled
    # The top of the profile is the settlement, which is not every settlement model's response.
    settles = getattr(problem.model, "response", None) in ("settlement", "final")
    if not sampled and settles and not study.by_posterior and (drawn := profile(problem)):
        surface = drawn.settlements[0]
        mean, sd, origin = surface.mean(), surface.std(), f"from {DRAWS:,} draws"
    elif source:
        mean, sd, origin = source["mean"], source["sd"], f"method: {names.method(source.method)}"
    else:
        return
    spread = ""
    if 0 < sd < np.inf:
        if abs(mean) < sd:  # Digits of the mean far below the spread are sampling noise. Adding 0 turns −0 into 0.
            mean = round(mean, 2 - floor(log10(sd))) + 0.0
        spread = f", with a standard deviation of {names.amount(problem, sd, '.3g')}"
    words = f"The mean is {names.amount(problem, mean, '.3g')}{spread} ({origin})."
    yield Text(words, f"What {problem.model.label} to expect?")


def _drivers(study: StudyResults, index: int) -> Iterator[Text]:
    problem, source = study.problem, findings.best(study, index, "group_share")
    if not source or not (ranking := findings.ranking(study, index)):
        return
    groups = dict(zip(source.row["group"].values.tolist(), source.row["group_share"].values, strict=True))
    top = problem.joint.reported_variables[findings.ranked(ranking)[0]]
    words = f"At {names.limit(problem, index)}, the input that counts most is “{names.variable(problem, top)}”."
    if len(groups) > 1:
        ranked = sorted(groups, key=lambda name: -groups[name])
        parts = [f"{names.group(name, problem)} {names.percent(groups[name])}" for name in ranked]
        words += f" The uncertainty by source: {listed_words(parts)}."
    yield Text(words, "What matters most?", link=("See Importance.", "importance"))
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
        words += " A test from a layer itself can do more: tying the layer to that specimen removes the scatter "
        words += "between the site's soils, which counts here as soil variability."
    return words
