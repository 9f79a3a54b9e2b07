"""The limits of what is built, by which a designed value is judged. They are judgements, and generous ones."""

from collections.abc import Container, Iterator

from fragility.models.base import at_median
from fragility.models.settlement.case import SettlementCase
from fragility.models.settlement.loads import SURFACE, listed
from fragility.models.settlement.stages import Stage

_SPACINGS = (0.8, 4.0)
"""In m. Closer drains lose their gain to smear, and wider ones do little that vertical flow does not."""
_LEAST_SURCHARGE = 2.0
"""In kPa: about 0.1 m of fill."""
_SHORTEST_HOLD, _LONGEST_HOLD = 7.0, 5 * 365.25
_STRONGEST_VACUUM = 85.0


def departures(case: SettlementCase, chosen: Container[str]) -> Iterator[str]:
    """A clause for each of the `chosen` inputs that lies beyond practice. The case is bound to typical draws."""
    if case.drains and "drains.spacing" in chosen:
        spacing, (closest, widest) = at_median(case.drains.spacing), _SPACINGS
        if not closest <= spacing <= widest:
            yield f"drains {spacing:.2g} m apart are outside the usual {closest:g} to {widest:g} m"
    if "drains.vacuum.pressure" in chosen and (suction := at_median(case.outlets.full_suction)) > _STRONGEST_VACUUM:
        yield f"pumps seldom hold a vacuum of {suction:.0f} kPa"
    lasting = sum(_pressure(stage) for stage in case.all_stages if stage.removed is None)
    for number, stage in enumerate(case.stages, 1):
        if stage.removed is not None and any(place in chosen for place in stage.inputs(f"stage{number}.")):
            yield from _of_surcharge(case, stage, lasting)


def _of_surcharge(case: SettlementCase, stage: Stage, lasting: float) -> Iterator[str]:
    surcharge, (_, (removed, gone)) = _pressure(stage), stage.ramps()
    if surcharge > lasting > 0:
        yield (
            f"a surcharge of {surcharge:.0f} kPa outweighs the {lasting:.0f} kPa that stays, and the ground may not "
            "bear it: try closer drains or a longer wait"
        )
    elif surcharge < _LEAST_SURCHARGE and listed(stage.load):
        yield f"a surcharge of {surcharge:.2g} kPa is next to none"
    if not _SHORTEST_HOLD <= (held := at_median(removed) - at_median(stage.placed)) <= _LONGEST_HOLD:
        yield f"the surcharge would stand for {held:,.0f} days"
    if case.response == "remaining" and at_median(gone) > at_median(case.time):
        yield f"the surcharge is not off until day {at_median(gone):.0f}, which is after handover"


def _pressure(stage: Stage) -> float:
    return at_median(stage.fill_stress(SURFACE))
