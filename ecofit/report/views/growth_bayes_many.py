"""Many series' posteriors."""

from __future__ import annotations

import pandas as pd

from ecofit.core.text import fixed, level_text, printable
from ecofit.fit.growth.engines.posterior.many import BayesianGrowthFits
from ecofit.fit.growth.engines.posterior.specification import Choice, has_free_theta
from ecofit.fit.growth.engines.posterior.wording import RANGES, describe_counts
from ecofit.report.document import Document
from ecofit.report.growth_figures import SYMBOLS, model_label
from ecofit.report.growth_sections import references_for
from ecofit.report.views import growth_fits
from ecofit.report.views._growth_bayes import methods_paragraph
from ecofit.report.words import remarks

plot = growth_fits.plot


def document(fits: BayesianGrowthFits) -> Document:
    table, level = fits.table, level_text(fits.level)
    fitted = table.query("status == 'ok'")
    report = growth_fits.batch_report(table)
    counts = describe_counts(Choice.of(fits).counting, has_errors=fits._has_errors)
    report.finding(growth_fits.spread_in_words(fits, fitted), *_findings(fits, fitted), counts)
    growth_fits.add_overview(report, fits, "posterior median")
    report.flags(fits.flags)
    report.heading("Estimates")
    report.paragraph(
        " ".join(
            [f"Each series has its own posterior under the {model_label(fits.model)} model.", *fits.notes]
        )
    )
    shown = pd.DataFrame({"Series": table["series"].map(printable), "Points": table["n"]})
    shown = shown.join(fits._intervals().rename(columns=SYMBOLS))
    if has_free_theta(fits._model):
        for place, (name, words) in enumerate(RANGES.items(), start=3):
            shown.insert(place, f"P({words.replace(' ', '')})", table[f"p_{name}"].map(fixed))
    shown["Notes"] = remarks(table)
    report.table("fits", f"Medians with {level} intervals.", table, shown=shown)
    report.paragraph("For one series' curve and checks, report it alone: --series LABEL, or fits[label].")

    weights = fitted.filter(like="weight_").rename(columns=lambda name: name.removeprefix("weight_"))
    if weights.size:
        report.heading("Model comparison")
        wins = weights.idxmax(axis=1).value_counts().reindex(weights.columns, fill_value=0)
        models = pd.DataFrame({"Most probable in": wins, "Mean probability": weights.mean()})
        caption = "The nested models across the series, if all were equally probable beforehand."
        report.table("models", caption, models.rename(index=model_label).rename_axis("Model"), digits=2)
    report.heading("Methods")
    report.paragraph(methods_paragraph(fits, has_errors=fits._has_errors))
    report.references(references_for(fits._model, counting_error=fits.observation_error))
    return report


def _findings(fits: BayesianGrowthFits, fitted: pd.DataFrame) -> list[str]:
    if fitted.empty or not has_free_theta(fits._model):
        return []
    below, above = ((fitted[f"p_theta_{side}"] >= fits.level).sum() for side in ("below_0", "at_least_1"))
    return [
        f"With a probability of at least {level_text(fits.level)}, θ is negative in {below:,} of the "
        f"series, and at least 1 in {above:,}.",
        "Each estimate leans towards the prior, so their median is no estimate of a shared θ: "
        "the command ecofit pool (pool_growth in Python) gives one.",
    ]
