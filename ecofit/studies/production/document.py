"""The study's report."""

from __future__ import annotations

import dataclasses
import re

import pandas as pd

from ecofit.core.text import counted, fixed, interval, listed, percent
from ecofit.fit.power_law.rivals import MODELS
from ecofit.fit.power_law.wording import MODEL_NAMES, p_cell
from ecofit.load.public.registry import get_dataset
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.views._power_law_sections import COMPARISON_METHOD, VEHTARI_2017, WARTON_2006
from ecofit.report.views.power_law_many import group_panels
from ecofit.studies.production import attenuation, figures, sets, slopes, verdicts
from ecofit.studies.production.analysis import FEWEST_YEARS, Analysis
from ecofit.studies.production.sets import FIELD, MODELLED, TOTALS
from ecofit.studies.wording import claims_table, estimate_cells, estimate_text

_PANELS_A_ROW = 4
_KINDS = {"field": [FIELD], "modelled": [MODELLED, TOTALS]}


def production_document(analysis: Analysis) -> Document:
    report = Document(
        "Production against biomass",
        "Does production grow more slowly than biomass in seven public data sets?",
    )
    report.finding(*verdicts.finding(analysis))
    report.caution(
        "The paper's own 39 regressions are not among these data, so this is an independent test and not a "
        "reproduction. To run the same test on its supplement, use ecofit fit power-law FILE --by COLUMN."
    )
    report.details(*verdicts.details(analysis))
    report.heading("The paper's claims", folded=True)
    claims = claims_table(map(dataclasses.asdict, verdicts.claims(analysis))).drop(columns="Source")
    report.table("claims", "The paper's claims and our figures.", claims)
    for name, kinds in _KINDS.items():
        _add_kind(report, analysis, name, kinds)
    _add_slopes(report, analysis)
    _add_pooling(report, analysis)
    _add_error(report, analysis)
    _add_models(report, analysis.by_group)
    _add_readings(report, analysis)
    _add_methods(report, analysis)
    report.lead_with("forest-field")
    return report


def _add_kind(report: Document, analysis: Analysis, name: str, kinds: list[str]) -> None:
    report.heading(sets.KIND_TITLES[kinds[0]], folded=True)
    chosen = [entry for entry in analysis.sets if entry.kind in kinds]
    groups = {f"{entry.title}\n{label}": rows for entry in chosen for label, rows in entry.groups().items()}
    report.figure(
        f"forest-{name}",
        "The exponent k and its 95% interval, with the number of points. A set's value, in bold, is the slope within "
        "its groups. The mean of the groups takes them as independent, so its interval is too narrow.",
        lambda ax: figures.draw_forest(ax, analysis, kinds),
        size=(8, 1.9 + 0.23 * (len(chosen) + len(groups))),
    )
    report.figure(
        f"sets-{name}",
        "Each set, with one slope and an intercept for each group.",
        lambda axes: figures.draw_sets(axes, chosen, analysis.by_set),
        grid=(2, 2),
        size=(9, 7.6),
    )
    _add_panels(report, f"groups-{name}", "Each natural group with its own line.", groups)
    report.bullets(f"{entry.title}. {get_dataset(entry.name).caveat}" for entry in chosen)


