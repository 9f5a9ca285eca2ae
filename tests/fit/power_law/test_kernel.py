"""The compiled log posterior, against the ordinary PyMC model."""

import numpy as np
import pytest

import ecofit
from ecofit.fit import sampling
from ecofit.fit.power_law import bayes_data
from ecofit.fit.power_law import bayes_kernel as k
from ecofit.fit.power_law.points import Points
from ecofit.fit.power_law.regression import Groups

pytestmark = pytest.mark.parametrize(
    ("groups", "covariates", "x_error", "student"),
    [(1, 0, 0, False), (1, 2, 0.2, True), (3, 1, 0, True), (4, 2, 0.2, False)],
)


@pytest.fixture
def study(groups, covariates, x_error):
    rng, grouping = np.random.default_rng(1), Groups(np.arange(24) % groups, groups)
    x = rng.normal(grouping.codes, 1)
    points = Points(x, rng.normal(0.7 * x, 0.4), rng.normal(size=(covariates, 24)))
    return points, grouping, {"x_error": x_error * rng.random(24), "y_error": 0.1 * rng.random(24)}


@pytest.fixture
def arrays(study, student):
    points, grouping, errors = study
    centred = bayes_data.centred_points(points, grouping, **errors)
    return bayes_data.model_arrays(centred, grouping, bayes_data.resolve_priors(None, points), student)[0]


def derivative(function, at):
    return np.array([(function(at + step) - function(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))])


def pymc_values(values, shared, covariates):
    """The kernel's quantities by PyMC's names, and the log Jacobian of each variable that is not one of them."""
    slopes = shared[k.SLOPES :]
    point = {"nu_less_1": shared[k.NU] - 1, "exponent_between": shared[k.BETWEEN]}
    point |= {"beta": slopes[:covariates], "x_slopes": slopes[covariates:]}
    jacobians = {}
    for name, (*own, common, spread) in zip(
        ["sigma", "exponent", "x_sd", "x_mean", "height"], values, strict=True
    ):
        logged = name in ("sigma", "x_sd")
        point |= {name: np.exp(common) if logged else common, f"group_{name}": np.array(own)}
        point["between_sd" if name == "height" else name + "_log" * logged + "_sd"] = spread
        jacobians[name] = common * logged
        if spread:
            point[f"{name}_offsets"] = (np.array(own) - common) / spread
            jacobians[f"{name}_offsets"] = -len(own) * np.log(spread)
    return point, jacobians


def test_the_gradient_matches_finite_differences(arrays):
    evaluate, free = k.log_posterior, np.random.default_rng(2).normal(size=arrays.size)
    numerical = derivative(lambda at: evaluate(at, *arrays)[0], free)
    np.testing.assert_allclose(evaluate(free, *arrays)[1], numerical, rtol=1e-5, atol=1e-5)


@pytest.mark.bayes
@sampling.without_compiler()
def test_the_density_is_the_pymc_models_in_other_coordinates(study, arrays, groups, covariates, student):
    from pymc.model.transform.conditioning import remove_value_transforms

    evaluate, (points, grouping, errors) = k.log_posterior, study
    model = ecofit.build_power_law_model(
        points.x,
        points.y,
        grouping.codes if groups > 1 else None,
        covariates={f"z{at}": row for at, row in enumerate(points.covariates)} or None,
        scatter="student-t" if student else "normal",
        logged="log10",
        **errors,
    )
    names = [variable.name for variable in model.free_RVs]
    plain = remove_value_transforms(model).compile_logp(mode="FAST_COMPILE")

    def natural(free):
        values, shared = evaluate(free, *arrays)[2:]
        used = values[arrays.priors[:, k.SD] > 0, : None if groups > 1 else 1]
        return np.append(used, shared[arrays.terms[:, k.SD] > 0])

    gaps = []
    for free in np.random.default_rng(3).normal(size=(3, arrays.size)):
        density, _, values, shared = evaluate(free, *arrays)
        jacobian = np.linalg.slogdet(derivative(natural, free))[1]
        point, others = pymc_values(values, shared, covariates)
        jacobian += sum(others.get(name, 0) for name in names)
        gaps.append(density - jacobian - plain({name: point[name] for name in names}))
    assert np.ptp(gaps) < 1e-5
