"""Options that say how a table holds counts over time."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.load.census.records import Censuses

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
    typer.Option(help="The time step, such as 2, or '3 months' for dates. Default: the commonest interval."),
]
Repeats = Annotated[
    str, typer.Option(metavar="error|sum|mean", help="What to do with two counts at one time.")
]
Logged = Annotated[str | None, typer.Option(metavar="ln|log10|log2", help="The values are logarithms.")]
Model = Annotated[
    str,
    typer.Option(
        help="theta-logistic, logistic (or ricker), gompertz, sublinear, immigration or exponential."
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
    str, typer.Option(help="The first true abundance: stationary, or diffuse if it is far from K.")
]
Bayes = Annotated[bool, typer.Option("--bayes", help="Sample the posterior, in place of maximum likelihood.")]


def choose_series(censuses: "Censuses", label: str | None) -> int | None:
    """The position of the series asked for, or of the only one; None if there are several."""
    from ecofit.core.checks import did_you_mean

    if label is None:
        return 0 if len(censuses) == 1 else None
    labels = [str(known) for known in censuses.labels["series"]]
    if label not in labels:
        hint = did_you_mean(label, labels[:5000]) or f" The first is {labels[0]!r}."
        raise InputError(f"There is no series {label!r}.{hint}")
    return labels.index(label)


def one_census(table: "pd.DataFrame", label: str | None, **reading: Any) -> Any:
    from ecofit.load.census.reading import read_censuses, usable_census

    censuses = read_censuses(table, **reading)
    position = choose_series(censuses, label)
    if position is None:
        first = str(censuses.labels["series"].iloc[0])
        raise InputError(f"The file holds {len(censuses):,} series. Choose one, as in --series {first!r}.")
    return usable_census(censuses, position)
