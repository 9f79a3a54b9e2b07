"""The words for a study's methods, variables and quantities."""

import re
from math import floor, isfinite, log10

from calib.laws.registry import BUILT_IN
from calib.posterior.posterior import Posterior
from fragility.analyses.assumptions import assumptions
from fragility.estimators.registry import traits
from fragility.models.formula import Formula
from fragility.models.function import Function
from fragility.models.laws.base import Law
from fragility.models.laws.calibrated import Calibrated
from fragility.models.laws.site_terms import FIELD_FACTOR
from fragility.models.settlement.layers import Layer
from fragility.problem import Problem
from fragility.report.glossary import INPUTS
from fragility.variables.graph import Variable
from fragility.wording import UNKNOWN, counted, listed_words, number

_LIKELY = 0.12
"""Above this probability, "1 in N" with a whole N could be more than 6% out."""
_GROUPS = {"soil": "soil variability", "scatter": "site's scatter", "other": "other inputs"}
# The parameters that no law describes itself.
_PARAMETERS = {
    "sigma": "size σ of the model error",
    "xi": "growth ξ of the error with load",
    "rho": "correlation ρ of errors in a test",
    "sigma_on_e0": "trend of the error with e0",
    "scatter_correlation": "correlation of the two scatters",
    "yield_ratio": "ground's σ′p over the tests'",
    "yield_ratio_of_unit": "ground's σ′p over that of the tests",
    "yield_ratio_on_e0": "trend of that ratio of σ′p with e0",
    "yield_ratio_on_depth": "trend of that ratio of σ′p with depth",
    "yield_ratio_at_borehole": "offset of ln σ′p at one borehole",
    "cs": "swelling index Cs",
}
# The properties that are pooled beside any law, each with its meaning and its symbol.
_POOLED = {
    "cv": ("coefficient of consolidation (m²/day)", "cv"),
    "c_alpha_ratio": ("creep ratio Cα / Cc", "(Cα / Cc)"),
    **dict.fromkeys(("swelling_index", "swelling_on_unloading"), ("swelling index Cs", "Cs")),
}
_PARAMETERS |= {
    name + ending: words
    for name, (property_, symbol) in _POOLED.items()
    for ending, words in {
        "": property_,
        "_of_unit": property_,
        "_on_e0": f"trend of {symbol} with e0",
        "_scatter": f"site's scatter of ln {symbol}",
        "_scatter_of_unit": f"scatter of ln {symbol}",
        "_scatter_in_unit": f"scatter of ln {symbol} in a soil unit",
        "_scatter_in_test": f"scatter of ln {symbol} in a test",
    }.items()
}
_MONITORED = {
    "settled": "settlement at the last reading (m)",
    "last_error": "the model's error there (m)",
    "datum": "what the plate would have read on day 0 (m)",
    "error_sd": "sd of the model's error (m)",
    "error_days": "correlation time of that error (days)",
    "survey_sd": "sd of a single reading (m)",
}
_SYMBOLS = {
    "yield_stress": "yield stress",
    "rho_c": "ρc",
    "cc": "Cc",
    "cs_ratio": "Cs / Cc",
    "preconsolidation": "σ′p",
    "m_ratio": "m / m_r",
}
_KINDS = {
    "LogNormal": "lognormal",
    "Gumbel": "Gumbel",
    "Weibull": "Weibull",
    "FinnishClay": "Finnish clay",
    "Settlement2D": "plane-strain settlement",
    "UniformLoad": "uniform",
}
"""The classes whose names do not become words by being split."""
_TERMS = {"e0": "e0", "ff": "FF", "ff2": "FF²", "depth": "depth"}


def method(name: str) -> str:
    """A method's title, such as "Monte Carlo"."""
    return traits(name).title


def kind(part: object) -> str:
    """What a model, a load, a law or a distribution is, such as "truncated normal"."""
    return of_class(type(part).__name__)


def of_class(name: str) -> str:
    """The same from the name of its class, as a stored prior has it."""
    return _KINDS.get(name) or re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def law(of: Law) -> str:
    """A layer's law, and the tests that it comes from."""
    if not isinstance(of, Calibrated):
        return kind(of)
    words = f"{of.posterior.law}, from {of.posterior.name}"
    if of.specimen:
        return f"{words}, as specimen {of.specimen}"
    return f"{words}, as {of.unit}" if of.unit else words


