"""The vocabulary of lab tables: what the heading of a column means."""

import re
import unicodedata
from functools import lru_cache

from calib.io import measures
from calib.io.oedometer.quantities import MEASURES, NAMES, UNITS
from calib.io.table import MAX_HEADING_LENGTH, ColumnHeading, Vocabulary, bracketed, cuts, folded

UNSTATED = "value"
"""The column of a wide table whose headings name the specimens and not what was measured."""

OF_READING = {"stress", "pore_pressure", "excess_pore_pressure", "cv", "c_alpha", *MEASURES}
"""The columns that change from reading to reading. The others describe a specimen."""

_REFERENCE = "(id|name|no|nr|number|ref|reference|label|code)?"
_KIND = "(applied|vertical|vert|axial|normal|consolidation|average|avg|mean|final)"
_STRESS = "(stress(level)?|pressure|(sigma|sig|σ)[vza]?)"
_AT_END = "(at)?(the)?end(of)?(the)?(load|stress)?(increment|step|stage|primary|loading)?"
_START = "(initial|init|start|starting|natural)?"
_VOIDS = "voids?ratio"
_HEIGHT = "(specimen|sample)?(height|thickness)(of(specimen|sample))?"
_STRAIN = "(axial|vertical|vert|volumetric|total|cumulative|linear){0,2}(strain|(eps|epsilon|ε)[vaz]?)"
_SETTLEMENT = (
    "(axial|vertical|vert|total|cumulative|corrected){0,2}"
    "(settlement|displacement|deformation|compression|changeinheight|heightchange|(d|δ|delta)h)"
)
_CLAY_FRACTION = "(percent)?clay(sized?)?(fraction|content)|percentclay"
_C_ALPHA = "c(α|alpha|alfa)"
_SECONDARY = "(secondary(compression|consolidation)|creep)"
# Headings are compared without letter case, spaces or punctuation. Of two for one column, the earlier line wins.
_PATTERNS = [
    ("specimen", f"specimen{_REFERENCE}|spec(id|no|ref)"),
    ("sample", f"(sample|samp|probe|monster|muestra|[eé]chantillon|campione){_REFERENCE}"),
    ("test", f"test{_REFERENCE}"),
    ("id", "id|name"),
    ("borehole", f"(borehole|boring|bh|hole|location|loca){_REFERENCE}"),
    ("depth", "(specimen)?depth"),
    ("depth", "(sample|top)depth|depth(top|from)"),
    ("soil_unit", "(soil|geological)unit|stratum"),
    ("soil_unit", "soil(type)?|formation"),
    ("e0", f"e[0o]|(initial|init){_VOIDS}|{_VOIDS}initial|e(i|init|initial)|{_VOIDS}(at)?start(ofincrement)?"),
    ("ff", "ff"),
    ("ff", "(percent)?fines?(fraction|content)?"),
    ("ff", _CLAY_FRACTION),
    ("stress", f"{_KIND}{{0,2}}eff(ective)?{_KIND}{{0,2}}{_STRESS}({_AT_END})?|{_STRESS}(eff|effective|prime)"),
    ("stress", f"{_KIND}{{0,3}}{_STRESS}({_AT_END})?|(vertikal|normal)?spann(ung|ing)|contrainte|esfuerzo|pressione"),
    ("stress", f"total{_KIND}?{_STRESS}|{_KIND}total{_STRESS}|p|sv"),
    ("excess_pore_pressure", "(base)?excess(base)?pore(water)?pressure"),
    ("pore_pressure", "(base)?pore(water)?pressure|basepressure|ub?|pwp"),
    ("void_ratio", f"{_VOIDS}|porenzahl|poriëngetal|indice(desvides|deivuoti)|relaci[oó]ndevac[ií]os"),
    ("void_ratio", "e"),
    ("void_ratio", f"(final|end){_VOIDS}|{_VOIDS}{_AT_END}|e(f|final|end)"),
    ("strain", f"{_STRAIN}({_AT_END})?"),
    ("strain_increment", f"incremental{_STRAIN}|{_STRAIN}increment"),
    ("height", f"{_HEIGHT}|h"),
    ("height", f"final{_HEIGHT}|{_HEIGHT}{_AT_END}"),
    ("settlement", f"{_SETTLEMENT}({_AT_END})?"),
    ("settlement_increment", f"incremental{_SETTLEMENT}|{_SETTLEMENT}increment"),
    ("h0", f"h[0o]|(initial|init){_HEIGHT}"),
    ("solids_height", "hs|heightofsolids|solidsheight"),
    ("water_content", f"{_START}(water|moisture)content|w[0n]?|n?mc"),
    ("bulk_density", f"{_START}(bulk|wet|total)?(density|unitweight)|(rho|ρ|gamma|γ)(b|bulk)?"),
    ("dry_density", f"{_START}dry(density|unitweight)|(rho|ρ|gamma|γ)(d|dry)"),
    ("particle_density", "(assumed)?((particle|grain|solids?)density|specificgravity(ofsolids)?)|gs|(rho|ρ)s"),
    ("cv", "cv|coeff?(icient)?ofconsolidation"),
    ("c_alpha", f"{_C_ALPHA}(ε|eps|epsilon|strain)|modified{_SECONDARY}index|secondarycompressionratio"),
    ("c_alpha", f"{_C_ALPHA}e"),
    ("c_alpha", f"{_C_ALPHA}|csec|coeff?(icient)?(of)?{_SECONDARY}|{_SECONDARY}(index|coeff?(icient)?)"),
]
_LOAD = re.compile(f"{_KIND}{{0,2}}load(ing)?")
_MAX_LABELLED_LENGTH = 120


