"""Build dataclasses from the tables of a problem file. A class's fields are its keys, so none is listed twice."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from difflib import get_close_matches
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

import calib
from calib.errors import InputError, suggestion
from calib.posterior import published
from calib.posterior.posterior import Posterior
from fragility.models.formula import Formula
from fragility.models.laws.base import Law
from fragility.models.laws.classical import Modulus
from fragility.parts import ANY, INLINE, Range, hints, is_number, marks, valid_range
from fragility.study.faults import Fault, Faults, FaultsError
from fragility.study.kinds import FAMILIES
from fragility.study.quantities import Quantity
from fragility.variables.distributions import Distribution
from fragility.variables.fields.field import Field

_SURELY_MEANT = 0.75
"""The likeness, by `difflib`, from which an unknown key counts as a misspelling of a known one."""
_ABOUT_ONE_VALUE = re.compile(r"(\w+) is [^,]*, but must")
"""How a class refuses the value of one key, whatever its other keys hold."""


@dataclass
class Builder:
    """Paths start from `folder`, and `posterior` fills any field that asks for one.

    A fault does not stop it: the error that it raises holds all those of a table. `quantities`, `keys` and `files`
    collect what the tables give, the keys that they may have and the paths that they use. `posterior_faulted` says that
    the lack of a posterior has been reported, and `posterior_wanted` that some field asked for one.
    """

    folder: Path
    posterior: Posterior | None = None
    quantities: list[Quantity] = field(default_factory=list)
    keys: set[str] = field(default_factory=set)
    files: list[Path] = field(default_factory=list)
    posterior_faulted: bool = False
    posterior_wanted: bool = False

    @property
    def names(self) -> set[str]:
        """The variables that the tables use."""
        return {each.value for each in self.quantities if isinstance(each.value, str)}

    def build(self, cls: type, table: Any, place: str, *, whole: bool = True, like: type | None = None) -> Any:
        """An instance of `cls`, or of the member of that family that the table names.

        A table that is not `whole` has lost a key to some fault, so it is only checked. For a misspelt key, those of
        the class that it is `like` are offered.
        """
        table, faults = as_table(table, place), Faults()
        self.keys |= table.keys()
        with faults.at(place):
            keys = self._keys(cls, table, place)
            required = [key for key, is_required in keys.items() if is_required]
            known = list(self._keys(like, table, place) if like else keys)
            self.keys |= set(known)
            faults.add(*unknown_keys(table, known, place))
            faults.add(*(Fault(place, f"{place} has no {key!r}. Add it.") for key in left_out(table, known, required)))
        with faults.at(place):
            return self._instance(cls, table, place, whole and not faults.failed)
        raise FaultsError(faults.found)

    def quantity(self, value: Any, place: str, valid: Range = ANY) -> Any:
        """A number, a distribution or a name."""
        if isinstance(value, dict):
            value = self.build(Field if hints(Field).keys() & value.keys() else Distribution, value, place, like=Field)
        elif isinstance(value, str) and re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?(\s*%|\s+\S+)?", value.strip()):
            raise InputError(f"{place} is the text {value!r}. Write a plain number, with no quotes or unit.")
        elif not (isinstance(value, str) or is_number(value)):
            raise InputError(f"{place} is {_shown(value)}. Give a number, a distribution or the name of a variable.")
        self.quantities.append(Quantity(place, value, valid))
        return value

    def load_posterior(self, name: str) -> Posterior:
        """A bundled posterior, or the one at a path."""
        return calib.load(name if name in published.names() else self._value(Path, name, "posterior"))

    def _keys(self, cls: type, table: Mapping[str, Any], place: str) -> dict[str, bool]:
        """The keys that the table may have, and whether it must."""
        keys = {}
        if cls in FAMILIES:
            keys, cls = {FAMILIES[cls][0]: True}, member(cls, table, place)
        for name, hint in hints(cls).items():
            if INLINE in marks(hint):
                keys |= self._keys(_bare(hint), table, place)
            else:
                keys[name] = name in _required(cls) and hint is not Posterior
        return keys

    def _instance(self, cls: type, table: Mapping[str, Any], place: str, whole: bool) -> Any:
        cls = member(cls, table, place) if cls in FAMILIES else cls
        arguments, faults = {}, Faults()
        for name, hint in hints(cls).items():
            with faults.at(f"{place}.{name}"):
                if INLINE in marks(hint):
                    arguments[name] = self._instance(_bare(hint), table, place, whole)
                elif name in table:
                    arguments[name] = self._value(hint, table[name], f"{place}.{name}")
                elif hint is Posterior:
                    arguments[name] = self._shared_posterior(place)
        if whole and not faults.failed:
            try:
                return self._made(cls, arguments, place)
            except InputError as error:
                faults.add(self._refusal(error, arguments, place))
        faults.add(*self._refused_values(cls, arguments, place))
        raise FaultsError(faults.found)

    def _made(self, cls: type, arguments: Mapping[str, Any], place: str) -> Any:
        instance = cls(**arguments)
        if isinstance(instance, Formula):
            self.quantities += [Quantity(f"{place}.response", name, ANY) for name in instance.inputs()]
        return instance

    def _refused_values(self, cls: type, arguments: Mapping[str, Any], place: str) -> Iterator[Fault]:
        """What the class says of single values, with stand-ins for those that are faulty or missing.

        Anything else that it refuses may follow from a fault that is already known, and must wait until that is mended.
        """
        left = dict(arguments)
        while True:
            stand_ins = {name: _stand_in(hints(cls)[name]) for name in _required(cls) if name not in left}
            if None in stand_ins.values():
                return
            try:
                self._made(cls, left | stand_ins, place)
                return
            except InputError as error:
                if not ((about := _ABOUT_ONE_VALUE.match(str(error))) and about[1] in left):
                    return
                yield self._refusal(error, [about[1]], place)
                del left[about[1]]

    def _refusal(self, error: InputError, keys: Iterable[str], place: str) -> Fault:
        """A class's own error as a fault. The numbers that it speaks of need no second check."""
        spoken_of = {f"{place}.{key}" for key in keys if re.search(rf"\b{key}\b", str(error))}
        self.quantities = [each for each in self.quantities if not (each.place in spoken_of and is_number(each.value))]
        return Fault(place, f"{place}: {error}")

    def _shared_posterior(self, place: str) -> Posterior:
        self.posterior_wanted = True
        if self.posterior is not None:
            return self.posterior
        if self.posterior_faulted:
            raise FaultsError
        self.posterior_faulted = True
        raise InputError(f"{place} needs a posterior. Set posterior in [model], or pass --posterior.")

    def _value(self, hint: Any, value: Any, place: str) -> Any:
        if valid := valid_range(hint):
            return self.quantity(value, place, valid)
        options = [option for option in _options(_bare(hint)) if option is not NoneType]
        if any(get_origin(option) is Literal and value in get_args(option) for option in options[1:]):
            return value
        listed = next((option for option in options if get_origin(option) is Sequence), None)
        if listed and isinstance(value, list):
            items, faults = [], Faults()
            for number, entry in enumerate(value, 1):
                with faults.at(f"{place}[{number}]"):
                    items.append(self._value(get_args(listed)[0], entry, f"{place}[{number}]"))
            faults.raise_any()
            return tuple(items)
        if listed and len(options) == 1:
            raise InputError(f"{place} is {_shown(value)}, but must be a list: put it in square brackets.")
        single = next(option for option in options if option is not listed)
        if valid := valid_range(single):
            return self.quantity(value, place, valid)
        if single is Posterior:
            return self.load_posterior(self._value(str, value, place))
        if single in FAMILIES or (isinstance(single, type) and is_dataclass(single)):
            return self.build(single, value, place)
        if single is Path:
            self.files.append(self.folder / self._value(str, value, place))
            return self.files[-1]
        if single is int and isinstance(value, float) and value.is_integer():
            value = int(value)
        try:
            return TypeAdapter(single).validate_python(value, strict=True)
        except ValidationError as error:
            wanted = error.errors()[0]["msg"].replace("Input should", "it should").replace("a valid ", "a plain ")
            raise InputError(f"{place} is {_shown(value)}, but {wanted}.") from error


