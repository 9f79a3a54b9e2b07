"""The methods by name. Each of ours loads when it is first asked for."""

import inspect
from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any, TypeAlias

import xarray as xr

from calib.errors import InputError, suggestion
from calib.plugins import load_plugins
from fragility.estimators.core.declaration import BUILT_IN, DECLARED
from fragility.estimators.core.traits import Traits
from fragility.problem import Problem

DEFAULT_METHODS = ("auto",)
COSTLY_SAMPLES = 2_000  # Enough for a coefficient of variation of 10% at pf = 0.05.
SETTINGS = ("samples", "seed", "cov", "seconds", "runs", "fit", "tangent")
"""Those that may be given with any method, which takes the ones that it has parameters for."""

Method: TypeAlias = str | Callable[..., xr.Dataset]
"""A method's name, or its declared function."""


def names() -> list[str]:
    """Our methods, and then those that other packages and the user's own program have declared."""
    load_plugins()
    return list({**BUILT_IN, **DECLARED})


def traits(method: str) -> Traits:
    """What the method of this name declares about itself. A result from a method unknown here is an approximation."""
    _load(method)
    return DECLARED[method][1] if method in DECLARED else Traits(method)


def checked_methods(given: Method | Iterable[Method]) -> tuple[str, ...]:
    """The names in lower case, each once."""
    listed = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    methods = tuple(dict.fromkeys(filter(None, map(_name, listed))))
    if not methods:
        raise InputError(f"no method is named. Choose from: {', '.join(names())}.")
    for method in methods:
        if method not in BUILT_IN and method not in names():
            raise InputError(f"there is no method {method!r}. {suggestion(method, names())}")
    return methods


def estimate(method: str, problem: Problem, **settings: Any) -> xr.Dataset:
    """Run a method with those of `settings` that it takes. None leaves a setting at the method's default.

    A setting that is neither the method's own nor one of the `SETTINGS` is refused.
    """
    (method,) = checked_methods([method])
    _load(method)
    function, declared = DECLARED[method]
    if problem.model.costly and not declared.own_budget and settings.get("samples") is None:
        settings["samples"] = COSTLY_SAMPLES
    taken = list(inspect.signature(function).parameters)[1:]
    known = dict.fromkeys([*taken, *SETTINGS])
    if unknown := [key for key in settings if key not in known]:
        raise InputError(f"the method {method} has no setting {unknown[0]!r}. {suggestion(unknown[0], known)}")
    return function(problem, **{key: value for key, value in settings.items() if key in taken and value is not None})


def _name(method: Method) -> str:
    if isinstance(method, str):
        return method.strip().lower()
    for name, (function, _) in DECLARED.items():
        if function is method:
            return name
    if callable(method):
        shown = getattr(method, "__name__", type(method).__name__)
        raise InputError(f"the function {shown} is not a declared method. Decorate it with `fragility.estimator`.")
    raise InputError(f"{method!r} is not a method. Give a name, such as 'form', or a function, such as fragility.form.")


def _load(method: str) -> None:
    if method in BUILT_IN:
        import_module(BUILT_IN[method])
    else:
        load_plugins()
