from .analyses.inverse import Target, design
from .analyses.more_tests import more_tests
from .analyses.response import distribution
from .analyses.sublayers import sublayers
from .analyses.sweep import Sweep
from .analyses.variance import sobol_indices
from .analyses.worst import WorstCase, worst_case
from .cli.demonstration import demo
from .estimators.active_learning import active_learning
from .estimators.auto import auto
from .estimators.clt import clt
from .estimators.core.declaration import estimator
from .estimators.core.demand import Demand
from .estimators.core.traits import Rank, Traits
from .estimators.directional import directional
from .estimators.form import form
from .estimators.fosm import fosm
from .estimators.importance_sampling import importance_sampling
from .estimators.jdrv import jdrv
from .estimators.lhs import lhs
from .estimators.mc import mc
from .estimators.pem import pem
from .estimators.response_surface import response_surface
from .estimators.sobol import sobol
from .estimators.sorm import sorm
from .estimators.sosm import sosm
from .estimators.subset import subset
from .fem.collapse.bearing import Bearing
from .fem.collapse.block import Block
from .fem.collapse.earth_pressure import EarthPressure
from .fem.collapse.slope import Slope, SlopeLayer
from .fem.settlement.model import Settlement2D
from .models.external.program import Program
from .models.footing.ground import CptGround, SandLayer
from .models.footing.model import Footing
from .models.footing.pair import FootingPair
from .models.laws.calibrated import Calibrated, SiteIndex, Unified
from .models.laws.classical import CompressionIndex, CompressionRatio, FinnishClay, Modulus
from .models.settlement.drains import DrainageChange, Drains, Vacuum
from .models.settlement.layers import Layer
from .models.settlement.loads import Circle, Embankment, Rectangle, Strip, UniformLoad
from .models.settlement.model import Settlement
from .models.settlement.stages import Stage
from .models.system import LimitState, Parallel, Series
from .monitoring.fill import fill_stages
from .problem import Problem
from .study.runner import run
from .study.study import Study
from .study.update import update
from .variables.correlation import Correlation
from .variables.distributions import (
    Beta,
    Exponential,
    Gamma,
    Gumbel,
    LogNormal,
    Normal,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from .variables.fields.field import Field
from .variables.fields.sounding import Sounding
from .variables.measured import Measured

__all__ = [
    "Bearing",
    "Beta",
    "Block",
    "Calibrated",
    "Circle",
    "CompressionIndex",
    "CompressionRatio",
    "Correlation",
    "CptGround",
    "Demand",
    "DrainageChange",
    "Drains",
    "EarthPressure",
    "Embankment",
    "Exponential",
    "Field",
    "FinnishClay",
    "Footing",
    "FootingPair",
    "Gamma",
    "Gumbel",
    "Layer",
    "LimitState",
    "LogNormal",
    "Measured",
    "Modulus",
    "Normal",
    "Parallel",
    "Problem",
    "Program",
    "Rank",
    "Rectangle",
    "SandLayer",
    "Series",
    "Settlement",
    "Settlement2D",
    "SiteIndex",
    "Slope",
    "SlopeLayer",
    "Sounding",
    "Stage",
    "Strip",
    "Study",
    "Sweep",
    "Target",
    "Traits",
    "TruncatedNormal",
    "Unified",
    "Uniform",
    "UniformLoad",
    "Vacuum",
    "Weibull",
    "WorstCase",
    "active_learning",
    "auto",
    "clt",
    "demo",
    "design",
    "directional",
    "distribution",
    "estimator",
    "fill_stages",
    "form",
    "fosm",
    "importance_sampling",
    "jdrv",
    "lhs",
    "mc",
    "more_tests",
    "pem",
    "response_surface",
    "run",
    "sobol",
    "sobol_indices",
    "sorm",
    "sosm",
    "sublayers",
    "subset",
    "update",
    "worst_case",
]
