import importlib
import json

import pandas as pd
import pytest

from ecofit.report.document import Document
from ecofit.studies import STUDIES
from ecofit.studies.base import Claim, Outcome
from ecofit.studies.evidence import overall_answer


@pytest.fixture
def small_studies(monkeypatch):
    def run_of(study):
        def run(settings):
            if study == "production":
                raise ZeroDivisionError("broken on purpose")
            document = Document(f"Title of {study}")
            document.finding("A finding.")
            claims = [Claim(f"Claim of {study}", "A paper", "0.5", "Agrees.")]
            return Outcome(document=document, results={}, options={}, claims=claims)

        return run

    for study in STUDIES:
        monkeypatch.setattr(
            importlib.import_module(f"ecofit.studies.{study.replace('-', '_')}"), "run", run_of(study)
        )


def test_a_failed_study_stops_no_other_and_shows_in_status_and_index(cli, small_studies, tmp_path):
    for _ in range(2):
        run = cli("reproduce", "all", "--quick", "--out", tmp_path)
        assert run.status == 1
    assert "1 of 8 studies failed: production" in run.err
    index = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "broken on purpose" in index
    assert "quick run" in index
    for study in set(STUDIES) - {"production"}:
        assert f"Claim of {study}" in index
        assert f'href="{study}/report.html"' in index
        assert "quick run" in (tmp_path / study / "README.md").read_text(encoding="utf-8")
    assert list(json.loads((tmp_path / "summary.json").read_text())["failures"]) == ["production"]


def test_studies_run_side_by_side_before_the_one_that_reads_them(cli, small_studies, tmp_path, monkeypatch):
    def in_this_process(function, tasks, **_):
        return [function(*task) for task in tasks]

    read, growth_shape = [], importlib.import_module("ecofit.studies.growth_shape")
    run = growth_shape.run
    monkeypatch.setattr(growth_shape, "run", lambda settings: read.extend(settings.earlier) or run(settings))
    monkeypatch.setattr("ecofit.studies.several.map_chunks", in_this_process)
    ran = cli("reproduce", "growth-shape", "sibly", "production", "--workers", 2, "--out", tmp_path)
    assert "Running production and sibly." in ran.err
    assert "1 of 3 studies failed: production" in ran.err
    assert read == ["sibly"]


def test_the_index_says_whether_one_shape_suits_all_the_evidence():
    table = pd.DataFrame({"theta": [0, 1, 2], "lower": [-1, 0.25, 1.5], "upper": [0.5, 2, 3]})
    assert overall_answer(table[:2]).endswith("allows a shape θ from 0.25 to 0.50.")
    assert overall_answer(table).startswith("No one shape")


def test_the_index_does_not_replace_a_users_readme(cli, small_studies, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert cli("reproduce", "all", "--out", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
