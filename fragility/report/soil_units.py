"""A calibration's soil units in an engineer's terms, for the report and the terminal alike."""

from collections.abc import Iterator, Sequence
from math import floor, log10

from calib.calibration.by_unit import QUANTITIES, UNLOADING, Basis, Interval, UnitProperties, by_unit
from calib.posterior.posterior import LabPosterior, Posterior
from fragility.report.blocks import Table
from fragility.wording import UNKNOWN, counted, labelled, listed_words

_DAYS_A_YEAR = 365.25
_HEADINGS = ("e0", "Cc", "Cs", "σ′p (kPa)", "cv (m²/year)", "Cα")
_MARKS = {Basis.MEASURED: "", Basis.ASSUMED: "*", Basis.OTHER_UNITS: "†", Basis.EXTRAPOLATED: "‡"}
_MEANINGS = {
    Basis.ASSUMED: "Assumed, not measured: no test of the site gives it.",
    Basis.OTHER_UNITS: "Not measured in this unit: taken from the site's other tests.",
    Basis.EXTRAPOLATED: "Extrapolated: in most of this unit's tests, σ′p lies outside the loads.",
}


def soil_unit_table(posterior: Posterior) -> Table | None:
    """A row for each tested unit, with cells such as "0.25 (0.12–0.48)". None if the posterior has no tests."""
    if not isinstance(posterior, LabPosterior):
        return None
    units = by_unit(posterior)
    rows = [
        [_name(each, units), f"{each.tests:,}", *(_cell(name, each.values[name]) for name in QUANTITIES)]
        for each in units
    ]
    tests = counted(len(posterior.data.specimens), labelled("oedometer test", posterior.synthetic))
    caption = f"Soil units from {tests}, by the {posterior.law} law."
    return Table(caption, ["Soil unit", "Tests", *_HEADINGS], rows, notes=list(_notes(posterior, units)))


def _name(of: UnitProperties, units: Sequence[UnitProperties]) -> str:
    return of.unit or ("no unit" if len(units) > 1 else "all soils")


def _cell(name: str, interval: Interval | None) -> str:
    if interval is None:
        return UNKNOWN
    low, median, high = (_rounded(value * (_DAYS_A_YEAR if name == "cv" else 1.0), name) for value in interval[:3])
    return f"{median}{_MARKS[interval.basis]}" + ("" if low == high else f" ({low}–{high})")


def _rounded(value: float, name: str = "") -> str:
    """Two figures, which is all that such intervals support, with no exponent. A void ratio from 1 has three."""
    if value == 0:
        return "0"
    figures = 3 if name == "e0" and value >= 1 else 2
    rounded = float(f"{value:.{figures}g}")
    return f"{rounded:,.{max(figures - 1 - floor(log10(abs(rounded))), 0)}f}"


def _notes(posterior: LabPosterior, units: Sequence[UnitProperties]) -> Iterator[str]:
    yield (
        "Each is the median and 90% interval of one further specimen, like the unit's tests in e0 and depth. "
        "A layer's average varies less."
    )
    law = posterior.compression_law
    if not law.varying:
        yield "All soils share one curve, so the intervals of Cc and σ′p leave out the soil's own scatter about it."
    if posterior.law != "index":
        ranges = [f"{_name(each, units)} {_rounded(each.cc_from)}–{_rounded(2 * each.cc_from)}" for each in units]
        later = ", or the first beyond the specimen's σ′p if later" if law.takes_history else ""
        swelling = f" Cs is that of unloading by a factor of {UNLOADING:g}." if law.rebound else ""
        secant = f"Cc is the secant over a test's last doubling of load{later}"
        yield f"{secant}; typically, in kPa: {', '.join(ranges)}.{swelling}"
    yield _whose_preconsolidation(units) if law.takes_history else "This law has no σ′p."
    if law.takes_history and not law.preconsolidation:
        yield (
            "This law has no corner. Its σ′p is where the curve turns, which may be several times Casagrande's. "
            "For a calculation by hand, calibrate the index law."
        )
    has_cv = any(each.values["cv"] for each in units)
    cv = "cv is the laboratory's; divide by 365 for m²/day." if has_cv else "No test reports a cv."
    yield f"{cv} Cα is the fall in void ratio for each tenfold rise in time."
    bases = {interval.basis for each in units for interval in each.values.values() if interval}
    yield from (f"{_MARKS[basis]} {meaning}" for basis, meaning in _MEANINGS.items() if basis in bases)


def _whose_preconsolidation(units: Sequence[UnitProperties]) -> str:
    own = [_name(each, units) for each in units if not each.of_ground]
    if len(own) == len(units):
        return "σ′p is the specimens' own. Disturbance would put it below the ground's."
    ground = "σ′p is the ground's, by any sound specimens, strengths and cone tests"
    return f"{ground}; but for {listed_words(own)} it is the specimens' own." if own else f"{ground}."
