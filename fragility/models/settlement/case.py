"""A settlement problem as the user states it: the ground, the loads, the drainage and the response that is wanted."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from calib.errors import InputError
from calib.units import Array
from fragility.models.laws.site_terms import SiteTerms, is_by_layer, site_inputs
from fragility.models.settlement.drains import Drainage, DrainageChange, Drains, Outlets, check_choice
from fragility.models.settlement.founding import Excavations, founded
from fragility.models.settlement.layers import Layer, Stratum, strata
from fragility.models.settlement.loads import Load, listed
from fragility.models.settlement.site_rates import SiteRates
from fragility.models.settlement.stages import Stage, with_water_tables
from fragility.parts import Input, NonNegative, Part, Positive, Real, Values, amended
from fragility.wording import listed_words

Response: TypeAlias = Literal["settlement", "final", "degree", "remaining"]
FlowMethod: TypeAlias = Literal["linear", "coupled"]
Creep: TypeAlias = Literal[False, "secondary", "isotache"]

ASSUMED_LIFE = 50 * 365.25
"""In days after `time`: how long a site's soil creeps, for a remaining settlement with no `design_life`."""

LABELS = {
    "settlement": "settlement",
    "final": "final settlement",
    "degree": "degree of consolidation",
    "remaining": "remaining settlement",
}


