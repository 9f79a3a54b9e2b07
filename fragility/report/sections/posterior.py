"""The calibrated parameters, how they were obtained, and how well they were sampled."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from calib.checks.learning import PriorAndPosterior, against_prior
from calib.inference.diagnostics import FEWEST_EFFECTIVE, WORST_R_HAT
from calib.posterior.posterior import Posterior
from calib.units import Array
from fragility.analyses.results import StudyResults
from fragility.problem import Problem
from fragility.report import findings, names, plotting
from fragility.report.blocks import Bullets, Content, Figure, Section, Table, Text, under_headings
from fragility.report.soil_units import soil_unit_table
from fragility.wording import counted, listed_words, number

_MOST_PANELS = 12
_BINS = 30
_PRIOR_COLOUR = "#c4cad2"
_POOLING = {
    "partial": "partial pooling (each specimen has its own parameters, drawn from the site's population)",
    "complete": "complete pooling (one set of parameters for all soils)",
}
_RANGES = {"e0": ("void ratio", ""), "ff": ("fines fraction", ""), "stress": ("stress", " kPa")}


def section(study: StudyResults) -> Section | None:
    blocks = under_headings(
        [(posterior.name, _blocks(study.problem, posterior)) for posterior in findings.posteriors(study)]
    )
    return Section("posterior", "Posterior", blocks) if blocks else None


def _blocks(problem: Problem, posterior: Posterior) -> Iterator[Content]:
    meanings = {name: names.parameter_in(problem, name, posterior) for name in posterior.draws}
    yield Text(" ".join(_origin(posterior)))
    yield from _diagnostics(posterior)
    if units := soil_unit_table(posterior):
        yield units
    if posterior.site_parameters:
        has_prior = posterior.data is not None and posterior.prior is not None
        learned = {each.name: each for each in against_prior(posterior)} if has_prior else {}
        yield _figure(posterior, learned, meanings)
        yield from _unmoved(learned, meanings)
        yield _table(posterior, learned, meanings)
    yield from _reading_notes(posterior)


def _origin(posterior: Posterior) -> Iterator[str]:
    if posterior.monitoring:
        yield f"{posterior.name} holds a settlement problem's variables, given a plate's readings up to day"
        yield f"{posterior.monitoring.until:g}, and the sizes of the errors."
        if posterior.monitoring.lab:
            yield f"Its laws started from {posterior.monitoring.lab.name}."
        return
    scheme = f"the {posterior.scheme} scheme, a {posterior.error} error and " if posterior.law == "unified" else ""
    yield f"{posterior.name} is of the {posterior.law} law, with {scheme}{_POOLING[posterior.pooling]}."
    if posterior.source:
        yield f"Source: {posterior.source.rstrip('.')}."
    if not posterior.data:
        yield "It holds no lab tests, so its fit to them cannot be shown."
    elif posterior.data.sources:
        files = listed_words([PurePath(source).name for source in posterior.data.sources])
        yield f"The tests are {'synthetic, ' if posterior.synthetic else ''}from {files}."
    if posterior.prior:
        given = [
            names.parameter(name, posterior)
            for name, prior in posterior.priors.items()
            if prior["distribution"] != "weak"
        ]
        exception = f", but as given for {listed_words(given)}" if given else ""
        yield f"Prior: {posterior.prior.get('name') or posterior.prior.get('kind')}{exception}."
    ranges = [
        f"{words} {' to '.join(number(end, '.4g') for end in posterior.fitted_range[key])}{unit}"
        for key, (words, unit) in _RANGES.items()
        if key in posterior.fitted_range
    ]
    if ranges:
        yield f"It was fitted on {listed_words(ranges)}."
    if basis := names.pooled_basis(posterior):
        yield basis


def _diagnostics(posterior: Posterior) -> Iterator[Text]:
    r_hats, sizes = (posterior.diagnostics.get(key, {}).values() for key in ("r_hat", "ess_bulk"))
    if not r_hats or not sizes:
        return
    # A statistic is None where a chain never moved, which is the worst case.
    r_hat, size = max(value or np.inf for value in r_hats), min(value or 0.0 for value in sizes)
    summary = posterior.summary()
    sound = r_hat <= WORST_R_HAT and size >= FEWEST_EFFECTIVE and not summary["divergences"]
    diverged = "" if posterior.monitoring else f", with {counted(summary['divergences'], 'divergence')}"
    yield Text(
        f"{summary['draws']:,} draws in {counted(posterior.chains, 'chain')}{diverged}. "
        "Over all parameters, the largest R-hat is "
        f"{number(r_hat, '.3f')} (it should be at most {WORST_R_HAT}) and the smallest bulk effective sample size is "
        f"{size:,.0f} (at least {FEWEST_EFFECTIVE}).",
        "The sampler passed its checks." if sound else "The sampler did not pass every check.",
        "plain" if sound else "caution",
    )


def _figure(posterior: Posterior, learned: Mapping[str, PriorAndPosterior], meanings: Mapping[str, str]) -> Figure:
    shown = list(learned or posterior.site_parameters)[:_MOST_PANELS]
    canvas, panels = plotting.panels(len(shown), min(len(shown), 4), 1.1)
    for axes, name in zip(panels, shown, strict=True):
        draws = posterior.draws[name]
        least, low, high, most = np.quantile(draws, (0.002, 0.05, 0.95, 0.998))
        if (prior := learned[name].prior_draws if learned else None) is not None:
            # Enough of the prior to show its slope, and not so much that the posterior becomes a spike.
            reach, (first, last) = most - least, np.quantile(prior, (0.02, 0.9))
            least, most = np.clip(first, least - reach, least), np.clip(last, most, most + reach)
            _histogram(axes, prior, (least, most), color=_PRIOR_COLOUR)
        _histogram(axes, draws, (least, most), color=plotting.SKY, alpha=0.8)
        axes.plot([low, high], [0, 0], color=plotting.INK, linewidth=2.5, solid_capstyle="butt", clip_on=False)
        axes.axvline(draws.mean(), color=plotting.INK, linewidth=0.9)
        title = textwrap.fill(plotting.shortened(meanings[name], 56) + _mark(name, learned), 30)
        axes.set_title(title, y=1, pad=3, size=7)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(3))
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.grid(visible=False)
    if learned:
        plotting.legend(
            canvas,
            [("prior", plotting.area_key(_PRIOR_COLOUR, 1.0)), ("posterior", plotting.area_key(plotting.SKY, 0.8))],
        )
    caption = (
        f"How likely each value is, given the {'readings' if posterior.monitoring else 'tests'}. "
        "The upright line is the mean, and the bar spans the middle 90%. "
        "The narrower it is, the better the parameter is known."
    )
    rest = " The table has the other parameters too." if len(shown) < len(posterior.site_parameters) else ""
    return plotting.finished(canvas, "The calibrated parameters", caption + rest)


def _mark(name: str, learned: Mapping[str, PriorAndPosterior]) -> str:
    return "*" if name in learned and not learned[name].informed else ""


def _histogram(axes: Axes, draws: Array, span: tuple[float, float], **look: Any) -> None:
    counts, edges = np.histogram(draws, _BINS, span)
    axes.stairs(counts / len(draws), edges, fill=True, linewidth=0, **look)


def _unmoved(learned: Mapping[str, PriorAndPosterior], meanings: Mapping[str, str]) -> Iterator[Text]:
    if unmoved := sum(not each.informed for each in learned.values()):
        words = (
            "Those shown are marked *. Each keeps over 71% of its prior's spread, so the prior says "
            "more about it than the tests do. That matters where it ranks high in the importance of your problem."
        )
        yield Text(words, f"The tests did not move {unmoved} of the {len(learned)} parameters much.")
    elif learned:
        yield Text("The tests moved every parameter, and say more about each than its prior does.")
    if conflicts := [meanings[name] for name, each in learned.items() if each.conflict]:
        words = f"They moved {listed_words(conflicts)} by over three of its standard deviations."
        yield Text(words, "The tests contradict the prior.", "caution")


def _table(posterior: Posterior, learned: Mapping[str, PriorAndPosterior], meanings: Mapping[str, str]) -> Table:
    described = posterior.summary()["parameters"]
    columns = {"Mean": ("mean", ".3g"), "Sd": ("sd", ".3g"), "5%": ("q05", ".3g"), "95%": ("q95", ".3g")}
    if posterior.diagnostics.get("r_hat"):
        columns |= {"Bulk ESS": ("ess_bulk", ",.0f"), "R-hat": ("r_hat", ".3f")}
    rows = [
        [
            names.capital(meanings[name]) + _mark(name, learned),
            *(number(values[key], form) for key, form in columns.values()),
        ]
        for name, values in described.items()
    ]
    if learned:
        for row, name in zip(rows, described, strict=True):
            row.append(_prior(posterior, learned[name]) if name in learned else "")
    flagged = [
        row
        for row, values in enumerate(described.values())
        if (values["r_hat"] or 0) > WORST_R_HAT or (values["ess_bulk"] or np.inf) < FEWEST_EFFECTIVE
    ]
    caption = "The updated parameters." if posterior.monitoring else "The parameters that all specimens share."
    header = ["Parameter", *columns, *(["Prior, 90%"] if learned else [])]
    return Table(caption, header, rows, flagged=flagged)


def _prior(posterior: Posterior, each: PriorAndPosterior) -> str:
    low, _, high = (number(point) for point in each.prior)
    distribution = posterior.priors.get(each.name, {}).get("distribution", "weak")
    family = names.of_class(distribution.partition(",")[0])
    return f"{low} to {high}" + ("" if distribution == "weak" else f" ({family}, as given)")


def _reading_notes(posterior: Posterior) -> Iterator[Content]:
    if not (data := posterior.data):
        return
    if data.skipped:
        caption = f"{counted(len(data.skipped), 'specimen')} left out of the fit."
        ids: dict[str, list[str]] = {}
        for each in data.skipped:
            ids.setdefault(each.reason, []).append(each.id)
        rows = [[names.capital(reason), ", ".join(group)] for reason, group in ids.items()]
        yield Table(caption, ["Why", "Specimens"], rows, prose=(1,))
    else:
        yield Text("No specimen was left out.")
    if data.notes:
        yield Text("", "What was assumed or changed in reading the files:")
        yield Bullets(data.notes)
