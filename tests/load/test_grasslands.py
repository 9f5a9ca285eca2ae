import ecofit


def test_e001_has_every_plot_in_the_years_of_the_published_regression(data_dir):
    table = ecofit.load_dataset("cedar-creek-e001", data_dir=data_dir)
    assert not table.duplicated(["plot", "year", "species"]).any()
    assert table.groupby("field")["plot"].nunique().to_dict() == {"A": 54, "B": 54, "C": 54, "D": 45}
    assert set(table[table["year"].between(1984, 1998)].groupby("year")["plot"].nunique()) == {207}
    material = table.groupby("species")["material"].first()
    assert "Poa Pratensis" not in material
    assert material[["Poa pratensis", "Miscellaneous litter"]].tolist() == ["vascular plant", "litter"]


def test_e120_keeps_its_strips_and_its_blanks(data_dir):
    table = ecofit.load_dataset("cedar-creek-e120", data_dir=data_dir)
    assert table["plot"].nunique() == 168
    assert set(table["sown"]) == {1, 2, 4, 8, 16}
    assert set(table.loc[table["year"] == 2009, "strip"]) == {"1A", "1B", "2A", "2B"}
    assert table["biomass"].isna().sum() == 2


def test_konza(data_dir):
    table = ecofit.load_dataset("konza", data_dir=data_dir)
    assert table.shape == (8767, 4)
    assert table["plot"].nunique() == 20
    assert "codyn" in table.attrs["citation"]
