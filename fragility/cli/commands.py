"""The commands and their options. Each imports what it needs when it runs, so that `--help` is quick."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from fragility.cli.check import check
from fragility.cli.new import new
from fragility.cli.options import AsJson, Folder, Seed, check_writable, reading_lab_files, with_lab_reader
from fragility.cli.update import update

if TYPE_CHECKING:
    from functools import partial

    from calib.records.specimens import LabData

app = typer.Typer(
    help="From oedometer files to settlement fragility curves.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

SchemeChoice = StrEnum("SchemeChoice", ["continuous", "stepwise"])
PoolingChoice = StrEnum("PoolingChoice", ["partial", "complete"])
ErrorChoice = StrEnum("ErrorChoice", ["heteroskedastic", "constant"])


def _print_version(asked: bool) -> None:
    if asked:
        from fragility.version import release

        print(f"geofrag {release()}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """The options that go before any command."""


@app.command()
def demo(out: Folder = None) -> None:
    """Go from a synthetic site's AGS file to a report on an embankment."""
    from fragility.cli import demonstration

    study = demonstration.demo(out)
    # These load only now, so that the demo's compiling starts at once.
    from fragility.cli import answer, terminal

    answer.print_answer(study)
    answer.print_doubts(study)
    if out:
        problem = out / demonstration.PROBLEM
        terminal.note(
            f"Saved {out / 'report.html'}, with its inputs and results. To try changes, edit and run {problem}"
        )
    else:
        terminal.note("Run `geofrag demo --out demo` for the report.")


@app.command()
@with_lab_reader
def inspect(
    read: "partial[LabData]",
    files: list[Path],
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the oedometer curves, as PNG, SVG or PDF.")] = None,
    dates: Annotated[str | None, Option(help="dmy, mdy or ymd, where a plate's dates do not show it.")] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The date of a plate's day 0.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show the oedometer tests, cone tests (also GEF) and settlement plates in files."""
    from fragility.cli import inspection

    check_writable(plot, folder=False, inputs=files)
    inspection.show(read, files, plot, dates, start, as_json)


@app.command()
@reading_lab_files
def calibrate(
    data: "LabData",
    files: list[Path],
    out: Annotated[Path, Option(help="Where to save the posterior.")] = Path("posterior.nc"),
    law: Annotated[
        str, Option(metavar="NAME", help="unified, index (Cc, Cs and the preconsolidation stress) or janbu.")
    ] = "unified",
    priors: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML file with a distribution for any of the law's parameters.")
    ] = None,
    prior: Annotated[
        str | None, Option(help="weak (the default), jeffreys, venice-2011, jung-2009 or an earlier posterior's file.")
    ] = None,
    scheme: Annotated[SchemeChoice | None, Option(help="By default continuous, or the earlier posterior's.")] = None,
    pooling: Annotated[PoolingChoice | None, Option(help="By default partial, or the earlier posterior's.")] = None,
    error: Annotated[ErrorChoice | None, Option(help="By default heteroskedastic; constant is Jung's model.")] = None,
    draws: Annotated[int | None, Option(min=100, help="Draws to keep from each chain.")] = None,
    seed: Seed = None,
    as_json: AsJson = False,
    verbose: Annotated[bool, Option("--verbose", help="Also list the law's own parameters.")] = False,
) -> None:
    """Fit a compression law to laboratory files."""
    import calib
    from fragility.cli import output

    check_writable(out, folder=False, inputs=[*files, *filter(None, [priors])])
    choices = {"law": law, "prior": prior, "scheme": scheme, "pooling": pooling, "error": error}
    options: dict[str, Any] = {name: str(choice) for name, choice in choices.items() if choice}
    if priors:
        from fragility.study.priors_file import read_priors

        options["priors"] = read_priors(priors)
    output.reading_notes(data)
    if draws:
        options["draws"] = draws
    posterior = calib.calibrate(data, seed=seed, **options)
    posterior.save(out)
    output.posterior(posterior, out, as_json, verbose)


@app.command()
def run(
    problem: Annotated[Path, Argument(metavar="PROBLEM.toml", help="The problem file.")],
    posterior: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Use this posterior in place of the file's. Repeat it to mix laws."),
    ] = None,
    method: Annotated[
        str | None, Option(metavar="form,mc,clt", help="Use these methods, or all, in place of the file's.")
    ] = None,
    cov: Annotated[float | None, Option(help="The coefficient of variation of pf at which auto stops.")] = None,
    seconds: Annotated[float | None, Option(help="The most wall time for each estimate by auto.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run the model on this Dask cluster.")] = None,
    out: Folder = None,
    verbose: Annotated[
        bool, Option("--verbose", help="Also print each method's figures and further analyses.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Find the probability that a model passes its limit."""
    from fragility.cli import output, terminal
    from fragility.execution.checkpoint import Checkpoint
    from fragility.study import runner
    from fragility.study.result_files import RESULT_FILES

    check_writable(out, folder=True, holding=RESULT_FILES)
    kept = Path(f"{problem.stem}.checkpoint")
    try:
        study = runner.run(
            problem, posterior=posterior, methods=method, cov=cov, seconds=seconds, scheduler=scheduler, checkpoint=kept
        )
    except KeyboardInterrupt:
        if kept.is_dir():
            terminal.note(f"Stopped. The finished batches are in {kept}; run the same command to go on.")
        raise
    output.study(study, out, as_json, verbose)
    Checkpoint(kept).clear()


app.command()(check)
app.command()(new)
app.command()(update)
