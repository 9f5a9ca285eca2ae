"""Fitting abundance distributions: one, several to one community, or one to many communities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, check_count, check_level, check_number, resolve_seed
from ecofit.core.columns import Columns
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag, join_flags
from ecofit.core.parallel import Workers, map_chunks
from ecofit.errors import InputError
from ecofit.fit.batch_flags import flags_of_batch
from ecofit.fit.sad.communities import Communities, many_communities, one_community
from ecofit.fit.sad.estimate import MESSAGES, Estimate, estimate
from ecofit.fit.sad.goodness import bootstrap_p_value, bootstrap_tasks, simulated_distances
from ecofit.fit.sad.models import CONTINUOUS, COUNTS, MODELS, Floats, Sample
from ecofit.fit.sad.results import SadComparison, SadFit, SadFits
from ecofit.fit.sad.tables import octave_table, rank_table
from ecofit.load.arguments import takes_table
from ecofit.results import flat_parameters, parameter_table

_COMMUNITIES_A_TASK = 10
_STATISTICS = ("loglik", "aicc", "total", "distance", "p_value", "n_zero", "n_missing")


class _Options(NamedTuple):
    truncation: float | None
    bootstrap: int
    seed: int | None
    level: float


@takes_table
def fit_sad(
    abundance: Any,
    *,
    model: str = "poisson-lognormal",
    truncation: float | None = None,
    column: str | None = None,
    species: Columns | None = None,
    exclude: Columns | None = None,
    blanks: str = "error",
    bootstrap: int = 0,
    seed: int | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    layout: str | None = None,
) -> SadFit:
    """Fit a species abundance distribution by maximum likelihood, with profile intervals.

    Every model describes the species that were found, so zeros are left out, counted and flagged.

    Parameters
    ----------
    abundance
        One abundance a species; or a table in any ``layout``, whose samples are pooled.
        After a table, ``abundance=`` names its column, as ``column`` does.
    model
        For counts: ``"poisson-lognormal"`` and ``"poisson-shifted-lognormal"`` (``mu``, ``sigma``),
        ``"log-series"`` (``alpha``), ``"negative-binomial"`` (``mean``, ``size``) or ``"broken-stick"``.
        For any positive numbers: ``"lognormal"``, ``"truncated-lognormal"`` and ``"shifted-lognormal"``
        (``mu``, ``sigma``) or ``"continuous-broken-stick"``. The shifted models are the logistic
        community's: abundance is K − m where that is positive, ln K is normal, and m is the mean abundance.
    truncation
        For the truncated lognormal, the abundance below which a species is missed. The default is 0.5
        for counts, and otherwise the smallest abundance, which then counts as a parameter.
    column, species
        A table's columns of abundances and of names, if they are not found. Several columns of text,
        such as genus and epithet, name a species together.
    layout
        ``"long"``, ``"individuals"`` (a row each), ``"species-in-rows"``, ``"species-in-columns"`` or
        ``"times-in-columns"``. By default it is found from names and contents, and a doubt is an error.
    exclude, blanks
        Species to leave out, and what a blank cell means: ``"error"``, ``"zero"`` or ``"missing"``.
    bootstrap, seed
        The number of simulated samples that test the goodness of fit, and their seed.
    workers, checkpoint, progress
        For the bootstrap, as in ``fit_growth_many``.

    Examples
    --------
    >>> fit = fit_sad([1, 1, 1, 1, 1, 1, 1, 1, 1, 2], model="log-series")
    >>> round(float(fit.params.loc["alpha", "estimate"]), 2)
    53.28
    """
    options = _options([model], truncation, bootstrap, seed, level, checkpoint)
    community = one_community(
        abundance, column=column, species=species, layout=layout, exclude=exclude, blanks=blanks
    )
    batch = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    try:
        return _fit(community, model, options, batch)
    except InputError as error:
        # The wrong column is the likeliest cause.
        raise InputError(" ".join([str(error), *community.notes[:1]])) from None


@takes_table
def compare_sad(
    abundance: Any,
    *,
    models: Sequence[str] | None = None,
    truncation: float | None = None,
    column: str | None = None,
    species: Columns | None = None,
    exclude: Columns | None = None,
    blanks: str = "error",
    bootstrap: int = 0,
    seed: int | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    layout: str | None = None,
) -> SadComparison:
    """Fit several distributions to one community, and rank them by AICc.

    Models of counts are ranked apart from continuous ones. The other options are those of ``fit_sad``.

    Parameters
    ----------
    models
        The default is every model of counts if the abundances are whole numbers. Otherwise it is every
        continuous model, the truncated lognormal only if ``truncation`` is given.
    """
    community = one_community(
        abundance, column=column, species=species, layout=layout, exclude=exclude, blanks=blanks
    )
    names = _default_models(community.abundances[0], truncation) if models is None else models
    names = list(dict.fromkeys([names] if isinstance(names, str) else names))
    options = _options(names, truncation, bootstrap, seed, level, checkpoint)
    batch = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    fits, reasons = {}, {}
    for name in names:
        try:
            fits[name] = _fit(community, name, options, batch)
        except InputError as error:
            reasons[name] = str(error)
    if not fits:
        raise InputError(next(iter(reasons.values()), "models is empty. Name at least one."))
    table = _ranked(fits, reasons)
    shared = [flag for flag in next(iter(fits.values())).flags if flag.endswith(("_left_out", "few_species"))]
    if len({fit.kind for fit in fits.values()}) > 1:
        message = (
            "Models of counts and continuous models are ranked apart: their likelihoods cannot be compared."
        )
        shared.append(Flag("mixed_kinds", message))
    return SadComparison(
        table=table,
        fits={name: fits[name] for name in table["model"] if name in fits},
        level=options.level,
        flags=(*community.flags, *shared),
    )


def fit_sad_many(
    data: Any,
    *,
    by: Columns | None = None,
    model: str = "poisson-lognormal",
    truncation: float | None = None,
    abundance: str | None = None,
    species: Columns | None = None,
    exclude: Columns | None = None,
    blanks: str = "error",
    bootstrap: int = 0,
    seed: int | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    layout: str | None = None,
) -> SadFits:
    """Fit one distribution to each community of a long table or a site-by-species matrix.

    A community that cannot be fitted is a row with status ``"failed"`` and its ``reason``. The other
    options are those of ``fit_sad``.

    Parameters
    ----------
    by
        The column, or columns, that tell communities apart. The default is a column named like a site,
        or else each row of a matrix.
    abundance
        The column of abundances in a long table.
    """
    options = _options([model], truncation, bootstrap, seed, level, checkpoint)
    found = many_communities(
        data, by=by, abundance=abundance, species=species, layout=layout, exclude=exclude, blanks=blanks
    )
    firsts = range(0, len(found.abundances), _COMMUNITIES_A_TASK)
    tasks = [
        (found.abundances[first : first + _COMMUNITIES_A_TASK], first, model, options) for first in firsts
    ]
    chunks = map_chunks(
        _fit_rows,
        tasks,
        label="Fitting communities",
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )
    parameters = tuple(axis.name for axis in MODELS[model].axes(Sample.of(np.array([1.0, 2.0])))) or ("mean",)
    estimates = [name + end for name in parameters for end in ("", "_lower", "_upper")]
    columns = ["n", "status", *estimates, *_STATISTICS, "flags", "reason"]
    rows = pd.DataFrame([row for chunk in chunks for row in chunk], columns=columns)
    keys = found.keys.rename(columns=lambda name: f"by_{name}" if name in columns else name)
    return SadFits(
        table=pd.concat([keys, rows], axis=1),
        level=options.level,
        model=model,
        parameters=parameters,
        bootstrap=options.bootstrap,
        seed=options.seed,
        notes=found.notes,
        flags=(
            *found.flags,
            *flags_of_batch(rows, MESSAGES, "failed_communities", "community", "communities"),
        ),
    )


def _options(
    models: list[str],
    truncation: float | None,
    bootstrap: int,
    seed: int | None,
    level: float,
    checkpoint: object,
) -> _Options:
    for name in models:
        check_choice("model", name, MODELS)
    if truncation is not None and "truncated-lognormal" not in models:
        raise InputError(
            "truncation applies only to the model 'truncated-lognormal'. Choose it, or leave that out."
        )
    level, bootstrap = check_level(level), check_count("bootstrap", bootstrap, at_least=0, at_most=1_000_000)
    if 0 < bootstrap < (fewest := int(1 / (1 - level) + 1e-6)):
        raise InputError(f"A bootstrap of {bootstrap} could never reject a model. Give at least {fewest:,}.")
    truncation = None if truncation is None else check_number("truncation", truncation, above=0)
    return _Options(truncation, bootstrap, resolve_seed(seed, checkpoint) if bootstrap else None, level)


def _default_models(abundance: Floats, truncation: float | None) -> list[str]:
    kind = COUNTS if Sample.of(abundance[abundance > 0]).whole else CONTINUOUS
    names = [name for name, model in MODELS.items() if model.kind == kind and name != "truncated-lognormal"]
    return names + ["truncated-lognormal"] * (truncation is not None)


def _fit(community: Communities, name: str, options: _Options, batch: dict[str, Any]) -> SadFit:
    fit = estimate(community.abundances[0], name, options.truncation, options.level)
    tasks = bootstrap_tasks(name, fit, options.bootstrap, [options.seed or 0, 0])
    simulated = map_chunks(simulated_distances, tasks, label=f"Testing the {fit.model.title}", **batch)
    p_value = bootstrap_p_value(fit.distance, simulated)
    return SadFit(
        params=parameter_table(fit.parameters),
        n=fit.sample.richness,
        level=options.level,
        model=name,
        kind=fit.model.kind,
        aic=2 * fit.fitted - 2 * fit.maximum.loglik,
        truncation=fit.sample.truncation or None,
        bootstrap=options.bootstrap,
        seed=options.seed,
        octaves=octave_table(fit.sample, fit.curve),
        ranks=rank_table(fit.sample, fit.curve, options.level),
        notes=community.notes,
        flags=(*community.flags, *fit.flags(p_value, options.level)),
        **_statistics(fit, p_value),
    )


def _fit_rows(abundances: list[Floats], first: int, name: str, options: _Options) -> list[dict[str, Any]]:
    rows = []
    for position, abundance in enumerate(abundances, first):
        row: dict[str, Any] = {"n": int((abundance > 0).sum()), "flags": "", "reason": ""}
        try:
            fit = estimate(abundance, name, options.truncation, options.level)
        except InputError as error:
            rows.append(row | {"status": "failed", "reason": str(error)})
            continue
        tasks = bootstrap_tasks(name, fit, options.bootstrap, [options.seed or 0, position])
        p_value = bootstrap_p_value(fit.distance, [simulated_distances(*task) for task in tasks])
        row |= flat_parameters(parameter_table(fit.parameters)) | _statistics(fit, p_value)
        rows.append(row | {"status": "ok", "flags": join_flags(fit.flags(p_value, options.level))})
    return rows


def _statistics(fit: Estimate, p_value: float) -> dict[str, Any]:
    values = fit.maximum.loglik, fit.aicc, fit.sample.total, fit.distance, p_value, fit.n_zero, fit.n_missing
    return dict(zip(_STATISTICS, values, strict=True))


def _ranked(fits: dict[str, SadFit], reasons: dict[str, str]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = [
        {"model": name, "kind": fit.kind, "status": "ok", "fitted": round(fit.aic / 2 + fit.loglik)}
        | {column: getattr(fit, column) for column in ("loglik", "aicc", "distance", "p_value")}
        | {"flags": join_flags(fit.flags), "reason": ""}
        for name, fit in fits.items()
    ]
    rows += [
        {"model": name, "kind": MODELS[name].kind, "status": "failed", "flags": "", "reason": reason}
        for name, reason in reasons.items()
    ]
    table = pd.DataFrame(rows)
    excess = table["aicc"] - table.groupby("kind")["aicc"].transform("min")
    support = np.exp(-excess / 2)
    table.insert(6, "delta_aicc", excess)
    table.insert(7, "weight", support / support.groupby(table["kind"]).transform("sum"))
    return table.sort_values(["kind", "aicc"], ascending=[False, True], ignore_index=True)
