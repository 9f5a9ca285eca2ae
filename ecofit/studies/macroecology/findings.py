"""The study's conclusions, and the paper's claims, in words computed from the scorecard."""

from __future__ import annotations

import pandas as pd

from ecofit.core.text import counted, fixed, interval, listed, number
from ecofit.fit.scaling.batch import limits_text
from ecofit.predict.contenders import INPUTS, MODELS, PATTERNS, SUBLINEAR
from ecofit.predict.verdicts import FAVOURS_LOGISTIC, FAVOURS_SUBLINEAR, NEITHER, TIE, VERDICTS
from ecofit.studies.base import Claim
from ecofit.studies.macroecology.analysis import Analysis
from ecofit.studies.macroecology.comparisons import ALL_LIFE, OCEAN, SHAPE, WIDTH
from ecofit.studies.wording import HATTON

TAYLOR = ("taylor", "temporal-taylor")
_PAPER_TAYLOR, _PAPER_INTERCEPT = (1.5, 2.0), 0.15
# How far from −1 a slope over twenty decades may be and still be called near it.
_NEAR = 0.1


def finding(analysis: Analysis) -> list[str]:
    tests = _tests(analysis)
    count = tests["verdict"].value_counts().reindex(VERDICTS, fill_value=0)
    lead = count[FAVOURS_SUBLINEAR] - count[FAVOURS_LOGISTIC]
    if abs(lead) > len(tests) / 2:
        opening = f"These patterns mostly favour {'sublinear' if lead > 0 else 'logistic'} growth."
    else:
        opening = "These patterns do not decide between sublinear and logistic growth."
    return [
        opening,
        f"Of {len(tests)} comparisons of their forecasts with data, sublinear growth wins "
        f"{count[FAVOURS_SUBLINEAR]} and logistic {count[FAVOURS_LOGISTIC]}; there is a tie in {count[TIE]}, and in "
        f"{count[NEITHER]} neither fits. The comparisons are not independent and not equally strong, so their count "
        "is no vote.",
        "Both sides are built to match production against biomass, size against density and the size spectrum, so "
        "neither earns credit for those.",
    ]


def details(analysis: Analysis) -> list[str]:
    (growth,) = analysis.rows("growth-abundance").itertuples()
    exponents, widths = analysis.rows(*TAYLOR)["observed"], _forecasts(analysis, WIDTH)
    strict = analysis.varied["taylor"].table["verdict"]
    too_wide = widths[widths["lower"] > widths["forecast_upper"]]
    standing = _tests(analysis)["standing"].str.split(";").explode().value_counts()
    return [
        f"Shape of the abundance distribution: {by_verdict(analysis.rows(SHAPE))}. Its width: "
        f"{by_verdict(analysis.rows(WIDTH))}. The data are wider than the sublinear forecast in {len(too_wide)} of "
        f"{len(widths)} sets. {_moved(analysis)}",
        f"Sublinear growth makes fast-growing species far commoner, and the logistic trade-off makes them far rarer. "
        f"Among {growth.basis} of mammals, at equal body mass, density scales with growth rate to the power "
        f"{interval(growth.observed, growth.lower, growth.upper, 2)}. {growth.reason} These species do not form one "
        "community, so this is a weak test.",
        f"Taylor's exponent runs from {fixed(exponents.min())} to {fixed(exponents.max())}: "
        f"{by_verdict(analysis.rows(*TAYLOR))}. Its forecast turns on what the environment changes, which neither "
        f"side states. With that fixed, and the paper's death rate, {len(strict)} variants give: "
        + "; ".join(f"{verdict} ({times})" for verdict, times in strict.value_counts().items())
        + ".",
        "Over all the comparisons that could tell them apart, the data leave standing "
        + listed(f"the {name} model in {standing.get(model, 0)}" for model, name in MODELS.items())
        + ".",
    ]


