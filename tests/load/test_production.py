"""The loaders, against slopes that a separate calculation gave for the same files."""

import functools

import numpy as np
import pytest

import ecofit
from ecofit.load.public.production.summaries import annual_totals, cluster_means, model_totals

SETS = {
    "stands": "michaletz-forests",
    "forc": "forc-forests",
    "roots": "forc-forests-whole-plant",
    "streams": "patrick-streams",
    "hengill": "hengill-streams",
    "reef": "taiwan-reef-fish",
    "guilds": "taiwan-reef-guilds",
    "ecopath": "ecopath-models",
    "stocks": "ram-stocks",
}
SUMMARIES = {
    "annual": annual_totals,
    "means": cluster_means,
    "kinds": model_totals,
    "totals": lambda rows: rows.groupby(["model", "producer"])[["biomass", "production"]].sum(),
}
# Set, summary, group or query; then n, k and its plain 95% limits.
REFERENCE = [
    ("stands", None, None, 1194, 0.459, 0.420, 0.498),
    ("stands", None, "age 0-40", 366, 0.849, 0.796, 0.903),
    ("stands", None, "age 41-80", 504, 0.821, 0.785, 0.857),
    ("stands", None, "age 81-350", 324, 0.594, 0.505, 0.683),
    ("forc", None, None, 287, 0.345, 0.281, 0.408),
    ("forc", None, "boreal", 57, 0.385, 0.216, 0.553),
    ("forc", None, "temperate", 148, 0.461, 0.383, 0.538),
    ("forc", None, "subtropical", 15, 0.207, -0.020, 0.434),
    ("forc", None, "tropical", 64, 0.231, 0.121, 0.340),
    ("forc", None, "(age < 100)", 208, 0.353, 0.288, 0.419),
    ("forc", None, "(age >= 100 or old_growth)", 70, 0.456, 0.302, 0.610),
    ("roots", None, None, 171, 0.332, 0.252, 0.412),
    ("streams", None, None, 129, 0.928, 0.835, 1.022),
    ("streams", None, "humid temperate", 64, 0.941, 0.778, 1.104),
    ("streams", None, "dry", 37, 0.957, 0.776, 1.137),
    ("streams", None, "polar", 16, 0.967, 0.908, 1.025),
    ("hengill", None, None, 61, 0.267, 0.034, 0.501),
    ("hengill", None, "hver", 10, 0.577, 0.419, 0.735),
    ("hengill", None, "oh2", 12, 0.976, 0.410, 1.543),
    ("hengill", None, "st14", 9, 0.413, -0.017, 0.843),
    ("hengill", None, "st6", 9, 1.030, 0.710, 1.349),
    ("hengill", None, "st7", 12, 1.025, 0.634, 1.415),
    ("hengill", None, "st9", 9, 0.769, 0.292, 1.246),
    ("hengill", "annual", None, 6, -0.301, -1.607, 1.006),
    ("reef", None, None, 125, 0.887, 0.808, 0.965),
    ("reef", "means", None, 25, 0.965, 0.770, 1.159),
    ("reef", None, "ET", 25, 0.824, 0.662, 0.986),
    ("reef", None, "GI", 25, 0.629, 0.374, 0.884),
    ("reef", None, "KT", 25, 0.932, 0.768, 1.095),
    ("reef", None, "NT", 25, 0.768, 0.594, 0.942),
    ("reef", None, "OI", 25, 0.741, 0.442, 1.041),
    ("guilds", None, "Plktiv", 111, 0.896, 0.836, 0.955),
    ("guilds", None, "HerDet", 119, 0.877, 0.773, 0.982),
    ("guilds", None, "InvMob", 118, 0.668, 0.608, 0.729),
    ("guilds", None, "Omnivr", 88, 0.627, 0.528, 0.726),
    ("guilds", None, "InvSes", 46, 0.617, 0.461, 0.774),
    ("guilds", None, "FisCep", 26, 0.741, 0.605, 0.878),
    ("ecopath", None, None, 2509, 1.287, 1.265, 1.310),
    ("ecopath", None, "(habitat == 'marine')", 2270, 1.292, 1.269, 1.315),
    ("ecopath", None, "(habitat == 'freshwater')", 239, 1.173, 1.091, 1.256),
    ("ecopath", "kinds", "phytoplankton", 93, 0.834, 0.753, 0.915),
    ("ecopath", "kinds", "zooplankton", 89, 0.972, 0.857, 1.087),
    ("ecopath", "kinds", "aquatic mammals", 39, 0.824, 0.638, 1.010),
    ("ecopath", "kinds", "birds", 45, 1.098, 0.826, 1.370),
    ("ecopath", "totals", "(producer == True)", 110, 0.507, 0.391, 0.623),
    ("ecopath", "totals", "(producer == False)", 110, 0.911, 0.782, 1.040),
    ("stocks", "means", None, 253, 1.025, 0.964, 1.087),
    ("stocks", None, None, 8891, 0.954, 0.941, 0.967),
]
THREE_DECIMALS = 0.0005001


