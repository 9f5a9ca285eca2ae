"""What the commands for curves, density responses and stocks share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from ecofit.cli.census_options import chosen_model
from ecofit.cli.named_values import named_values
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

Models = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LAW",
        help="theta-logistic (the default), logistic, gompertz, sublinear, another law or a formula. Repeat it with "
        "--compare.",
    ),
]
Compare = Annotated[
    bool, typer.Option("--compare", help="Rank the models given, or one against θ free, 1, 0 and −1/4.")
]
Prior = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="With --bayes: change a prior, as in theta_sd=1. Repeatable."),
]
Independent = Annotated[
    bool, typer.Option("--independent", help="Take errors as independent, which gives narrower intervals.")
]


def chosen_models(
    laws: list[str] | None, dynamics: str, parameter: list[str] | None, covariate: list[str] | None = None
) -> list[Any]:
    """Settings of parameters belong to the first."""
    return [
        chosen_model(law, dynamics, covariate, None, None if place else parameter)
        for place, law in enumerate(laws or ["theta-logistic"])
    ]


def outcome(
    fit: Callable[[bool], Any],
    models: list[Any],
    compare: bool,
    bayes: bool,
    prior: list[str] | None,
    seed: int | None,
) -> "Result":
    """The ``fit``, its comparison or its posterior. ``fit`` is told whether it must be of one series alone."""
    from ecofit.core.checks import resolve_seed

    if bayes and compare:
        raise InputError("--bayes and --compare do not go together. Choose one.")
    if (prior and not bayes) or (len(models) > 1 and not compare):
        raise InputError("--prior needs --bayes, and a second --model needs --compare.")
    priors, found = named_values("--prior", prior, "theta_sd=1"), fit(bayes or compare)
    if bayes:
        from ecofit.fit.growth.designs.posterior import posterior_of

        return posterior_of(found, priors, resolve_seed(seed))
    return found.compare(models if len(models) > 1 else None) if compare else found  # type: ignore[no-any-return]


def refuse_several() -> NoReturn:
    raise InputError(
        "--bayes and --compare are for one series, and the file holds several. Add --series LABEL."
    )


def one_or_many(
    one: Callable[..., Any],
    many: Callable[..., Any],
    table: "pd.DataFrame",
    by: list[str] | None,
    label: str | None,
    batch: dict[str, Any],
    alone: bool,
    **options: Any,
) -> Any:
    """A column called series tells series apart unless ``by`` names others."""
    from ecofit.core.checks import find_label
    from ecofit.core.columns import columns_named, group_rows

    columns: Any = by or columns_named(table, ["series"])
    codes, labels = group_rows(table, columns)
    known = [str(name) for name in labels["series"]]
    if label is None and len(known) > 1:
        if alone:
            refuse_several()
        return many(table, series=columns, **batch, **options)
    return one(table[codes == (0 if label is None else find_label(label, known))], **options)
