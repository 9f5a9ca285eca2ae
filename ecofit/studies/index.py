"""One page over all the studies: each published claim, our figure and the verdict."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ecofit.report.document import Document
from ecofit.report.folder import write_index
from ecofit.studies.evidence import add_evidence
from ecofit.studies.runner import QUICK_NOTICE, SUMMARY_SCHEMA, versions


def publish_index(
    folder: Path, summaries: Mapping[str, Mapping[str, Any]], failures: Mapping[str, str], *, quick: bool
) -> None:
    """``summaries`` are those of the studies that ran, and ``failures`` the others' error messages."""
    page = Document(
        "Sublinear or logistic growth? The claims and the evidence", "Every figure here is ecofit's own"
    )
    if quick:
        page.caution(QUICK_NOTICE)
    add_evidence(page, {study: summary["results"] for study, summary in summaries.items()})
    for study, message in failures.items():
        page.caution(
            f"The study {study} failed, so it is not listed, and any report in its folder is older. {message}"
        )
    for study, summary in summaries.items():
        page.heading(summary["title"])
        page.finding(*summary["finding"])
        claims = pd.DataFrame(summary["claims"], columns=["claim", "source", "ours", "verdict"])
        page.table(study, "Published claims beside our figures.", claims.rename(columns=str.capitalize))
        page.links({f"The full report: {study}": study})
    listing = {
        "schema": SUMMARY_SCHEMA,
        "study": "all",
        "claims": {study: summary["claims"] for study, summary in summaries.items()},
        "failures": dict(failures),
        "options": {"quick": quick},
        "versions": versions(),
    }
    write_index(folder, page, listing)
