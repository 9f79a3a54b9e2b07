"""The posterior file, to and from a plain mapping of a posterior's fields.

Arrays go in ArviZ's groups. The other fields are JSON in the attribute `geofrag` of the group `posterior`. Every reader
of format 1 passes each key of that JSON to a constructor, so anything new needs an attribute of its own, as the priors,
a user's law, the boreholes and the codes of the doubts have. The posterior behind an update from plate readings is
a file of the same form, in the group `lab`.
"""

import dataclasses
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import starmap
from pathlib import Path
from typing import Any, TypeAlias, get_args

import numpy as np

from calib.atomic import replacing
from calib.doubts import as_attributes, from_attributes
from calib.errors import InputError
from calib.laws.options import ErrorModel, Pooling, Scheme
from calib.records.boreholes import Borehole, LogInterval, Measurement
from calib.records.plate import Readings
from calib.records.specimens import LabData, Skipped, Specimen, reported

Fields: TypeAlias = dict[str, Any]

FORMAT = 1
_SAMPLE = ("chain", "draw")
_PLATE_SERIES = ("days", "settlement", "fill")
_OWN_ATTRIBUTES = ("priors", "law_definition")
_NOT_IN_JSON = ("name", "draws", "sample_stats", "data", "monitoring", "doubts", *_OWN_ATTRIBUTES)
_OF_THE_GROUND = ("soil", "remoulded")
_OF_INCREMENTS = ("cv", "c_alpha")
_AGAIN = "Make it again with `geofrag calibrate`."


def fields_of(record: Any, *omitted: str) -> Fields:
    """The public fields of a dataclass by name, without copying them."""
    names = (field.name for field in dataclasses.fields(record))
    return {name: getattr(record, name) for name in names if name not in omitted and not name.startswith("_")}


def write(fields: Fields, path: Path) -> None:
    """Write the file whole or not at all."""
    import xarray as xr

    found = groups(fields)
    # Checksums turn a damaged draw into an error.
    encoding = {f"/{name}": {key: {"fletcher32": True} for key in group.data_vars} for name, group in found.items()}
    with replacing(path) as scratch:
        xr.DataTree.from_dict(found).to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def read(path: Path) -> Fields:
    """The fields that `write` was given. The name is that of the file."""
    import h5netcdf

    with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
        return _read(file, path, path.name)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged or unreadable file raises into an InputError."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path}: not a posterior file, or a damaged one. {_AGAIN}") from error


def groups(fields: Fields) -> dict[str, Any]:
    """The datasets of the file, by their paths in it."""
    import xarray as xr

    def by_reading(**columns: Any) -> xr.Dataset:
        return xr.Dataset({name: ("reading", values) for name, values in columns.items() if values is not None})

    data, monitoring = fields["data"], fields["monitoring"]
    about = {name: value for name, value in fields.items() if name not in _NOT_IN_JSON}
    ids = [specimen.id for specimen in data.specimens] if data else []
    found = {"posterior": _sample_group(fields["draws"], fields["chains"], ids)}
    if fields["sample_stats"]:
        found["sample_stats"] = _sample_group(fields["sample_stats"], fields["chains"], ids)
    if data:
        about["data"] = fields_of(data, "boreholes", "regrouped") | {
            "specimens": [
                fields_of(s, "stress", "void_ratio", *_OF_INCREMENTS, *_OF_THE_GROUND) for s in data.specimens
            ],
            "skipped": [fields_of(skipped) for skipped in data.skipped],
        }
        owner = np.repeat(np.arange(len(ids)), [len(specimen.stress) for specimen in data.specimens])
        stress, void_ratio = np.concatenate([[s.stress, s.void_ratio] for s in data.specimens], axis=1)
        of_increments = {name: _end_to_end(data, name) for name in _OF_INCREMENTS}
        found["observed_data"] = by_reading(void_ratio=void_ratio)
        found["constant_data"] = by_reading(stress=stress, specimen_index=owner, **of_increments)
    if monitoring:
        readings, lab = fields_of(monitoring["readings"]), monitoring["lab"]
        found["observed_data"] = by_reading(**{name: readings.pop(name) for name in _PLATE_SERIES})
        about["monitoring"] = monitoring | {"readings": readings, "lab": lab and lab["name"]}
        if lab:
            found |= {f"lab/{name}": group for name, group in groups(lab).items()}
    found["posterior"].attrs = {
        "geofrag_format": str(FORMAT),
        "geofrag": json.dumps(about, default=lambda scalar: scalar.item()),
        **as_attributes(fields["doubts"]),
        **({"ground": json.dumps(_ground(data))} if data else {}),
        **{name: json.dumps(fields[name], default=float) for name in _OWN_ATTRIBUTES if fields[name]},
    }
    return found


def _end_to_end(data: LabData, name: str) -> np.ndarray | None:
    """One of `_OF_INCREMENTS` for every reading of every test, or None if no test reports it."""
    columns = ((getattr(specimen, name), len(specimen.stress)) for specimen in data.specimens)
    return reported(np.concatenate([np.full(size, np.nan) if values is None else values for values, size in columns]))


def _ground(data: LabData) -> Fields:
    """The boreholes, with their strata and measurements as rows, and what the specimens owe to them."""
    return {
        "boreholes": [dataclasses.astuple(borehole) for borehole in data.boreholes],
        "regrouped": dict(data.regrouped),
        "specimens": [{name: getattr(specimen, name) for name in _OF_THE_GROUND} for specimen in data.specimens],
    }


