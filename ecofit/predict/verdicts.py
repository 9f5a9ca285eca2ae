"""One line of the scorecard, and the rule that turns its scores into a verdict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ecofit.core.flags import Flag
from ecofit.predict.contenders import INPUTS, SUBLINEAR, names_of

FAVOURS_SUBLINEAR, FAVOURS_LOGISTIC = "favours sublinear", "favours logistic"
TIE, INPUT, NEITHER = "tie", "input to both", "neither fits"
VERDICTS = (FAVOURS_SUBLINEAR, FAVOURS_LOGISTIC, TIE, NEITHER, INPUT)
HELD_OUT, GAP = "held-out", "gap"


class Score(NamedTuple):
    """``fits``: the forecast can be squared with the observed value. ``behind``: a rival predicts clearly better."""

    forecast: float
    forecast_lower: float
    forecast_upper: float
    score: float
    score_se: float
    fits: bool
    behind: bool = False
    clumping: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Line:
    """``overlay`` is what the figure shows: ``kind``, ``x_label``, ``y_label``, ``points`` and ``curves``."""

    pattern: str
    quantity: str
    n: int
    basis: str
    observed: tuple[float, float, float]
    scoring: str
    scores: dict[str, Score]
    overlay: dict[str, Any]
    flags: tuple[Flag, ...] = ()
    across_species: bool = False
    remark: str = ""


def standing(line: Line) -> list[str]:
    """Distributions knock each other out by predicting better; an exponent falls by missing the data."""
    scores = line.scores
    if line.scoring != HELD_OUT:
        return [model for model, score in scores.items() if score.fits]
    leaders = [model for model, score in scores.items() if not score.behind]
    return leaders if any(scores[model].fits for model in leaders) else []


def judge(line: Line) -> tuple[str, str]:
    """The verdict, and its reason in a sentence."""
    scores, left = line.scores, standing(line)
    if line.pattern in INPUTS:
        agreement = f"agrees with {names_of(left)}" if left else "differs from every forecast"
        return (
            INPUT,
            f"Both sides chose assumptions to give this, so it earns no credit. The observed value {agreement}.",
        )
    if not left:
        best = max(score.score for score in scores.values())
        close = [
            model
            for model, score in scores.items()
            if (not score.behind if line.scoring == HELD_OUT else score.score > best - score.score_se)
        ]
        if any(score.fits for score in scores.values()):
            return NEITHER, f"The best predictions, by {names_of(close)}, miss the observed value."
        nearest = "" if len(close) == len(scores) else f" Least far off: {names_of(close)}."
        return NEITHER, f"Every forecast misses the observed value.{nearest}"
    out = [model for model in scores if model not in left]
    if not out:
        reason = "The data cannot tell the three models apart."
    elif line.scoring == HELD_OUT:
        reason = f"Species left out are predicted clearly worse by {names_of(out)} than by the best."
    else:
        reason = f"The observed value rules out {names_of(out)}, and agrees with {names_of(left)}."
    if SUBLINEAR not in left:
        return FAVOURS_LOGISTIC, reason
    return (FAVOURS_SUBLINEAR if len(left) == 1 else TIE), reason


def curves_table(curves: dict[str, tuple[Any, Any]]) -> pd.DataFrame:
    parts = [pd.DataFrame({"model": model, "x": x, "y": y}) for model, (x, y) in curves.items()]
    return pd.concat(parts, ignore_index=True)
