"""The table of a sampler's convergence."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ecofit.report.document import Document

if TYPE_CHECKING:
    from ecofit.fit.sampling import Diagnostics

_HEADINGS = {"r_hat": "R-hat", "ess_bulk": "Effective draws, bulk", "ess_tail": "Effective draws, tails"}


def add_diagnostics(
    report: Document, name: str, diagnostics: Diagnostics, words: Callable[[str], str]
) -> None:
    """``words`` names each parameter for a reader."""
    table = diagnostics.table
    shown = table.round({"ess_bulk": 0, "ess_tail": 0}).rename(index=words, columns=_HEADINGS)
    report.table(name, diagnostics._describe(), table, shown=shown.rename_axis("Parameter"), digits=4)
