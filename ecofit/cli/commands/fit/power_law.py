from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli.census_options import Bayes
from ecofit.cli.file_command import file_command
from ecofit.cli.named_values import named_values
from ecofit.cli.options import By, Checkpoint, Level, Seed, Workers
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

# Each option's quantity, and the shorthand for it that only this command takes.
_QUANTITIES = {"--x": ("biomass", "B", "x"), "--y": ("production", "P", "ANPP", "y")}

USUAL = "x y by compare report"
EXAMPLES = (
    "data/simulated_production.csv --x biomass --y production --by community --clusters site",
    "data/simulated_production.csv --by community --compare --report fits.html",
)


def _column(help_text: str) -> Any:
    return typer.Option(metavar="COLUMN", help=help_text)


def _error(of: str) -> Any:
    return typer.Option(metavar="SD|COLUMN", help=f"With --bayes: the SD of the error in log10 {of}.")


@file_command
def command(
    table: "pd.DataFrame",
    x: Annotated[str | None, _column("Column of biomass, or any other x. Default: found by name.")] = None,
    y: Annotated[str | None, _column("Column of production, or any other y. Default: found by name.")] = None,
    by: By = None,
    method: Annotated[
        str, typer.Option(metavar="ols|sma|ma", help="Least squares, standardised major axis or major axis.")
    ] = "ols",
    covariate: Annotated[
        list[str] | None,
        _column("A covariate that enters as it is, such as temperature. Repeat for several."),
    ] = None,
    log_covariate: Annotated[
        list[str] | None, _column("A covariate that enters as a power, such as age. Repeat for several.")
    ] = None,
    robust: Annotated[bool, typer.Option("--robust", help="Allow for unequal scatter (HC3).")] = False,
    clusters: Annotated[str | None, _column("Rows that share this label are not independent.")] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="K", help="An exponent to test, such as 2/3. Default: 3/4 and 1."),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Score against proportionality and the logistic parabola.")
    ] = False,
    predict: Annotated[
        list[float] | None,
        typer.Option(metavar="X", help="Predict y at this x, not logged. Repeat for several."),
    ] = None,
    bayes: Bayes = False,
    scatter: Annotated[
        str | None,
        typer.Option(metavar="normal|student-t", help="With --bayes: student-t allows for outliers."),
    ] = None,
    x_error: Annotated[str | None, _error("x")] = None,
    y_error: Annotated[str | None, _error("y")] = None,
    prior: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="With --bayes: exponent=MEAN,SD, exponent_sd=SCALE or sigma=SCALE."
        ),
    ] = None,
    draws: Annotated[
        int | None, typer.Option(help="With --bayes: draws a chain, and as many to tune.")
    ] = None,
    target_accept: Annotated[
        float | None, typer.Option(help="With --bayes: raise it if draws diverge.")
    ] = None,
    logged: Annotated[
        str | None, typer.Option(metavar="ln|log10|log2", help="Both x and y are logarithms already.")
    ] = None,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit y = c·x^k, such as production against biomass.

    With --by and --bayes, pool k over the groups.
    """
    import dataclasses

    import ecofit
    from ecofit.core.columns import check_table, get_column
    from ecofit.fit.power_law.api import columns_by_name

    of_sampling: dict[str, Any] = {"scatter": scatter, "x_error": x_error, "y_error": y_error, "draws": draws}
    of_sampling |= {"target_accept": target_accept, "prior": prior or None}
    sampling: dict[str, Any] = {name: value for name, value in of_sampling.items() if value is not None}
    if bayes:
        _refuse("does not go with --bayes. Leave one out.", method=method != "ols", robust=robust)
        _refuse("does not go with --bayes, where --by gives each site its own line.", clusters=bool(clusters))
        _refuse("needs no --bayes: its leave-one-out scores are Bayesian and exact.", compare=compare)
    else:
        _refuse("belongs to the Bayesian model. Add --bayes.", **dict.fromkeys(sampling, True))
    if compare:
        _refuse("does not go with --compare. Leave one out.", method=method != "ols", predict=bool(predict))

    check_table(table)
    x, y = x or _usual_column(table, "--x"), y or _usual_column(table, "--y")
    options: dict[str, Any] = {"logged": logged, "level": level}
    options |= {"against": [_exponent(text) for text in against]} if against else {}
    fit: Any
    if by and not bayes:
        options |= {"covariates": covariate, "log_covariates": log_covariate, "clusters": clusters}
        options |= {"method": method, "robust": robust, "workers": workers, "checkpoint": checkpoint}
        fit = ecofit.fit_power_law_many(table, x=x, y=y, by=by, compare=compare, **options)
    else:
        pair = get_column(table, x), get_column(table, y)
        options["covariates"] = columns_by_name(table, covariate)
        options["log_covariates"] = columns_by_name(table, log_covariate)
        if bayes:
            sampling |= {
                name: _sds(table, sampling[name]) for name in sampling.keys() & {"x_error", "y_error"}
            }
            sampling |= {} if draws is None else {"tune": draws}
            sampling["priors"] = named_values("--prior", sampling.pop("prior", None), "exponent=1,0.5")
            fit = ecofit.sample_power_law(
                pair[0], pair[1], _labels(table, by), seed=seed, **sampling, **options
            )
        else:
            options |= {"robust": robust, "clusters": get_column(table, clusters) if clusters else None}
            if compare:
                return ecofit.compare_power_law(*pair, **options)
            fit = ecofit.fit_power_law(*pair, method=method, **options)
    return dataclasses.replace(fit, predictions=fit.predict(predict)) if predict else fit


def _refuse(why: str, **given: bool) -> None:
    for name, is_given in given.items():
        if is_given:
            raise InputError(f"--{name.replace('_', '-')} {why}")


def _usual_column(table: "pd.DataFrame", option: str) -> Any:
    from ecofit.core.columns import column_list, columns_named
    from ecofit.load.columns.names import QUANTITY_NAMES

    quantity, *shorthand = _QUANTITIES[option]
    found = columns_named(table, [*QUANTITY_NAMES[quantity], *shorthand])
    if len(found) != 1:
        raise InputError(
            f"Say which column is {quantity}, with {option} COLUMN. "
            f"The columns are {column_list(table.columns)}."
        )
    return found[0]


def _exponent(text: str) -> float:
    from fractions import Fraction

    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"--against takes a number or a fraction, such as 0.75 or 2/3, not {text!r}."
        ) from None


def _sds(table: "pd.DataFrame", text: str) -> Any:
    from ecofit.core.columns import get_column

    try:
        return float(text)
    except ValueError:
        return get_column(table, text)


def _labels(table: "pd.DataFrame", by: list[str] | None) -> Any:
    from ecofit.core.columns import group_rows

    if not by:
        return None
    codes, keys = group_rows(table, by)
    return keys["series"].iloc[codes].set_axis(table.index).rename(" / ".join(by))
