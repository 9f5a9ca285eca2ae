"""The scorecard: each pattern's observed value beside each contender's forecast, with a verdict."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import field
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from ecofit.core.checks import check_count
from ecofit.core.flags import Flag, join_flags
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, fixed, interval, level_text, listed
from ecofit.errors import InputError
from ecofit.predict.contenders import (
    ACROSS_SPECIES,
    MODELS,
    PATTERNS,
    SHORT_NAMES,
    assumption_paragraphs,
    assumptions_of,
    spelled_out,
)
from ecofit.predict.verdicts import HELD_OUT, VERDICTS, Line, judge, standing
from ecofit.results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCORE_KEY = (
    "A score of 0 is the best possible. For a distribution it is the summed log-probability of species left out "
    "one at a time, less that of the best contender. For an exponent it is minus the gap between the observed "
    "value and the forecast's range. Each has its standard error."
)


class Scorecard(Result):
    """Sublinear and logistic forecasts set against data.

    Attributes
    ----------
    table
        One row for each ``pattern`` and set of ``data``: the ``quantity``, its ``observed`` value with
        ``lower`` and ``upper`` limits, the contenders left ``standing``, and the ``verdict`` with its
        ``reason``. A verdict is ``"favours sublinear"``, ``"favours logistic"``, ``"tie"``,
        ``"neither fits"`` or ``"input to both"``.
    scores
        One row for each of those and each ``model``: its ``forecast`` with limits, its ``score`` and
        ``score_se``, whether it ``fits`` the observed value, whether it is clearly ``behind`` a rival in
        predicting species left out, the ``clumping`` of counts that suits it best, and the
        codes of its ``assumptions``.
    assumptions
        What each code stands for.
    overlays
        For each row of ``table``, the data and the forecasts as its figure shows them.
    """

    table: pd.DataFrame
    scores: pd.DataFrame
    assumptions: dict[str, str]
    overlays: tuple[dict[str, Any], ...] = field(metadata=BULKY)
    level: float
    seed: int | None
    notes: tuple[str, ...] = ()

    _view: ClassVar[str] = "scorecard"

    @classmethod
    def join(cls, cards: Iterable[Scorecard]) -> Scorecard:
        """One scorecard from several, in the order of the patterns. Give each its own ``label``."""
        parts = list(cards)
        if not all(isinstance(part, Scorecard) for part in parts) or len({part.level for part in parts}) != 1:
            raise InputError("cards must hold at least one Scorecard, and all at the same level.")
        table = pd.concat([part.table for part in parts], ignore_index=True)
        if (twice := table.duplicated(["pattern", "data"])).any():
            pattern, label = table.loc[twice.idxmax(), ["pattern", "data"]]
            raise InputError(f"Two cards score {pattern!r} on {label!r}. Give each its own label=.")
        table = table.sort_values("pattern", key=lambda names: names.map(list(PATTERNS).index), kind="stable")
        overlays = [overlay for part in parts for overlay in part.overlays]
        scores = table[["pattern", "data"]].merge(pd.concat([part.scores for part in parts]))
        seeds = {part.seed for part in parts}
        flags = [flag for part in parts for flag in part._labelled_flags()]
        return cls(
            table=table.reset_index(drop=True),
            scores=scores,
            assumptions=spelled_out(scores["assumptions"]),
            overlays=tuple(overlays[row] for row in table.index),
            level=parts[0].level,
            seed=seeds.pop() if len(seeds) == 1 else None,
            notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
            flags=tuple(flags),
        )

    def to_frame(self) -> pd.DataFrame:
        """``table`` and ``scores`` together: one row for each pattern, set of data and contender."""
        return self.table.merge(self.scores, on=["pattern", "data"])

    def plot(self, ax: Axes | None = None, *, row: int | None = None) -> Axes:
        """Draw every forecast beside its observed value; or, for one ``row`` of ``table``, over its data."""
        if row is not None:
            check_count("row", row, at_least=0, at_most=len(self.table) - 1)
        return self._plot(ax, row=row)

    def _labelled_flags(self) -> list[Flag]:
        label, *others = self.table["data"].unique()
        return [flag if others else Flag(str(flag), f"({label}) {flag.message}") for flag in self.flags]

    def _tally(self) -> str:
        counts = self.table["verdict"].value_counts()
        parts = [f"{verdict}, {counts[verdict]}" for verdict in VERDICTS if verdict in counts]
        return f"Verdicts of {counted(len(self.table), 'comparison')}: {'; '.join(parts)}."

    def _scores_of(self, row: Any) -> pd.DataFrame:
        scores = self.scores
        return scores[(scores["pattern"] == row.pattern) & (scores["data"] == row.data)].set_index("model")

    def _heading(self, row: Any) -> str:
        return PATTERNS[row.pattern] + f" ({row.data})" * (self.table["data"].nunique() > 1)

    def _observed_text(self, row: Any) -> str:
        value = interval(row.observed, row.lower, row.upper, 2)
        return f"The {row.quantity} is {value}, from {row.basis}."

    def _shown_scores(self, row: Any) -> pd.DataFrame:
        scores = self._scores_of(row)
        columns = {
            "model": scores.index.map(MODELS),
            "forecast": [forecast_text(score) for score in scores.itertuples()],
            "score": [score_text(score, row.scoring) for score in scores.itertuples()],
            "fits": scores["fits"].to_numpy(),
        }
        if "clumping" in scores and scores["clumping"].any():
            columns["clumping"] = scores["clumping"].map(fixed).to_numpy()
        return pd.DataFrame(columns)

    def _summary(self) -> Summary:
        parts: list[str | pd.DataFrame] = [*self.notes, self._tally()]
        verdicts = self.table[["pattern", *["data"] * (self.table["data"].nunique() > 1), "verdict"]]
        parts.append(verdicts.assign(pattern=verdicts["pattern"].map(SHORT_NAMES)))
        for row in self.table.itertuples():
            parts.append(f"{self._heading(row)}: {row.verdict}. {self._observed_text(row)} {row.reason}")
            parts.append(self._shown_scores(row))
        parts.append(f"Intervals are {level_text(self.level)}. {SCORE_KEY}")
        parts += assumption_paragraphs(self.assumptions, self.scores)
        return Summary("Sublinear against logistic forecasts", parts)


def forecast_text(score: Any) -> str:
    if fixed(score.forecast_lower) == fixed(score.forecast_upper):
        return fixed(score.forecast)
    return interval(score.forecast, score.forecast_lower, score.forecast_upper, 2)


def score_text(score: Any, scoring: str) -> str:
    if scoring == HELD_OUT and score.score == 0:
        return "0 (best)"
    decimals = 2 if scoring != HELD_OUT else int(score.score > -100)
    return f"{fixed(score.score, decimals)} ± {fixed(score.score_se, decimals)}"


def build_scorecard(
    lines: list[Line], *, label: str, level: float, seed: int, notes: Iterable[str], flags: Iterable[Flag]
) -> Scorecard:
    rows, scores = [], []
    raised: dict[tuple[str, str], list[str]] = {}
    for line in lines:
        key = {"pattern": line.pattern, "data": label}
        verdict, reason = judge(line)
        rows.append(
            key
            | {"quantity": line.quantity, "n": line.n, "basis": line.basis}
            | dict(zip(("observed", "lower", "upper"), line.observed, strict=True))
            | {"scoring": line.scoring, "verdict": verdict, "standing": ";".join(standing(line))}
            | {"reason": f"{reason} {line.remark}".strip(), "flags": join_flags(line.flags)}
        )
        scores += [
            key
            | {"model": model, **score._asdict()}
            | {"assumptions": assumptions_of(model, line.pattern, *[ACROSS_SPECIES] * line.across_species)}
            for model, score in line.scores.items()
        ]
        for flag in line.flags:
            raised.setdefault((str(flag), flag.message), []).append(SHORT_NAMES[line.pattern])
    own = [Flag(code, f"{listed(patterns)}: {message}") for (code, message), patterns in raised.items()]
    return Scorecard(
        table=pd.DataFrame(rows),
        scores=pd.DataFrame(scores),
        assumptions=spelled_out(str(score["assumptions"]) for score in scores),
        overlays=tuple(line.overlay for line in lines),
        level=level,
        seed=seed,
        notes=tuple(dict.fromkeys(notes)),
        flags=(*flags, *own),
    )
