"""The answer in a sentence and a few figures, which open the report and the terminal's output alike."""

import re
from collections.abc import Iterator
from math import floor, log10

import numpy as np

from fragility.analyses.results import StudyResults
from fragility.report import cells, findings, names, verdict
from fragility.report.blocks import Fact, Table, Text
from fragility.report.findings import MethodResult
from fragility.wording import UNKNOWN, listed_words, number, probability

_MOST_LIMITS = 8
_MOST_DECIMALS = 6
_UNIT = re.compile(r" \((m|kPa|kN|kN/m³|m²/day|days|°)\)")
_MOST_CHECKS = 3
"""More methods than this are given as a range, and not by name."""


def sentence(study: StudyResults) -> Text:
    """The probability at the headline's limit, after the verdict if there is a target."""
    problem, index = study.problem, findings.focus(study)
    lead, event = findings.estimates(study, index)[0], f"{names.failure(problem)} {names.limit(problem, index)}"
    if lead.reliable:
        odds = f", or {names.odds(lead['pf'])}" if 0 < lead["pf"] < 1 else ""
        words = f"The probability that {event} is {probability(lead['pf'], 2)}{odds}."
    else:
        where = "at any of the limits" if len(problem.thresholds) > 1 else f"that {event}"
        words = f"No method gave a reliable probability {where}."
    if not (found := verdict.verdict(study, index)):
        return Text(words, tone="headline")
    words += f" The target is {probability(verdict.target_pf(study) or 0.0, 2)} at most. {found.reason}".rstrip()
    verdicts = [verdict.verdict(study, at) for at in range(len(problem.thresholds))]
    if all(each and each.outcome == found.outcome for each in verdicts):
        return Text(words, f"{found.outcome.upper()}.", found.outcome)
    # A verdict that is not that of every limit must not look as if it were.
    return Text(words, _by_limit(study, [each.outcome for each in verdicts if each]), "headline")


def _by_limit(study: StudyResults, outcomes: list[verdict.Outcome]) -> str:
    """Such as "FAIL at 0.1 m to 0.3 m; PASS at 0.4 m and 0.5 m." """
    runs: list[tuple[str, list[str]]] = []
    for at in np.argsort(study.problem.thresholds, kind="stable").tolist():
        if not runs or runs[-1][0] != outcomes[at]:
            runs.append((outcomes[at], []))
        runs[-1][1].append(names.limit(study.problem, at))
    spans = (listed_words(limits) if len(limits) < 3 else f"{limits[0]} to {limits[-1]}" for _, limits in runs)
    return "; ".join(f"{outcome.upper()} at {span}" for (outcome, _), span in zip(runs, spans, strict=True)) + "."


def facts(study: StudyResults) -> list[Fact]:
    """The response, the probability, β and the input that matters most, as far as each is known."""
    index = findings.focus(study)
    return [*_response(study, index), *_reliability(study, index), *_driver(study, index)]


def _response(study: StudyResults, index: int) -> Iterator[Fact]:
    problem, label = study.problem, names.capital(study.problem.model.label)
    unit = f" {problem.model.unit}".rstrip()
    if band := study.band:
        spread = band.q95 - band.q05
        low, middle, high = (_beside_spread(value, spread) for value in band[:3])
        detail = f"median; 90% band {low} to {high}{unit}" if spread else "certain"
        undefined = f"; undefined in {names.percent(band.undefined)} of draws" if band.undefined else ""
        yield Fact(label, middle + unit, detail + undefined)
        return
    # A mean does not depend on the limit, so a method need not be reliable there to give it.
    with_mean = [each for each in findings.estimates(study, index) if each.has("mean")]
    if source := min(with_mean, key=lambda each: not each.sampled, default=None):
        sd = f"; standard deviation {number(source['sd'])}{unit}" if source.has("sd") else ""
        mean = _beside_spread(source["mean"], source["sd"])
        yield Fact(label, mean + unit, f"mean by {names.method(source.method)}{sd}")


def _beside_spread(value: float, spread: float) -> str:
    """To the decimal place of the spread's third figure. Further digits are sampling noise."""
    if 0 < spread < np.inf and 0 <= (decimals := 2 - floor(log10(spread))) <= _MOST_DECIMALS:
        return number(value, f"z,.{decimals}f")
    return number(value)


def _reliability(study: StudyResults, index: int) -> Iterator[Fact]:
    if not (quoted := findings.quoted(findings.estimates(study, index))):
        return
    target, bounds = verdict.target_pf(study), cells.bounds(quoted) if quoted.reliable else ""
    details = [f"by {names.method(quoted.method)}", *([f"bounds {bounds}"] if bounds else [])]
    label = f"Probability at {names.limit(study.problem, index)}"
    yield Fact(label, cells.pf(quoted, 2), "; ".join(details))
    if quoted.reliable and quoted.has("beta"):
        wanted = f"target {number(study.target_beta, 'z.2f')} or more" if target is not None else "no target was set"
        yield Fact("Reliability index β", number(quoted["beta"], "z.2f"), wanted)


def _driver(study: StudyResults, index: int) -> Iterator[Fact]:
    # The laws of a mixture have different variables.
    if study.by_posterior or not (ranking := findings.ranking(study, index)):
        return
    top = findings.ranked(ranking)[0]
    share = ranking.row["share"].values[top] if ranking.has("share") else ranking.row["importance"].values[top] ** 2
    words = names.variable(study.problem, study.problem.joint.reported_variables[top])
    yield Fact("Matters most", _UNIT.sub("", words), f"{names.percent(share)} of the variance")


def limits(study: StudyResults) -> Table:
    """The answer at each of several limits."""
    problem, indices = study.problem, findings.shown(study, _MOST_LIMITS)
    quoted = [findings.quoted(findings.picked(study.results, threshold=index)) for index in indices]
    columns = {
        "Limit": [names.limit(problem, index) for index in indices],
        "Probability": [cells.pf(each, 2) if each else UNKNOWN for each in quoted],
        "β": [number(each["beta"], "z.2f") if each and each.reliable else UNKNOWN for each in quoted],
    }
    if verdicts := [found.outcome for index in indices if (found := verdict.verdict(study, index))]:
        columns["Verdict"] = [*verdicts]
    columns["In words"] = [_in_words(each) for each in quoted]
    columns["Method"] = [names.method(each.method) if each else UNKNOWN for each in quoted]
    if findings.any_gives(study.results.values(), "pf_lower"):
        columns["Bounds"] = [(each and each.reliable and cells.bounds(each)) or UNKNOWN for each in quoted]
    caption = f"The probability that {names.failure(problem)} the limit, by the most trustworthy reliable method."
    if len(indices) < len(problem.thresholds):
        caption += f" These are {len(indices)} of the {len(problem.thresholds)} limits."
    prose = [at for at, title in enumerate(columns) if title in ("Verdict", "In words", "Method")]
    flagged = [row for row, each in enumerate(quoted) if not (each and each.reliable)]
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)), prose, flagged)


def _in_words(quoted: MethodResult | None) -> str:
    if not quoted:
        return "no reliable method"
    return names.odds(quoted["pf"]) if quoted.reliable else "no sample failed"


def cross_check(study: StudyResults) -> str:
    """What the other methods give at the headline's limit."""
    lead, *others = findings.estimates(study, findings.focus(study))
    checks, words = [each for each in others if each.reliable], []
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
    return " ".join(words)