def as_table(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place} is {_shown(value)}, but must be a table of keys, such as {{ key = value }}.")
    return value


def check_keys(table: Mapping[str, Any], known: Sequence[str], place: str) -> None:
    if faults := unknown_keys(table, known, place):
        raise FaultsError(faults)


def unknown_keys(table: Mapping[str, Any], known: Sequence[str], place: str) -> list[Fault]:
    unknown = (key for key in table if key not in known)
    return [Fault(place, f"{place} has an unknown key {key!r}. {suggestion(key, known)}") for key in unknown]


def left_out(table: Mapping[str, Any], known: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The `wanted` keys that the table lacks, unless its unknown keys may have been meant for them."""
    absent = {key.casefold(): key for key in known if key not in table}
    guesses = [
        get_close_matches(key.casefold(), absent, n=1, cutoff=_SURELY_MEANT) for key in table if key not in known
    ]
    meant = {absent[near[0]] for near in guesses if near}
    missing = [key for key in wanted if key not in table and key not in meant]
    return missing if len(missing) > guesses.count([]) else []


def member(family: type, table: Mapping[str, Any], place: str) -> type:
    """The class of a `family` that a table names, in any letter case."""
    tag, members = FAMILIES[family]
    if tag not in table:
        check_keys(dict.fromkeys(get_close_matches(tag, table, n=1, cutoff=0.7)), [tag], place)
        raise InputError(f"{place} has no {tag!r}. Add it, as one of: {', '.join(members)}.")
    for name in members:
        if _letters(name) == _letters(str(table[tag])):
            return members[name]
    raise InputError(
        f"{place}.{tag} is {_shown(table[tag])}, which is not known. {suggestion(str(table[tag]), members)}"
    )


def _required(cls: type) -> list[str]:
    return [entry.name for entry in fields(cls) if entry.default is MISSING and entry.default_factory is MISSING]


def _stand_in(hint: Any) -> Any:
    """Something to fill a field with while the others are checked, or None. Any number may be a variable's name."""
    if _bare(hint) is Law:
        return Modulus("unknown")
    return "unknown" if valid_range(hint) else None


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.casefold())


def _bare(hint: Any) -> Any:
    return get_args(hint)[0] if get_origin(hint) is Annotated else hint


def _options(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _shown(value: Any) -> str:
    return "a table" if isinstance(value, dict) else "a list" if isinstance(value, list) else repr(value)[:60]
