"""The PyMC model that users get, against densities written out here; and the tape that the engine makes of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import ecofit
from benchmarks.calibration.laws import COLUMNS, KNOWN
from ecofit import GrowthModel, InputError
from ecofit.fit import sampling

with sampling.quietly():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    from ecofit.fit.tape import Recorder, run

pytestmark = pytest.mark.bayes

TABLE = pd.DataFrame(
    {
        "year": range(12),
        "fox": [13.0, 9, 22, 16, 14, 31, np.nan, 8, 17, 0, 12, 19],
        "rain": np.sin(np.arange(12)),
        "catch": np.arange(12) % 3,
    }
)
WITH_ERROR = {"observation_error": True}
STATIONARY = WITH_ERROR | {"start": "stationary"}


def build(**options):
    return ecofit.build_growth_model(TABLE, **COLUMNS, **options)


@sampling.without_compiler()
def taped(model, graph=None, **options):
    """A function of the sampler's coordinates, and some points to try it at."""
    shapes = [sampling._shape(model, variable.name) for variable in model.free_RVs]
    recorder = Recorder(model.value_vars, shapes)
    tape = recorder.tape(sampling._log_density(model) if graph is None else graph, **options)
    return (lambda point: run(point, *tape)), np.random.default_rng(1).normal(0, 0.6, (6, recorder.size))


def slopes(function, point):
    steps = 1e-6 * np.eye(point.size)
    return np.array([(function(point + step) - function(point - step)) / 2e-6 for step in steps])


def joint_density(fit, law, values, x):
    """Of the parameters, the log abundances and the counts, less a constant."""
    total, case, counts = 0, KNOWN[law], TABLE["fox"].to_numpy()
    for name, prior in fit._spec.prior.items():
        own = stats.lognorm(prior.sd, scale=np.exp(prior.mean)) if prior.sign else stats.norm(*prior[:2])
        total += own.logpdf(values[name])

    def growth(now, before, rain=0):
        return case.growth(now, before, rain, *(values[name] for name in case.truth))

    n, lag = np.exp(x), int("delayed" in law)
    catch = TABLE["catch"].to_numpy()[lag:-1] * bool(case.options)
    now, after = n[lag:-1], n[lag + 1 :]
    mean = np.log(now) + growth(now, n[: now.size], TABLE["rain"].to_numpy()[lag:-1])
    total += (
        stats.norm.logpdf(np.log(after + catch), mean, values["sigma"]) + np.log(after / (after + catch))
    ).sum()
    if fit.start == "stationary":
        level = optimize.brentq(lambda at: growth(np.exp(at), 0), -5, 10)
        low, middle, high = growth(np.exp(level + np.array([-1e-3, 0, 1e-3])), 0)
        slope, curvature = (high - low) / 2e-3, (high - 2 * middle + low) / 1e-6
        shape = -slope * (2 + slope) / (curvature / slope * values["sigma"]) ** 2
        power = np.exp(curvature / slope * (x[0] - level))
        total += stats.gamma.logpdf(power, shape, scale=1 / shape) + np.log(abs(curvature / slope) * power)
    if fit.observation == "lognormal":
        return total + stats.norm.logpdf(np.log(counts[counts > 0]), x[counts > 0], values["tau"]).sum()
    size, seen = values.get("dispersion"), counts >= 0
    law = stats.nbinom(size, size / (size + n[seen])) if size else stats.poisson(n[seen])
    return total + law.logpmf(counts[seen]).sum()


