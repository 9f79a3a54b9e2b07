"""A study's doubts in the order of their weight, and in a reader's words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from calib.doubts import Doubt
from fragility.analyses.assumptions import assumptions
from fragility.analyses.results import StudyResults
from fragility.estimators.registry import traits
from fragility.report import cells, findings, names, verdict
from fragility.wording import ASSUMED_MARK, counted, listed_words, probability, without_exponents


class Weight(IntEnum):
    """What a doubt means for the answer. A doubt that is not known to be lesser `MAY_CHANGE` it."""

    VOIDS = 0
    MAY_CHANGE = 1
    ASIDE = 2


@dataclass(frozen=True)
class Concern:
    """A doubt as it is shown."""

    weight: Weight
    message: str


_SYNTHETIC = ("synthetic-posterior", "synthetic-cpts")
_OF_FURTHER_ANALYSES = (
    "sweep-not-reliable",
    "percentiles-not-reliable",
    "indices-not-reliable",
    "more-tests-not-reliable",
    "more-tests-leave-posterior",
    "single-variable-not-reliable",
)
_OF_APPROXIMATIONS = ("near-preconsolidation", "smooth-fit-departs")
"""These say to trust a method that samples the real draws, and so leave its answer standing."""
_CRITERIA = {
    **dict.fromkeys(("limit.above", "limit.below"), "the limit"),
    **{f"{table}.target_{kind}": "the target" for table in ("limit", "analysis") for kind in ("pf", "beta")},
}
_AGREEMENT = 2.0
"""Reliable methods that differ by more than this factor are said to disagree. A convention."""
_MINOR_SHARE = 0.1
"""A doubt about layers with less than this share of the settlement weighs less than the assumptions. A judgement."""
_REMOTE = 1e-6
"""A judgement: no site has the data to confirm a distribution this far into its tail."""


def concerns(study: StudyResults) -> list[Concern]:
    """The study's own doubts, those about its answer, and its assumptions: the weightiest first.

    Of equal weight, doubts about the whole go first; then those about the layers that settle most; then the
    assumptions; and last those about layers that settle little.
    """
    index = findings.focus(study)
    major, minor = list[Concern](), list[Concern]()
    for doubt in sorted(study.doubts, key=lambda doubt: -_share(study, doubt)):
        among = minor if _share(study, doubt) < _MINOR_SHARE else major
        among.append(Concern(_weight(study, doubt, index), _message(study, doubt)))
    found = [
        *(Concern(Weight.MAY_CHANGE, message) for message in _of_criteria(study)),
        *(Concern(Weight.MAY_CHANGE, message) for message in _of_answer(study, index)),
        *major,
        *(Concern(Weight.MAY_CHANGE, message) for message in _of_assumptions(study)),
        *minor,
    ]
    return sorted(found, key=lambda each: each.weight)


def _weight(study: StudyResults, doubt: Doubt, index: int) -> Weight:
    lead = findings.estimates(study, index)[0]
    if doubt.code in _SYNTHETIC:
        return Weight.VOIDS
    if doubt.code == "not-reliable":
        if not lead.reliable:
            return Weight.VOIDS
        answered = all(findings.best(study, at) for at in range(len(study.problem.thresholds)))
        return Weight.ASIDE if answered else Weight.MAY_CHANGE
    if doubt.concerns.startswith("with ") and study.design is None:  # It is about another value of a swept input.
        return Weight.ASIDE
    if doubt.code in _OF_FURTHER_ANALYSES or (doubt.code in _OF_APPROXIMATIONS and traits(lead.method).real_draws):
        return Weight.ASIDE
    return Weight.MAY_CHANGE


def _share(study: StudyResults, doubt: Doubt) -> float:
    """How much of the primary settlement lies in the layers that a doubt is about; 1 for any other doubt."""
    if not (about := re.fullmatch(r"layers? ([\d, ]+)", doubt.concerns)) or not study.slices:
        return 1.0
    layers, total = set(map(int, about[1].split(","))), sum(abs(each.compression) for each in study.slices)
    return sum(abs(each.compression) for each in study.slices if each.layer in layers) / total if total else 0.0


def _message(study: StudyResults, doubt: Doubt) -> str:
    """With a method's title in place of its key, and the meaning of an input that was swept or designed."""
    message = without_exponents(doubt.message)
    varied = [study.sweep.input] if study.sweep else []
    for key in varied if study.design is None else [*varied, study.design.attrs["input"]]:
        words = f"“{names.place(study.problem, key)}”"
        message = message.replace(f"With {key} =", f"With {words} at").replace(f"of {key} at", f"of {words} at")
    if doubt.concerns in study.results:
        title = names.method(doubt.concerns)
        message = re.sub(rf"(?<![\w-]){re.escape(doubt.concerns)}(?![\w-])", lambda _: title, message, count=1)
    return message


def _of_criteria(study: StudyResults) -> Iterator[str]:
    """A draft makes up its limits and its target, and a verdict against those says nothing of the works."""
    marked = {_CRITERIA.get(place) for place, comment in study.remarks.beside.items() if ASSUMED_MARK in comment}
    if verdict.target_pf(study) is not None and (words := sorted(each for each in marked if each)):
        verb = "is" if len(words) == 1 else "are"
        yield f"{names.capital(listed_words(words))} {verb} {ASSUMED_MARK}. Give your own before you use the verdict."


def _of_answer(study: StudyResults, index: int) -> Iterator[str]:
    """Doubts that come of setting the results beside one another, and beside the target."""
    (lead, *others), target = findings.estimates(study, index), verdict.target_pf(study)
    if not lead.reliable:
        return
    at = names.limit(study.problem, index)
    values = [each["pf"] for each in (lead, *others) if each.reliable]
    if max(values) > _AGREEMENT * min(values):
        yield (
            f"The methods disagree at {at}, by more than a factor of {_AGREEMENT:g}. "
            "Find out why before you rely on any of them."
        )
    if dissent := verdict.dissenting(study, index):
        listing = listed_words([f"{names.method(each.method)} gives {probability(each['pf'], 2)}" for each in dissent])
        yield f"At {at}, {listing}, on the other side of the target."
    if target is not None and lead["pf_lower"] <= target < lead["pf_upper"]:
        source = "readings" if study.problem.update else "tests"
        yield f"The bounds at {at}, {cells.bounds(lead)}, span the target: more {source} could change the verdict."
    if 0 < lead["pf"] < _REMOTE:
        yield "So small a probability rests on the far tails of the distributions, which no data can confirm."


def _of_assumptions(study: StudyResults) -> Iterator[str]:
    if marked := study.remarks.assumed_count:
        yield f"The problem file has {counted(marked, 'mark')} of {ASSUMED_MARK}. Check each, and then remove its mark."
    if defaults := [f"the {names.meaning(name)}" for name in assumptions(study.problem)]:
        verb = "is" if len(defaults) == 1 else "are"
        yield f"{names.capital(listed_words(defaults))} {verb} assumed, and not measured."
