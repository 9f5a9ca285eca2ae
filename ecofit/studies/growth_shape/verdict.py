"""What the tables say, in sentences."""

from __future__ import annotations

import pandas as pd

from ecofit.core.text import counted, fixed, listed, percent, two_decimals
from ecofit.studies.base import Claim
from ecofit.studies.growth_shape.analysis import LIMITS, Analysis
from ecofit.studies.growth_shape.rules import HYPOTHESES

TRUTHS = {"sublinear": "θ = −1/4", "logistic": "θ = 1"}
# Copies tell the hypotheses apart if each truth's rival is excluded this often, and mislead if the truth is.
_TELLS, _MISLEADS = 0.8, 0.2


def excludes(table: pd.DataFrame, law: str) -> pd.Series:
    return (table["theta_lower"] > HYPOTHESES[law]) | (table["theta_upper"] < HYPOTHESES[law])


def standing(analysis: Analysis, kind: str, law: str) -> str:
    """One of "allowed", "excluded" and "firmly excluded"."""
    if not excludes(analysis.kinds, law)[kind]:
        return "allowed"
    others = pd.concat([analysis.choices, analysis.left_out]).query("kind == @kind")
    return "firmly excluded" if excludes(others, law).all() else "excluded"


def power(analysis: Analysis) -> pd.DataFrame:
    """For each kind and truth: the copies' median θ, and how often they exclude the rival and the truth."""
    rows = {}
    for (kind, law), runs in analysis.copies.groupby(["kind", "truth"], sort=False):
        (rival,) = set(HYPOTHESES) - {law}
        shares = excludes(runs, rival).mean(), excludes(runs, law).mean()
        rows[kind, law] = [runs["studies"].iloc[0], runs["theta"].median(), *shares]
    index = pd.MultiIndex.from_tuples(rows, names=["kind", "truth"])
    return pd.DataFrame(list(rows.values()), index, ["studies", "theta", "excludes_rival", "excludes_truth"])


def can_tell(analysis: Analysis) -> list[str]:
    worst = (
        power(analysis).groupby("kind", sort=False).agg({"excludes_rival": "min", "excludes_truth": "max"})
    )
    return list(worst.index[(worst["excludes_rival"] >= _TELLS) & (worst["excludes_truth"] <= _MISLEADS)])


def finding(analysis: Analysis) -> list[str]:
    kinds, able = analysis.kinds, can_tell(analysis)
    firm, frail = (
        [
            f"{law} growth in {kind}"
            for kind in kinds.index
            for law in HYPOTHESES
            if standing(analysis, kind, law) == word
        ]
        for word in ("firmly excluded", "excluded")
    )
    lead = f"rule out {listed(firm)}" if firm else "firmly rule out neither logistic nor sublinear growth"
    each = listed(f"{two_decimals(kinds.loc[kind, LIMITS])} in {kind}" for kind in kinds.index)
    against = f" That speaks against {listed(frail)}, but not under every defensible choice of analysis and of studies."
    unable = listed((kind for kind in kinds.index if kind not in able), "or")
    tells = (listed(able) or "no kind") + f", but not for {unable}" * bool(able and unable)
    return [
        f"These data {lead}.",
        f"The typical θ is {each}, where logistic growth has 1 and sublinear growth −1/4.{against * bool(frail)}",
        f"Simulated copies of these designs tell the two apart for {tells}.",
    ]


def robustness(analysis: Analysis) -> list[str]:
    """A few sentences for each kind."""
    return [_of_kind(analysis, kind) for kind in analysis.kinds.index]


def _of_kind(analysis: Analysis, kind: str) -> str:
    row = analysis.kinds.loc[kind]
    # A choice that does not touch this kind is no test of it.
    choices = analysis.choices.query("kind == @kind").drop_duplicates(LIMITS)
    studies = counted(int(row["studies"]), "study", "studies")
    words = [
        f"In {kind}, with {studies}, the choices give a typical θ of {fixed(choices['theta'].min())} to "
        f"{fixed(choices['theta'].max())}."
    ]
    for law in HYPOTHESES:
        found, name = standing(analysis, kind, law), f"{law.capitalize()} growth ({TRUTHS[law]})"
        held = f"{excludes(choices, law).sum()} of {len(choices)} choices"
        fragile = not excludes(analysis.left_out.query("kind == @kind"), law).all()
        if found == "firmly excluded":
            words.append(f"{name} is excluded under every choice, and without any one study.")
        elif found == "excluded":
            words.append(f"{name} is excluded under {held}{', but not if one study is left out' * fragile}.")
        else:
            words.append(
                f"{name} is allowed{f', though {held} exclude it' * bool(excludes(choices, law).any())}."
            )
    return " ".join(words)


def claims(analysis: Analysis) -> list[Claim]:
    ours = "; ".join(f"{kind} {two_decimals(row[LIMITS])}" for kind, row in analysis.kinds.iterrows())
    said = {
        "sublinear": ("Growth is sublinear, with θ near −1/4.", "Hatton et al. (2024)"),
        "logistic": ("Growth is logistic, with θ = 1.", "Ecology's default"),
    }
    found = []
    for law, (claim, source) in said.items():
        groups = pd.Series({kind: standing(analysis, kind, law) for kind in analysis.kinds.index})
        verdict = " ".join(
            f"{str(word).capitalize()} for {listed(own.index)}."
            for word, own in groups.groupby(groups, sort=False)
        )
        found.append(Claim(claim, source, f"typical θ: {ours}", verdict))
    return found


def power_in_words(analysis: Analysis) -> str:
    worst = power(analysis).groupby("kind", sort=False)["excludes_rival"].min()
    shares = listed(f"{percent(share)} of runs for {kind}" for kind, share in worst.items())
    return f"Under the less favourable truth, the copies exclude the other hypothesis in {shares}."
