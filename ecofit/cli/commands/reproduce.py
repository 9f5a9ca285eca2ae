from pathlib import Path
from typing import Annotated, Any

import typer

from ecofit.cli.options import Checkpoint, DataDir, Out, Quick, StudySeed, Workers
from ecofit.cli.terminal import print_finding, tell
from ecofit.errors import EcofitError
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
    from ecofit.report.folder import INDEX_FILES, check_report_folder
    from ecofit.studies.index import publish_index

    out = out.expanduser()
    everything = "all" in [check_choice("study", study, (*STUDIES, "all")) for study in studies]
    chosen = STUDIES if everything else tuple(dict.fromkeys(studies))
    if everything:
        check_report_folder(out, INDEX_FILES)
    options: dict[str, Any] = {"out": out, "quick": quick, "seed": seed, "data_dir": data_dir}
    summaries, failures = {}, {}
    for study in chosen:
        tell(f"Running {study}{', with simulations cut short' * quick}.")
        try:
            summaries[study] = ecofit.reproduce(study, workers=workers, checkpoint=checkpoint, **options)
        except Exception as error:
            if len(chosen) == 1:
                raise
            failures[study] = (
                str(error) if isinstance(error, EcofitError) else f"{type(error).__name__}: {error}"
            )
            tell(f"Error in {study}: {failures[study]}")
        else:
            print_finding(summaries[study], out / study)
    if everything:
        publish_index(out, summaries, failures, quick=quick)
        print(f"Index: {out / 'index.html'}")
    if failures:
        tell(f"{len(failures)} of {len(chosen)} studies failed: {', '.join(failures)}.")
        raise typer.Exit(1)
