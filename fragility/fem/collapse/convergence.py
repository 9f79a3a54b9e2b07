"""How near each realisation is to its collapse state, and how its penalty should change.

The kernel holds a stress s that is within yield but not quite in equilibrium, and a plastic strain that obeys the flow
rule but does not quite fit a displacement field. Were both exact, the lower and upper bound theorems would make the
work equation's answer exact. As they are, its error is at most

    ‖s − σ‖ ‖σ* − s‖ + ‖Δu‖ ‖u* − u‖,

for the exact σ* and u*. The `gap` takes the size of the plastic strain for both unknown distances, and is a share
of the soil's strength. It is thus an estimate of the error, which the tests hold against linear programming.

Where flow is not associated, the gap also counts how far the apparent strength is from the true one in the soil that
flows. A small gap then means that the state is one of steady collapse, though not that it is the only one.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calib.units import Array
from fragility.fem.collapse import kernel
from fragility.fem.mesh import Mask

WIDEST_GAP = 0.15
"""Above this, the mechanism is too rough for the gap to mean anything."""
_FORMED = 0.5
"""Below this strain ratio no mechanism has formed, and the elastic strain sets the unknown distances. A judgement."""
_TINY = 1e-30

# These are judgements that change the speed, and not the converged answer.
_LARGEST_STEP = 0.4
"""In ln F, from one round to the next."""
_BEST_STRAIN_RATIO = 0.7
_RESTART_STRAIN_RATIO = 5.0
"""Slower as a rule, but it soon finds the failure of a small, weak spot, which a low penalty finds and loses again."""
_BEST_RESIDUAL_RATIO = 1.3
_BALANCING_GAP = 0.03
"""Below this gap, the penalty is chosen to balance the residuals."""
_LARGEST_CHANGE = 2.0
"""The factor by which the penalty may rise or fall in one round."""
_LARGEST_POWER, _DECAY = 0.5, 3
"""The penalty changes by the wanted factor to the power min(0.5, 3 / rounds). ADMM needs the changes to die away."""


@dataclass(frozen=True, eq=False)
class Convergence:
    """Where each lane stands.

    Attributes:
        answer: The load multiplier λ or, under strength reduction, the factor of safety F.
        gap: Its estimated error, as a share of the soil's strength.
        sensitivity: |∂ answer / ∂ ln strength|, which turns the gap into an error of the answer.
        strain_ratio: The plastic strain of one iteration over the elastic strain at yield.
        residual_ratio: The primal residual over the dual one.
        bias: The share by which the true strength exceeds the apparent one in the soil that flows. 0 if associated.
    """

    answer: Array
    gap: Array
    sensitivity: Array
    strain_ratio: Array
    residual_ratio: Array
    bias: Array

    @classmethod
    def of(cls, state: kernel.LaneState, reduces_strength: bool, damping: Array | float = 1.0) -> Self:
        """`damping` is the share of its Newton step that each lane's F takes."""
        sums = state.sums.astype(float)
        dissipation, plastic_squared = sums[kernel.NET_DISSIPATION], sums[kernel.PLASTIC_SQUARED]
        slope = sums[kernel.DISSIPATION_SLOPE] + _TINY
        primal, dual = np.sqrt(np.abs(sums[[kernel.PRIMAL_SQUARED, kernel.DUAL_SQUARED]])) + _TINY
        strain_ratio = plastic_squared / slope
        distance = np.sqrt(plastic_squared) * np.maximum(1.0, _FORMED / (strain_ratio + _TINY))
        gap = np.where(strain_ratio > 0, (primal + dual) * distance / slope, np.inf)
        if reduces_strength:
            # Newton's step in ln F to where the net dissipation is 0, shortened while the gap is large.
            newton_step = dissipation / slope
            step = np.clip(newton_step / (1 + gap), -_LARGEST_STEP, _LARGEST_STEP) * damping
            answer = sensitivity = state.parameters[kernel.REDUCTION] * np.exp(step)
            gap += np.abs(newton_step)
        else:
            live_work = sums[kernel.LIVE_WORK] + _TINY
            answer, sensitivity = dissipation / live_work, slope / live_work
        mismatch, bias = sums[[kernel.MISMATCH, kernel.SIGNED_MISMATCH]] / slope
        return cls(answer, gap + mismatch, np.abs(sensitivity), strain_ratio, primal / dual, bias)

    def penalty_change(self, rounds: Array, restarted: Mask) -> Array:
        """The factor on δ for the next round, after this many `rounds`.

        At first it aims at the best strain ratio. Later it is mainly residual balancing (Boyd and others 2011): δ rises
        if the primal residual is the larger, and falls if the dual one is. A lane that has been `restarted` aims at a
        higher strain ratio throughout.
        """
        for_strain = _BEST_STRAIN_RATIO / (self.strain_ratio + _TINY)
        for_balance = self.residual_ratio / _BEST_RESIDUAL_RATIO * np.sqrt(for_strain)
        wanted = np.where(self.gap < _BALANCING_GAP, for_balance, for_strain)
        wanted = np.where(restarted, _RESTART_STRAIN_RATIO / (self.strain_ratio + _TINY), wanted)
        power = np.minimum(_LARGEST_POWER, _DECAY / rounds)
        return np.clip(wanted**power, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
