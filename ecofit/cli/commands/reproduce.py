from pathlib import Path
from typing import Annotated

import typer

from ecofit.cli.options import Checkpoint, DataDir, Out, Quick, Workers
from ecofit.studies import STUDIES


def command(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", help=f"{', '.join(STUDIES)}, or all.")],
    out: Out = Path("reports"),
    quick: Quick = False,
    seed: Annotated[int, typer.Option(help="Seed for simulations and resampling.")] = 1,
    data_dir: DataDir = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> None:
    """Rerun a published analysis and write its report."""
    import ecofit

    for study in studies:
        summary = ecofit.reproduce(
            study, out=out, quick=quick, seed=seed, data_dir=data_dir, workers=workers, checkpoint=checkpoint
        )
        print(*summary["finding"], sep="\n")
