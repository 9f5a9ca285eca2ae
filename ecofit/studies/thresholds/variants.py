"""What the critique's result owes to its choices: the rule at the floor, and negative interactions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecofit.core.text import listed, percent
from ecofit.report.document import Document
from ecofit.report.views._community import with_error, with_limits
from ecofit.studies.base import Claim, Settings
from ecofit.studies.thresholds.protocol import CRITIQUE, MAIN_FLOOR, draws_at, effort, score
from ecofit.theory.draws import map_draws, summarise_draws

_RULES = {
    "removal": "the species is removed",
    "step": "its growth stops",
    "capped": "its growth per head is capped",
    "none": "nothing changes",
}
_SIZES = (50, 150, 350)
ENSEMBLE_SIZE = 20


@dataclass(frozen=True)
class Variants:
    rules: pd.DataFrame
    ensembles: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Variants:
        case = {"model": "sublinear", "start": "random", "floor": MAIN_FLOOR}
        rules = [
            {"S": S, "floor_rule": rule, "draws": effort(settings)["rules"]}
            for S in _SIZES
            for rule in _RULES
        ]
        ensembles = [
            {"S": ENSEMBLE_SIZE, "distribution": name, "draws": 3 * draws_at(ENSEMBLE_SIZE, settings)}
            for name in ("normal", "positive-normal")
        ]

        def summary(cells: list[dict[str, Any]], by: list[str]) -> pd.DataFrame:
            cases = (case | cell for cell in cells)
            draws = map_draws(score, cases, seed=settings.seed, label="Variants", batch=settings.batch)
            return summarise_draws(draws, by, shares=["stable", "feasible"], means=["surviving"])

        return cls(summary(rules, ["S", "floor_rule"]), summary(ensembles, ["distribution"]))

    def results(self) -> dict[str, Any]:
        return {"rules": self.rules, "ensembles": self.ensembles}

    def claims(self) -> list[Claim]:
        largest = self.rules[(self.rules["S"] == _SIZES[-1]) & (self.rules["floor_rule"] != "none")]
        holds = (largest["feasible_upper"] < 0.5).all()
        return [
            Claim(
                "Extinctions return once growth per head no longer diverges at low abundance.",
                CRITIQUE,
                f"of {_SIZES[-1]} species, {self._surviving(_SIZES[-1])}",
                "Agrees under every rule." if holds else "Not confirmed under every rule.",
            )
        ]

    def add_to(self, report: Document) -> None:
        rules = self.rules
        report.heading("Other rules at the floor", folded=True)
        report.paragraph(
            "The critique removes a species that touches the floor. The paper's macroecological model stops "
            "its growth there, and both mention capping its growth per head, which lets it "
            f"recover if competition eases. Of {_SIZES[1]} species, {self._surviving(_SIZES[1])}. Of "
            f"{_SIZES[-1]}, {self._surviving(_SIZES[-1])}."
        )
        shown = pd.DataFrame(
            {
                "S": rules["S"],
                "Below the floor": rules["floor_rule"].map(_RULES),
                "Share ending above it": with_error(rules, "surviving"),
                "Stable, all above it": with_limits(rules, "feasible"),
            }
        )
        caption = (
            f"A floor at {MAIN_FLOOR} and the random start, with {rules['draws'].iloc[0]} communities a row."
        )
        report.table("rules", caption, rules, shown=shown)

    def _surviving(self, S: int) -> str:
        shares = self.rules[self.rules["S"] == S].set_index("floor_rule")["surviving"].drop("none")
        return "the share that ends above the floor is " + listed(
            f"{percent(share)} if {_RULES[rule]}" for rule, share in shares.items()
        )