def _add_panels(report: Document, name: str, caption: str, groups: dict[str, pd.DataFrame]) -> None:
    columns = _PANELS_A_ROW if len(groups) % 3 else 3
    rows = -(-len(groups) // columns)
    report.figure(
        name,
        f"{caption} P is production and B is biomass.",
        lambda axes: figures.draw_groups(axes, groups),
        grid=(rows, columns),
        size=(9.6, 0.4 + 2.4 * rows),
    )


def _add_slopes(report: Document, analysis: Analysis) -> None:
    report.heading("The slopes", folded=True)
    table, groups = analysis.by_set, analysis.by_group
    shown = {
        "Set": table["title"],
        "Kind": table["kind"].map(sets.KIND_TITLES),
        "Points": table["n"],
        "Clusters": table["clusters"],
        "k within groups": estimate_cells(table, "exponent"),
        "Verdict": table["verdict"],
        "k of one line": estimate_cells(table, "one_line"),
    }
    caption = "Each set. One line through all points mixes the slope within groups with that between them."
    report.table("sets", caption, table, shown=pd.DataFrame(shown).reset_index(drop=True))
    shown = {
        "Set": groups["title"],
        "Group": groups["group"],
        "Points": groups["n"],
        "k": estimate_cells(groups, "exponent"),
        "Verdict": groups["verdict"],
        "k by standardised major axis": groups["sma"].map(fixed),
        "p against a straight line": groups["p_curvature"].map(p_cell),
    }
    caption = "Each natural group. A small p means that the points bend."
    report.table("groups", caption, groups, shown=pd.DataFrame(shown))


def _add_pooling(report: Document, analysis: Analysis) -> None:
    report.heading("The pooled exponent", folded=True)
    pooled, hierarchies = analysis.pooled, analysis.hierarchy_table()
    shown = {
        "Over": pooled.index,
        "Sets": pooled["sets"].to_numpy(),
        "Mean k": estimate_cells(pooled, "exponent"),
        "SD between sets": estimate_cells(pooled, "sd"),
        "p against one k": pooled["p_common"].map(p_cell).to_numpy(),
    }
    report.table("pooled", "Random-effects means of the sets' slopes.", pooled, shown=pd.DataFrame(shown))
    streams = hierarchies.loc[sets.HENGILL]
    report.paragraph(
        "The hierarchical Bayesian model pools natural groups instead. It takes groups of one set, and points of "
        "one site, as independent, so its intervals are narrower than the evidence allows; the finding rests on "
        "the table above. It also keeps the two kinds of slope apart. In the Hengill streams the slope within "
        f"streams is {estimate_text(streams, 'exponent')}, and that between them "
        f"{estimate_text(streams, 'exponent_between')}."
    )
    shown = {
        "Groups of": [sets.KIND_TITLES.get(name, "Hengill streams") for name in hierarchies.index],
        "Groups": hierarchies["groups"].to_numpy(),
        "Mean k": estimate_cells(hierarchies, "exponent"),
        "SD between groups": estimate_cells(hierarchies, "exponent_sd"),
        "k of a further group": estimate_cells(hierarchies, "exponent_new_group"),
        "Divergences": hierarchies["divergences"].to_numpy(),
        "Largest R-hat": [fixed(value, 3) for value in hierarchies["r_hat"]],
    }
    report.table(
        "hierarchies", "Posterior medians and 95% intervals.", hierarchies, shown=pd.DataFrame(shown)
    )
    report.flags(
        {str(f): f for fit in analysis.hierarchies.values() for f in fit.diagnostics._flags()}.values()
    )


def _add_error(report: Document, analysis: Analysis) -> None:
    report.heading("Error in biomass", folded=True)
    errors, simulated, example = analysis.errors, analysis.simulated, analysis.corrected_example
    report.paragraph(
        "Independent error of SD s in log10 biomass multiplies a least-squares slope by 1 − s²/V, where V is the "
        "variance of measured log10 biomass within groups. No set reports its error, so this shows what would be "
        f"needed, not what happened. An SD of {attenuation.MODERATE_ERROR:g} is "
        f"{verdicts.as_factor(attenuation.MODERATE_ERROR)}. Where production is calculated from the same samples "
        "as biomass, the two share their error, and that pulls the slope towards 1 instead."
    )
    report.figure(
        "attenuation",
        "What error does to a true slope of 1 in each field set. Markers are at the slopes observed.",
        lambda ax: figures.draw_attenuation(ax, errors),
        size=(8, 4),
    )
    shown = {
        "Set": errors["title"],
        "SD of log10 B": errors["biomass_sd"].map(fixed),
        "k observed": errors["exponent"].map(fixed),
        **{
            f"k at an error SD of {s:g}": errors[f"slope_at_error_{s:g}"].map(fixed)
            for s in attenuation.ERRORS[1::2]
        },
        "Error SD needed": errors["error_needed"].map(fixed),
        "Steepest true k": estimate_cells(errors, "steepest"),
    }
    caption = "The slope that a true k of 1 would show. The steepest k is that if all scatter were error in biomass."
    report.table("error-in-biomass", caption, errors, shown=pd.DataFrame(shown).reset_index(drop=True))
    shown = {
        "Error SD": simulated["error"].map(fixed),
        "Expected slope": simulated["expected_slope"],
        "Mean slope": simulated["mean_slope"],
        "Interval wholly below 1": simulated["called_sublinear"].map(percent),
    }
    caption = (
        "Simulated studies of 50 points with a true k of 1, and the field sets' median SD of log10 biomass "
        f"({fixed(analysis.simulated_spread)})."
    )
    report.table("simulated-error", caption, simulated, shown=pd.DataFrame(shown))
    plain, corrected = (interval(*row[:3], decimals=2) for row in example.to_numpy())  # type: ignore[misc]
    report.paragraph(
        f"A known error can be undone. On {example['n'].iloc[0]:,} such points with s = {attenuation.ERRORS[-1]:g}, "
        f"least squares gives {plain}, and the Bayesian fit that is told the error (--x-error) gives {corrected}."
    )


def _add_models(report: Document, groups: pd.DataFrame) -> None:
    report.heading("Power law, proportional or logistic", folded=True)
    counts = {
        (sets.KIND_TITLES[kind], MODEL_NAMES[model]): {
            "Lowest AICc": int((own["best_by_aicc"] == model).sum()),
            "Best left-out accuracy": int((own["best_by_loo"] == model).sum()),
            "Clearly best": int(((own["best_by_loo"] == model) & own["clear"]).sum()),
        }
        for kind, own in ((kind, groups[groups["kind"] == kind]) for kind in (FIELD, MODELLED))
        for model in MODELS
    }
    report.paragraph(
        f"In {(~groups['clear']).sum()} of the {len(groups)} groups no model leads both others by two standard "
        f"errors of leave-one-out accuracy. {COMPARISON_METHOD}"
    )
    table = pd.DataFrame.from_dict(counts, orient="index").rename_axis(["Kind", "Model"])
    report.table("models", "The number of groups in which each model comes first.", table)


def _add_readings(report: Document, analysis: Analysis) -> None:
    report.heading("Other readings of the same data", folded=True)
    table, within = analysis.readings, analysis.stock_slopes
    shown = (
        table[["n"]]
        .rename(columns={"n": "Points"})
        .assign(k=estimate_cells(table, "exponent"), Verdict=table["verdict"])
        .rename(index=lambda name: re.sub(r"guild (\w+)", lambda code: sets.DIETS[code[1]], name))
        .rename_axis("Reading")
    )
    report.table(
        "readings", "These reuse rows from above, so none enters a count or a mean.", table, shown=shown
    )
    guilds = sets.natural_groups(analysis.tables[sets.GUILDS])
    _add_panels(
        report,
        "guilds",
        "The reef fish by feeding guild.",
        {sets.DIETS[code].capitalize(): rows for code, rows in guilds.items()},
    )
    report.paragraph(
        f"Within the {len(within)} fished stocks that have at least {FEWEST_YEARS} years of positive surplus, the "
        f"median slope is {fixed(within.median())}, with quartiles {fixed(within.quantile(0.25))} and "
        f"{fixed(within.quantile(0.75))}. That leaves out {analysis.stocks.table['n_non_positive'].sum():,} years "
        "with no surplus, which biases the slopes. Surplus is also net of deaths, so it is no test of the claim."
    )
    report.panels("Each stock's surplus (t/yr) against its biomass (t).", group_panels(analysis.stocks))


def _add_methods(report: Document, analysis: Analysis) -> None:
    report.heading("Methods")
    repeats = listed(f"{entry.repeats} in {entry.title}" for entry in analysis.sets if entry.repeats)
    negative = sum(entry.non_positive for entry in analysis.sets)
    report.bullets(
        [
            "Slopes are least squares of log10 production on log10 biomass. Each 95% interval is the wider of the "
            f"HC3 and the cluster-robust one, where there are at least {slopes.FEWEST_CLUSTERS} clusters. They are "
            "often much wider than plain intervals, which take every row as independent.",
            "The claim fits where the interval lies below 1 and reaches into the range from 2/3 to 3/4.",
            "Natural groups are: "
            + "; ".join(f"{entry.grouping} in {entry.title}" for entry in analysis.sets if entry.grouping)
            + f". Those with no name or fewer than {sets.FEWEST_IN_GROUP} points count in their set's slope only.",
            "Each measurement enters one point. Ecopath groups are summed by kind within a model, and each fished "
            f"stock is the mean of its years. Exact repeats were left out ({repeats or 'there were none'}), as were "
            f"{counted(negative, 'row')} with no positive production.",
            "The two forest compilations draw on the same literature, and one names no sites, so a few stands may "
            "be in both. The stream communities include an earlier survey of the Hengill valley. The pooled table "
            "leaves out each set in turn.",
            "The Hengill slopes compare seasons within a stream, whereas the paper compares ecosystems.",
            "Sets are pooled with Paule and Mandel's SD between sets, its Q-profile limits, and a t interval for the "
            "mean. They are the sets that are public, and no random sample of ecosystems.",
        ]
    )
    report.references([HATTON_2024, VEHTARI_2017, WARTON_2006])
