"""What a power calculation finds, for censuses and for experiments."""

from __future__ import annotations

from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.summary import Summary
from ecofit.core.text import counted, fixed, level_text, number, percent
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.results import Result

SYMBOLS = {"theta": "θ", "alpha": "α", "sigma": "σ", "tau": "counting error τ"}
_THETA_LOGISTIC = GrowthModel()


class GrowthPower(Result):
    """The chance that a study of a given length and perturbation tells two values of a parameter apart.

    Attributes
    ----------
    table
        One row for each true model (``truth``), starting abundance as a share of K (``depth``) and
        number of ``transitions``. ``power`` is the share of simulated series whose interval
        excludes the other value and keeps the true one; ``false_rejection`` is the share whose interval
        excludes the true one.
    needed
        For each depth, the fewest transitions tried that reach ``target`` whichever model is true; NaN
        if none does.
    alpha, k
        NaN where they play no part.
    between
        The parameter tested and its two values, unless those are θ = 1 and θ = k − 1.
    parameters
        The true values of the law's and the covariates' other parameters.
    conditions
        What covariates and removals do, in words.
    interval
        The time between censuses of a flow, in the unit of its rates.
    """

    table: pd.DataFrame
    needed: pd.DataFrame
    alpha: float
    sigma: float
    tau: float
    k: float
    target: float
    level: float
    draws: int
    seed: int
    growth_model: GrowthModel = _THETA_LOGISTIC
    between: dict[str, list[float]] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    conditions: str = ""
    initial: float | None = None
    interval: float = 1.0

    _view = "growth_power"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    @property
    def verdict(self) -> str:
        """The length needed with the mildest perturbation tried, and with the most useful."""
        needed = self.needed.set_index("depth")["transitions"]
        mildest = min(needed.index, key=lambda depth: abs(np.log(depth)))
        longest = self.table["transitions"].max()
        clauses = [
            f"starting at {f'{100 * depth:.6g}% of ' * int(depth != 1)}{self._unit}, "
            + (f"more than {longest}" if np.isnan(needed[depth]) else f"{needed[depth]:.0f}")
            for depth in dict.fromkeys(
                [mildest, needed.fillna(np.inf).idxmin() if needed.notna().any() else needed.index[-1]]
            )
        ]
        whose = ("a flow's " if self.growth_model._is_continuous else "a map's ") * (self._tested == "θ")
        return (
            f"Transitions needed to tell {whose}{self._question} with {percent(self.target)} power, whichever is true: "
            f"{'; '.join(clauses)}."
        )

    @property
    def _unit(self) -> str:
        """What depths are shares of."""
        if self.initial is not None:
            return f"N = {self.initial:,.6g}"
        return "K" if self.growth_model._is_named else "equilibrium"

    @property
    def _tested(self) -> str:
        name = next(iter(self.between), "theta")
        return SYMBOLS.get(name, name)

    @property
    def _question(self) -> str:
        values = [f"{value:.6g}".replace("-", "−") for pair in self.between.values() for value in pair]
        return " from ".join(f"{self._tested} = {value}" for value in values or ["1", number(self.k - 1, 2)])

    @property
    def _title(self) -> str:
        return "Power to tell " + (self._question if self.between else "logistic from sublinear growth")

    def _depth_text(self, depth: float) -> str:
        return f"{depth:g}{' ×' * (self._unit != 'K')} {self._unit}"

    def _setting(self) -> str:
        values = (self.parameters or {"alpha": self.alpha}) | {"sigma": self.sigma, "tau": self.tau}
        shown = (
            f"{SYMBOLS.get(name, name)} = {number(value)}" for name, value in values.items() if value == value
        )
        model = f"Model: {self.growth_model._equation()}. " * (
            not self.growth_model._is_nested or bool(self.between)
        )
        if self.growth_model._is_continuous:
            model += (
                f"Censuses are {self.interval:.4g} apart, in the time unit of the rates. The fits use a closed-form "
                "approximation to the flow's likelihood. "
            )
        return (
            f"{model}{', '.join(shown)}; {level_text(self.level)} intervals; {self.draws:,} simulated series a "
            f"design (seed {self.seed}). {self.conditions}"
        ).strip()

    def _least_power(self) -> pd.DataFrame:
        """Transitions by depth, under the less favourable truth."""
        return self.table.pivot_table("power", "transitions", "depth", aggfunc="min", sort=False)

    def _summary(self) -> Summary:
        worst = (
            self._least_power().map(percent).rename(columns=lambda depth: f"from {self._depth_text(depth)}")
        )
        parts: list[Any] = [self._setting(), "Power under the less favourable truth:", worst, self.verdict]
        return Summary(self._title, parts)


