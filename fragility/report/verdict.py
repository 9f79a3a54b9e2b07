"""Whether the probability at a limit meets the target."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from fragility.analyses.results import StudyResults
from fragility.report import findings
from fragility.report.findings import MethodResult

Outcome: TypeAlias = Literal["pass", "fail", "undecided"]

_STANDARD_ERRORS = 1.96
"""A probability within so many of the target is too close to call."""
_COUNTED = ("none-failed", "few-samples", "all-failed")
"""Plain sampling that is in doubt only for these reasons still bounds the probability."""
_WIDE = 3.0
"""With few safe draws, the probability may be lower by so many standard errors, and so many draws besides."""


@dataclass(frozen=True)
class Verdict:
    """The `outcome` at one limit. The `reason` is a sentence, or is empty if the probability speaks for itself."""

    outcome: Outcome
    reason: str = ""


def target_pf(study: StudyResults) -> float | None:
    if study.analysis.target_pf is not None:
        return study.analysis.target_pf
    return None if study.target_beta is None else float(special.ndtr(-study.target_beta))


def verdict(study: StudyResults, index: int) -> Verdict | None:
    """By the most trustworthy reliable result at one threshold. None if there is no target."""
    if (target := target_pf(study)) is None:
        return None
    lead, *others = findings.estimates(study, index)
    if not lead.reliable:
        bounded = (found for each in (lead, *others) if (found := _by_count(each, target)))
        return next(bounded, Verdict("undecided"))
    if abs(lead["pf"] - target) < _error(lead):
        return Verdict("undecided", "The probability is within its own numerical error of the target.")
    if not lead.exact and dissenting(study, index):
        return Verdict("undecided", "The approximate methods lie on both sides of the target.")
    return Verdict("pass" if lead["pf"] <= target else "fail")


def dissenting(study: StudyResults, index: int) -> list[MethodResult]:
    """The reliable results that lie on the other side of the target from the most trustworthy one."""
    (lead, *others), target = findings.estimates(study, index), target_pf(study)
    if target is None:
        return []
    return [each for each in others if each.reliable and (each["pf"] <= target) != (lead["pf"] <= target)]


def _error(result: MethodResult) -> float:
    """How far the probability may be out by sampling, quadrature, a surrogate or the mesh."""
    sampling, *others = np.nan_to_num([result[name] for name in ("pf_se", "pf_error", "pf_mesh_error")])
    return float(_STANDARD_ERRORS * sampling + sum(others))


def _by_count(result: MethodResult, target: float) -> Verdict | None:
    """What a sample with too few failures, or too few safe draws, shows none the less."""
    if result.reason_code not in _COUNTED:
        return None
    if result["pf_limit"] <= target:
        return Verdict("pass", "But so few samples failed that even their 95% upper limit meets the target.")
    spread = _WIDE * (np.nan_to_num(result["pf_se"]) + 1 / result["evaluations"])
    if result["pf"] > 0.5 and result["pf"] - spread > target:
        return Verdict("fail", "But nearly every sample failed.")
    return None
