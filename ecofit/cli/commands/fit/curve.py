from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import census_options as census
from ecofit.cli import design_options as design
from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Checkpoint, Level, Seed, Workers, number_or_word

if TYPE_CHECKING:
    from ecofit.results import Result

USUAL = "layout time abundance by series together compare report"
EXAMPLES = (
    "data/simulated_plate.csv --layout data/simulated_layout.csv --report plate.html",
    "data/simulated_plate.csv --layout data/simulated_layout.csv --together --series control --compare",
)


@partial(file_command, plates=True)
def command(
    readings: Any,
    layout: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A grid or list of each well's treatment, and the blanks."),
    ] = None,
    lag: Annotated[str, typer.Option(metavar="auto|fit|none|NUMBER", help="The lag before growth.")] = "auto",
    blank: Annotated[
        str,
        typer.Option(metavar="auto|fit|none|NUMBER", help="The medium's own reading. Blank wells give it."),
    ] = "none",
    error: Annotated[
        str, typer.Option(help="The error of a reading: auto, lognormal, normal or mixed.")
    ] = "auto",
    decline: Annotated[str, typer.Option(help="drop or keep the readings after a clear peak.")] = "drop",
    time: Annotated[str | None, typer.Option(metavar="COLUMN", help="Column of times.")] = None,
    abundance: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Column of readings, a well, or a block. Repeatable."),
    ] = None,
    by: By = None,
    series: census.Series = None,
    blanks: Annotated[
        list[str] | None,
        typer.Option(metavar="WELL", help="A well or treatment of medium alone. Repeatable."),
    ] = None,
    treatment: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Column that says how a curve was treated. Repeatable."),
    ] = None,
    together: Annotated[
        bool,
        typer.Option(
            "--together", help="Fit each treatment's replicates together; with none, all the curves."
        ),
    ] = False,
    independent: design.Independent = False,
    intervals: Annotated[
        bool, typer.Option(help="Many curves are fitted far faster without intervals.")
    ] = True,
    logged: census.Logged = None,
    model: design.Models = None,
    dynamics: census.Dynamics = "continuous",
    parameter: census.Parameter = None,
    compare: design.Compare = False,
    bayes: census.Bayes = False,
    prior: design.Prior = None,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit growth curves: one culture, a table of them, or a plate reader's export as saved."""
    import ecofit
    from ecofit.fit.growth.designs.curves import fit_one_of
    from ecofit.load.curves.reading import read_curves

    models = design.chosen_models(model, dynamics, parameter)
    options: dict[str, Any] = {"lag": number_or_word(lag), "blank": number_or_word(blank), "error": error}
    options |= {"decline": decline, "autocorrelation": not independent, "model": models[0], "level": level}
    reading: dict[str, Any] = {
        "abundance": abundance,
        "series": by,
        "layout": layout,
        "blanks": blanks,
        "logged": logged,
    }
    curves = read_curves(readings, time, keep=treatment or (), **reading)

    def fit(alone: bool) -> Any:
        pooled = together and not treatment and len(curves.labels.columns) == len(curves.names)
        if series is not None:
            return fit_one_of(curves, series, treatment or (), together, **options)
        if pooled or (~curves.is_blank).sum() == 1:
            return ecofit.fit_growth_curve(curves, **options)
        if alone:
            design.refuse_several()
        many: dict[str, Any] = {"treatment": treatment or (), "together": together, "intervals": intervals}
        return ecofit.fit_growth_curve_many(curves, workers=workers, checkpoint=checkpoint, **many, **options)

    return design.outcome(fit, models, compare, bayes, prior, seed)
