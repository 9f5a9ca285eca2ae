from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli.census_options import K
from ecofit.cli.file_command import result_command
from ecofit.cli.options import Checkpoint, Level, Seed, Workers

if TYPE_CHECKING:
    from ecofit.results import Result


@result_command
def command(
    alpha: Annotated[float, typer.Option(help="The return rate at K, as from `ecofit fit growth`.")],
    sigma: Annotated[float, typer.Option(help="The SD of the growth rate about the curve.")],
    tau: Annotated[float, typer.Option(help="The counting error, as an SD of ln count.")] = 0.0,
    k: K = None,
    transitions: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="A length of study to try. Repeatable. Default: 10 to 500."),
    ] = None,
    depth: Annotated[
        list[float] | None,
        typer.Option(
            metavar="SHARE", help="A starting abundance, as a share of K. Repeatable. Default: 1 to 0.02."
        ),
    ] = None,
    target: Annotated[float, typer.Option(help="The power wanted.")] = 0.8,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """How long a study, or how deep a perturbation, would tell logistic from sublinear growth?"""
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
        **{name: values for name, values in designs.items() if values},
    )
