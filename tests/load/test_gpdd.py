import numpy as np
import pandas as pd
import pytest

import ecofit
from ecofit.load.public.files import read_r_objects


@pytest.fixture(scope="module")
def audit(data_dir):
    return ecofit.gpdd_audit("all").set_index("series")


@pytest.fixture(scope="module")
def everything(data_dir):
    return ecofit.load_gpdd("all")


@pytest.fixture(scope="module")
def raw(data_dir):
    names = ("data", "main", "taxon", "location")
    return {name: read_r_objects(data_dir / "gpdd" / f"gpdd_{name}.rda")[f"gpdd_{name}"] for name in names}


def test_subset_sizes(everything):
    sibly = ecofit.load_gpdd("sibly").drop_duplicates("series")
    assert sibly["group"].value_counts().to_dict() == {
        "insects": 813,
        "mammals": 374,
        "birds": 243,
        "fish": 230,
    }
    assert ecofit.load_gpdd("strict")["series"].nunique() == 728
    assert everything["series"].nunique() == 4471


@pytest.mark.parametrize("subset", ["sibly", "strict", "all"])
def test_every_series_is_loaded_or_has_a_reason(data_dir, subset):
    audit = ecofit.gpdd_audit(subset)
    assert len(audit) == 5156
    assert set(audit.query("included")["series"]) == set(ecofit.load_gpdd(subset)["series"])
    assert ((audit["reason"] == "") == audit["included"]).all()
    assert audit["reason"].str.startswith("restricted").sum() == 685


def test_values_that_are_still_logged_are_raised_and_doubtful_ones_flagged(audit, everything, raw):
    raised = audit[audit["changes"].str.contains("log10")]
    assert (len(raised), set(raised["source"])) == (371, {309})
    first = raised.index[0]
    stored = raw["data"][raw["data"]["MainID"] == first].sort_values("SampleYear")["Population"]
    assert np.allclose(everything.query("series == @first")["abundance"], 10**stored)
    assert audit["flags"].str.contains("possibly_logged").sum() == 9


def test_implausible_values_are_kept_and_flagged(audit):
    flagged = audit[audit["flags"].str.contains("implausible_values")]
    assert (len(flagged), set(flagged["source"])) == (10, {449, 614, 749})
    assert flagged["included"].all()


def test_placeholders_are_not_taken_for_estimates(audit):
    dropped = audit[audit["changes"].str.contains("placeholder")]
    assert (len(dropped), set(dropped["source"])) == (124, {762, 817})
    assert dropped["sibly_theta"].isna().all()


def test_aphids_give_one_count_a_year(audit, everything, raw):
    aphids = audit.query("source == 502").index
    assert len(aphids) == 511
    kept = raw["data"].query("MainID in @aphids and TimePeriodID == 401")
    # One series has two such rows for 1990.
    yearly = kept.groupby(["MainID", "SampleYear"])["PopulationUntransformed"].mean()
    assert everything.query("source == 502")["abundance"].tolist() == pytest.approx(yearly.tolist())


def test_missing_and_repeated_times_are_settled(audit, everything):
    assert (everything["time"] != -9999).all()
    assert not everything.duplicated(["series", "time"]).any()
    assert "averaged" in audit.loc[9833, "changes"]


def test_zeros_stay_and_negative_values_become_missing(audit, everything):
    assert (everything["abundance"] == 0).mean() > 0.1
    assert not (everything["abundance"] < 0).any()
    assert everything["abundance"].isna().any()
    assert audit["flags"].str.contains("negative_values").any()


def test_the_misspelt_class_counts_as_fish(audit, raw):
    taxa = raw["taxon"].query("TaxonomicClass == 'Chondrichtyhes'")["TaxonID"]
    assert set(audit.loc[raw["main"][raw["main"]["TaxonID"].isin(taxa)]["MainID"], "group"]) == {"fish"}


def test_fur_returns_count_as_harvests(data_dir):
    furs = ecofit.load_gpdd("sibly").query("source == 12").drop_duplicates("series")
    assert (len(furs), furs["harvest"].all()) == (201, True)
    assert not ecofit.load_gpdd("strict")["harvest"].any()


def test_the_csv_export_gives_the_same_table(raw, tmp_path):
    for name, number in {"data": 233, "main": 234, "taxon": 236, "location": 239}.items():
        raw[name].to_csv(tmp_path / f"df35b.{number}.1", index=False, encoding="cp1252", errors="replace")
    pd.testing.assert_frame_equal(ecofit.load_gpdd(csv_dir=tmp_path), ecofit.load_gpdd())


def test_an_incomplete_export_is_refused(tmp_path):
    with pytest.raises(ecofit.InputError, match=r"df35b\.233\.1"):
        ecofit.load_gpdd(csv_dir=tmp_path)


def test_an_unknown_subset_is_refused():
    with pytest.raises(ecofit.InputError, match="Did you mean 'sibly'"):
        ecofit.load_gpdd("sibley")
