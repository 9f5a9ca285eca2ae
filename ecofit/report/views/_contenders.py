"""How the three contenders look, and how their assumptions are listed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ecofit.core.text import listed
from ecofit.predict.contenders import LOGISTIC, MODELS, SHORT_NAMES, SUBLINEAR, TRADE_OFF, resting_on
from ecofit.report.document import Document
from ecofit.report.style import GREEN, MODEL_LINES

CONTENDERS = (
    "There are three contenders. In the sublinear model births rise as biomass to the power k. In the plain logistic "
    "model growth falls in a straight line with biomass. The trade-off logistic adds that growth is slower where "
    "capacity is higher, which it needs in order to give production the exponent k."
)
MARKS = {SUBLINEAR: "o", LOGISTIC: "s", TRADE_OFF: "^"}
_LINES: dict[str, dict[str, Any]] = {
    SUBLINEAR: MODEL_LINES["sublinear"],
    LOGISTIC: MODEL_LINES["logistic"],
    TRADE_OFF: {"color": GREEN, "linestyle": (0, (1, 1.2))},
}


def contender_line(model: str) -> dict[str, Any]:
    return {**_LINES[model], "linewidth": 2, "label": MODELS[model]}


def add_assumptions(report: Document, assumptions: Mapping[str, str], forecasts: pd.DataFrame) -> None:
    """Each in words, with the ``forecasts`` that rest on it: their models, and their patterns if those differ."""
    several = "pattern" in forecasts and forecasts["pattern"].nunique() > 1

    def users(code: str) -> Iterator[str]:
        for model, own in resting_on(code, forecasts).groupby("model", sort=False):
            patterns = f" ({', '.join(own['pattern'].map(SHORT_NAMES).unique())})" if several else ""
            yield f"the {MODELS[str(model)]} model{patterns}"

    report.heading("Assumptions", folded=True)
    report.paragraph(CONTENDERS)
    report.bullets(f"{words} Assumed by {listed(users(code))}." for code, words in assumptions.items())