def by_verdict(rows: pd.DataFrame) -> str:
    labels = {verdict: rows.loc[rows["verdict"] == verdict, "data"] for verdict in VERDICTS}
    return "; ".join(
        f"{verdict} ({f'all {len(rows)} sets' if len(own) == len(rows) else listed(own)})"
        for verdict, own in labels.items()
        if len(own)
    )


def claims(analysis: Analysis) -> list[Claim]:
    shapes, widths, taylor = _forecasts(analysis, SHAPE), _forecasts(analysis, WIDTH), analysis.rows(*TAYLOR)
    lognormal = shapes["fits"] & ~shapes["behind"]
    in_range = (taylor["upper"] >= _PAPER_TAYLOR[0]) & (taylor["lower"] <= _PAPER_TAYLOR[1])
    at_one_gram = 10 ** analysis.size_density.overall.params.loc["log10_intercept", "estimate"]
    slopes = analysis.rows(*INPUTS).set_index("data")[["observed", "lower", "upper"]]
    return [
        Claim(
            "Abundance distributions are near lognormal, as sublinear growth forecasts.",
            HATTON,
            f"a sampled lognormal gives the observed skew in {lognormal.sum()} of {len(shapes)} sets, and beats the "
            f"logistic shape in {(shapes['verdict'] == FAVOURS_SUBLINEAR).sum()}",
            _agreement(shapes["data"], lognormal),
        ),
        Claim(
            "The SD of ln abundance is about four times that of ln r.",
            HATTON,
            "; ".join(
                f"{row.data} {fixed(row.observed)} against {fixed(row.forecast)}"
                for row in widths.itertuples()
            ),
            _agreement(widths["data"], widths["fits"]),
        ),
        Claim(
            "Taylor's exponent lies between 1.5 and 2.",
            HATTON,
            "; ".join(f"{row.data} {fixed(row.observed)}" for row in taylor.itertuples())
            + " (none is the paper's set)",
            _agreement(taylor["data"], in_range),
        ),
        Claim(
            f"Density scales with body mass to a power near −1, and is {_PAPER_INTERCEPT} per m² at 1 g.",
            HATTON,
            f"{limits_text(slopes.loc[ALL_LIFE], 3)}; {number(at_one_gram)} per m²",
            _input_verdict(slopes.loc[ALL_LIFE, "observed"], round(at_one_gram, 2) == _PAPER_INTERCEPT),
        ),
        Claim(
            "The ocean's size spectrum has a slope near −1.",
            HATTON,
            limits_text(slopes.loc[OCEAN], 3),
            _input_verdict(slopes.loc[OCEAN, "observed"], True),
        ),
    ]


def _tests(analysis: Analysis) -> pd.DataFrame:
    return analysis.rows(*(pattern for pattern in PATTERNS if pattern not in INPUTS))


def _forecasts(analysis: Analysis, pattern: str) -> pd.DataFrame:
    rows = analysis.card.to_frame()
    return rows[(rows["pattern"] == pattern) & (rows["model"] == SUBLINEAR)]


def _moved(analysis: Analysis) -> str:
    verdicts = analysis.rows(WIDTH).set_index("data")["verdict"]
    varied = analysis.varied["width"].table.loc[lambda table: table["pattern"] == WIDTH]
    original = varied["data"].str.split(",").str[0]
    changed = original[varied["verdict"] != original.map(verdicts)].nunique()
    return (
        "The width rests on the spread of growth rates; other defensible values for it, or counting mammals by "
        f"biomass, change the verdict in {counted(changed, 'set')}."
    )


def _agreement(labels: pd.Series, agrees: pd.Series) -> str:
    return "Agrees." if agrees.all() else f"Differs for {listed(labels[~agrees])}."


def _input_verdict(slope: float, rest_agrees: bool) -> str:
    return f"{'Agrees' if abs(slope + 1) < _NEAR and rest_agrees else 'Differs'}; an input to both models."
