"""What a checker needs to repeat the run: its files, its settings and the versions."""

import platform
from collections.abc import Iterator
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fragility.analyses.results import StudyResults
from fragility.parts import is_number
from fragility.report import findings, names
from fragility.report.blocks import Content, Section, Table
from fragility.version import release
from fragility.wording import counted, number

_SETTINGS = {
    "cov": "Coefficient of variation at which sampling stops",
    "seconds": "Most seconds for an estimate",
    "sensitivity": "Sobol indices",
    "target_pf": "Target probability",
    "target_beta": "Target reliability index β",
}


def section(study: StudyResults) -> Section:
    blocks: list[Content] = [Table("The run.", ["Item", "Value"], list(_facts(study)), prose=(1,))]
    labs = (posterior.data.checksums for posterior in findings.posteriors(study) if posterior.data)
    if files := [(Path(path).name, checksum) for each in (study.checksums, *labs) for path, checksum in each.items()]:
        blocks.append(Table("The files that it rests on.", ["File", "SHA-256"], files, prose=(1,)))
    signatures = [[role, "", "", ""] for role in ("Prepared", "Checked")]
    blocks.append(Table("To be signed by hand.", ["Role", "Name", "Date", "Signature"], signatures, prose=(1, 2, 3)))
    return Section("record", "Record", blocks)


def _facts(study: StudyResults) -> Iterator[tuple[str, str]]:
    for method, dataset in study.results.items():
        yield names.method(method), counted(int(dataset["evaluations"]), "evaluation") + " of the model"
    for setting in fields(study.analysis):
        value = getattr(study.analysis, setting.name)
        if setting.name != "methods" and value is not setting.default:
            words = str(value) if setting.name == "seed" else _written(value)
            yield _SETTINGS.get(setting.name, names.capital(setting.name.replace("_", " "))), words
    for posterior in findings.posteriors(study):
        if posterior.seed is not None:
            yield f"Seed of {posterior.name}", str(posterior.seed)
    libraries = f"NumPy {version('numpy')}, SciPy {version('scipy')}"
    yield "Versions", f"geofrag {release()}, Python {platform.python_version()}, {libraries}"


def _written(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    return number(value, ".10g") if is_number(value) else "; ".join(map(_written, value))
