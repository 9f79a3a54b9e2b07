"""What a study is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from scipy import special

from calib.errors import InputError
from fragility.analyses.mixture import checked_weights
from fragility.analyses.more_tests import checked_counts
from fragility.analyses.response import checked_percentiles
from fragility.estimators.core.budget import checked_cov, checked_seconds
from fragility.estimators.core.settings import checked_samples, checked_seed
from fragility.estimators.registry import DEFAULT_METHODS, SETTINGS, checked_methods, names
from fragility.parts import is_number

TARGET_KEYS = ("target_pf", "target_beta")
_GREATEST_BETA = 37.0
"""Beyond it the probability is too small for a float."""


@dataclass(frozen=True)
class Analysis:
    """Which methods to run and their settings; also which further answers to find."""

    methods: Sequence[str] = DEFAULT_METHODS
    samples: int | None = None
    seed: int | None = None
    cov: float | None = None
    runs: int | None = None
    fit: Literal["normal", "lognormal"] | None = None
    tangent: bool | None = None
    percentiles: Sequence[float] | None = None
    sensitivity: bool = False
    single_variable: bool = False
    more_tests: Sequence[int] | None = None
    weights: Sequence[float] | None = None
    seconds: float | None = None
    target_pf: float | None = None
    target_beta: float | None = None

    def __post_init__(self) -> None:
        everything = self.methods in ("all", ["all"], ("all",))
        object.__setattr__(self, "methods", checked_methods(names() if everything else self.methods))
        checked_seed(self.seed)
        if self.samples is not None:
            checked_samples(self.samples)
        if self.cov is not None:
            checked_cov(self.cov)
        if self.seconds is not None:
            checked_seconds(self.seconds)
        if self.percentiles is not None:
            checked_percentiles(self.percentiles)
        if self.more_tests is not None:
            checked_counts(self.more_tests)
        if self.weights is not None:
            checked_weights(self.weights)
        _check_target(self.target_pf, self.target_beta)

    @property
    def target(self) -> float | None:
        """The target as a reliability index, whichever way it was given."""
        return self.target_beta if self.target_pf is None else -float(special.ndtri(self.target_pf))

    @property
    def settings(self) -> dict[str, Any]:
        """What is passed on to the methods, each of which takes those that it knows."""
        return {name: getattr(self, name) for name in SETTINGS}


def _check_target(pf: Any, beta: Any) -> None:
    if pf is not None and beta is not None:
        raise InputError("give the target as either target_pf or target_beta, and not both.")
    if pf is not None and not (is_number(pf) and 0 < pf < 1):
        raise InputError(f"target_pf is {pf!r}, but must lie strictly between 0 and 1. Write 5% as 0.05.")
    if beta is not None and not (is_number(beta) and abs(beta) < _GREATEST_BETA):
        raise InputError(f"target_beta is {beta!r}, but must be a reliability index, such as 1.5.")