class ExperimentPower(GrowthPower):
    """What a growth curve or a density experiment of each size would say of θ.

    Attributes
    ----------
    table
        One row for each ``truth``, lowest density (``depth``), number of ``points`` and of ``replicates``. Beside
        ``power`` and ``false_rejection`` are the true ``theta``, and the interval that a typical study gives:
        ``theta_lower``, ``theta_upper`` and its ``half_width``, which are infinite where it is open.
    needed
        For each depth, the design with the fewest ``observations`` that reaches both ``precision`` and ``target``
        whichever θ is true, with its worse ``half_width`` and ``power``; NaN if none does.
    draws
        The most sets of errors drawn for one design of curve; 0 for a density experiment, which needs none.
    """

    design: str
    precision: float
    highest: float

    _view = "experiment_power"

    @property
    def verdict(self) -> str:
        """The smallest design that is enough, or else the most precise; and the intervals to expect from it."""
        goal = f"±{self.precision:g} with {percent(self.target)} power, whichever value is true"
        enough = self.needed.dropna().sort_values(["observations", "half_width"])
        best = (enough if len(enough) else self._worst().sort_values("half_width")).iloc[0]
        opening = (
            f"The smallest design tried that gives θ to {goal}, is"
            if len(enough)
            else f"No design tried gives θ to {goal}. The nearest is"
        )
        own = self.table.query(
            "depth == @best.depth and points == @best.points and replicates == @best.replicates"
        )
        intervals = " and ".join(
            f"{fixed(row.theta_lower)} to {fixed(row.theta_upper)} if θ = {row.theta:g}".replace("-", "−")
            for row in own.itertuples()
        )
        return (
            f"{opening} {counted(int(best['replicates']), 'replicate')} of {best['points']:.0f} {self._points} from "
            f"{100 * best['depth']:.6g}% of K. Expect an interval of {intervals}. Its chance of telling "
            f"{self._question} is {percent(best['power'])}."
        )

    @property
    def _points(self) -> str:
        return "readings" if self.design == "curve" else "densities"

    @property
    def _title(self) -> str:
        return f"Precision of θ from a {'growth curve' if self.design == 'curve' else 'density experiment'}"

    def _setting(self) -> str:
        return f"{self.conditions} Intervals are {level_text(self.level)}."

    def _worst(self) -> pd.DataFrame:
        return less_favourable(self.table)

    def _shown(self, designs: pd.DataFrame) -> pd.DataFrame:
        """With headings in words."""
        headings = {
            "theta": "True θ",
            "depth": "Lowest density",
            "points": self._points.capitalize(),
            "replicates": "Replicates",
            "theta_lower": "From",
            "theta_upper": "To",
            "half_width": "Half-width",
            "power": "Power",
        }
        shown = designs.assign(
            depth=designs["depth"].map(self._depth_text), power=designs["power"].map(percent)
        )
        return shown.filter(headings).rename(columns=headings)

    def _summary(self) -> Summary:
        needed = ["The smallest design that is enough from each lowest density:", self._shown(self.needed)]
        parts: list[Any] = [
            self._setting(),
            *(needed if self.needed["points"].notna().any() else []),
            self.verdict,
        ]
        return Summary(self._title, parts)


def less_favourable(table: pd.DataFrame) -> pd.DataFrame:
    """Each design of experiment, with the worse of its two half-widths and powers."""
    designs = table.groupby(["depth", "points", "replicates", "observations"], as_index=False, sort=False)
    return designs.agg(half_width=("half_width", "max"), power=("power", "min"))
