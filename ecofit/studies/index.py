"""One page over all the studies: each published claim, our figure and the verdict."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecofit.report.document import Document
from ecofit.report.folder import write_index
from ecofit.studies import STUDIES
from ecofit.studies.evidence import add_evidence, evidence, overall_answer
from ecofit.studies.runner import QUICK_NOTICE, SUMMARY_SCHEMA, versions
from ecofit.studies.wording import HATTON, TWO_KINDS, claims_table


def publish_index(
    folder: Path, summaries: Mapping[str, Mapping[str, Any]], failures: Mapping[str, str], *, quick: bool
) -> None:
    """``summaries`` are those of the studies that ran, and ``failures`` the others' error messages."""
    summaries = {study: summaries[study] for study in STUDIES if study in summaries}
    page = Document(
        "Sublinear or logistic growth? The claims and the evidence",
        "How does growth slow with abundance, and what follows from it?",
    )
    if quick:
        page.caution(QUICK_NOTICE)
    results = {study: summary["results"] for study, summary in summaries.items()}
    page.finding(
        overall_answer(evidence(results)),
        f"{TWO_KINDS} The shape θ is 1 for the first, and −1/4 for the second as {HATTON} have it.",
        "Each study's own answer follows the figure.",
    )
    add_evidence(page, results)
    for study, message in failures.items():
        page.caution(
            f"The study {study} failed, so it is not listed, and any report in its folder is older. {message}"
        )
    for study, summary in summaries.items():
        page.heading(summary["title"])
        page.finding(*summary["finding"])
        page.links({"The full report": study})
    page.heading("Each published claim beside our figure", folded=True)
    for study, summary in summaries.items():
        page.table(study, summary["title"], claims_table(summary["claims"]))
    listing = {
        "schema": SUMMARY_SCHEMA,
        "study": "all",
        "claims": {study: summary["claims"] for study, summary in summaries.items()},
        "failures": dict(failures),
        "options": {"quick": quick},
        "versions": versions(),
    }
    write_index(folder, page, listing)
