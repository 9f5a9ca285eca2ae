import io
import json

import pandas as pd
import pytest

import ecofit

SURVEY = "data/simulated_survey.csv"


def printed(run):
    assert run.status == 0, run.err
    return pd.read_csv(io.StringIO(run.out))


@pytest.fixture
def sizes(tmp_path):
    path = tmp_path / "sizes.csv"
    rows = [f"{lake},{2**power},{(3 + power % 2) * 1000 / 2**power}" for lake in "ab" for power in range(8)]
    path.write_text("\n".join(["lake,mass,density", *rows]))
    return path


def test_sad_matches_python(cli):
    run = cli("fit", "sad", SURVEY, "--format", "json")
    expected = ecofit.fit_sad(pd.read_csv(SURVEY)).params.loc["sigma", "estimate"]
    assert json.loads(run.out)["params"]["sigma"]["estimate"] == expected
    assert "Pooled: 6 samples" in run.err


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        (["--compare"], 5),
        (["--model", "log-series", "--model", "broken-stick"], 2),
        (["--by", "site"], 6),
        (["--each"], 6),
    ],
)
def test_sad_forms(cli, options, rows):
    assert len(printed(cli("fit", "sad", SURVEY, *options, "--format", "csv"))) == rows


@pytest.mark.parametrize("text", ["count\n" + "1\n" * 9 + "2\n", "1\n" * 9 + "2\n", "1,1,1,1,1,1,1,1,1,2\n"])
def test_a_bare_list_of_counts_loses_none(cli, tmp_path, text):
    (tmp_path / "list.csv").write_text(text)
    table = printed(cli("fit", "sad", tmp_path / "list.csv", "--model", "log-series", "--format", "csv"))
    assert table.loc[0, "alpha"] == pytest.approx(53.2806, abs=1e-4)


def test_taylor(cli):
    table = printed(cli("fit", "taylor", SURVEY, "--seed", 1, "--format", "csv"))
    assert table.loc[0, "exponent"] > table.loc[0, "poisson_upper"]
    by_field = printed(cli("fit", "taylor", "data/simulated_plots.csv", "--by", "field", "--format", "csv"))
    assert (by_field["status"] == "ok").all()


@pytest.mark.parametrize("by", [[], ["--by", "lake"]])
@pytest.mark.parametrize("command", [["size-density"], ["size-spectrum", "--abundance", "density"]])
def test_sizes(cli, sizes, command, by):
    table = printed(cli("fit", *command, sizes, *by, "--format", "csv"))
    assert table["exponent"].tolist() == pytest.approx([-1] * (2 if by else 1), abs=0.03)


def test_compare_with_own_rates(cli):
    table = printed(
        cli("compare", SURVEY, "--sigma-r", 0.05, "--pattern", "abundance-width", "--pool", "--format", "csv")
    )
    assert table.loc[0, "basis"].endswith("σ_r = 0.050")
    assert set(table["verdict"]) == {"neither fits"}


def test_refusals(cli, sizes):
    for arguments, words in [
        (["fit", "sad", SURVEY, "--compare", "--by", "site"], "one community"),
        (["fit", "size-spectrum", sizes], "--individuals"),
        (["fit", "size-density", SURVEY], "no column 'mass'"),
        (["compare", SURVEY, "--r", 2], "give --sigma-r"),
    ]:
        run = cli(*arguments)
        assert (run.status, run.out) == (2, "")
        assert words in run.err
