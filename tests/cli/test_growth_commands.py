import io
import json
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import ecofit

ONE, WIDE = "data/simulated_counts.csv", "data/simulated_wide.csv"
ECOFIT = [sys.executable, "-m", "ecofit"]


def test_all_three_formats_give_the_functions_numbers(cli):
    expected = ecofit.fit_growth(pd.read_csv(ONE, comment="#"))
    theta = expected.params.loc["theta", "estimate"]
    table = cli("fit", "growth", ONE)
    assert (table.status, table.err) == (0, "")
    assert f"{abs(theta):.4g}" in table.out
    assert "'year'" in table.out
    as_csv = pd.read_csv(io.StringIO(cli("fit", "growth", ONE, "--format", "csv").out), dtype=str)
    assert float(as_csv["theta"].item()) == theta
    assert (
        json.loads(cli("fit", "growth", ONE, "--format", "json").out)["params"]["theta"]["estimate"] == theta
    )


def test_compare_project_and_power(cli, tmp_path):
    assert "least AICc" in cli("fit", "growth", ONE, "--compare").out
    projected = cli("project", ONE, "--threshold", 400, "--seed", 1, "--save", tmp_path / "future.json")
    assert "risk of falling below 400" in projected.out
    assert ecofit.load_result(tmp_path / "future.json").threshold == 400
    assert "Transitions needed" in cli("power", "--alpha", 0.5, "--sigma", 0.2, "--seed", 1).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "growth", "absent.csv"], "absent.csv"),
        (["fit", "growth", ONE, "--abundance", "cuont"], "Did you mean 'count'"),
        (["fit", "growth", ONE, "--report", "fit.csv"], "ends in .html"),
        (["fit", "growth", WIDE, "--compare"], "--series"),
        (["fit", "growth", WIDE, "--series", "dodo"], "no series 'dodo'"),
        (["project", WIDE], "Choose one"),
        (["reproduce", "sibley"], "Did you mean 'sibly'"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, arguments, message):
    refused = cli(*arguments)
    assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1)
    assert message in refused.err


def test_output_never_replaces_the_input(cli, tmp_path):
    counts, link = tmp_path / "counts.csv", tmp_path / "report.html"
    counts.write_text("year,count\n2001,3\n")
    link.symlink_to(counts)
    assert "is the input file" in cli("fit", "growth", counts, "--report", link).err
    assert counts.read_text() == "year,count\n2001,3\n"


def test_labels_stay_text_in_the_terminal_csv_and_page(cli, tmp_path):
    labels = ["<script>alert(1)</script>", "=1+1", "$x^$", "[red]\x1b[2Jfox"]
    data = ecofit.simulate_censuses(4, seed=1).drop(columns="true_abundance")
    data.assign(series=data["series"].map(dict(enumerate(labels, 1)))).to_csv(
        tmp_path / "counts.csv", index=False
    )
    shown = cli("fit", "growth", tmp_path / "counts.csv", "--report", tmp_path / "report.html").out
    assert all(label in shown for label in [*labels[:3], r"[red]\x1b[2Jfox"])
    assert "<script>alert" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "\n'=1+1," in cli("fit", "growth", tmp_path / "counts.csv", "--format", "csv").out


def test_a_closed_pipe_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*ECOFIT, "fit", "growth", ONE], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert run.stderr == b""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_gives_no_traceback(tmp_path):
    with subprocess.Popen(
        [*ECOFIT, "reproduce", "stability", "--out", tmp_path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert b"Running" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_help_and_version_load_nothing_heavy(cli):
    assert cli("--version").out == f"ecofit {ecofit.__version__}\n"
    script = "import sys, ecofit.cli.main as cli; cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "pandas", "numba", "matplotlib", "pymc"} & set(loaded)


def test_a_prior_can_be_changed_and_a_misspelt_one_is_refused(cli):
    tight = ("--prior", "theta_mean=1", "--prior", "theta_sd=0.001")
    run = cli("fit", "growth", ONE, "--bayes", *tight, "--seed", 1, "--format", "json")
    assert json.loads(run.out)["params"]["theta"]["estimate"] == pytest.approx(1, abs=0.01)
    assert "Did you mean 'theta_sd'" in cli("fit", "growth", ONE, "--bayes", "--prior", "theta_SD2=1").err
    assert "Add --bayes" in cli("fit", "growth", ONE, *tight).err


@pytest.mark.parametrize("options", [("--bayes",), ("--observation-error",), ("--model", "ricker")])
def test_a_projection_can_use_one_model(cli, options):
    run = cli("project", ONE, *options, "--horizon", 3, "--seed", 1, "--format", "csv")
    table = pd.read_csv(io.StringIO(run.out))
    assert (table["model"].nunique(), len(table)) == (1, 4)
    assert table["median"].between(600, 1100).all()


def test_power_of_ones_own_design(cli):
    design = ["--transitions", 12, "--depth", 0.3, "--format", "csv"]
    table = pd.read_csv(io.StringIO(cli("power", "--alpha", 0.5, "--sigma", 0.2, *design).out))
    assert table[["transitions", "depth"]].to_numpy().tolist() == [[12, 0.3]] * 2


def test_a_comparison_as_csv_says_which_columns_it_read(cli):
    assert "'year'" in cli("fit", "growth", ONE, "--compare", "--format", "csv").err
