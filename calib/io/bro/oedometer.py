"""Oedometer tests in a geotechnical borehole (BHR-GT) of the Dutch key register of the subsurface (BRO)."""

import math
import re
from collections import Counter
from dataclasses import replace
from xml.etree.ElementTree import Element

from calib.errors import InputError
from calib.io.bro.document import VOID, series, text_encoding, xml_root
from calib.io.file import Sheet
from calib.io.notes import Notes
from calib.io.oedometer import phases
from calib.io.oedometer.ground import Grading, GroundData, SpecimenKey, passing
from calib.io.oedometer.options import LabOptions
from calib.io.oedometer.readings import MAX_STRESS, MAX_VOID_RATIO, CurvePoint, assemble, gathered
from calib.records.boreholes import PEAT, LogInterval
from calib.records.specimens import LabData, Skipped, Specimen

# The register fixes every unit (m, kPa, %, g/cm³), and the order of the values in a series.
_STRAIN, _EFFECTIVE_STRESS = 1, 3
_SOILS = {"klei": "clay", "silt": "silt", "leem": "silt", "zand": "sand", "grind": "gravel"}
_SOILS |= dict.fromkeys(("veen", "humus", "detritus", "gyttja"), PEAT)
# Particle densities in Mg/m³ where the file has none: that of quartz, and judgements for peat and for the upper limit.
_MINERAL_SOLIDS, _PEAT_SOLIDS, _DENSEST_SOLIDS = 2.65, 1.5, 2.8
# A judgement: a soil that holds twice its dry weight of water is taken for peat, whatever its log says.
_PEAT_WATER_CONTENT = 2.0


def lab_data(sheet: Sheet, options: LabOptions) -> LabData:
    notes = Notes()
    root, source = xml_root(sheet), sheet.source
    holes = [element for element in root.iter() if element.find("{*}boreholeSampleAnalysis") is not None]
    tests = [test for hole in holes for test in _tests(hole, source, options, notes)]
    if not tests:
        raise InputError(
            f"{source} is XML with no settlementCharacteristicsDetermination, and so no oedometer test. "
            "Give a BRO BHR-GT file that has one; other XML is not supported."
        )
    return gathered(tests, source, notes, options.fines_size)


def _tests(hole: Element, source: str, options: LabOptions, notes: Notes) -> list[Specimen | Skipped]:
    borehole = _text(hole, "broId") or _text(hole, "objectIdAccountableParty") or "unnamed"
    try:
        intervals = [
            (SpecimenKey(borehole, _number(i, "beginDepth")), i) for i in hole.iterfind(".//{*}investigatedInterval")
        ]
        graded = [(key, _fines(interval, options.fines_size)) for key, interval in intervals]
        ground = GroundData({borehole: _strata(hole)}, [Grading(key, ff) for key, ff in graded if ff is not None])
    except InputError as error:
        raise InputError(f"{source}, {borehole}: {error}. Export the file again.") from None
    tests: list[Specimen | Skipped] = []
    uses: Counter[str] = Counter()
    for key, interval in intervals:
        for determination in interval.iterfind("{*}settlementCharacteristicsDetermination"):
            name = borehole if key.depth is None else f"{borehole}@{key.depth:.2f}"
            uses[name] += 1
            name += f"/{uses[name]}" if uses[name] > 1 else ""
            try:
                soil = _tested_soil(name, interval, ground.stratum_at(key), notes)
                e0 = _initial_void_ratio(name, interval, soil == PEAT, options, notes)
                test = assemble(name, _readings(name, determination, e0, notes), e0, notes)
            except InputError as error:
                test = Skipped(name, str(error))
            if isinstance(test, Specimen):
                test = ground.describe(replace(test, soil=soil), key, "", options.fines_size, notes)
            tests.append(test)
    return tests


def _text(element: Element, name: str) -> str:
    return element.findtext(f".//{{*}}{name}", "").strip()


def _number(element: Element, name: str) -> float | None:
    return _parsed(_text(element, name), name)


def _parsed(text: str, name: str) -> float | None:
    try:
        value = float(text or "nan")
    except ValueError:
        raise InputError(f"{name} is {text[:40]!r}, which is not a number") from None
    return value if math.isfinite(value) and value != VOID else None


def _strata(hole: Element) -> list[LogInterval]:
    """The layers of all logs, the laboratory's before the driller's."""
    logs = sorted(
        hole.iterfind(".//{*}descriptiveBoreholeLog"), key=lambda log: _text(log, "descriptionLocation") != "lab"
    )
    found = []
    for layer in (layer for log in logs for layer in log.iterfind("{*}layer")):
        top, base = _number(layer, "upperBoundary"), _number(layer, "lowerBoundary")
        if top is not None and base is not None:
            name = _soil_name(layer)
            found.append(LogInterval(top, base, "", _principal_soil(name), name))
    return found


def _soil_name(element: Element) -> str:
    return (_text(element, "geotechnicalSoilName") or _text(element, "soilNameNEN5104")).split("Met")[0]


def _principal_soil(name: str) -> str | None:
    """In zwakZandigeKlei the soil is the last noun."""
    nouns = [_SOILS[word] for word in map(str.lower, re.findall("[A-Za-z][a-z]*", name)) if word in _SOILS]
    return nouns[-1] if nouns else None


