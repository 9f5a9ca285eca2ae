"""A formula's fit against lmfit from the same starts, with and without lmfit's profile intervals."""

import contextlib
import warnings

import lmfit
import numpy as np
from timing import best_time, print_ratio

import ecofit
from ecofit.fit.growth.likelihoods.coordinates import law_axis
from ecofit.fit.growth.likelihoods.regression import Regression, _best_guesses

LAWS = {
    "r - log(1 + b*N)": lambda N, r, b: r - np.log(1 + b * N),
    "r*(1 - (N/K)^theta)": lambda N, r, K, theta: r * (1 - (N / K) ** theta),
    "r - c*log(1 + b*N)": lambda N, r, c, b: r - c * np.log(1 + b * N),
}


def starts(formula: str, counts: np.ndarray) -> list[dict[str, float]]:
    """The guesses that ecofit climbs from."""
    model, x = ecofit.GrowthModel(formula), np.log(counts)
    axes = [law_axis(name, model._parameters[name], x[:-1]) for name in model._free]
    guesses = _best_guesses(Regression(model, [x[:-1]], np.diff(x), {}), axes)[0]
    return [dict(zip(guesses, row, strict=True)) for row in np.hstack(list(guesses.values()))]


def with_lmfit(
    formula: str, counts: np.ndarray, guesses: list[dict[str, float]], *, intervals: bool
) -> float:
    model, growth, fits = lmfit.Model(LAWS[formula]), np.diff(np.log(counts)), []
    for guess in guesses:
        with contextlib.suppress(ValueError):
            fits.append(model.fit(growth, N=counts[:-1], **guess))
    if not fits:
        return -np.inf
    best = min(fits, key=lambda fit: fit.chisqr)
    if intervals:
        with contextlib.suppress(ValueError, lmfit.minimizer.MinimizerException):
            best.conf_interval(sigmas=[0.95])
    return -growth.size / 2 * (np.log(2 * np.pi * best.chisqr / growth.size) + 1)


warnings.simplefilter("ignore")
data = ecofit.simulate_censuses(5, length=40, initial=50, seed=1)
series = [rows["abundance"].to_numpy() for _, rows in data.groupby("series")]
for formula in LAWS:
    cases = [(counts, starts(formula, counts)) for counts in series]
    ours = best_time(lambda formula=formula: [ecofit.fit_growth(counts, model=formula) for counts in series])
    for intervals in (True, False):
        peer = best_time(
            lambda f=formula, cases=cases, i=intervals: [with_lmfit(f, *case, intervals=i) for case in cases]
        )
        print_ratio(f"{formula}, lmfit {'with' if intervals else 'without'} intervals", ours, peer, 1)
    gains = [
        ecofit.fit_growth(case[0], model=formula).loglik - with_lmfit(formula, *case, intervals=False)
        for case in cases
    ]
    print(f"  ecofit's log-likelihood less lmfit's: {min(gains):.1e} to {max(gains):.1e}")
