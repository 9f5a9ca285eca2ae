import io
import json
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecofit
from ecofit import theory

SAMPLE = Path(__file__).parents[3] / "data" / "simulated_plots.csv"
PLOTS = pd.read_csv(SAMPLE)
MAKERS = {
    "plots": lambda: ecofit.temporal_stability(PLOTS, covariates="field", log_richness=True, bootstrap=100),
    "one plot": lambda: ecofit.temporal_stability(PLOTS[PLOTS["plot"] == "P7"], detrend=True, block=2),
    "too short": lambda: ecofit.temporal_stability(PLOTS[PLOTS["year"] < 2013]),
    "constant": lambda: ecofit.temporal_stability(PLOTS.assign(biomass=1)),
    "curve": lambda: theory.simulate_broken_stick([1, 3], communities=2, years=20),
    "one community": lambda: theory.simulate_resource_competition(3, communities=1),
    "moments": lambda: theory.temporal_moments(
        theory.random_community(theory.Growth.logistic(), S=3, mu=0.5)
    ),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", MAKERS)
def test_a_saved_result_comes_back_whole_and_can_be_reported(kind, tmp_path):
    result = MAKERS[kind]()
    loaded = ecofit.load_result(result.save(tmp_path / "result.json"))
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    assert (repr(loaded), loaded._repr_html_()) == (repr(result), result._repr_html_())
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    assert loaded.plot(Figure().subplots()).get_xlabel()
    assert "data:image/png" in loaded.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_doublings_of_richness_are_labelled():
    labels = {label.get_text() for label in MAKERS["plots"]().plot(Figure().subplots()).get_xticklabels()}
    assert {"1", "2", "4", "8"} <= labels


def test_the_command_gives_what_the_function_does(cli):
    options = ["--richness", "sown", "--log-richness", "--factor", "field", "--detrend", "--robust"]
    options += ["--exclude", "simulated A", "--bootstrap", 100, "--block", 2, "--level", 0.8, "--seed", 3]
    run = cli("fit", "stability", SAMPLE, *options, "--format", "json")
    expected = ecofit.temporal_stability(
        PLOTS, richness="sown", log_richness=True, factors="field", detrend=True, robust=True,
        exclude="simulated A", bootstrap=100, block=2, level=0.8, seed=3,
    )  # fmt: skip
    assert json.loads(run.out) == json.loads(json.dumps(expected.to_dict()))
    assert "plots are told apart by 'plot'" in run.err


def test_the_sample_file_gives_its_known_answer(cli):
    assert "Richer plots are steadier" in cli("fit", "stability", SAMPLE, "--bootstrap", 0).out
    table = pd.read_csv(io.StringIO(cli("fit", "stability", SAMPLE, "--seed", 1, "--format", "csv").out))
    truth = 2 * table["richness"] ** 0.5
    assert truth.between(table["stability_lower"], table["stability_upper"]).sum() >= 13


def test_a_bad_cell_is_named_by_its_line(cli, tmp_path):
    PLOTS.assign(biomass=PLOTS["biomass"].mask(PLOTS.index == 5, -3)).to_csv(tmp_path / "a.csv", index=False)
    run = cli("fit", "stability", tmp_path / "a.csv")
    assert (run.status, run.out) == (2, "")
    assert "line 7" in " ".join(run.err.split())


def test_names_stay_text(cli, tmp_path):
    names = {"P1": "<script>x</script>", "P2": "=1+1", "P3": "$\\frac$"}
    PLOTS[PLOTS["plot"].isin(names)].replace({"plot": names}).to_csv(tmp_path / "a.csv", index=False)
    run = cli("fit", "stability", tmp_path / "a.csv", "--format", "csv", "--report", tmp_path / "a.html")
    assert "\n'=1+1," in run.out
    assert "<script>x" not in (tmp_path / "a.html").read_text(encoding="utf-8")