def _tested_soil(name: str, interval: Element, stratum: LogInterval | None, notes: Notes) -> str | None:
    """The laboratory's name for the specimen, or else peat if it is as wet as one, or else the log's name."""
    logged, soil = stratum.soil if stratum else None, _principal_soil(_soil_name(interval))
    if soil is None and (_number(interval, "waterContent") or 0.0) > 100 * _PEAT_WATER_CONTENT:
        soil = PEAT
    if soil and logged and soil != logged:
        remark = "The soil is from the laboratory's description or water content, which the log contradicts"
        notes.add(remark, f"{name} ({soil}, logged as {logged})")
    return soil or logged


def _fines(interval: Element, size: float) -> float | None:
    """The fraction finer than `size` µm, from classes such as fraction2to32um, linear in the logarithm of size."""
    points = {}
    if (smaller := _number(interval, "fractionSmaller63um")) is not None:
        points[63.0] = smaller
    for element in interval.iterfind("{*}particleSizeDistributionDetermination//*"):
        if bounds := re.search(r"}fraction(\d{1,4})to(\d{1,4})um$", element.tag):
            below = points.get(float(bounds[1])) if int(bounds[1]) else 0.0
            if below is not None and (share := _parsed((element.text or "").strip(), "a fraction")) is not None:
                points.setdefault(float(bounds[2]), below + share)
    percent = passing([point for point in points.items() if point[0]], size)
    return round(percent / 100, 6) if percent is not None and 0 <= percent <= 100 else None


def _initial_void_ratio(name: str, interval: Element, peat: bool, options: LabOptions, notes: Notes) -> float:
    """e0 from the water content and densities. The register holds no void ratio, and often no particle density."""
    water = (_number(interval, "waterContent") or 0.0) / 100
    dry = phases.dry_density(_number(interval, "volumetricMassDensity"), water) if water > 0 else None
    if not dry and options.e0:
        notes.add(f"e0 is {options.e0:g} (--e0)", name)
        return options.e0
    if not dry:
        raise InputError("its interval lacks the water content or density that e0 needs; give --e0")
    if not (particle := _number(interval, "volumetricMassDensitySolids") or options.particle_density):
        typical = _PEAT_SOLIDS if peat or water > _PEAT_WATER_CONTENT else _MINERAL_SOLIDS
        # Lighter solids than these would leave no room for the water.
        saturated = dry / (1 - water * dry) if water * dry < 1 else typical
        particle = round(max(typical, min(saturated, _DENSEST_SOLIDS)), 2)
        remark = "With no particle density in the file, e0 and all void ratios rest on an assumed one"
        notes.add(f"{remark} (--particle-density)", f"{name} ({particle:g} Mg/m³)")
    if (e0 := phases.void_ratio(particle, dry)) is None:
        raise InputError("no possible e0 follows from its water content and densities")
    return e0


def _readings(name: str, determination: Element, e0: float, notes: Notes) -> list[CurvePoint]:
    steps = sorted(determination.iterfind(".//{*}determinationStep"), key=lambda step: _number(step, "stepNumber") or 0)
    # A laboratory may correct the one and not the other, so the two kinds of strain are never mixed.
    reported = all(_number(step, "strainPoint24hours") is not None for step in steps)
    points: list[tuple[float | None, float | None]] = []
    for step in steps:
        if logged := _series(step, "stressChangeDuringSettlement", _EFFECTIVE_STRESS):
            points += [(values[_EFFECTIVE_STRESS], values[_STRAIN]) for values in logged]
            continue
        timed = _series(step, "heightChangeDuringSettlement", _STRAIN)
        strains = [strain for values in timed if (strain := values[_STRAIN]) is not None]
        if points and _restarts(strains, points[-1][1] or 0):
            raise InputError("its strain starts again from zero at each step, where the register counts from the start")
        strain = _number(step, "strainPoint24hours") if reported else strains[-1] if strains else None
        points.append((_number(step, "verticalStress"), strain))
        notes.add(f"The strain of each step is {'that at 24 hours' if reported else 'the last of its series'}", name)
    readings = []
    for stress, strain in points:
        if stress is None or strain is None:
            notes.add("Steps or readings with no stress or no strain give no reading", name)
            continue
        void_ratio = round(phases.compressed(e0, strain / 100), 6)
        if stress > MAX_STRESS or not 0 < void_ratio <= MAX_VOID_RATIO:
            raise InputError(f"a strain of {strain:g}% at {stress:g} kPa is impossible with e0 = {e0:g}")
        readings.append(CurvePoint(max(stress, 0.0), void_ratio))
    return readings


def _restarts(strains: list[float], before: float) -> bool:
    """Whether a step's strains in % start below half of the last step's, once that is over 1%.

    The first value is often a zero that stands for nothing, so the third is compared.
    """
    return len(strains) > 3 and before > 1 and abs(strains[2]) < before / 2


def _series(step: Element, name: str, last_needed: int) -> list[list[float | None]]:
    if (element := step.find(f"{{*}}{name}")) is None:
        return []
    rows = series(element, " ")
    if any(len(row) <= last_needed for row in rows):
        raise InputError(f"a reading of its {name} has too few values")
    decimal_mark = text_encoding(element).get("decimalSeparator") or "."
    return [[_parsed(cell.replace(decimal_mark, "."), name) for cell in row] for row in rows]
