"""The report's sections on Lehman and Tilman's three models."""

from __future__ import annotations

import pandas as pd

from ecofit.core.text import fixed, listed, number, percent, two_decimals
from ecofit.report.document import Document
from ecofit.report.views._temporal import HEADINGS
from ecofit.report.views.temporal_curve import CURVE_CAPTION, add_curve_figure
from ecofit.studies.base import Claim
from ecofit.studies.temporal_stability.model_figures import draw_mechanism, draw_slow_species
from ecofit.studies.temporal_stability.models import (
    CLAIMED_DIRECTIONS,
    EFFECTS,
    LOTKA_VOLTERRA,
    RESOURCE,
    STICK,
    Models,
    direction,
    mean_and_error,
    poorest_and_richest,
)
from ecofit.studies.wording import agreement, estimate_cells
from ecofit.theory import StabilityCurve

SOURCE = "Lehman & Tilman (2000)"
# Above this power, stability is nearer to proportional than to a square root.
_NEARLY_LINEAR = 0.75
_PARTS = list(HEADINGS)[:5]


def finding(models: Models) -> tuple[str, str]:
    """The answer, and its detail."""
    changes, failing = models.changes, _failing(models)
    gains = changes["stability_last"] / changes["stability_first"]
    words = (
        "In all three of Lehman and Tilman's models, more species make total biomass larger and steadier while "
        "each species becomes less steady."
        if not failing
        else f"We could not show all the trends that Lehman and Tilman report for {listed(failing)}."
    )
    detail = (
        f"In Lehman and Tilman's models, twelve species are {number(gains.min(), 2)} to {number(gains.max(), 2)} "
        "times as steady as one."
    )
    if slower := _slower_than_linear(models):
        detail += (
            f" They describe the gain as about linear, but in {listed(slower)} it is nearer a square root."
        )
    return words, detail


def claims(models: Models) -> list[Claim]:
    changes, failing, slower = (
        models.changes.set_index("model"),
        _failing(models),
        _slower_than_linear(models),
    )
    rises = [
        f"{number(row['stability_first'])} to {number(row['stability_last'])} in {name}"
        for name, row in changes.iterrows()
    ]
    powers = [f"{fixed(power)} in {name}" for name, power in changes["exponent"].items()]
    short, long = (percent(_fall(curve)) for curve in models.records)
    richest = models.by_survivors.iloc[-1]
    return [
        Claim(
            "With more species, total biomass is larger and steadier, and each species less steady.",
            SOURCE,
            f"From 1 to 12 species, stability goes from {listed(rises)}",
            f"Not shown for {listed(failing)}." if failing else "Agrees.",
        ),
        Claim(
            "Community stability grows about linearly with the number of species.",
            SOURCE,
            f"It grows as richness to the power {listed(powers)}",
            f"Not in {listed(slower)}." if slower else "Agrees.",
        ),
        Claim(
            "In Lotka–Volterra competition, summed variances fall beyond about 25 species: a portfolio effect.",
            SOURCE,
            f"They fall {short} from their peak in the paper's 950 years, and {long} in "
            f"{models.records[1].settings['years']:,}",
            "An effect of the record's length." if _fall_is_artefact(models) else "Undecided.",
        ),
        Claim(
            "Stability rises more slowly when competition is unequal.",
            SOURCE,
            f"{number(richest['stability'])} with {richest['fewest']:.0f} or more survivors, against "
            f"{number(richest['if_equal'])} if equal",
            agreement(_unequal_is_slower(models)),
        ),
    ]


