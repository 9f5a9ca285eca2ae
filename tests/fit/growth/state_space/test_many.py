import json

import pandas as pd
import pytest

import ecofit


@pytest.fixture(scope="module")
def data():
    return ecofit.simulate_censuses(12, length=[3] + [25] * 11, sigma=0.3, tau=0.2, seed=5)


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    return {
        "model": "sublinear",
        "k": 0.5,
        "observation_error": True,
        "checkpoint": tmp_path_factory.mktemp("chunks"),
    }


@pytest.fixture(scope="module")
def fits(data, options):
    return ecofit.fit_growth_many(data, **options)


def test_each_row_is_the_single_fit_and_failures_keep_their_reason(fits):
    table = fits.table
    assert table["status"].tolist() == ["failed"] + ["ok"] * 11
    assert "needs at least" in table["reason"][0] and "failed_series" in fits.flags
    assert fits[4].to_frame().iloc[0].to_dict() == table.iloc[3].to_dict()
    assert (table["theta"][1:] == -0.5).all()
    with pytest.raises(ecofit.InputError, match="no series 99"):
        fits[99]


def test_a_checkpoint_gives_the_same_table(data, fits, options):
    pd.testing.assert_frame_equal(ecofit.fit_growth_many(data, **options).table, fits.table)
    assert len(list(options["checkpoint"].iterdir())) == 3


def test_the_result_shows_saves_and_reports(fits, tmp_path):
    assert "11 of 12 series" in repr(fits) and "<table" in fits._repr_html_()
    json.dumps(fits.to_dict(), allow_nan=False)
    loaded = ecofit.load_result(fits.save(tmp_path / "fits.json"))
    assert loaded[2].loglik == fits.table["loglik"][1]
    assert loaded.plot().get_xlabel().startswith("α")
    assert "11 of 12 series" in loaded.report(tmp_path / "fits.html").read_text(encoding="utf-8")


def test_a_batch_in_which_every_series_fails_still_reports(data, tmp_path):
    fits = ecofit.fit_growth_many(data, observation_error=True, observation="poisson")
    assert fits.table["reason"].str.contains("whole numbers").all()
    assert "0 of 12 series" in fits.report(tmp_path / "fits.html").read_text(encoding="utf-8")


def test_the_command_takes_standard_errors(cli, data, tmp_path):
    path = tmp_path / "counts.csv"
    data.query("series in (2, 3)").drop(columns="true_abundance").eval("se = abundance / 5").to_csv(
        path, index=False
    )
    done = cli("fit", "growth", path, "--observation-error", "--standard-error", "se", "--format", "json")
    rows = json.loads(done.out)["table"]
    assert [row["status"] for row in rows] == ["ok", "ok"] and "tau" not in rows[0]
