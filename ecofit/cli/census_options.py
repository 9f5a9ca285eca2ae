"""Options that say how a table holds counts over time."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit import GrowthModel

Time = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN", help="Column of years, dates or seasons. Repeat it for year, month and day."
    ),
]
Abundance = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN",
        help="Column of counts. For one column a species, repeat it, or give '*' for every column of numbers.",
    ),
]
Series = Annotated[str | None, typer.Option(metavar="LABEL", help="Use only the series with this label.")]
Step = Annotated[
    str | None,
    typer.Option(
        "--step",
        "--season",
        help="The time step, such as 2 or '3 months'; or the months of a yearly census, such as Nov-Feb. "
        "Default: the commonest interval.",
    ),
]
Repeats = Annotated[
    str,
    typer.Option(
        metavar="error|sum|mean", help="What to do with several counts at one time, or in one step."
    ),
]
Logged = Annotated[str | None, typer.Option(metavar="ln|log10|log2", help="The values are logarithms.")]
LAWS = (
    "theta-logistic (the default), logistic (or ricker), gompertz, sublinear, immigration, exponential, beverton-holt, "
    "hassell, allee or delayed-theta-logistic; or a formula for per-capita growth, such as 'r - log(1 + b*N)'."
)
Model = Annotated[str, typer.Option(metavar="LAW", help=LAWS)]
Dynamics = Annotated[
    str,
    typer.Option(
        help="discrete, for a map from one census to the next; or continuous, for a flow seen at any times."
    ),
]
Covariate = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="Column that adds to growth, or time for a trend. Repeatable."),
]
Removals = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="Column of what was taken between each census and the next."),
]
Parameter = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SETTING",
        help="Fix a parameter (K=500), start it (K~500) or bound it (K=100:900). Repeatable.",
    ),
]
K = Annotated[float | None, typer.Option("--k", help="The sublinear model's exponent. Default: 0.75.")]
ObservationError = Annotated[
    bool, typer.Option("--observation-error", help="Allow for counting error, with a state-space model.")
]
Observation = Annotated[
    str, typer.Option(help="Kind of counting error: lognormal, poisson or negative-binomial.")
]
Start = Annotated[
    str,
    typer.Option(
        help="The first true abundance: stationary, diffuse if it is far from K, or auto to let the counts say."
    ),
]
Bayes = Annotated[bool, typer.Option("--bayes", help="Sample the posterior, in place of maximum likelihood.")]


def chosen_model(
    model: str, dynamics: str, covariate: list[str] | None, removals: str | None, parameter: list[str] | None
) -> "GrowthModel":
    from ecofit import GrowthModel

    settings: dict[str, dict[str, float]] = {}
    for text in parameter or ():
        name, sign, values = [*re.split("([=~])", text, maxsplit=1), "", ""][:3]
        keys = ["start"] if sign == "~" else ["lower", "upper"] if ":" in values else ["fixed"]
        try:
            given = zip(keys, values.split(":"), strict=True)
            found = {key: float(value) for key, value in given if value.strip() or len(keys) == 1}
        except ValueError:
            raise InputError(
                f"Cannot read --parameter {text!r}. Write K=500 to fix it, K~500 to start there, or K=100:900 or K=0: "
                "to bound it."
            ) from None
        settings.setdefault(name.strip(), {}).update(found)
    return GrowthModel(
        model, dynamics=dynamics, covariates=covariate or (), removals=removals, parameters=settings
    )


def chosen_counts(
    table: "pd.DataFrame", models: "list[GrowthModel]", label: str | None, **reading: Any
) -> Any:
    """The ``Census`` asked for, or the only one; or else all the ``Censuses``. Either holds the models' columns."""
    from ecofit.core.checks import find_label
    from ecofit.fit.growth.model.inputs import read_for
    from ecofit.load.census.reading import usable_census

    reading |= {name: reading[name] or None for name in ("series", "time", "abundance")}
    censuses = read_for(models, table, many=True, **reading)[1]
    if label is None:
        return usable_census(censuses, 0) if len(censuses) == 1 else censuses
    labels = [str(known) for known in censuses.labels["series"]]
    return usable_census(censuses, find_label(label, labels))