def add_sections(report: Document, models: Models) -> None:
    report.heading("Lehman and Tilman's three models", folded=True)
    changes = models.changes
    shown = pd.DataFrame({"Model": [name[0].upper() + name[1:] for name in changes["model"]]})
    for name in CLAIMED_DIRECTIONS:
        ends = changes[[f"{name}_first", f"{name}_last"]].to_numpy()
        shown[HEADINGS[name]] = [f"{number(first)} → {number(last)}" for first, last in ends]
    shown["Power of richness"] = estimate_cells(changes, "exponent")
    caption = (
        "From 1 to 12 species. The power is the log–log slope of community stability, with its 95% interval."
    )
    report.table("models", caption, changes, shown=shown)
    report.paragraph(
        "Stability splits exactly into three factors. More species can raise the mean total (overyielding), lower "
        "the summed variances (the portfolio effect), or make covariances cancel more of them (the covariance effect)."
    )
    effects = changes[["model", *EFFECTS]].assign(product=changes[list(EFFECTS)].prod(axis=1))
    report.table(
        "effects",
        "How many times steadier each effect makes 12 species than one, as ratios of geometric means. An effect "
        "below 1 works against stability.",
        effects,
        shown=effects.assign(model=shown["Model"]).rename(columns=str.capitalize),
    )
    _add_resource(report, models)
    _add_lotka_volterra(report, models)
    report.heading("The broken stick", minor=True)
    report.paragraph(
        "Each year a fixed resource is cut at random among n species, with one piece unused. Community stability "
        f"is exactly √(n·(n + 2)), and species stability √(1 + 2/n). {_agreement(models.curves[STICK])}"
    )
    _add_curve(report, "broken-stick", models.curves[STICK])


def _add_resource(report: Document, models: Models) -> None:
    curve, starts, lone = models.curves[RESOURCE], models.starts, models.lone_biomass
    report.heading("Resource competition", minor=True)
    report.paragraph(
        "Species draw on one resource, and each grows best at its own value of an environment that changes "
        f"yearly. In {len(curve.table):,} communities, the summed variances are greatest at "
        f"{_near_extreme(curve, 'summed_variance')} species and the summed covariances most negative at "
        f"{_near_extreme(curve, 'summed_covariance')}; the paper puts both near 4. Held at its optimum, a lone species "
        f"settles at {fixed(lone['simulated'])}, and the closed form gives {fixed(lone['formula'])}."
    )
    _add_curve(report, "resource", curve)
    stabilities = [f"{fixed(row.mean, 1)} ± {fixed(row.standard_error, 1)}" for row in starts.itertuples()]
    report.paragraph(
        f"The paper gives no starting biomass. We use {curve.settings['start']:g} for each species. From "
        f"{listed(starts['start'])}, twelve species have stability {listed(stabilities)} (± one standard error)."
    )
    report.figure(
        "resource-mechanism",
        "Left: the paper's example of three species, in an environment of our drawing. Right: the covariance of "
        "two species against the gap between their optima, over communities of 2 to 12, with two standard errors.",
        lambda axes: draw_mechanism(axes, models),
        grid=(1, 2),
        size=(10, 3.8),
    )
    shares = models.shares
    shown = {
        "Measure": shares["measure"].map(HEADINGS | {"species_biomass": "Species biomass"}),
        "Variance among": shares["points"].str.capitalize(),
        "Paper": shares["published"].map(fixed),
        "Ours": list(map(two_decimals, shares[["estimate", "lower", "upper"]].to_numpy())),
    }
    caption = (
        "The share of the variance that richness explains, with 95% bootstrap intervals. The paper fits curves that "
        "it does not name; we use the mean at each richness, and take species both singly and as community means."
    )
    report.table("variance-explained", caption, shares, shown=pd.DataFrame(shown))


