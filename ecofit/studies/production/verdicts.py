"""The finding in words, and the paper's claims beside our figures."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ecofit.core.text import counted, fixed, listed, percent
from ecofit.studies.base import Claim
from ecofit.studies.production import sets, slopes
from ecofit.studies.production.analysis import MAIN, Analysis
from ecofit.studies.production.sets import FIELD, MODELLED
from ecofit.studies.wording import HATTON, estimate_text

AT_SAME_AGE = {sets.MICHALETZ: "Forest stands, at the same age", sets.FORC: "ForC forests, at the same age"}

_PHRASES = {
    slopes.FITS: "The claim holds for {}",
    slopes.SHALLOWER: "Production is sublinear but shallower than claimed in {}",
    slopes.STEEPER: "Production is sublinear but steeper than claimed in {}",
    slopes.PROPORTIONAL: "The claim fails, and proportionality fits, in {}",
    slopes.SUPERLINEAR: "The claim fails, with k above 1, in {}",
    slopes.UNDECIDED: "The data cannot tell 3/4 from 1 in {}",
}


def as_factor(log10_sd: float) -> str:
    return f"a factor of {fixed(10**log10_sd, 1)}"


def finding(analysis: Analysis) -> list[str]:
    pooled, field = (
        analysis.pooled.loc[MAIN],
        analysis.by_set.loc[analysis.by_set["kind"] == FIELD, "exponent"],
    )
    differ = "do not share one exponent" if pooled["p_common"] < 0.05 else "are compatible with one exponent"
    return [
        f"In {len(field)} public sets of field measurements, production grows as biomass to a power k from "
        f"{fixed(field.min())} to {fixed(field.max())}. The sets {differ}.",
        f"Their mean k is {fixed(pooled['exponent'])} (95% interval {fixed(pooled['exponent_lower'])} to "
        f"{fixed(pooled['exponent_upper'])}), {_reach(pooled)}. A k of 1 means that production is proportional to "
        f"biomass; {HATTON} report that it is below 1, and mostly between 2/3 and 3/4.",
        "Error in biomass, which no set reports, can move each slope.",
    ]


def details(analysis: Analysis) -> list[str]:
    by_set, pooled, groups = analysis.by_set, analysis.pooled.loc[MAIN], analysis.groups_of(FIELD)
    field, modelled = (by_set[by_set["kind"] == kind] for kind in (FIELD, MODELLED))
    without_stands = analysis.pooled.loc[f"{MAIN} without {by_set.loc[sets.MICHALETZ, 'title']}"]
    guilds = analysis.readings.filter(like="guild", axis=0)
    aged = listed(
        f"{estimate_text(analysis.readings.loc[reading], 'exponent')} in {by_set.loc[name, 'title']}"
        for name, reading in AT_SAME_AGE.items()
    )
    return [
        f"The SD of k between the field sets is {estimate_text(pooled, 'sd')}. Of their {len(groups)} natural groups, "
        f"{_tally(groups)}.",
        f"{_by_verdict(field)} These are slopes within natural groups. {_odd_one_out(analysis)}".strip(),
        "Older forests hold more biomass, so age can confound the slope. One line through Forest stands of all "
        f"ages gives {estimate_text(by_set.loc[sets.MICHALETZ], 'one_line')}. Among stands of the same age, k is "
        f"{aged}. Part of the production in Forest stands was calculated from biomass and age; without that set the "
        f"mean is {estimate_text(without_stands, 'exponent')}.",
        f"Modelled values are kept apart, as they are not independent measurements. {_by_verdict(modelled)} Split "
        f"by diet, the claim fits {(guilds['verdict'] == slopes.FITS).sum()} of {len(guilds)} guilds of reef fish. "
        f"Fished stocks give {estimate_text(by_set.loc[sets.STOCKS], 'exponent')}, but as totals and not densities "
        "they do not test it.",
        _error_verdict(analysis),
    ]


def claims(analysis: Analysis) -> list[Claim]:
    field, modelled, pooled = (
        analysis.groups_of(FIELD),
        analysis.groups_of(MODELLED),
        analysis.pooled.loc[MAIN],
    )
    below = {"field": field["exponent"] < 1, "modelled": modelled["exponent"] < 1}
    clearly = int((field["exponent_upper"] < 1).sum())
    inside = int(field["exponent"].between(*slopes.PAPER_RANGE).sum())
    outside = int((~field["verdict"].isin([slopes.FITS, slopes.UNDECIDED])).sum())
    mostly = len(field) / 2
    return [
        Claim(
            "Production usually grows less than in proportion to biomass (k < 1).",
            HATTON,
            f"estimate below 1 in {listed(f'{flags.sum()} of {len(flags)} {kind}' for kind, flags in below.items())} "
            f"groups; whole interval below 1 in {clearly} field groups",
            "Agrees."
            if clearly > mostly
            else "Agrees in direction, but is not established in most groups."
            if below["field"].sum() > mostly
            else "Differs.",
        ),
        Claim(
            "k mostly lies between 2/3 and 3/4.",
            HATTON,
            f"estimate in that range in {inside} of {len(field)} field groups; interval wholly outside it in {outside}",
            "Agrees."
            if inside > mostly
            else "Differs."
            if outside > mostly
            else "Not shown: most estimates lie outside that range.",
        ),
        Claim(
            "A typical k is near 3/4.",
            HATTON,
            f"mean of the field sets {estimate_text(pooled, 'exponent')}; SD between sets "
            f"{estimate_text(pooled, 'sd')}",
            {
                slopes.FITS: "Agrees.",
                slopes.UNDECIDED: "Cannot be decided: the interval holds both 3/4 and 1.",
            }.get(slopes.verdict(pooled["exponent_lower"], pooled["exponent_upper"]), "Differs."),
        ),
    ]


def _reach(row: Any) -> str:
    lower, upper = row["exponent_lower"], row["exponent_upper"]
    held = [name for name, value in (("3/4", 0.75), ("1", 1)) if lower <= value <= upper]
    return ("which rules out both 3/4 and 1", "which allows {} only", "which allows both {}")[
        len(held)
    ].format(listed(held))


def _odd_one_out(analysis: Analysis) -> str:
    """Whether the disagreement between sets rests on one of them."""
    without = analysis.pooled.filter(like=" without ", axis=0)
    name = str(without["p_common"].idxmax())
    if not analysis.pooled["p_common"][MAIN] < 0.05 <= without["p_common"][name]:
        return ""
    title, common = name.partition(" without ")[2], estimate_text(without.loc[name], "exponent")
    return f"Without {title}, the other sets are compatible with one exponent, {common}."


def _tally(groups: pd.DataFrame) -> str:
    counts = groups["verdict"].value_counts()
    fits, undecided = int(counts.get(slopes.FITS, 0)), int(counts.get(slopes.UNDECIDED, 0))
    return (
        f"{(groups['exponent_upper'] < 1).sum()} are clearly sublinear. The whole claim fits "
        f"{counted(fits, 'group')}, is ruled out in {len(groups) - fits - undecided}, and cannot be told from "
        f"proportionality in {undecided}"
    )


def _by_verdict(table: pd.DataFrame) -> str:
    sentences = []
    for verdict, phrase in _PHRASES.items():
        named = [
            f"{row['title']}, {estimate_text(row, 'exponent')}"
            for _, row in table[table["verdict"] == verdict].iterrows()
        ]
        sentences += [phrase.format(", and ".join(named)) + "."] * bool(named)
    return " ".join(sentences)


def _error_verdict(analysis: Analysis) -> str:
    errors = analysis.errors.join(analysis.by_set["exponent_upper"])
    sublinear = errors[(errors["kind"] == FIELD) & (errors["exponent_upper"] < 1)]
    needed = listed(f"{as_factor(row['error_needed'])} in {row['title']}" for _, row in sublinear.iterrows())
    worst = analysis.simulated.iloc[-1]
    return (
        "Error in biomass alone flattens a least-squares line. "
        + f"A true k of 1 would look as it does here with a typical error of {needed}. " * bool(needed)
        + f"With an error of {as_factor(worst['error'])}, {percent(worst['called_sublinear'])} of simulated studies "
        "of proportional production wrongly find it sublinear."
    )
