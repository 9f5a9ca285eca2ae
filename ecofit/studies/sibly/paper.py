"""Our figures set against those of Hatton et al. (2024) and against Sibly's stored estimates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, interval, listed, percent
from ecofit.studies.base import Claim, Settings
from ecofit.studies.sibly.analysis import OVERALL, Analysis, medians
from ecofit.studies.wording import HATTON

# As published. The paper gives other medians only as lying between −1 and 0.
PAPER_MEDIAN, PAPER_SD = -0.08, 6.9
PAPER_SERIES = {"sibly": 1780, "all": 4168, "strict": 364}
PAPER_GROUPS = {"mammals": 374, "birds": 302, "fish": 228, "insects": 876}
_CLOSE_RANKS = 0.8


@dataclass(frozen=True)
class Comparison:
    """``stored`` pairs our θ with Sibly's; ``flow`` counts the series lost at each step."""

    subsets: dict[str, pd.DataFrame]
    without_harvests: pd.DataFrame
    table: pd.DataFrame
    stored: pd.DataFrame
    agreement: dict[str, float]
    audit: pd.DataFrame
    flow: pd.DataFrame
    claims: list[Claim]

    def results(self) -> dict[str, Any]:
        return {
            "subsets": {name: table.to_dict("index") for name, table in self.subsets.items()},
            "without_harvests": self.without_harvests.to_dict("index"),
            "agreement_with_sibly": self.agreement,
            "series_flow": self.flow.to_dict("records"),
        }


def compare(
    analysis: Analysis, subsets: dict[str, pd.DataFrame], audit: pd.DataFrame, settings: Settings
) -> Comparison:
    stored = analysis.fitted[["series", "theta"]].merge(audit.filter(regex="^(series|sibly_theta)"))
    ours, his = stored["theta"], stored["sibly_theta"]
    agreement = {
        "spearman": ours.corr(his, method="spearman"),
        "inside_his_interval": ours.between(stored["sibly_theta_lower"], stored["sibly_theta_upper"]).mean(),
        "close": ((ours - his).abs() <= np.maximum(0.1, 0.26 * his.abs())).mean(),
        "his_median": his.median(),
    }
    return Comparison(
        subsets=subsets,
        without_harvests=medians(analysis.fits.query("not harvest"), settings),
        table=_side_by_side(subsets, audit),
        stored=stored,
        agreement=agreement,
        audit=audit,
        flow=_flow(audit, analysis),
        claims=_claims(subsets, agreement),
    )


def median_text(row: Any) -> str:
    return interval(row["median"], row["lower"], row["upper"], 2)


def band_verdict(row: pd.Series) -> str:
    """Where a median and its interval stand against −1 < θ < 0."""
    if not -1 < row["median"] < 0:
        side = "above 0" if row["median"] >= 0 else "below −1"
        overlaps = row["lower"] < 0 and row["upper"] > -1
        return f"Differs: the median is {side}" + (
            ", though its interval reaches the band." if overlaps else "."
        )
    if row["lower"] > -1 and row["upper"] < 0:
        return "Agrees: the whole interval is in the band."
    return "Agrees, but the interval is not wholly in the band."


def _paper_median_verdict(row: pd.Series) -> str:
    within = row["lower"] <= PAPER_MEDIAN <= row["upper"]
    gap = fixed(abs(row["median"] - PAPER_MEDIAN))
    return (
        f"{'Agrees' if within else 'Differs'}: {gap} apart, {'within' if within else 'beyond'} our interval."
    )


def _count_difference(ours: int, theirs: int) -> str:
    return (
        "The same." if ours == theirs else f"{abs(ours - theirs):,} {'more' if ours > theirs else 'fewer'}."
    )


