"""What ends a run: the accuracy that is wanted, and the model runs and the time that it may take."""

from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import Self

from calib.errors import InputError
from fragility.estimators.core.settings import checked_samples
from fragility.models.base import Model
from fragility.parts import Default, is_number

# The defaults, which docs/methods.md states.
DEFAULT_COV: float = Default(0.03)
COSTLY_COV = 0.05
COSTLY_SECONDS = 600.0
MOST_RUNS = 4_000_000
MOST_LABORIOUS_RUNS = 250_000  # Just enough for `auto` to rule out a missed mode.


@dataclass(frozen=True)
class Budget:
    """The target of a run, and its two limits.

    The clock may cut a run short, but must never size its samples. A run that ends in time is then the same on any
    machine.

    Attributes:
        cov: The target for `pf_se` over pf.
        runs: The most model runs.
        seconds: The most wall time; infinite if there is no limit.
        deadline: When that time is up, by `time.monotonic`.
        cov_given: Whether the user chose `cov`.
        seconds_given: Whether the user chose `seconds`.
    """

    cov: float
    runs: int
    seconds: float
    deadline: float
    cov_given: bool
    seconds_given: bool

    @classmethod
    def of(
        cls, model: Model, samples: int | None = None, cov: float = DEFAULT_COV, seconds: float | None = None
    ) -> Self:
        """The user's settings, checked, with the model's defaults for the rest. The clock starts now.

        A limit that the user sets takes the place of the limit that a slow model has by default.
        """
        cov_given, unlimited = not isinstance(cov, Default), samples is None and seconds is None
        runs, time = MOST_RUNS, inf
        if unlimited and model.costly:
            time = COSTLY_SECONDS
        elif unlimited and model.laborious:
            runs = MOST_LABORIOUS_RUNS
        if samples is not None:
            runs = checked_samples(samples)
        if seconds is not None:
            time = checked_seconds(seconds)
        target = COSTLY_COV if model.costly and samples is None and not cov_given else checked_cov(cov)
        return cls(target, runs, time, monotonic() + time, cov_given, seconds is not None)

    @property
    def expired(self) -> bool:
        """Whether the time is up."""
        return monotonic() >= self.deadline

    def has_spent(self, share: float) -> bool:
        """Whether this share of the time is up."""
        return self.seconds < inf and monotonic() >= self.deadline - (1 - share) * self.seconds


def runs_for_comparison(model: Model) -> int | None:
    """The most runs for an answer that is only set beside another; None if the usual limit will do."""
    return MOST_LABORIOUS_RUNS // 5 if model.laborious else None


def checked_cov(cov: float) -> float:
    """The target coefficient of variation."""
    if not (is_number(cov) and 0 < cov < 1):
        raise InputError(f"cov is {cov!r}, but must lie between 0 and 1. For 3%, give 0.03.")
    return float(cov)


def checked_seconds(seconds: float) -> float:
    """The limit on wall time, which may be infinite."""
    if not (is_number(seconds) and seconds > 0):
        raise InputError(f"seconds is {seconds!r}, but must be a number above 0. For five minutes, give 300.")
    return float(seconds)
