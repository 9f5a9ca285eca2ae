"""The loaders, against figures computed separately from the same files."""

import numpy as np
import pytest

import ecofit
from ecofit import load_dataset

pytestmark = pytest.mark.usefixtures("data_dir")


def line(x, y):
    fit = ecofit.fit_power_law(x, y)
    return fit.n, *fit.params["estimate"].iloc[:2].round(4)


@pytest.mark.parametrize(
    ("name", "species", "individuals"),
    [
        ("rothamsted-moths", 240, 15609),
        ("bci-trees", 225, 21457),
        ("bci-trees-by-hectare", 225, 21457),
        ("adamello-diatoms", 76, 14842),
        ("fatala-fish", 33, 8251),
    ],
)
def test_community_totals(name, species, individuals):
    table = load_dataset(name)
    assert (table["species"].nunique(), table["abundance"].sum()) == (species, individuals)
    assert all(table.attrs[key] for key in ("citation", "licence", "units", "caveat"))


def test_birds_diatoms_and_mammal_communities():
    assert len(load_dataset("quaker-run-birds")) == 80
    assert (load_dataset("adamello-diatoms")["abundance"] == 1).sum() == 16
    richness = load_dataset("mammal-communities").groupby("site").size()
    assert (richness.sum(), len(richness), (richness >= 10).sum()) == (4334, 730, 103)


def test_plankton_keeps_zeros_and_gaps():
    plankton = load_dataset("lake-washington")
    assert (len(plankton), (plankton["abundance"] == 0).sum()) == (15 * 396, 1082)
    assert plankton["abundance"].isna().any()


def test_populations_have_no_placeholder_species():
    table = load_dataset("hatton-2019-abundance")
    assert table.loc[table["group"] == "birds", "species"].isna().sum() == 582
    mammals = table[table["group"].str.contains("vorous mammals")]
    means = 10 ** np.log10(mammals[["mass", "density"]]).groupby(mammals["species"]).mean()
    assert line(means["mass"], means["density"]) == (608, -0.8230, -1.9856)
    damuth = table[table["reference"].str.contains("Damuth", na=False)]
    assert line(damuth["mass"], damuth["density"]) == (700, -1.0407, -0.9192)
    herbivores = damuth[damuth["group"] == "herbivorous mammals"]
    assert line(herbivores["mass"], herbivores["density"]) == (270, -0.7417, -1.8446)
    rest = table[~table["group"].isin(["prokaryotes", "unidentified mammals"])]
    assert line(rest["mass"], rest["density"]) == (5160, -1.0186, -0.9049)


def test_pantheria_is_in_metres_and_years():
    table = load_dataset("pantheria")
    logs = np.log(table["density"].dropna() * 1e6)
    assert (len(logs), round(logs.mean(), 4), round(logs.std(ddof=0), 4)) == (956, 3.8600, 2.9619)
    assert line(table["mass"], table["density"] * 1e6) == (947, -0.7407, 3.8824)
    assert line(table["mass"], table["longevity"] * 12) == (1000, 0.1983, 1.4856)
    by_level = [line(rows["mass"], rows["density"])[:2] for _, rows in table.groupby("trophic_level")]
    assert by_level == [(305, -0.8016), (339, -0.7786), (102, -0.9704)]


def test_life_histories_of_gpdd_series():
    table = load_dataset("gpdd-life-histories")
    assert line(table["mass"], table["longevity"] * 12) == (168, 0.3357, 1.1295)


@pytest.mark.parametrize(
    ("name", "petagrams"),
    [("ocean-spectrum", 22.877), ("ocean-spectrum-all-depths", 50.860), ("ocean-biomass", 50.855)],
)
def test_ocean_biomass(name, petagrams):
    assert load_dataset(name)["biomass"].sum() / 1e15 == pytest.approx(petagrams, abs=1e-3)