_VOCABULARY = Vocabulary(_PATTERNS, UNITS | {UNSTATED: measures.LENGTH | measures.RATIO})
is_unit, is_row_of_units = _VOCABULARY.is_unit, _VOCABULARY.is_row_of_units

EFFECTIVE = [column for column, _ in _PATTERNS].index("stress")
"""The rank of a stress that is called effective."""
CLAY_FRACTION = _PATTERNS.index(("ff", _CLAY_FRACTION))
"""The rank of a fines fraction that is bounded at 2 µm by its name."""


@lru_cache(maxsize=4096)
def identify(heading: str) -> ColumnHeading | None:
    """The column that a heading names, and its unit: `Stress (MPa)`, `stress [MPa]`, `stress_MPa`, `stress, MPa`."""
    heading = unicodedata.normalize("NFKC", heading).strip(" :=*")
    if len(heading) > MAX_HEADING_LENGTH:
        return None
    if parts := bracketed(heading):
        name, unit = parts
        if not (found := _named(name, unit) or identify(name)):
            return None
        # Where a unit would stand, "Void ratio (e)" gives a symbol and "Fines (<2 µm)" a size.
        is_symbol = (inner := _named(unit)) and inner.column == found.column
        is_size = found.column == "ff" and unit.startswith("<")
        return found if is_symbol or is_size else found._replace(unit=unit)
    # A hyphen is no cut here, as it joins a specimen's name to a heading.
    for name, unit in cuts(heading):
        if (found := _named(name, unit)) and is_unit(found.column, unit):
            return found._replace(unit=unit)
    if heading.startswith("%") and (found := _named(heading, "%")):
        return found._replace(unit="%")
    return _named(heading)


def _named(name: str, unit: str = "") -> ColumnHeading | None:
    """The column of a name, or of a name and its symbol as in `Void ratio, e`.

    The unit can decide it: a load in kPa is a stress, and a settlement in % is a strain.
    """
    if _LOAD.fullmatch(folded(name)) and is_unit("stress", unit):
        return ColumnHeading("stress", rank=len(_PATTERNS))
    found = _VOCABULARY.named(name)
    for before, after in [] if found else cuts(name):
        words, symbol = _VOCABULARY.named(before), _VOCABULARY.named(after)
        if words and symbol and words.column == symbol.column and len(before) > 3:
            found = words
    if found and found.column.startswith("settlement") and is_unit("strain", unit):
        return found._replace(column=found.column.replace("settlement", "strain"))
    if found and found.column.endswith("density") and re.search("weight|gamma|γ", name.casefold()):
        return found._replace(unit="kN/m3")
    # The prime of σ' is punctuation, but says that the stress is effective.
    return found._replace(rank=EFFECTIVE) if found and found.column == "stress" and re.search("['′’]", name) else found


@lru_cache(maxsize=4096)
def labelled(heading: str) -> ColumnHeading | None:
    """A heading that also names a specimen: `e_A`, `BH1 stress (MPa)`, `Void ratio (A)`, `e2`."""
    if len(heading) > _MAX_LABELLED_LENGTH:
        return None
    name, unit = heading, ""
    if parts := re.fullmatch(r"(.+?) *[(\[]([^(\[]*)[)\]]", heading):
        name, unit = parts[1], parts[2]
        if (found := identify(name)) and not is_unit(found.column, unit):
            return found._replace(label=unit)
    ways = [
        pair
        for gap in re.finditer(r"[\s_.:@-]+|(?<=[^\W\d_])(?=\d+$)", name)
        for pair in ((name[: gap.start()], name[gap.end() :]), (name[gap.end() :], name[: gap.start()]))
    ]
    for words, label in sorted(ways, key=lambda way: -len(way[0])):
        if label and (found := identify(words)) and found.column not in NAMES:
            if unit and not is_unit(found.column, unit):
                return found._replace(label=f"{label} ({unit})")
            return found._replace(unit=unit or found.unit, label=label)
    return None
