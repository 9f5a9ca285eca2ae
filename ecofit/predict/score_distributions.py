"""Scoring the shape and the width of abundance distributions, in one community or many."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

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
from ecofit.predict.contenders import MODELS, SUBLINEAR
from ecofit.predict.distributions import Bounded, Lognormal, Shifted, distribution_of, width_and_skewness
from ecofit.predict.held_out import Prior, draw_samples, learn_prior, posterior
from ecofit.predict.parameters import GroupParameters
from ecofit.predict.verdicts import HELD_OUT, Line, Score, curves_table

_SHAPES = {kind.__name__: kind for kind in (Lognormal, Shifted, Bounded)}
# The amounts of clumping tried besides none, as shares of the most allowed. Each adds about as much width.
_CLUMPING_SHARES = (0.2, 0.55, 1.0)
LEAST_CLUMPING = 0.1
_COMMUNITIES_A_TASK = 10
_PARAMETER_DRAWS, _SAMPLES_A_DRAW, _RESAMPLES = 50, 4, 200
_ENOUGH_CLUSTERS = 5
# A lead in summed log-probability below this is not called clear, however small its standard error.
_SMALLEST_LEAD = 2.0
# Simulated communities are up to this much wider than the closed forms say.
_WIDTH_TOLERANCE = 0.08
_LARGEST_COUNT, _MOST_DECADES = 1e15, 30


class Candidate(NamedTuple):
    """A contender's distribution, counted in one way. A ``width`` of None is fitted."""

    shape: str
    width: float | None
    clumping: float

    def with_width(self, width: float) -> Lognormal:
        return _SHAPES[self.shape](width, self.clumping)


def score_distribution(
    found: Communities,
    group: GroupParameters | None,
    *,
    seed: int,
    level: float,
    batch: dict[str, Any],
    clumping: float = 0.0,
) -> Line:
    """The width is forecast from ``group``. Without one it is fitted, and the shape is what is scored.

    One count a species cannot show how clumped it is, so each contender takes the ``clumping`` that suits it best,
    up to the one given.
    """
    abundances, species, flags = _usable(found)
    counts = all(Sample.of(values).whole and values.max() <= _LARGEST_COUNT for values in abundances)
    options = {model: _candidates(model, group, clumping * counts) for model in MODELS}
    candidates = list(dict.fromkeys(one for own in options.values() for one in own))
    fitted = _fit_all(abundances, counts, candidates, batch)
    left_out = {one: np.concatenate([fit["held_out"] for fit in own]) for one, own in fitted.items()}
    chosen = {model: max(own, key=lambda one: left_out[one].sum()) for model, own in options.items()}
    simulated = {}
    for place, one in enumerate(dict.fromkeys(chosen.values())):
        tasks = [
            (abundances[part], counts, one, fitted[one][part], [seed, place, part.start])
            for part in _parts(abundances)
        ]
        simulated[one] = [
            own for chunk in map_chunks(simulate_fits, tasks, label="Simulating", **batch) for own in chunk
        ]
    predicted = {model: simulated[one] for model, one in chosen.items()}
    observed, error = _observed(abundances, species, group is None, np.random.default_rng(seed))
    critical = float(ndtri((1 + level) / 2))
    owners = np.repeat(np.arange(len(abundances)), [values.size for values in abundances])
    held_out = {model: left_out[one] for model, one in chosen.items()}
    best = max(held_out.values(), key=np.sum)
    scores = {}
    for model in MODELS:
        statistics = np.mean([one["statistics"] for one in predicted[model]], axis=0)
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
            clumping=chosen[model].clumping,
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
        basis=basis
        + ", allowing for clumping" * bool(clumping * counts)
        + ("" if group is None else f"; σ_r = {number(group.sigma_r, 2)}"),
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


def _candidates(model: str, group: GroupParameters | None, clumping: float) -> list[Candidate]:
    # With its width free, the plain logistic has lognormal capacities too, and so the trade-off's shape.
    kind, width = Lognormal if model == SUBLINEAR else Shifted, None
    if group is not None:
        forecast = distribution_of(model, group.sigma_r, group.k)
        kind, width = type(forecast), forecast.width
    # A fitted width can stand in for the amounts between none and the most.
    shares = (1.0,) if width is None else _CLUMPING_SHARES
    amounts = [share * clumping for share in shares if share * clumping >= LEAST_CLUMPING / 2]
    return [Candidate(kind.__name__, width, amount) for amount in (0.0, *amounts)]


