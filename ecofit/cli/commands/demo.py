from pathlib import Path

from ecofit.cli.options import DataDir, Out, Quick, StudySeed, Workers
from ecofit.cli.terminal import print_finding, tell

USUAL = "out quick"
EXAMPLES = ("--quick", "--out my-reports --seed 2")


def command(
    out: Out = Path("reports"),
    quick: Quick = False,
    seed: StudySeed = 1,
    data_dir: DataDir = None,
    workers: Workers = None,
) -> None:
    """Run the Sibly reanalysis on whatever data can be had.

    That is the real GPDD if it is found or downloaded within seconds, and otherwise a simulated census.
    """
    from ecofit.studies.base import Settings
    from ecofit.studies.demo import run_demo

    folder = out.expanduser() / "demo"
    settings = Settings(seed=seed, quick=quick, data_dir=data_dir, workers=workers)
    print_finding(run_demo(settings, folder, tell), folder)