def _side_by_side(subsets: dict[str, pd.DataFrame], audit: pd.DataFrame) -> pd.DataFrame:
    sibly = subsets["sibly"]
    overall, band = sibly.loc[OVERALL], "between −1 and 0"
    restricted = audit[(audit["n_rows"] == 0) & audit["sibly_theta"].notna()]["group"].value_counts()
    rows = []
    for group, theirs in {OVERALL: PAPER_SERIES["sibly"], **PAPER_GROUPS}.items():
        ours = int(sibly.loc[group, "series"])
        withheld = (
            restricted.reindex(list(PAPER_GROUPS)).sum() if group == OVERALL else restricted.get(group, 0)
        )
        note = f" {withheld:.0f} of Sibly's are not public." if withheld else ""
        rows.append(
            ("sibly", f"Series, {group}", f"{theirs:,}", f"{ours:,}", _count_difference(ours, theirs) + note)
        )
    rows.append(
        ("sibly", "Median θ", fixed(PAPER_MEDIAN), median_text(overall), _paper_median_verdict(overall))
    )
    for group in PAPER_GROUPS:
        rows.append(
            (
                "sibly",
                f"Median θ, {group}",
                band,
                median_text(sibly.loc[group]),
                band_verdict(sibly.loc[group]),
            )
        )
    spread = f"{fixed(abs(overall['sd'] - PAPER_SD), 1)} apart. The SD mostly reflects the range searched."
    rows.append(("sibly", "SD of θ", fixed(PAPER_SD, 1), fixed(overall["sd"], 1), spread))
    for subset, note in (
        ("all", ""),
        ("strict", " The paper does not print its rules, so ours are our own."),
    ):
        row, theirs = subsets[subset].loc[OVERALL], PAPER_SERIES[subset]
        ours = int(row["fitted"])
        rows.append(
            (subset, "Series fitted", f"{theirs:,}", f"{ours:,}", _count_difference(ours, theirs) + note)
        )
        rows.append((subset, "Median θ", band, median_text(row), band_verdict(row)))
    return pd.DataFrame(rows, columns=["Subset", "Quantity", HATTON, "Ours", "Difference"])


def _flow(audit: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    reasons = audit.loc[~audit["included"], "reason"].value_counts()
    steps = {
        "in the GPDD": 0,
        **reasons,
        "too short or too even to fit": len(analysis.fits) - len(analysis.fitted),
    }
    left_out = pd.Series(steps, name="left_out").rename_axis("step")
    return left_out.reset_index().assign(remaining=len(audit) - left_out.cumsum().to_numpy())


def _claims(subsets: dict[str, pd.DataFrame], agreement: dict[str, float]) -> list[Claim]:
    sibly = subsets["sibly"]
    overall, groups = sibly.loc[OVERALL], sibly.loc[list(PAPER_GROUPS)]
    outside = groups.index[~groups["median"].between(-1, 0, "neither")]
    return [
        Claim(
            f"The median θ of Sibly's series is {fixed(PAPER_MEDIAN)}.",
            HATTON,
            median_text(overall),
            _paper_median_verdict(overall),
        ),
        Claim(
            "Each group's median θ lies between −1 and 0.",
            HATTON,
            "; ".join(f"{group} {fixed(median)}" for group, median in groups["median"].items()),
            f"Differs for {listed(outside)}." if len(outside) else "Agrees for every group.",
        ),
        *(
            Claim(
                f"The median θ of {name} lies between −1 and 0.",
                HATTON,
                median_text(subsets[subset].loc[OVERALL]),
                band_verdict(subsets[subset].loc[OVERALL]),
            )
            for subset, name in (("all", "the whole GPDD"), ("strict", "a strict subset"))
        ),
        Claim(
            "The θ-scaled fits resemble Sibly's own.",
            HATTON,
            f"rank correlation {fixed(agreement['spearman'])}; {percent(agreement['inside_his_interval'])} "
            "inside his intervals",
            "Agrees." if agreement["spearman"] > _CLOSE_RANKS else "Differs: the ranks match only loosely.",
        ),
    ]
