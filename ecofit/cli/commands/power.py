from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import census_options as census
from ecofit.cli.file_command import result_command
from ecofit.cli.named_values import named_values
from ecofit.cli.options import Checkpoint, Level, Seed, Workers

if TYPE_CHECKING:
    from ecofit.results import Result

USUAL = "design sigma alpha tau report"
EXAMPLES = (
    "--alpha 0.3 --sigma 0.13 --seed 1",
    "--design curve --sigma 0.05 --points 25 --replicates 3 --depth 0.01",
)


def _experiment(words: str, metavar: str | None = None) -> Any:
    return typer.Option(help=words, metavar=metavar, rich_help_panel="Curves and density experiments")


@result_command
def command(
    sigma: Annotated[
        float,
        typer.Option(
            help="The SD of growth in a step or a unit of time; in an experiment, of ln reading or ln yield."
        ),
    ],
    design: Annotated[
        str,
        typer.Option(
            metavar="census|curve|density", help="Counts over time, growth curves, or a density experiment."
        ),
    ] = "census",
    alpha: Annotated[
        float | None, typer.Option(help="The return rate at K, as from `ecofit fit growth`. Not for curves.")
    ] = None,
    tau: Annotated[
        float | None, typer.Option(help="The counting error, as an SD of ln count. Default: 0.")
    ] = None,
    k: census.K = None,
    model: census.Model = "theta-logistic",
    dynamics: Annotated[
        str | None,
        typer.Option(
            help="discrete, for a map; or continuous, for a flow. Default: continuous for curves, else discrete."
        ),
    ] = None,
    covariate: census.Covariate = None,
    removals: census.Removals = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A true value, such as r=0.8. Repeatable.")
    ] = None,
    between: Annotated[
        str | None,
        typer.Option(
            metavar="NAME=A,B", help="The values to tell apart. Default: logistic and sublinear theta."
        ),
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=A,B,...",
            help="Values of a covariate or removals for each step to draw from. Repeatable.",
        ),
    ] = None,
    initial: Annotated[
        float | None, typer.Option(help="The abundance that depths are shares of. Default: the equilibrium.")
    ] = None,
    transitions: Annotated[
        list[int] | None,
        typer.Option(
            metavar="N",
            help="A length of study to try. Repeatable. Default: 10 to 500, or to 100 for a flow.",
        ),
    ] = None,
    depth: Annotated[
        list[float] | None,
        typer.Option(
            metavar="SHARE", help="A starting or lowest abundance to try, as a share of K. Repeatable."
        ),
    ] = None,
    interval: Annotated[
        float | None, typer.Option(help="Time between censuses, with continuous dynamics. Default: 1.")
    ] = None,
    points: Annotated[
        list[int] | None, _experiment("A number of readings, or of densities, to try. Repeatable.", "N")
    ] = None,
    replicates: Annotated[
        list[int] | None, _experiment("A number of replicates to try. Repeatable.", "N")
    ] = None,
    highest: Annotated[
        float | None, _experiment("The last reading or highest start, as a share of K. Default: 0.99 or 2.")
    ] = None,
    precision: Annotated[float | None, _experiment("The half-width wanted for θ. Default: 0.25.")] = None,
    autocorrelation: Annotated[
        float | None, _experiment("Of a curve's errors, a twentieth of the run apart. Default: 0.")
    ] = None,
    sigma_additive: Annotated[
        float | None,
        _experiment("The SD of a curve's error that does not grow with the reading, as a share of K."),
    ] = None,
    lag: Annotated[bool | None, _experiment("Whether a curve's lag must be estimated. Default: yes.")] = None,
    blank: Annotated[
        float | None, _experiment("A curve's blank that must be estimated, as a share of K.")
    ] = None,
    target: Annotated[float, typer.Option(help="The power wanted.")] = 0.8,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """How long a study, or how large an experiment, would tell two growth curves apart?"""
    options = dict(locals())
    import ecofit

    for name in ("dynamics", "covariate", "removals", "parameter", "values", "depth"):
        del options[name]
    dynamics = dynamics or ("continuous" if design == "curve" else "discrete")
    options |= {
        "model": census.chosen_model(model, dynamics, covariate, removals, None),
        "parameters": named_values("--parameter", parameter, "r=0.8") or None,
        "between": named_values("--between", [between] if between else None, "b=1,2"),
        "covariates": named_values("--values", values, "rain=600,750,900") or None,
        "depths": depth,
    }
    return ecofit.growth_power(**{name: value for name, value in options.items() if value is not None})