def _add_lotka_volterra(report: Document, models: Models) -> None:
    curve, recovery = models.curves[LOTKA_VOLTERRA], models.recovery
    report.heading("Lotka–Volterra competition", minor=True)
    report.paragraph(
        "Identical logistic species compete, and each one's carrying capacity is drawn anew 100 times a year. For "
        "small fluctuations, community stability is √n times that of a lone species, however strong the "
        f"competition. {_agreement(curve)} The step of 0.01 year sets the size of the noise, so only the shape of "
        "the curve means anything."
    )
    _add_curve(report, "lotka-volterra", curve)
    short, long = models.records
    reading = (
        "So the fall comes from the length of the record, and is no portfolio effect: in a rich community each "
        "species wanders so slowly that a short record misses part of its variance."
        if _fall_is_artefact(models)
        else "These runs do not settle whether the fall comes from the length of the record."
    )
    error = (recovery["species"] - recovery["species_formula"]).abs().max()
    report.paragraph(
        "The paper reports that summed variances peak near 25 species and then fall. With its 950 years we find a "
        f"peak at {_near_extreme(short, 'summed_variance')} and a fall of {percent(_fall(short))} by "
        f"{short.means.index[-1]} species. With {long.settings['years']:,} years the fall is "
        f"{percent(_fall(long))}, and the closed form only rises. {reading}"
    )
    report.figure(
        "slow-species",
        "Left: recovery after one species is pushed, in a constant environment. Points are integrated and lines the "
        f"closed form (largest difference {number(error, 1)}). Right: summed variances from records of two lengths. "
        + CURVE_CAPTION,
        lambda axes: draw_slow_species(axes, models),
        grid=(1, 2),
        size=(10, 3.8),
    )
    table, bands = models.unequal.table, models.by_survivors
    words = (
        f"With competition coefficients drawn between 0.25 and 0.75, {len(table):,} communities of up to "
        f"{table['richness'].max()} species keep at most {table['survivors'].max()}. Their stability "
        f"{'rises' if _unequal_is_slower(models) else 'does not clearly rise'} more slowly than under equal "
        "competition."
    )
    if len(twelve := table.loc[table["survivors"] == 12, "richness"]) > 1:
        start = mean_and_error(twelve)
        words += (
            f" Those with 12 survivors began with {number(start['mean'])} ± {number(start['standard_error'], 2)} "
            "species on average; the paper has 21.8."
        )
    report.paragraph(words)
    ranges = [
        f"{low}–{high}" if high > low else str(low) for low, high in bands[["fewest", "most"]].to_numpy()
    ]
    headings = ["Communities", "Starting species", "Community stability", "Its standard error", "If equal"]
    shown = (
        bands.iloc[:, 2:]
        .set_axis([*headings, "Species stability"], axis=1)
        .set_axis(pd.Index(ranges, name="Survivors"))
    )
    report.table("unequal", "Unequal competition, by the number of species that survive.", bands, shown=shown)


def _add_curve(report: Document, name: str, curve: StabilityCurve) -> None:
    add_curve_figure(report, name, curve)
    table = curve.means
    shown = table[_PARTS].map(number)
    if curve.formula is not None:
        table = table.join(curve.formula.add_suffix("_formula"))
        shown += " [" + curve.formula[_PARTS].map(number) + "]"
    caption = f"Means of {len(curve.table) // len(table)} communities at each richness"
    caption += "." if curve.formula is None else ", with the closed form in brackets."
    report.table(
        name,
        caption,
        table,
        shown=shown.loc[[1, 2, 4, 8, 12]].rename(columns=HEADINGS).rename_axis("Species"),
    )


def _agreement(curve: StabilityCurve) -> str:
    assert curve.formula is not None
    worst = (curve.means["stability"] / curve.formula["stability"] - 1).abs().max()
    return f"Simulated community stability is within {percent(worst, 1)} of this at every richness."


def _near_extreme(curve: StabilityCurve, name: str) -> str:
    """The richness at which a measure is furthest from zero, as a range of those that cannot be told from it."""
    groups = dict(list(curve.table.groupby("richness")[name]))
    extreme = groups[curve.means[name].abs().idxmax()]
    sizes = [size for size, values in groups.items() if not direction(extreme, values)]
    return str(sizes[0]) if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"


def _failing(models: Models) -> list[str]:
    return [
        row["model"]
        for _, row in models.changes.iterrows()
        if any(row[f"{name}_direction"] != sign for name, sign in CLAIMED_DIRECTIONS.items())
    ]


def _slower_than_linear(models: Models) -> list[str]:
    return list(models.changes.loc[models.changes["exponent_upper"] < _NEARLY_LINEAR, "model"])


def _fall(curve: StabilityCurve) -> float:
    variances = curve.means["summed_variance"]
    return float(1 - variances.iloc[-1] / variances.max())


def _fall_is_artefact(models: Models) -> bool:
    short, long = models.records
    ends = [poorest_and_richest(curve, "summed_variance")[1] for curve in models.records]
    return direction(*ends) > 0 and _fall(long) < _fall(short) / 2


def _unequal_is_slower(models: Models) -> bool:
    bands = models.by_survivors.dropna()
    rich = bands[bands["fewest"] > 4]
    return len(rich) > 0 and bool((rich["stability"] + 2 * rich["standard_error"] < rich["if_equal"]).all())