def _with_ground(data: LabData, ground: Fields) -> LabData:
    """The inverse of `_ground`."""
    boreholes = tuple(
        Borehole(name, tuple(starmap(LogInterval, strata)), tuple(starmap(Measurement, measurements)), *water)
        for name, strata, measurements, *water in ground["boreholes"]
    )
    pairs = zip(data.specimens, ground["specimens"], strict=True)
    specimens = tuple(dataclasses.replace(specimen, **more) for specimen, more in pairs)
    return dataclasses.replace(data, specimens=specimens, boreholes=boreholes, regrouped=ground["regrouped"])


def _sample_group(draws: Fields, chains: int, ids: list[str]) -> Any:
    """Flat arrays as variables by chain and draw. Those named `rho_c[label]` become one variable, `rho_c_each`."""
    import xarray as xr

    group = xr.Dataset({name: (_SAMPLE, np.reshape(x, (chains, -1))) for name, x in draws.items() if "[" not in name})
    for family, labels in _families(draws).items():
        dim = "specimen" if labels == ids else f"{family}_level"
        values = np.column_stack([draws[f"{family}[{label}]"] for label in labels])
        group[f"{family}_each"] = xr.DataArray(values.reshape(chains, -1, len(labels)), {dim: labels}, (*_SAMPLE, dim))
    return group.assign_coords({dim: np.arange(group.sizes[dim]) for dim in _SAMPLE})


def _families(names: Iterable[str]) -> dict[str, list[str]]:
    """The labels of each parameter that has a value for each specimen or soil unit."""
    families: dict[str, list[str]] = {}
    for name in names:
        family, bracket, label = name.partition("[")
        if bracket:
            families.setdefault(family, []).append(label[:-1])
    return families


def _read(file: Any, path: Path, name: str) -> Fields:
    if "posterior" not in file.groups or "geofrag_format" not in file["posterior"].attrs:
        raise InputError(f"{path}: not a posterior that geofrag wrote. Make one with `geofrag calibrate`.")
    group = file["posterior"]
    if (version := int(group.attrs["geofrag_format"])) > FORMAT:
        raise InputError(f"{path}: has format {version}, and this geofrag reads up to {FORMAT}. Upgrade geofrag.")
    draws = _read_sample(group)
    if not draws or not all(values.size > 1 and np.isfinite(values).all() for values in draws.values()):
        raise InputError(f"{path}: its draws are missing or not all finite. {_AGAIN}")

    about = json.loads(group.attrs["geofrag"])
    for key, choices in (("scheme", Scheme), ("pooling", Pooling), ("error", ErrorModel)):
        if about[key] not in get_args(choices):
            raise InputError(f"{path}: its {key} {about[key]!r} is unknown to this geofrag. Upgrade geofrag.")
    return about | {
        "name": name,
        "draws": draws,
        "chains": group.dimensions["chain"].size,
        "data": _read_data(file, about["data"]) if "data" in about else None,
        "monitoring": _read_monitoring(file, about["monitoring"], path) if "monitoring" in about else None,
        "fitted_range": {key: (low, high) for key, (low, high) in about["fitted_range"].items()},
        "sample_stats": _read_sample(file["sample_stats"]) if "sample_stats" in file.groups else {},
        "doubts": from_attributes(group.attrs),
        **{key: json.loads(group.attrs[key]) for key in _OWN_ATTRIBUTES if key in group.attrs},
    }


def _read_sample(group: Any) -> Fields:
    """The inverse of `_sample_group`."""
    draws = {}
    for name, variable in group.variables.items():
        dims = variable.dimensions
        if dims == _SAMPLE:
            draws[name] = variable[...].ravel()
        elif dims[:2] == _SAMPLE:
            labels = group[dims[2]][...]
            columns = variable[...].reshape(-1, len(labels)).T.copy()
            family = name.removesuffix("_each")
            draws |= {f"{family}[{label}]": column for label, column in zip(labels, columns, strict=True)}
    return draws


def _read_monitoring(file: Any, about: Fields, path: Path) -> Fields:
    series = {name: values[...] for name, values in file["observed_data"].variables.items() if name in _PLATE_SERIES}
    lab = None if about["lab"] is None else _read(file["lab"], path, about["lab"])
    return about | {"readings": Readings(**series, **about["readings"]), "lab": lab}


def _read_data(file: Any, about: Fields) -> LabData:
    constant = file["constant_data"]
    stress, owner = constant["stress"][...], constant["specimen_index"][...]
    void_ratio = file["observed_data"]["void_ratio"][...]
    of_increments = {name: constant[name][...] for name in _OF_INCREMENTS if name in constant.variables}
    specimens = []
    for index, specimen in enumerate(about["specimens"]):
        own = owner == index
        given = {name: reported(values[own]) for name, values in of_increments.items()}
        specimens.append(Specimen(stress=stress[own], void_ratio=void_ratio[own], **(specimen | given)))
    fields: Fields = {key: tuple(value) if isinstance(value, list) else value for key, value in about.items()}
    fields |= {"specimens": tuple(specimens), "skipped": tuple(Skipped(**skipped) for skipped in about["skipped"])}
    data, attributes = LabData(**fields), file["posterior"].attrs
    return _with_ground(data, json.loads(attributes["ground"])) if "ground" in attributes else data
