from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ecofit.cli.options import Checkpoint, DataDir, Out, Quick, StudySeed, Workers
from ecofit.cli.terminal import print_finding, tell
from ecofit.studies import STUDIES

USUAL = "out quick"
EXAMPLES = ("sibly --quick", "all --out my-reports")


def command(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", help=f"{', '.join(STUDIES)}, or all.")],
    out: Out = Path("reports"),
    quick: Quick = False,
    seed: StudySeed = 1,
    data_dir: DataDir = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> None:
    """Rerun published analyses and write their reports.

    With 'all', an index page sets each published claim beside our figure. If one of several studies fails,
    the others still run and the exit status is 1.
    """
    import ecofit
    from ecofit.core.checks import check_choice
    from ecofit.core.text import listed
    from ecofit.report.folder import INDEX_FILES, check_report_folder
    from ecofit.studies.index import publish_index
    from ecofit.studies.several import reproduce_several

    out = out.expanduser()
    everything = "all" in [check_choice("study", study, (*STUDIES, "all")) for study in studies]
    chosen = STUDIES if everything else tuple(dict.fromkeys(studies))
    if everything:
        check_report_folder(out, INDEX_FILES)
    options: dict[str, Any] = {"out": out, "quick": quick, "seed": seed, "data_dir": data_dir}
    options["checkpoint"] = checkpoint

    def announce(running: Sequence[str]) -> None:
        tell(f"Running {listed(running)}{', with simulations cut short' * quick}.")

    if len(chosen) == 1:
        announce(chosen)
        print_finding(ecofit.reproduce(chosen[0], workers=workers, **options), out / chosen[0])
        return
    summaries, failures = {}, {}
    for study, outcome in reproduce_several(chosen, workers, announce, **options):
        if isinstance(outcome, str):
            failures[study] = outcome
            tell(f"Error in {study}: {outcome}")
        else:
            summaries[study] = outcome
            print_finding(outcome, out / study)
    if everything:
        publish_index(out, summaries, failures, quick=quick)
        print(f"Index: {out / 'index.html'}")
    if failures:
        tell(f"{len(failures)} of {len(chosen)} studies failed: {', '.join(failures)}.")
        raise typer.Exit(1)
