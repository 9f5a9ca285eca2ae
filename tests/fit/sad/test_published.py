"""Against the vignettes of R's sads 0.6.3 and vegan 2.7-5, and a separate calculation on the same files."""

import pytest

from ecofit import compare_sad, fit_sad, fit_sad_many, load_dataset


@pytest.fixture(scope="module")
def moths(data_dir):
    return load_dataset("rothamsted-moths")


def test_log_series_matches_sads(moths):
    fit = fit_sad(moths, model="log-series")
    estimate, *limits = fit.params.loc["alpha"]
    assert estimate == pytest.approx(40.24728, abs=1e-4)
    # sads interpolates its profile.
    assert limits == pytest.approx([28.015, 55.363], abs=0.01)
    assert (round(fit.loglik, 3), round(fit.aic, 1)) == (-1087.713, 2177.4)
    assert fit.octaves["observed"].tolist() == [35, 11, 29, 32, 26, 32, 31, 13, 19, 5, 6, 0, 1]


@pytest.mark.parametrize(
    ("model", "estimates", "loglik", "aic"),
    [
        ("poisson-lognormal", [1.996463, 2.187131], -1086.07, 2176.1),
        ("truncated-lognormal", [2.274346, 2.039740], -1086.36, 2176.7),
    ],
)
def test_lognormals_match_sads(moths, model, estimates, loglik, aic):
    fit = fit_sad(moths, model=model)
    # sads stops its search about 0.001 short of the maximum.
    assert fit.params["estimate"].tolist() == pytest.approx(estimates, abs=0.002)
    assert (round(fit.loglik, 2), round(fit.aic, 1)) == (loglik, aic)


@pytest.mark.parametrize(
    ("name", "lognormal", "series", "poisson"),
    [
        ("rothamsted-moths", [2.5791, 1.7786], [40.2473, -1087.713], [1.9958, 2.1874, -1086.066]),
        ("bci-trees", [3.1427, 1.7872], [35.0548, -1160.450], [2.9279, 1.9561, -1152.970]),
        ("fatala-fish", [4.1246, 1.6299], [4.3751, -207.163], [4.0900, 1.6715, -199.115]),
    ],
)
def test_three_communities(data_dir, name, lognormal, series, poisson):
    table = load_dataset(name)[["species", "abundance"]]
    fits = compare_sad(table, models=["lognormal", "log-series", "poisson-lognormal"]).fits
    assert fits["lognormal"].params["estimate"].tolist() == pytest.approx(lognormal, abs=1e-4)
    for model, expected in {"log-series": series, "poisson-lognormal": poisson}.items():
        assert [*fits[model].params["estimate"], fits[model].loglik] == pytest.approx(expected, abs=1e-3)


def test_fishers_alpha_of_one_hectare_matches_vegan(data_dir):
    table = fit_sad_many(load_dataset("bci-trees-by-hectare"), model="log-series").table.set_index("series")
    assert table.loc[34, ["n", "total", "alpha"]].tolist() == pytest.approx([92, 447, 35.12348], abs=1e-4)