def group(name: str, problem: Problem) -> str:
    """A source of uncertainty, such as "soil variability"."""
    assumed = name == FIELD_FACTOR and not {"field_factor", "cv_factor"}.isdisjoint(assumptions(problem))
    return _GROUPS.get(name, name) + (" (assumed)" if assumed else "")


def parameter(name: str, posterior: Posterior) -> str:
    """What a posterior's parameter means, or its own name if that is not known."""
    lab = posterior.monitoring.lab if posterior.monitoring else posterior
    of_law = lab.compression_law.parameters if lab and (lab.law in BUILT_IN or lab.law_definition) else {}
    meanings = _PARAMETERS | {key: each.meaning or key for key, each in of_law.items()}
    if (match := re.fullmatch(r"(\w+?)_on_(?:(e0|ff2?|depth)|unit\[(.*)\])", name)) and match[1] in of_law:
        subject = _SYMBOLS.get(match[1], match[1])
        return f"trend of {subject} with {_TERMS[match[2]]}" if match[2] else f"offset of {subject} in {match[3]}"
    if name.endswith("_scatter") and (key := name.removesuffix("_scatter")) in of_law:
        low, high = of_law[key].scale
        scale = "logit " if isfinite(high) else "ln " if isfinite(low) else ""
        return f"site's scatter of {scale}{_SYMBOLS.get(key, key)}"
    if (match := re.fullmatch(r"(\w+)\[(.*)\]", name)) and match[1] in meanings:
        return f"{meanings[match[1]]} of {match[2]}"
    return meanings.get(name, name)


def parameter_in(problem: Problem, name: str, posterior: Posterior) -> str:
    """The same, where the posterior may be a plate update, whose parameters are the problem's own variables."""
    if not posterior.monitoring:
        return parameter(name, posterior)
    variable = next(
        (variable for variable, key in posterior.monitoring.problem["variables"].items() if key == name), ""
    )
    if variable in problem.typical:
        return place(problem, variable)
    return parameter(variable, posterior) if variable else _MONITORED.get(name, name)


def pooled_basis(posterior: Posterior) -> str:
    """A sentence on what a posterior's cv, Cα / Cc and swelling index rest on. Blank if it does not record that."""
    if not (counts := posterior.diagnostics.get("reported")):
        return ""
    sources = {"cv": ("cv", "unknown"), "c_alpha_ratio": ("Cα / Cc", "assumed from Mesri's ratios")}
    if not posterior.compression_law.rebound:
        sources["swelling_index"] = ("the swelling index", "assumed from e0")
    clauses = [
        f"{subject} is from {counted(counts[name], 'test')}" if counts[name] else f"{subject} is {otherwise}"
        for name, (subject, otherwise) in sources.items()
    ]
    return f"Beside the law, {listed_words(clauses)}."


def place(problem: Problem, name: str) -> str:
    """`layer2.e0` as "Layer 2: initial void ratio". The names in a user's own formula or function stay as they are."""
    return with_unit(*place_and_unit(problem, name)) + (", assumed" if name in assumptions(problem) else "")


def place_and_unit(problem: Problem, name: str) -> tuple[str, str]:
    """The same words, and apart from them the unit, which is empty if there is none or it is not known."""
    if isinstance(problem.model, Formula | Function) or name not in problem.typical:
        return name, ""
    prefix, _, last = name.rpartition(".")
    if limit_of := re.fullmatch(r"limit(\d+)", name):
        return f"Component {limit_of[1]}: limit", ""
    if last not in INPUTS and not last.endswith("_effect"):
        return name, ""
    return of_owner(problem, prefix, meaning(last)), INPUTS.get(last, ("", ""))[1]


def meaning(key: str) -> str:
    """That of the last part of an input's name."""
    varying = key.removesuffix("_effect")
    return INPUTS[key][0] if key in INPUTS else f"scatter of {_SYMBOLS.get(varying, varying)}"


