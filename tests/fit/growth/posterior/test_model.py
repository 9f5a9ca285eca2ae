"""The sampler's kernel against the PyMC model that users get, which spells out the same densities."""

import numpy as np
import pytest

import ecofit
from ecofit.fit.growth.engines.posterior import layout
from ecofit.fit.growth.engines.posterior.target import Choice, Target
from ecofit.fit.sampling import quietly
from ecofit.load.census.reading import read_census

pytestmark = pytest.mark.bayes

COUNTS = np.array([3.0, 9, 22, 0, 14, 31, 8, 17, 2, 12])
YEARS = [1, 2, 3, 4, 5, 6, 7, 10, 11, 12]
WITH_ERROR = {"observation_error": True}
CASES = [
    {"model": "theta-logistic"},
    {"model": "theta-logistic", **WITH_ERROR},
    {"model": "theta-logistic", **WITH_ERROR, "observation": "negative-binomial"},
    {"model": "sublinear", **WITH_ERROR, "observation": "poisson", "start": "diffuse"},
    {"model": "exponential", **WITH_ERROR, "start": "diffuse"},
]


def kernel_and_points(options):
    from ecofit.fit.growth.engines.posterior.operation import evaluate

    data = layout.arrays(Target(read_census(COUNTS, YEARS), Choice(**options), ecofit.GrowthPriors()))
    points = np.random.default_rng(1).normal(size=(12, layout.coordinate_count(data["settings"])))
    return (lambda free, weights=(): evaluate(free, np.array(weights, dtype=float), *data.values())), points


def slopes(function, point):
    return np.array(
        [(function(point + step) - function(point - step)) / 2e-6 for step in 1e-6 * np.eye(point.size)]
    )


def interpreted(model, outputs):
    with quietly():
        return model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE", point_fn=False)


@pytest.mark.parametrize("options", CASES)
def test_the_gradient_and_the_jacobian_match_finite_differences(options):
    kernel, points = kernel_and_points(options)
    names = Choice(**options).free(has_errors=False)
    steps = points.shape[1] - len(names)

    def working(free):
        values = kernel(free, np.zeros(7 + steps))[free.size :]
        slots = [layout.SLOTS[name] for name in names]
        scales = [
            {1: np.log, 3: lambda v: np.log(v) / 2, 4: lambda v: np.log(v) / 2}.get(slot, float)
            for slot in slots
        ]
        return np.array(
            [*(scale(values[slot]) for scale, slot in zip(scales, slots, strict=True)), *values[6:-1]]
        )

    for point in points:
        assert kernel(point)[:-1] == pytest.approx(
            slopes(lambda free: kernel(free)[-1], point), rel=1e-3, abs=1e-3
        )
        assert kernel(point, np.zeros(7 + steps))[-1] == pytest.approx(
            np.linalg.slogdet(slopes(working, point))[1], abs=1e-3
        )


@pytest.mark.parametrize("options", CASES)
def test_the_users_model_has_the_density_that_is_sampled(options):
    kernel, points = kernel_and_points(options)
    model = ecofit.build_growth_model(COUNTS, YEARS, **options)
    density = interpreted(model, model.logp())
    assert np.ptp([density(point) - kernel(point)[-1] for point in points]) < 1e-3


@pytest.mark.parametrize("options", CASES[:2])
def test_the_model_can_be_extended_with_a_covariate_and_another_estimate(options):
    with quietly():
        import pymc as pm

    model = ecofit.build_growth_model(COUNTS, YEARS, **options)
    rain = np.linspace(-1, 1, len(model.coords["transition"]))
    with model:
        effect = pm.Normal("effect")
        pm.Normal("survey", model["K"], 2, observed=15)
    extended = pm.do(model, {"extra_growth": effect * rain})
    both = interpreted(extended, [extended.logp(), extended.dlogp()])
    order = [variable.name for variable in extended.value_vars]

    def split(point):
        return (point[0], point[1:]) if order[0] == "effect" else (point[:-1], point[-1])

    point = np.append(kernel_and_points(options)[1][0], 0.2) / 2
    expected = slopes(lambda point: both(*split(point))[0], point)
    assert both(*split(point))[1] == pytest.approx(expected, rel=1e-3, abs=1e-3)
    place = 0 if order[0] == "effect" else -1
    assert abs(expected[place] + point[place]) > 0.01
