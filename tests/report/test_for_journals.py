"""Figures at a column's width, and tables as LaTeX."""

import gzip
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecofit
from ecofit.report.document import Document
from ecofit.report.latex import escape, render_latex
from tests.report.figures import faults

COUNTS = "data/simulated_counts.csv"
AWKWARD = r"[1] 50% & $x_1^2$ #{a} ~\input{b} <θ−∞> Ñandú ø m² µg a--b"


def stored(kind, folder):
    packed = Path(__file__).parents[1] / "stored" / "0.1.0" / f"{kind}.json.gz"
    (folder / "saved.json").write_bytes(gzip.decompress(packed.read_bytes()))
    return ecofit.load_result(folder / "saved.json")


@pytest.fixture(scope="module")
def long_names():
    data = pd.read_csv("data/simulated_production.csv")
    data["kind"] = [f"{AWKWARD[: 20 + 3 * (row % 12)]} {row % 12}" for row in range(len(data))]
    return ecofit.fit_power_law_many(data, x="biomass", y="production", by="kind")


def test_labels_fit_a_single_column(long_names, tmp_path, monkeypatch):
    assert faults(long_names, 85, monkeypatch) == []
    assert faults(stored("PowerLawFit", tmp_path), 60, monkeypatch) == []


def test_an_svg_has_the_width_asked_for_and_its_words_as_text(tmp_path):
    path = stored("SadFit", tmp_path).save_figure(tmp_path / "figure.svg", width="double", kind="ranks")
    root = ElementTree.parse(path).getroot()
    assert float(root.get("width").removesuffix("pt")) == pytest.approx(175 / 25.4 * 72)
    assert "Rank, from the commonest species" in root.itertext()


def test_the_command_writes_a_pdf_with_its_font_and_prints_latex(cli, tmp_path):
    run = cli("fit", "growth", COUNTS, "--figure", tmp_path / "fit.pdf", "--width", 100, "--format", "latex")
    pdf = (tmp_path / "fit.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(100 / 25.4 * 72)
    assert b"/FontFile2" in pdf
    assert re.findall(r"\\label\{tab:(.*?)\}", run.out) == ["parameters", "models"]
    assert r"$\theta$, the shape of density dependence (of the map) & $-$0.4548" in run.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--figure", "fit.docx"], "ends in .pdf"),
        (["--figure", "fit.pdf", "--width", "wide"], "'single', 'double' or a number"),
        (["--figure", "fit.pdf", "--width", "3.3"], "in millimetres"),
        (["--width", "double"], "Add --figure"),
    ],
)
def test_a_bad_figure_is_refused_before_the_file_is_read(cli, options, message):
    run = cli("fit", "growth", "no such file.csv", *options)
    assert run.status == 2
    assert message in run.err


def test_a_table_is_picked_by_name_and_flags_are_words(tmp_path):
    fit = stored("PowerLawFit", tmp_path)
    assert "Hypothesis" in fit.to_latex("tests")
    assert "Hypothesis" not in fit.to_latex()
    with pytest.raises(ecofit.InputError, match="Did you mean 'parameters'"):
        fit.to_latex("params")
    text = stored("StateSpaceFits", tmp_path).to_latex()
    assert "no counting error found; interval open at an end" in text
    assert "_" not in text


@settings(max_examples=60, derandomize=True)
@given(st.text(AWKWARD + "\n\t*`|", max_size=30))
def test_any_label_becomes_inert_ascii(label):
    text = escape(label)
    assert text.isascii()
    bare = re.sub(r"\\[&%$#_{}~^]|\$[^$]+\$", "", text)
    assert not set(bare) & set("&%$#_~^\n")
    assert bare.count("{") == bare.count("}")
    assert r"\input" not in text


def test_letters_that_pdflatex_lacks_are_kept_with_a_warning():
    report = Document("Title")
    report.table("names", "Names.", pd.DataFrame({"Name": ["鹿"]}))
    with pytest.warns(ecofit.EcofitWarning, match="lualatex"):
        assert "鹿" in render_latex(report.blocks)


def test_tables_are_well_formed_and_compile_where_there_is_a_pdflatex(long_names, tmp_path):
    report = Document("Title")
    report.table("long", AWKWARD, pd.DataFrame({AWKWARD[:12]: [AWKWARD] * 40, "∞": range(40)}))
    body = long_names.to_latex() + render_latex(report.blocks)
    assert re.findall(r"\\begin\{(\w+)\}", body) == ["table", "tabular", "longtable"]
    assert re.findall(r"\\end\{(\w+)\}", body) == ["tabular", "table", "longtable"]
    wide = Document("Title")
    wide.table("wide", "Wide.", pd.DataFrame({f"ΔAICc Maximum{n}": [-1234.5 - n] for n in range(14)}))
    parts = render_latex(wide.blocks)
    assert re.findall(r"\\label\{tab:(.*?)\}", parts) == ["wide", "wide-2", "wide-3"]
    assert [len(re.findall(rf"Maximum{n}\b", parts)) for n in range(14)] == [3] + [1] * 13
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{array,booktabs,longtable}\begin{document}"
        body += parts
        (tmp_path / "paper.tex").write_text(f"{start}\n{body}\\end{{document}}", encoding="ascii")
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0
        assert "Overfull" not in (tmp_path / "paper.log").read_text(errors="replace")