@dataclass(frozen=True)
class SettlementCase(Part):
    """The attributes of a `Settlement`, which documents them, and what follows from them with no calculation."""

    group = "soil"

    load: Load | Sequence[Load] = ()
    layers: Sequence[Layer] = ()
    water_table: Real = 0.0
    _: KW_ONLY
    stages: Sequence[Stage] = ()
    submergence: bool = False
    response: Response = "settlement"
    time: NonNegative = None
    design_life: Positive = None
    drainage: Drainage = "top"
    drainage_change: DrainageChange | None = None
    shortening_path: bool = False
    drains: Drains | None = None
    creep_start: Positive = None
    correlation_length: Positive | Literal["layer"] | None = None
    field_factor: Positive = None
    borehole: str | None = None
    cut_off: NonNegative = None
    flow: FlowMethod | None = None
    creep: Creep | None = None
    creep_reference: Positive = None
    cv_factor: Positive = None

    def __post_init__(self) -> None:
        self._check_parts()
        self._check_methods()
        self._check_time()
        self.implied()

    def implied(self) -> dict[str, Input]:
        return self._site_inputs

    def bound(self, values: Values, prefix: str = "") -> Self:
        case = super().bound(values, prefix)
        if any(stage.drawdown is not None for stage in self.stages):
            case = amended(case, stages=with_water_tables(case.stages, case.water_table))
        if not self.founded_loads:
            return case
        dug = Excavations(case.layers)
        load = dug.under(self.load, case.load)
        pairs = zip(self.stages, case.stages, strict=True)
        return amended(case, load=load, stages=[amended(new, load=dug.under(old.load, new.load)) for old, new in pairs])

    def strata(self, values: Values) -> list[Stratum]:
        """The layers in their places, for a case that is bound to `values`."""
        site = SiteTerms(self.drawn, self.borehole, self.field_factor is not None)
        return list(strata(self.layers, self.water_table, values, site, self._site_rates.drawn(values)))

    @property
    def founded_loads(self) -> list[Load]:
        """Those that bear below the surface."""
        return founded(self.all_stages)

    @cached_property
    def _site_inputs(self) -> dict[str, Input]:
        laws = [layer.law for layer in self.layers]
        return site_inputs(laws, self.correlation_length, self.field_factor, self.borehole) | self._site_rates.inputs()

    @cached_property
    def _site_rates(self) -> SiteRates:
        wanted = {
            "cv": self.has_rates,
            "c_alpha_ratio": self.creeps and self._asks_for_a_day,
            "swelling_index": self.needs_time or bool(self.founded_loads),
        }
        names = [name for name, needed in wanted.items() if needed]
        return SiteRates(self.layers, names, is_by_layer(self.correlation_length), self.cv_factor)

    @property
    def all_stages(self) -> list[Stage]:
        """The stages, after one for the `load` if there is one."""
        return [Stage(self.load), *self.stages] if listed(self.load) else [*self.stages]

    @property
    def has_rates(self) -> bool:
        """Whether every layer says how fast it drains, so that the model has a `history`."""
        return all(layer.has_rate for layer in self.layers)

    @property
    def needs_time(self) -> bool:
        """Whether the response depends on how fast the layers drain."""
        return not self._wants_final or self.design_life is not None or self.unloads or bool(self.outlets.vacuum)

    @property
    def unloads(self) -> bool:
        """Whether any stage is removed, or a vacuum is released."""
        vacuum = self.outlets.vacuum
        return any(stage.removed is not None for stage in self.stages) or bool(vacuum and vacuum.end is not None)

    @property
    def outlets(self) -> Outlets:
        return Outlets(self.drainage, self.drainage_change, self.drains)

    @cached_property
    def creep_method(self) -> Creep:
        """`creep`, or what it is by default."""
        if self.creep is not None:
            return self.creep
        if self._asks_for_a_day and any(layer.takes("c_alpha_ratio") for layer in self.layers):
            return "isotache" if self.flow != "linear" and self.creep_start is None else "secondary"
        return "secondary" if any(layer.creeps for layer in self.layers) else False

    @property
    def creeps(self) -> bool:
        """Whether any layer creeps."""
        return bool(self.creep_method)

    @cached_property
    def is_coupled(self) -> bool:
        """Whether `flow` is "coupled", or is so by default."""
        if self.flow is not None:
            return self.flow == "coupled"
        if self.creep_method == "isotache" or self.outlets.vacuum:
            return True
        return not self.creeps and any(layer.law.offers_creep for layer in self.layers)

    @property
    def last_day(self) -> Any:
        """That on which the final settlement is taken, or None for when all flow has ended."""
        return self.time + ASSUMED_LIFE if self.life_is_assumed else self.design_life

    @property
    def life_is_assumed(self) -> bool:
        """Whether the soil creeps only because its site's tests say so, and no `design_life` says for how long."""
        asked = self.creep is not None or any(layer.creeps for layer in self.layers)
        return self.creeps and self.design_life is None and not asked

    def full_stress(self, depth: Array) -> Array:
        """The stress in kPa that all the stages together add at `depth` (node, draw) in m."""
        return sum((stage.stress(depth) for stage in self.all_stages), np.zeros((1, 1)))

    @property
    def _wants_final(self) -> bool:
        return self.time is None or self.response == "final"

    @property
    def _asks_for_a_day(self) -> bool:
        return not self._wants_final or self.design_life is not None

    def _check_parts(self) -> None:
        if not self.layers or not all(isinstance(layer, Layer) for layer in self.layers):
            raise InputError("layers must be a list of one or more layers.")
        if not isinstance(self.stages, list | tuple) or not all(isinstance(stage, Stage) for stage in self.stages):
            raise InputError("stages must be a list of stages, such as Stage(UniformLoad(40), start=30, duration=10).")
        if not self.all_stages:
            raise InputError("there is no load. Give load, or stages.")
        if not isinstance(self.drains, Drains | None):
            raise InputError("drains must be such as Drains(spacing=1.5, diameter=0.06).")
        if not isinstance(self.drainage_change, DrainageChange | None):
            raise InputError('drainage_change must be such as DrainageChange(time=90, drainage="both").')
        check_choice("response", self.response, Response)
        check_choice("drainage", self.drainage, Drainage)

    def _check_methods(self) -> None:
        if self.flow is not None:
            check_choice("flow", self.flow, FlowMethod)
        if not (self.creep is None or self.creep is False or self.creep in ("secondary", "isotache")):
            raise InputError(f'creep is {self.creep!r}, but must be false, "secondary" or "isotache".')
        if self.creep and not any(layer.creeps or layer.law.offers_creep for layer in self.layers):
            raise InputError(
                f'creep = "{self.creep}" needs a layer that creeps. Give one c_alpha or c_alpha_strain, or a posterior '
                "from a new run of `geofrag calibrate`."
            )
        if self.flow == "linear" and (self.creep == "isotache" or self.outlets.vacuum):
            needs = "a vacuum" if self.outlets.vacuum else "isotache creep"
            raise InputError(f'{needs} needs coupled flow. Leave out flow = "linear".')
        if self.creep is False:
            return
        if self.creep_reference is not None and self.creep_method != "isotache":
            raise InputError('creep_reference is for isotache creep. Give creep = "isotache", or leave it out.')
        if self.creep_start is not None and self.creep_method == "isotache":
            raise InputError("isotache creep runs from day 0, and has no creep_start. Leave it out.")
        if self.creep_start is not None and not self.creeps:
            raise InputError("creep_start needs a layer that creeps. Give one c_alpha or c_alpha_strain.")

    def _check_time(self) -> None:
        if self.response in ("degree", "remaining") and self.time is None:
            raise InputError(f"the {LABELS[self.response]} needs a time. Give time, in days.")
        if self._wants_final or self.response == "remaining":
            self._require_end()
        if self.needs_time:
            self._require_rates("a result that depends on time")

    def _require_end(self) -> None:
        if self.creeps and self.design_life is None and not self.life_is_assumed:
            raise InputError("creep never ends, so the final settlement needs a design_life. Give it, in days.")

    def _require_rates(self, purpose: str) -> None:
        missing = [layer.numbered(number) for number, layer in enumerate(self.layers, 1) if not layer.has_rate]
        if missing:
            subject = f"layer {missing[0]} has" if len(missing) == 1 else f"layers {listed_words(missing)} have"
            raise InputError(f"{subject} no cv, which {purpose} needs. Give cv in m²/day, or free_draining = true.")
