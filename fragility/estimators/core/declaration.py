"""How a function becomes a method that is known by name."""

import re
from collections.abc import Callable
from functools import cache, wraps
from time import perf_counter
from typing import Any, TypeVar, cast

import xarray as xr
from threadpoolctl import ThreadpoolController

from calib.doubts import Doubt, from_attributes, warn
from calib.errors import InputError
from fragility.estimators.core.result import doubts, flag
from fragility.estimators.core.traits import Traits
from fragility.problem import Problem

_Method = TypeVar("_Method", bound=Callable[..., xr.Dataset])

_FILES = {"is": "importance_sampling", "surface": "response_surface", "kriging": "active_learning"}
_NAMES = "auto form sorm mc lhs sobol is subset directional clt fosm sosm pem jdrv surface kriging"
BUILT_IN = {name: f"fragility.estimators.{_FILES.get(name, name)}" for name in _NAMES.split()}
"""The module of each of our methods, in the order in which `all` runs them."""

DECLARED: dict[str, tuple[Callable[..., xr.Dataset], Traits]] = {}
"""The function and the traits of each method whose module has been loaded, by name."""

# `all` asks for every method. The others are the groups that stand beside the methods' own in a results file.
_RESERVED = (
    "all comparison design distribution more_tests posteriors profile sensitivity single_variable sweep verdict "
    "worst_case"
)
_SMOOTH_FIT_DEPARTS = Doubt(
    "smooth-fit-departs", "the smooth fit to the updated posterior departs from its real draws; use mc or auto"
)
_libraries = cache(ThreadpoolController)


def estimator(name: str, traits: Traits) -> Callable[[_Method], _Method]:
    """A decorator that adds a function to the methods, for `run`, problem files and the command line.

    The function takes a `Problem` and returns `Demand.result`. A study passes it those of the settings `samples`,
    `seed`, `cov`, `seconds`, `runs`, `fit` and `tangent` that it has parameters for. Each call is timed, and warns of
    the thresholds at which its result is not reliable.

    Args:
        name: A lower-case word, which may hold digits and underscores, and which geofrag does not use itself.
            Declaring one of your own names again replaces that method.
        traits: What the comparison and the report may know of the method.
    """
    if not (isinstance(name, str) and re.fullmatch("[a-z][a-z0-9_]*", name)):
        raise InputError(f"a method's name must be one lower-case word, such as 'line_sampling', and not {name!r}.")
    if not isinstance(traits, Traits):
        raise InputError(f"the traits of {name} are {traits!r}, but must be a Traits, such as Traits('My method').")

    def declare(method: _Method) -> _Method:
        if name in _RESERVED.split() or (name in BUILT_IN and method.__module__ != BUILT_IN[name]):
            raise InputError(f"geofrag uses the name {name!r} itself. Give your method another.")

        @wraps(method)
        def declared(problem: Problem, *settings: Any, **named: Any) -> xr.Dataset:
            start = perf_counter()
            # On matrices this thin, BLAS threads spin against our own and can cost a factor of ten.
            with _libraries().limit(limits=1, user_api="blas"):
                dataset = method(problem, *settings, **named)
            _check_result(name, traits, dataset)
            if not traits.real_draws and problem.misled.any():
                flag(dataset, problem.misled, _SMOOTH_FIT_DEPARTS)
            dataset.attrs = dataset.attrs | {"method": name, "seconds": perf_counter() - start}
            warn((*from_attributes(dataset.attrs), *doubts(dataset)))
            return dataset

        DECLARED[name] = declared, traits
        return cast(_Method, declared)

    return declare


def _check_result(name: str, traits: Traits, dataset: object) -> None:
    if not (isinstance(dataset, xr.Dataset) and "reason_code" in dataset):
        raise InputError(f"the method {name} must return what Demand.result gives, not this {type(dataset).__name__}.")
    if traits.samples and "pf_se" not in dataset:
        raise InputError(f"the method {name} has the rank SAMPLED, so its result must give pf_se.")
