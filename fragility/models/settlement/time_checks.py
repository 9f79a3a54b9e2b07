"""Reasons to doubt how a settlement was followed through time. Responses are those of a few typical draws."""

from collections.abc import Iterator

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.models.settlement.case import ASSUMED_LIFE, LABELS, SettlementCase
from fragility.models.settlement.resolution import Resolution
from fragility.wording import listed_words

# These are judgements.
_UNRESOLVED = 0.03
"""A last halving that changed the response by more than this leaves an error of over 1%."""
_FAR_FROM_COUPLED = 0.1
_SLIGHT = 0.01
"""As a share of the final settlement: too little to matter."""
_MUCH_AT_REST = 0.25


def of_defaults(case: SettlementCase) -> Iterator[Doubt]:
    """What the creep of a site's soil brought with it, unasked."""
    if case.life_is_assumed and case.response == "remaining":
        message = (
            f"The site's soil creeps, and there is no design_life, so the remaining settlement is that of the next "
            f"{ASSUMED_LIFE / 365.25:g} years. Give design_life, in days, or creep = false."
        )
        yield Doubt("design-life-assumed", message)
    typed = [layer.numbered(number) for number, layer in enumerate(case.layers, 1) if layer.creeps]
    if typed and case.creep is None and case.creep_method == "isotache":
        message = (
            f"Creep follows isotaches, since a layer takes its Cα from the posterior. So does that typed in for layer"
            f'{"s" if len(typed) > 1 else ""} {listed_words(typed)}. Say creep = "isotache" to confirm it, or '
            '"secondary" for creep that starts after primary consolidation.'
        )
        yield Doubt("isotache-by-default", message)


def of_convergence(resolution: Resolution, response: Array) -> Iterator[Doubt]:
    """Whether coupled flow was solved finely enough, and in every draw."""
    if resolution.change > _UNRESOLVED:
        message = (
            f"Coupled flow has not converged: the last halving of its cells and steps changed the result by "
            f"{resolution.change:.0%}. Divide a thick layer in two where its pore pressure changes sharply, such as "
            "near a drained face or at the drains' ends."
        )
        yield Doubt("flow-not-converged", message)
    if failed := int(np.isnan(response).sum()):
        message = (
            f"Coupled flow is undefined, or did not converge, in {failed} of {len(response)} typical draws. Sampling "
            "methods count such draws as failures. Check the ranges of the inputs."
        )
        yield Doubt("draws-not-converged", message)


def of_linear_flow(case: SettlementCase, linear: Array, coupled: Array, final: Array) -> Iterator[Doubt]:
    """Whether the response by `linear` flow is far from that by `coupled` flow. `final` is the final settlement."""
    both = np.isfinite(linear + coupled)
    if not both.any():
        return
    ours, theirs, scale = linear[both].mean(), coupled[both].mean(), np.abs(np.nanmean(final))
    slight = _SLIGHT * (1.0 if case.response == "degree" else scale)
    if abs(ours - theirs) > max(_FAR_FROM_COUPLED * abs(theirs), slight):
        unit = "" if case.response == "degree" else " m"
        message = (
            f"Linear flow gives a mean {LABELS[case.response]} of about {ours:.3g}{unit}, and coupled flow gives "
            f'{theirs:.3g}{unit}. Coupled flow lets stiffness and permeability follow the stress: say flow = "coupled".'
        )
        yield Doubt("linear-flow-departs", message)


def of_creep_at_rest(case: SettlementCase, response: Array, at_rest: Array) -> Iterator[Doubt]:
    """Whether much of the response would come with no load at all."""
    both = np.isfinite(response + at_rest)
    if both.any() and (unloaded := at_rest[both].mean()) > _MUCH_AT_REST * abs(loaded := response[both].mean()):
        message = (
            f"With no load at all, creep would give a mean {LABELS[case.response]} of {unloaded:.3g} m, against "
            f"{loaded:.3g} m with it. The isotaches take ground with σ′p near σ′₀ for newly laid: check each layer's "
            "preconsolidation stress."
        )
        yield Doubt("creep-at-rest", message)
