from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import census_options as census
from ecofit.cli.file_command import result_command
from ecofit.cli.named_values import named_values
from ecofit.cli.options import Checkpoint, Level, Seed, Workers

if TYPE_CHECKING:
    from ecofit.results import Result


@result_command
def command(
    sigma: Annotated[
        float, typer.Option(help="The SD of growth about the curve, in a step or a unit of time.")
    ],
    alpha: Annotated[
        float | None, typer.Option(help="The return rate at K, as from `ecofit fit growth`.")
    ] = None,
    tau: Annotated[float, typer.Option(help="The counting error, as an SD of ln count.")] = 0.0,
    k: census.K = None,
    model: census.Model = "theta-logistic",
    dynamics: census.Dynamics = "discrete",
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
            metavar="SHARE", help="A starting abundance, as a share of K. Repeatable. Default: 1 to 0.02."
        ),
    ] = None,
    interval: Annotated[
        float | None, typer.Option(help="Time between censuses, with continuous dynamics. Default: 1.")
    ] = None,
    target: Annotated[float, typer.Option(help="The power wanted.")] = 0.8,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """How long a study, or how deep a perturbation, would tell two growth curves apart?"""
    import ecofit

    designs: dict[str, Any] = {"transitions": transitions, "depths": depth}
    return ecofit.growth_power(
        alpha=alpha,
        sigma=sigma,
        tau=tau,
        k=k,
        target=target,
        level=level,
        seed=seed,
        workers=workers,
        checkpoint=checkpoint,
        model=census.chosen_model(model, dynamics, covariate, removals, None),
        parameters=named_values("--parameter", parameter, "r=0.8"),
        between=named_values("--between", [between] if between else None, "b=1,2"),
        covariates=named_values("--values", values, "rain=600,750,900"),
        initial=initial,
        interval=interval,
        **{name: tried for name, tried in designs.items() if tried},
    )