def of_owner(problem: Problem, prefix: str, words: str) -> str:
    """The words after the part that `prefix` names, such as "Stage 2, load: height"."""
    if match := re.fullmatch(r"layer(\d+)", prefix):
        owner = layer(problem, int(match[1]))
    else:
        owner = ", ".join(re.sub(r"(\d+)$", r" \1", part).replace("_", " ") for part in prefix.split("."))
        owner = owner.replace("cpt", "CPT")
    return capital(f"{owner}: {words}" if owner else words)


def layer(problem: Problem, position: int) -> str:
    """Such as "Layer 2 (Alluvium)", counting from 1."""
    layers = getattr(problem.model, "layers", None) or ()
    own = layers[position - 1] if position <= len(layers) else None
    return f"Layer {own.numbered(position) if isinstance(own, Layer) else position}"


def drawn_layer(position: int, name: str | None) -> str:
    """The same in the few letters that there is room for beside a figure."""
    return f"{position}  {name}" if name else f"Layer {position}"


def variable(problem: Problem, of: Variable) -> str:
    """A random variable's meaning. If the user named it and it feeds one kind of input, "name = its meaning"."""
    if of.parameter and not (of.parameter.posterior.monitoring and of.name in problem.typical):
        several = len(problem.joint.posteriors) > 1
        words = capital(parameter_in(problem, of.parameter.name, of.parameter.posterior))
        return f"{words}, {of.parameter.posterior.name}" if several else words
    filled = [
        at for at, entry in problem.model.inputs().items() if isinstance(entry.value, str) and entry.value == of.name
    ]
    # In a formula, the input has the variable's own name.
    filled = [at for at in filled if place(problem, at) != at]
    if len(filled) == 1 and filled[0] != of.name:
        return f"{of.name} = {place(problem, filled[0])}"
    if len(keys := {at.rpartition(".")[2] for at in filled}) == 1 and of.name not in filled and keys <= INPUTS.keys():
        return f"{of.name} = {meaning(keys.pop())}"
    return place(problem, of.name)


def amount(problem: Problem, value: float, form: str = "g") -> str:
    """A value of the response, with its unit."""
    return f"{number(value, form)} {problem.model.unit}".strip()


def with_unit(words: str, unit: str) -> str:
    """Such as "settlement (m)", or the words alone if there is no unit."""
    return f"{words} ({unit})" if unit else words


def limit_axis(problem: Problem) -> str:
    """The label of an axis of thresholds."""
    which = "Mean limit" if problem.uncertain_limit else "Limit"
    return with_unit(f"{which} on the {problem.model.label}", problem.model.unit)


def limit(problem: Problem, index: int) -> str:
    """A threshold with its unit, to stand in a sentence."""
    value = amount(problem, problem.thresholds[index])
    return f"an uncertain limit of mean {value}" if problem.uncertain_limit else value


def failure(problem: Problem, label: str = "") -> str:
    """Such as "the settlement exceeds", for a limit to follow. `label` takes the place of the model's own."""
    return f"the {label or problem.model.label} {'exceeds' if problem.side == 'above' else 'falls below'}"


def left_out(undefined: int) -> str:
    """A sentence to add on the draws that a section could not use, if there are any."""
    return f" The settlement is undefined for {undefined:,} of the draws, which are left out." if undefined else ""


def odds(pf: float) -> str:
    """A probability as "about 1 in N", to two figures; a likely event as so many in 10, 100 or 1,000."""
    if not 0 < pf < 1:
        return {0.0: "never", 1.0: "always"}.get(pf, UNKNOWN)
    if pf < 1e-9:
        return "under 1 in a billion"
    if pf > 0.999:
        return "over 999 in 1,000"
    if pf > _LIKELY:
        out_of = 100 if pf < 0.99 else 1000
        return f"about {round(pf * out_of)} in {out_of:,}"
    decimals = min(0, 1 - floor(log10(1 / pf)))
    return f"about 1 in {round(1 / pf, decimals):,.0f}"


def percent(share: float) -> str:
    """A share in whole percent. A small one does not round to 0%."""
    if not isfinite(share):
        return UNKNOWN
    return "<1%" if 0 < share < 0.005 else f"{round(100 * share)}%"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
