"""Reference figures for the plots come from a separate calculation on the same files."""

import numpy as np
import pandas as pd
import pytest

import ecofit
from ecofit.studies.base import Settings
from ecofit.studies.temporal_stability import fields, resource_species
from ecofit.studies.temporal_stability.models import EFFECTS, _changes, _recovery
from ecofit.theory import simulate_broken_stick, simulate_resource_competition


@pytest.fixture(scope="module")
def e001(data_dir):
    table = ecofit.load_dataset("cedar-creek-e001", data_dir=data_dir)
    return table[table["year"].between(*fields.YEARS)]


@pytest.mark.parametrize(
    ("cleaning", "model", "expected"),
    [
        ("Live plants", fields.PAPERS_TERMS, (0.0121, -0.0029, 0.0022, 0.056)),
        ("Live plants", fields.WITH_FIELD, (0.0334, -0.0051, -0.0048, 0.156)),
        ("Vascular plants", fields.PAPERS_TERMS, (-0.0031, -0.0057, 0.0041, 0.140)),
        ("Vascular plants", fields.WITH_FIELD, (0.0622, -0.0072, -0.0073, 0.293)),
        ("Everything weighed", fields.PAPERS_TERMS, (-0.0850, -0.0138, -0.0045, 0.107)),
    ],
)
def test_the_e001_regressions(e001, cleaning, model, expected):
    rows = pd.DataFrame(fields.regressions(fields.nitrogen_plots(e001, cleaning), cleaning)).set_index(
        "model"
    )
    assert tuple(rows.loc[model, list(fields.PUBLISHED)]) == pytest.approx(expected[:3], abs=1e-4)
    assert rows.loc[model, "r_squared"] == pytest.approx(expected[3], abs=1e-3)


def test_e120_differs_from_the_reference_only_in_its_two_blank_strips(data_dir):
    e120 = ecofit.load_dataset("cedar-creek-e120", data_dir=data_dir)
    ours, blanks_as_zero = (
        fields.slope_row(fields.sown_diversity(table)["Plots sampled every year"])
        for table in (e120, e120.fillna({"biomass": 0}))
    )
    found = [blanks_as_zero[name] for name in ("plots", "estimate", "standard_error")]
    assert found == pytest.approx([154, 0.2915, 0.0823], abs=5e-5)
    assert ours["estimate"] == pytest.approx(0.2900, abs=5e-5)


def test_the_three_effects_multiply_to_the_gain_in_stability():
    curve = simulate_broken_stick([1, 12], communities=3, seed=1)
    logs = np.log(curve.table["stability"]).groupby(curve.table["richness"]).mean()
    changes = _changes(curve)
    assert np.prod([changes[name] for name in EFFECTS]) == pytest.approx(np.exp(logs[12] - logs[1]))
    assert changes["overyielding"] == pytest.approx(24 / 13, rel=0.05)


def test_recovery_in_the_community_model_follows_the_closed_form():
    paths = _recovery()
    np.testing.assert_allclose(
        paths[["total", "species"]], paths[["total_formula", "species_formula"]], atol=1e-4
    )


def test_species_and_pairs_are_those_of_the_curve():
    curve = simulate_resource_competition([1, 3, 6], communities=5, seed=1)
    species, pairs = resource_species.examine_species(curve, Settings())
    keys = ["richness", "community"]
    np.testing.assert_allclose(species.groupby(keys)["species_biomass"].sum(), curve.table["total"])
    np.testing.assert_allclose(
        2 * pairs.groupby(keys)["covariance"].sum(), curve.table["summed_covariance"][5:]
    )
    shares = resource_species.shares_explained(curve.table, species, 0.95, np.random.default_rng(1))
    values = species["species_biomass"]
    expected = values.groupby(species["richness"]).transform("mean").var() / values.var()
    assert shares.set_index(["measure", "points"]).loc[
        ("species_biomass", "species"), "estimate"
    ] == pytest.approx(expected)
