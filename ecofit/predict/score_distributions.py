"""Scoring the shape and the width of abundance distributions, in one community or many."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtri

from ecofit.core.flags import Flag
from ecofit.core.parallel import map_chunks
from ecofit.core.text import counted, number
from ecofit.errors import InputError
from ecofit.fit.sad.communities import Communities
from ecofit.fit.sad.estimate import FEW_SPECIES
from ecofit.fit.sad.models import Floats, Sample
from ecofit.predict.contenders import LOGISTIC, MODELS, SUBLINEAR, TRADE_OFF
from ecofit.predict.distributions import Lognormal, Shifted, distribution_of, width_and_skewness
from ecofit.predict.held_out import Prior, draw_samples, learn_prior, posterior
from ecofit.predict.parameters import GroupParameters
from ecofit.predict.verdicts import HELD_OUT, Line, Score, curves_table

_SHAPES = (Lognormal, Shifted)
_COMMUNITIES_A_TASK = 10
_PARAMETER_DRAWS, _SAMPLES_A_DRAW, _RESAMPLES = 50, 4, 200
_ENOUGH_CLUSTERS = 5
# A lead in summed log-probability below this is not called clear, however small its standard error.
_SMALLEST_LEAD = 2.0
# Simulated communities are up to this much wider than the closed forms say.
_WIDTH_TOLERANCE = 0.08
_LARGEST_COUNT, _MOST_DECADES = 1e15, 30


def score_distribution(
    found: Communities, group: GroupParameters | None, *, seed: int, level: float, batch: dict[str, Any]
) -> Line:
    """The width is forecast from ``group``. Without one it is fitted, and the shape is what is scored."""
    abundances, species, flags = _usable(found)
    counts = all(Sample.of(values).whole and values.max() <= _LARGEST_COUNT for values in abundances)
    settings = None if group is None else (group.sigma_r, group.k)
    parts = {
        first: abundances[first : first + _COMMUNITIES_A_TASK]
        for first in range(0, len(abundances), _COMMUNITIES_A_TASK)
    }
    priors: list[Prior | None] = [None] * len(_SHAPES)
    if group is None and len(abundances) > 1:
        grids = map_chunks(
            flat_posteriors, [(part, counts) for part in parts.values()], label="Learning priors", **batch
        )
        priors = [learn_prior(own) for own in np.concatenate(grids, axis=1)]
    tasks = [(part, counts, settings, priors, [seed, first]) for first, part in parts.items()]
    chunks = map_chunks(predict_communities, tasks, label="Predicting species left out", **batch)
    predicted = [community for chunk in chunks for community in chunk]
    observed, error = _observed(abundances, species, group is None, np.random.default_rng(seed))
    critical = float(ndtri((1 + level) / 2))
    owners = np.repeat(np.arange(len(abundances)), [values.size for values in abundances])
    held_out = {model: np.concatenate([one[model]["held_out"] for one in predicted]) for model in MODELS}
    best = max(held_out.values(), key=np.sum)
    scores = {}
    for model in MODELS:
        statistics = np.mean([one[model]["statistics"] for one in predicted], axis=0)
        centre, lowest, highest = _forecast(statistics, critical, is_width=group is not None)
        lead = held_out[model] - best
        lead_error = _error_of_sum(lead, [owners, np.concatenate(species)])
        fits = lowest <= observed <= highest or abs(observed - centre) <= critical * error
        # One badly predicted species inflates the standard error, which must not shelter a forecast that misses.
        clear = max(critical * lead_error * fits, _SMALLEST_LEAD)
        scores[model] = Score(
            centre,
            lowest,
            highest,
            float(lead.sum()),
            lead_error,
            fits=fits,
            behind=bool(-lead.sum() > clear),
        )
    many = len(abundances) > 1
    basis = (
        f"{counted(owners.size, 'population')} in {len(abundances):,} communities"
        if many
        else f"{owners.size:,} species"
    )
    quantity = (
        f"{'mean ' * many}{'skewness' if group is None else 'SD'} of ln {'count' if counts else 'abundance'}"
    )
    return Line(
        pattern="abundance-shape" if group is None else "abundance-width",
        quantity=quantity,
        n=owners.size,
        basis=basis + ("" if group is None else f"; σ_r = {number(group.sigma_r, 2)}"),
        observed=(observed, observed - critical * error, observed + critical * error),
        scoring=HELD_OUT,
        scores=scores,
        overlay=_overlay(abundances, predicted, counts),
        flags=flags,
    )


def _forecast(statistics: Floats, critical: float, *, is_width: bool) -> tuple[float, float, float]:
    """The centre and limits of a simulated statistic. A width is skewed, and its square root much less so."""
    if not is_width:
        centre, margin = float(statistics.mean()), critical * float(statistics.std())
        return centre, centre - margin, centre + margin
    roots = np.sqrt(statistics)
    centre = float(roots.mean())
    margin = math.hypot(critical * roots.std(), _WIDTH_TOLERANCE * centre / 2)
    return centre**2, max(centre - margin, 0) ** 2, (centre + margin) ** 2


def flat_posteriors(abundances: list[Floats], counts: bool) -> Floats:
    """For each shape and community, the grid that ``learn_prior`` takes."""
    fits = [[posterior(kind, Sample.of(values), counts, None) for values in abundances] for kind in _SHAPES]
    return np.array([[[np.log(fit.widths), fit.centres, fit.weights] for fit in own] for own in fits])


def predict_communities(
    abundances: list[Floats],
    counts: bool,
    settings: tuple[float, float] | None,
    priors: list[Prior | None],
    seed: list[int],
) -> list[dict[str, Any]]:
    rng, results = np.random.default_rng(seed), []
    for values in abundances:
        if settings is None:
            # With its width free, the plain logistic has lognormal capacities too, and so the same shape.
            result = {SUBLINEAR: _predict(values, Lognormal, None, counts, rng, priors[0])}
            result[LOGISTIC] = result[TRADE_OFF] = _predict(values, Shifted, None, counts, rng, priors[1])
        else:
            shapes = {model: distribution_of(model, *settings) for model in MODELS}
            result = {
                model: _predict(values, type(shape), shape.width, counts, rng)
                for model, shape in shapes.items()
            }
        results.append(result)
    return results


def _predict(
    values: Floats,
    kind: type[Lognormal],
    width: float | None,
    counts: bool,
    rng: Generator,
    prior: Prior | None = None,
) -> dict[str, Any]:
    sample = Sample.of(values)
    fitted = posterior(kind, sample, counts, width, prior)
    # Evenly spaced draws from the posterior, in random order because communities are averaged draw by draw.
    shares = rng.permutation((np.arange(_PARAMETER_DRAWS) + 0.5) / _PARAMETER_DRAWS)
    nodes = np.searchsorted(np.cumsum(fitted.weights), shares)
    size = _SAMPLES_A_DRAW, values.size
    simulated = np.concatenate(
        [
            draw_samples(kind(fitted.widths[node]), fitted.log_scales[node], size, counts, rng)
            for node in nodes
        ]
    )
    octaves, times = np.unique(_octaves(simulated, values, counts), return_counts=True)
    return {
        "held_out": fitted.held_out[np.searchsorted(sample.values, values)],
        "statistics": width_and_skewness(np.log(simulated))[width is None],
        "octaves": dict(zip(octaves.tolist(), (times / len(simulated)).tolist(), strict=True)),
    }


def _usable(found: Communities) -> tuple[list[Floats], list[Any], tuple[Flag, ...]]:
    """The positive abundances of each large enough community, and a number for each species."""
    sizes = [values.size for values in found.abundances]
    numbers = found.species or np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    kept = [
        (values[values > 0], species[values > 0])
        for values, species in zip(found.abundances, numbers, strict=True)
        if (values > 0).sum() >= FEW_SPECIES and np.ptp(np.log(values[values > 0])) > 1e-6
    ]
    if not kept:
        raise InputError(
            f"An abundance distribution needs a community of at least {FEW_SPECIES} species whose abundances "
            "differ. To pool the plots, give --pool (pool=True in Python)."
        )
    if max(np.ptp(np.log10(values)) for values, _ in kept) > _MOST_DECADES:
        raise InputError(
            f"Abundances span over {_MOST_DECADES} powers of ten. Look for a mistyped value, or set tiny ones to 0."
        )
    flags = list(found.flags)
    if left_out := len(sizes) - len(kept):
        message = f"Communities with under {FEW_SPECIES} species, or with equal abundances, were left out"
        flags.append(Flag("small_communities", f"{message}: {left_out:,} of {len(sizes):,}."))
    if missing := sum(int(np.isnan(values).sum()) for values in found.abundances):
        flags.append(Flag("missing_left_out", f"Missing abundances were left out: {missing:,}."))
    order = [np.argsort(values, kind="stable") for values, _ in kept]
    abundances, species = (
        [pair[side][rows] for pair, rows in zip(kept, order, strict=True)] for side in (0, 1)
    )
    return abundances, species, tuple(flags)


def _observed(
    abundances: list[Floats], species: list[Any], skew: bool, rng: Generator
) -> tuple[float, float]:
    """The statistic's mean over communities, and the larger of its errors over species and over communities.

    A species gets one bootstrap weight in all communities, so plots of one community do not count as many.
    """
    distinct, position = np.unique(np.concatenate(species), return_inverse=True)
    weights = rng.exponential(size=(_RESAMPLES, distinct.size))
    columns = np.split(position, np.cumsum([values.size for values in abundances])[:-1])
    values = np.array([width_and_skewness(np.log(one))[skew] for one in abundances])
    resampled = [
        width_and_skewness(np.log(one), weights[:, own])[skew]
        for one, own in zip(abundances, columns, strict=True)
    ]
    between = values.std(ddof=1) / math.sqrt(values.size) if values.size >= _ENOUGH_CLUSTERS else 0.0
    return float(values.mean()), float(max(np.mean(resampled, axis=0).std(), between))


def _error_of_sum(values: Floats, groupings: list[Any]) -> float:
    """The largest standard error over the ways in which the values may be clustered."""
    errors = []
    for labels in (np.arange(values.size), *groupings):
        sums = np.bincount(np.unique(labels, return_inverse=True)[1], values - values.mean())
        if sums.size >= _ENOUGH_CLUSTERS:
            errors.append(math.sqrt(sums @ sums * sums.size / (sums.size - 1)))
    return max(errors)


def _octaves(values: Floats, observed: Floats, counts: bool) -> Any:
    centre = 0.0 if counts else np.log2(observed).mean() + 0.5
    return np.ceil(np.log2(values) - centre).astype(int)


def _overlay(abundances: list[Floats], predicted: list[dict[str, Any]], counts: bool) -> dict[str, Any]:
    seen = pd.Series(
        np.concatenate([_octaves(values, values, counts) for values in abundances])
    ).value_counts()
    octaves = np.arange(0 if counts else seen.index.min() - 2, seen.index.max() + 3)
    expected = {model: pd.DataFrame([one[model]["octaves"] for one in predicted]).sum() for model in MODELS}
    return {
        "kind": "octaves",
        "x_label": "Individuals (top of octave)" if counts else "Abundance over its geometric mean",
        "y_label": "Species an octave",
        "points": pd.DataFrame({"x": 2.0**octaves, "y": seen.reindex(octaves, fill_value=0).to_numpy()}),
        "curves": curves_table(
            {
                model: (2.0**octaves, own.reindex(octaves, fill_value=0).to_numpy())
                for model, own in expected.items()
            }
        ),
    }
