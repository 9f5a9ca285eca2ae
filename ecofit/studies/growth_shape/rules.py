"""The rules of the study, and the other choices that could be defended."""

from __future__ import annotations

from typing import NamedTuple

KINDS = ("cultures", "plants", "wild populations", "fisheries")
FEWEST, LEAST_SPAN, WIDE_SPAN, WORST_CV = 8, 4, 10, 0.25
HYPOTHESES = {"sublinear": -0.25, "logistic": 1.0}


class Choice(NamedTuple):
    """``lag`` is "fitted", "none", or "cut" to begin where a curve has doubled. The defaults are the rules."""

    lag: str = "fitted"
    blank: bool = True
    decline: str = "drop"
    error: str = "auto"
    flows: bool = True
    misfits: bool = False
    span: float = LEAST_SPAN
    prior_width: float = 1.0


_LAGS = {"fitted": "Lag fitted", "none": "No lag", "cut": "Early readings cut"}
CHOICES = {
    f"{words}, {'blank allowed for' if blank else 'no blank'}{', misfits kept' * misfits}": Choice(
        lag=lag, blank=blank, misfits=misfits
    )
    for lag, words in _LAGS.items()
    for blank in (True, False)
    for misfits in (False, True)
} | {
    "Declines kept": Choice(decline="keep"),
    "Lognormal error throughout": Choice(error="lognormal"),
    "Maps in place of flows": Choice(flows=False),
    f"Only a {WIDE_SPAN}-fold range": Choice(span=WIDE_SPAN),
    "Priors twice as wide": Choice(prior_width=2),
}

RULES = (
    f"A series enters if it has {FEWEST} or more observations, and its highest density is at least "
    f"{LEAST_SPAN} times its "
    "lowest. For counts over time that is judged on a running median of three. A survey with standard errors must have "
    f"a median CV of at most {WORST_CV}. Nothing about θ decides entry.",
    "Cultures are fitted as growth curves with a lag. Optical densities also get a fitted blank, and the "
    "algae the level "
    "of their blank wells. Readings after a clear decline are dropped. Replicate wells are fitted together, and only "
    "cultures without antibiotic are used. The kind of error is the likeliest for each curve.",
    "Plants are fitted as density responses, by a flow through the season, with blocks where there are any. Stock and "
    "recruits are fitted by a map, since generations are discrete.",
    "Wild populations are fitted by a flow with noise in growth and counting error, which uses the surveys' standard "
    "errors. Stocks are fitted by continuous surplus production with a free first biomass.",
    "A series flagged as misfit is left out, since its θ would describe the misfit.",
    "Each paper, laboratory or survey is one study, however many series it holds. Series vary about their study, and "
    "studies about their kind, normally in asinh θ. Whole likelihood profiles are combined. The prior is "
    "centred midway "
    "between θ = −1/4 and θ = 1.",
    "A kind of population speaks against a value of θ if the 95% interval of its typical θ excludes it "
    "under the rules. "
    "That is called firm only if it holds under every other choice, and without any one study.",
)
SEEN_BEFORE = (
    "These rules were fixed before any combined result was seen. They were not blind: quick fits of the "
    "single sets were "
    "known, and several sets had served to test the fitting functions."
)
CHANGED_AFTERWARDS: tuple[str, ...] = ()

LEFT_OUT = {
    "Paramecium aurelia from PVAClone, and Gause's figure 22": "The same cultures as Gause's table 3, which is used.",
    "Gause's mixed cultures": "Each species also feels the other.",
    "Gill 1991": "Its values look like log10 counts undone with base e, which would multiply θ by 2.3.",
    "Cultures with tetracycline": "The drug changes growth in ways that density does not.",
    "Peregrines before 1972": "They fell for reasons other than density, and no one model covers both phases.",
    "Swan nests on the Yukon Delta": "They are nests, of swans that are counted too.",
    "Alaskan ducks before 1977, in years that lack a stratum, or as groups of species": (
        "Totals would not be comparable between years, or would mix populations."
    ),
    "E. coli in chemostats, ciliate curves and ponds with ducks": "No licence is stated.",
    "Data S1 of Hatton et al. (2024)": "It is not available to us.",
}