def _parts(abundances: list[Floats]) -> list[slice]:
    return [slice(at, at + _COMMUNITIES_A_TASK) for at in range(0, len(abundances), _COMMUNITIES_A_TASK)]


def _fit_all(
    abundances: list[Floats], counts: bool, candidates: list[Candidate], batch: dict[str, Any]
) -> dict[Candidate, list[dict[str, Floats]]]:
    """Each candidate's posterior in each community."""

    def fit(priors: list[Any], label: str) -> list[Any]:
        tasks = [(abundances[part], counts, candidates, priors) for part in _parts(abundances)]
        chunks = map_chunks(fit_communities, tasks, label=label, **batch)
        return [[one for chunk in chunks for one in chunk[at]] for at in range(len(candidates))]

    priors: list[Any] = [None] * len(candidates)
    if candidates[0].width is None and len(abundances) > 1:
        priors = [
            learn_prior(np.array([[np.log(one["widths"]), one["centres"], one["weights"]] for one in own]))
            for own in fit(priors, "Learning priors")
        ]
    return dict(zip(candidates, fit(priors, "Predicting species left out"), strict=True))


def fit_communities(
    abundances: list[Floats], counts: bool, candidates: list[Candidate], priors: list[Prior | None]
) -> list[list[dict[str, Floats]]]:
    def fit(values: Floats, candidate: Candidate, prior: Prior | None) -> dict[str, Floats]:
        sample = Sample.of(values)
        found = posterior(candidate.with_width, sample, counts, candidate.width, prior)
        return vars(found) | {"held_out": found.held_out[np.searchsorted(sample.values, values)]}

    return [[fit(values, *pair) for values in abundances] for pair in zip(candidates, priors, strict=True)]


def simulate_fits(
    abundances: list[Floats],
    counts: bool,
    candidate: Candidate,
    fits: list[dict[str, Floats]],
    seed: list[int],
) -> list[dict[str, Any]]:
    rng, results = np.random.default_rng(seed), []
    for values, fit in zip(abundances, fits, strict=True):
        # Evenly spaced draws from the posterior, in random order because communities are averaged draw by draw.
        shares = rng.permutation((np.arange(_PARAMETER_DRAWS) + 0.5) / _PARAMETER_DRAWS)
        size = _SAMPLES_A_DRAW, values.size
        simulated = np.concatenate(
            [
                draw_samples(
                    candidate.with_width(fit["widths"][node]), fit["log_scales"][node], size, counts, rng
                )
                for node in np.searchsorted(np.cumsum(fit["weights"]), shares)
            ]
        )
        octaves, times = np.unique(_octaves(simulated, values, counts), return_counts=True)
        results.append(
            {
                "statistics": width_and_skewness(np.log(simulated))[candidate.width is None],
                "octaves": dict(zip(octaves.tolist(), (times / len(simulated)).tolist(), strict=True)),
            }
        )
    return results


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


def _overlay(abundances: list[Floats], predicted: dict[str, list[Any]], counts: bool) -> dict[str, Any]:
    seen = pd.Series(
        np.concatenate([_octaves(values, values, counts) for values in abundances])
    ).value_counts()
    octaves = np.arange(0 if counts else seen.index.min() - 2, seen.index.max() + 3)
    expected = {model: pd.DataFrame([one["octaves"] for one in predicted[model]]).sum() for model in MODELS}
    return {
        "kind": "octaves",
        "x_label": "Individuals, in doublings" if counts else "Abundance over its geometric mean",
        "y_label": "Number of species",
        "points": pd.DataFrame({"x": 2.0**octaves, "y": seen.reindex(octaves, fill_value=0).to_numpy()}),
        "curves": curves_table(
            {
                model: (2.0**octaves, own.reindex(octaves, fill_value=0).to_numpy())
                for model, own in expected.items()
            }
        ),
    }
