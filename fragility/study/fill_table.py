"""The `fill` of a problem file's settlement model, which stands for the stages in a plate's record."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calib.errors import InputError
from calib.io.read.plate import read_plate
from fragility.models.settlement.loads import Load
from fragility.monitoring.fill import fill_stages
from fragility.parts import hints
from fragility.study.builder import Builder, as_table
from fragility.study.faults import FaultsError
from fragility.study.quantities import out_of_range

_TIMES = ("start", "duration", "removed", "removal_duration")


@dataclass(frozen=True)
class _Fill:
    """The keys of the table. Those after `load` are the reader's."""

    record: Path
    load: Load
    plate: str | None = None
    unit: str | None = None
    dates: str | None = None
    start: str | None = None
    encoding: str | None = None


def with_recorded_fill(model: dict[str, Any], builder: Builder) -> tuple[dict[str, Any], dict[str, Any]]:
    """The table [model] with the record's lifts after the typed stages, and the variables that the lifts share."""
    table = dict(as_table(model["fill"], "model.fill"))
    if "load" not in table:
        raise InputError('model.fill has no load. Add one such as { shape = "uniform", unit_weight = 19.0 }.')
    load = as_table(table["load"], "model.fill.load")
    if given := load.keys() & {"height", "pressure"}:
        raise InputError(f"model.fill.load takes its height from the record. Leave out {given.pop()}.")
    if "start" in table:
        table["start"] = str(table["start"])  # TOML has dates of its own.
    fill = builder.build(_Fill, table | {"load": load | {"height": 1.0}}, "model.fill")
    # Each lift has a copy of the load, and would repeat its faults.
    if faults := list(out_of_range([each for each in builder.quantities if each.place.startswith("model.fill.")], {})):
        raise FaultsError(faults)
    options = {key: getattr(fill, key) for key in hints(_Fill) if key not in ("record", "load")}
    try:
        lifts = fill_stages(read_plate(fill.record, **options), fill.load)
    except InputError as error:
        raise InputError(f"model.fill: {str(error).replace(' --', ' the key ')}") from error

    # All the lifts are of one fill, so a distribution becomes one variable that they share.
    shared = {key: f"fill.{key}" for key, value in load.items() if isinstance(value, dict)}
    stages = [
        {key: value for key in _TIMES if (value := getattr(lift, key)) is not None}
        | {"load": load | shared | {"height": lift.inputs()["load.height"].value}}
        for lift in lifts
    ]
    if not isinstance(typed := model.get("stages", []), list):
        raise InputError("model.stages must be a list: write each as [[model.stages]].")
    rest = {key: value for key, value in model.items() if key != "fill"}
    return rest | {"stages": [*typed, *stages]}, {name: load[key] for key, name in shared.items()}
