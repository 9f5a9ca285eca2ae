"""What fitting abundance distributions gives back."""

from __future__ import annotations

from dataclasses import field
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from ecofit.core.checks import check_choice
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, fixed, level_text, listed, number
from ecofit.fit.power_law.wording import p_text
from ecofit.fit.sad.estimate import is_far
from ecofit.fit.sad.models import COUNTS, MODELS
from ecofit.results import Fit, FitTable, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTS = ("octaves", "ranks", "quantiles")
# Models within this much AICc of the best are about as well supported.
_CLOSE = 2.0
HOW_TO_TEST = "To test the fit by simulation, give --bootstrap 200 (bootstrap=200 in Python)."


class SadFit(Fit):
    """One abundance distribution fitted to one community.

    Attributes
    ----------
    params
        With profile-likelihood intervals. ``mu`` and ``sigma`` are in natural logarithms.
    n, total
        The number of species, and their summed abundance.
    kind
        ``"counts"`` or ``"continuous"``. Only likelihoods of one kind can be compared.
    n_zero, n_missing
        The species left out.
    distance, p_value, bootstrap
        The Kolmogorov–Smirnov distance from the fitted model, and the share of ``bootstrap`` simulated,
        refitted samples that lie as far from theirs. ``p_value`` is NaN if there were none.
    octaves
        Species ``observed`` and ``expected`` in each doubling of abundance, up to and including ``upper``.
    ranks
        Abundances from the commonest down, with the fitted model's median and limits for each rank.
    notes
        How a table was read.
    """

    model: str
    kind: str
    total: float
    loglik: float
    aicc: float
    aic: float
    truncation: float | None
    n_zero: int
    n_missing: int
    distance: float
    p_value: float
    bootstrap: int
    seed: int | None
    octaves: pd.DataFrame
    ranks: pd.DataFrame = field(metadata=BULKY)
    notes: tuple[str, ...] = ()

    _view: ClassVar[str] = "sad"

    def plot(self, ax: Axes | None = None, *, kind: str = "octaves") -> Axes:
        """Draw the data and the fit as ``"octaves"``, ``"ranks"`` or ``"quantiles"``."""
        return self._plot(ax, kind=check_choice("kind of plot", kind, _PLOTS))

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns of ``fit_sad_many``."""
        row = super().to_frame()
        for name in ("total", "distance", "p_value", "n_zero", "n_missing"):
            row.insert(row.shape[1] - 1, name, getattr(self, name))
        return row

    @property
    def _title(self) -> str:
        return MODELS[self.model].title + (f" (at {self.truncation:g})" if self.truncation else "")

    @property
    def _doubtful(self) -> bool:
        far = "poor_fit" in self.flags if self.bootstrap else is_far(self.distance, self.n, len(self.params))
        return far or "rarest_missing" in self.flags

    def _size_text(self) -> str:
        total = int(self.total) if self.total % 1 == 0 and self.total < 1e15 else self.total
        return f"{counted(self.n, 'species', 'species')} with a total abundance of {number(total, 4)}"

    def _goodness_text(self) -> str:
        verdict = "does not describe" if self._doubtful else "can describe"
        distance = f"Kolmogorov–Smirnov distance {fixed(self.distance, 3)}"
        if self.bootstrap:
            test = f"{distance}; {p_text(self.p_value)} from {self.bootstrap:,} simulated samples"
            return f"The {self._title} {verdict} these abundances ({test})."
        return f"By a rough check, the {self._title} {verdict} these abundances ({distance})."

    def _summary(self) -> Summary:
        parts: list[str | pd.DataFrame] = [
            *self.notes,
            f"{self._size_text()}; {level_text(self.level)} profile-likelihood intervals.",
            self.params,
            f"Log-likelihood {fixed(self.loglik, 3)}; AICc {fixed(self.aicc)}. {self._goodness_text()}",
            *[HOW_TO_TEST] * (not self.bootstrap),
        ]
        return Summary(f"Abundance distribution: {self._title}", parts)


class SadComparison(Result):
    """Several abundance distributions fitted to one community.

    Attributes
    ----------
    table
        One row a model, the best of each ``kind`` first. ``delta_aicc`` and ``weight`` are within a kind,
        because a probability and a density cannot be compared. ``fitted`` counts the parameters.
    fits
        The ``SadFit`` of each model that could be fitted, by name.
    """

    table: pd.DataFrame
    fits: dict[str, SadFit]
    level: float

    _view: ClassVar[str] = "sad_comparison"

    def plot(self, ax: Axes | None = None, *, kind: str = "octaves") -> Axes:
        """Draw the data and the fits as ``"octaves"``, ``"ranks"`` or ``"quantiles"``."""
        return self._plot(ax, kind=check_choice("kind of plot", kind, _PLOTS))

    def to_frame(self) -> pd.DataFrame:
        """The same as ``table``."""
        return self.table

    def _findings(self) -> list[str]:
        sentences, fits = [], self.fits
        for kind, rows in self.table.dropna(subset="aicc").groupby("kind", sort=False):
            if len(rows) < 2:
                continue
            best, *close = (fits[name] for name in rows.loc[rows["delta_aicc"] <= _CLOSE, "model"])
            others = (
                f"{listed(f'the {fit._title}' for fit in close)} {'is' if len(close) == 1 else 'are'} about as good"
                if close
                else f"the next is {fixed(rows['delta_aicc'].iloc[1], 1)} behind"
            )
            among = "models of counts" if kind == COUNTS else "continuous models"
            doubt = " Even the best does not describe these abundances." * best._doubtful
            sentences.append(f"Of the {among}, the {best._title} has the lowest AICc; {others}.{doubt}")
        return sentences or ["No two of the models can be ranked against each other."]

    def _summary(self) -> Summary:
        table, first = self.table, next(iter(self.fits.values()))
        shown = table.drop(columns=["status", "reason", "aicc", *["p_value"] * (not first.bootstrap)])
        shown["loglik"] = shown["loglik"].map(fixed)
        shown["weight"] = shown["weight"].round(3)
        failed = [f"{row.model} failed. {row.reason}" for row in table.itertuples() if row.reason]
        return Summary(
            "Abundance distributions compared",
            [*first.notes, f"{first._size_text()}.", *self._findings(), shown, *failed],
        )


class SadFits(FitTable):
    """One abundance distribution fitted to each of many communities.

    Attributes
    ----------
    table
        Besides the parameters: ``loglik``, ``aicc``, ``total``, ``distance``, ``p_value``, ``n_zero`` and
        ``n_missing``, as in ``SadFit``. ``n`` is the number of species.
    """

    model: str
    parameters: tuple[str, ...]
    bootstrap: int
    seed: int | None
    notes: tuple[str, ...] = ()

    _view: ClassVar[str] = "sad_many"

    def _summary(self) -> Summary:
        table = self.table
        estimates = [name + end for name in self.parameters for end in ("", "_lower", "_upper")]
        shown = table[["series", "n", *estimates, "aicc", *["p_value"] * bool(self.bootstrap), "flags"]]
        failed = [
            f"{row.series} failed. {row.reason}"
            for row in table[table["status"] == "failed"].head(3).itertuples()
        ]
        opening = (
            f"{counted(len(table), 'community', 'communities')}; {level_text(self.level)} profile intervals."
        )
        return Summary(
            f"Abundance distributions: {MODELS[self.model].title}", [*self.notes, opening, shown, *failed]
        )