@pytest.mark.parametrize(
    ("law", "options"),
    [
        ("theta-logistic", STATIONARY | {"observation": "negative-binomial"}),
        ("beverton-holt", STATIONARY),
        ("logistic", WITH_ERROR | {"observation": "poisson"}),
        ("delayed-theta-logistic", WITH_ERROR),
        ("r - log(1 + b*N)", STATIONARY | {"priors": {"r_median": 1, "b_median": 0.1, "b_log_sd": 0.3}}),
    ],
)
def test_the_model_has_the_density_of_its_equations(law, options, monkeypatch):
    formula = KNOWN["gompertz"]._replace(
        truth={"r": 0, "b": 0}, growth=lambda n, _, __, r, b: r - np.log1p(b * n)
    )
    monkeypatch.setitem(KNOWN, "r - log(1 + b*N)", formula)
    bounds = {"K": (5, 60)} if law == "beverton-holt" else {}
    options = options | {"model": GrowthModel(law, parameters=bounds, **dict(KNOWN[law].options))}
    model, fit = (
        build(**options),
        ecofit.sample_growth(TABLE, **COLUMNS, **options, draws=50, tune=50, chains=2),
    )
    names = list(fit.prior_shift.index)
    graphs = [*(model[name][None] for name in names), pt.log(model["true_abundance"])]
    named, points = taped(model, pt.concatenate(model.replace_rvs_by_values(graphs)))
    density, _ = taped(model, gradient=True)
    gaps = []
    for point in points:
        found, ((height,), gradient) = named(point)[0], density(point)
        jacobian = np.linalg.slogdet(slopes(lambda at: named(at)[0], point))[1]
        gaps.append(
            height
            - jacobian
            - joint_density(fit, law, dict(zip(names, found, strict=False)), found[len(names) :])
        )
        assert gradient == pytest.approx(slopes(lambda at: density(at)[0][0], point), rel=1e-4, abs=1e-4)
    assert np.ptp(gaps) < 1e-3


@pytest.mark.parametrize(
    "options",
    [
        STATIONARY | {"observation": "negative-binomial"},
        {"model": "a*tanh(N/20) - b*sqrt(abs(N - 15)) + max(sin(c*rain), cos(N))/min(N^2, 99) + log10(N)/9"},
    ],
)
@sampling.without_compiler()
def test_the_tape_gives_pymcs_own_density(options):
    model = build(**options)
    density, points = taped(model, gradient=True)
    own = model.compile_fn(model.logp(), inputs=model.value_vars, mode="FAST_COMPILE", point_fn=False)
    count = sum(variable.ndim == 0 for variable in model.value_vars)
    for point in points:
        (height,), gradient = density(point)
        assert height == pytest.approx(own(*point[:count], *[point[count:]] * (point.size > count)), rel=1e-7)
        assert gradient == pytest.approx(slopes(lambda at: density(at)[0][0], point), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("options", [{}, WITH_ERROR])
def test_the_model_can_be_extended_with_a_covariate_and_another_estimate(options):
    rng = np.random.default_rng(1)
    rain, n = rng.normal(size=29), [100.0]
    for wet in rain:
        n.append(n[-1] * np.exp(0.5 * (1 - n[-1] / 100) + 0.2 * wet + rng.normal(0, 0.05)))
    model = ecofit.build_growth_model(n, model="logistic", **options)
    assert model.named_vars_to_dims["expected_growth"] == ("transition",)
    assert [variable.name for variable in model.observed_RVs] == ["count" if options else "growth"]
    with model:
        effect = pm.Normal("effect", 0, 0.5)
        pm.Normal("survey", model["K"], 0.1, observed=102)
    extended = pm.do(model, {"extra_growth": effect * rain})
    draws = (
        sampling.record_model(extended, ["effect", "K"]).sample(seed=1, draws=200, tune=200, chains=2).draws
    )
    assert draws["effect"].mean() == pytest.approx(0.2, abs=0.03)
    assert draws["K"].mean() == pytest.approx(102, abs=0.1)


@sampling.without_compiler()
def test_pymc_draws_from_the_priors_and_starts_at_the_centre():
    model = build(priors={"theta_mean": 3, "theta_sd": 0.1}, model=GrowthModel(parameters={"K": (10, 20)}))
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        theta, k = pm.draw([model["theta"], model["K"]], 60, random_seed=1, mode="FAST_COMPILE")
        start = model.initial_point()
    assert theta.mean() == pytest.approx(3, abs=0.05)
    assert 10 < k.min() < k.max() < 20
    assert np.hstack(list(start.values())) == pytest.approx(0, abs=1e-6)


def test_a_parameter_cannot_take_the_name_of_a_variable():
    with pytest.raises(InputError, match="own variable 'growth'"):
        build(model="growth - b*N")