@pytest.fixture(scope="module")
def load(data_dir):
    return functools.cache(lambda name: ecofit.load_dataset(SETS[name], data_dir=data_dir))


@pytest.mark.parametrize(("name", "summary", "subset", "n", "k", "lower", "upper"), REFERENCE)
def test_slopes_match_the_reference(load, name, summary, subset, n, k, lower, upper):
    rows = SUMMARIES[summary](load(name)) if summary else load(name)
    if subset:
        rows = rows.query(subset) if subset.startswith("(") else rows[rows["group"] == subset]
    fit = ecofit.fit_power_law(rows["biomass"], rows["production"])
    assert fit.n == n
    assert fit.params.loc["exponent"].tolist() == pytest.approx([k, lower, upper], abs=THREE_DECIMALS)


@pytest.mark.parametrize(
    ("name", "biomass_factor", "production_factor", "intercept"),
    [
        ("stands", 1, 1, 1.067),
        ("forc", 0.01, 0.01, -0.066),
        ("streams", 1000, 1000, 1.039),
        ("hengill", 1000, 1000 / 365, -0.024),
        ("reef", 1, 1 / 365, -2.341),
        ("ecopath", 1, 1, 0.220),
        ("stocks", 1, 1, -0.724),
    ],
)
def test_units_convert_back_to_those_of_the_file(load, name, biomass_factor, production_factor, intercept):
    rows = load(name)
    fit = ecofit.fit_power_law(rows["biomass"] * biomass_factor, rows["production"] * production_factor)
    assert fit.params.loc["log10_intercept", "estimate"] == pytest.approx(intercept, abs=THREE_DECIMALS)


@pytest.mark.parametrize("name", SETS)
def test_every_table_is_tidy_and_credited(load, name):
    rows = load(name)
    opening = ["biomass", "production", "group", "cluster", "mass_basis", "evidence"]
    assert list(rows.columns[:6]) == opening
    assert rows[opening].notna().all(axis=None)
    assert all(rows.attrs[key] for key in ("citation", "licence", "units", "caveat"))
    assert (rows["evidence"] == "modelled").all() == (name in ("reef", "guilds", "ecopath", "stocks"))


def test_stand_age_gives_the_exponents_quoted_with_the_data(load):
    rows = load("stands")
    fit = ecofit.fit_power_law(rows["biomass"], rows["production"], log_covariates=rows[["age"]])
    found = fit.params.loc[["exponent", "exponent[age]"], "estimate"].tolist()
    assert found == pytest.approx([0.81978, -0.69687], abs=5e-6)


def test_slopes_within_stocks(load):
    fits = ecofit.fit_power_law_many(load("stocks"), x="biomass", y="production", by="group").table
    long = fits[fits["n"] >= 20]
    assert (len(fits), len(long), fits["n_non_positive"].sum()) == (263, 221, 1312)
    assert np.quantile(long["exponent"], [0.25, 0.5, 0.75]) == pytest.approx([-0.42, 0.23, 0.66], abs=0.005)
