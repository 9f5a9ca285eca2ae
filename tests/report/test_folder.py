import json
from pathlib import Path

import pandas as pd
import pytest

import ecofit
from ecofit.report.document import Document
from ecofit.report.folder import write_report_folder
from ecofit.report.markdown import render_markdown


def document(table_name):
    page = Document("A report")
    page.table(table_name, "A table.", pd.DataFrame({"name": ["<script>x</script>", "$x^$ | *a*", "=1+1"]}))
    return page


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_a_rerun_replaces_its_own_files_and_keeps_the_users(tmp_path):
    write_report_folder(tmp_path / "study", document("old"), {})
    (tmp_path / "study" / "notes.txt").write_text("mine")
    write_report_folder(tmp_path / "study", document("new"), {})
    own = ["README.md", "report.html", "summary.json", "tables/new.csv"]
    assert sorted(contents(tmp_path / "study")) == sorted([*own, "notes.txt"])
    assert json.loads((tmp_path / "study" / "summary.json").read_text())["files"] == own


def test_a_file_that_is_not_a_report_is_never_replaced(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(ecofit.OutputError, match="no part of an ecofit report"):
        write_report_folder(tmp_path, document("new"), {})
    assert contents(tmp_path) == {"README.md": b"mine"}


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_output_whole(tmp_path, monkeypatch, failure):
    fit = ecofit.fit_growth([12, 25, 47, 70, 95, 88, 110, 97])
    write_report_folder(tmp_path / "study", document("old"), {})
    fit.save(tmp_path / "fit.json")
    before, write = contents(tmp_path), Path.write_bytes

    def fail_midway(path, content):
        write(path, content[:10])
        raise failure

    monkeypatch.setattr(Path, "write_bytes", fail_midway)
    with pytest.raises((KeyboardInterrupt, ecofit.OutputError)):
        write_report_folder(tmp_path / "study", document("new"), {})
    with pytest.raises((KeyboardInterrupt, ecofit.OutputError)):
        fit.save(tmp_path / "fit.json")
    assert contents(tmp_path) == before


def test_labels_stay_text_in_markdown():
    text = render_markdown(document("names"))
    assert "&lt;script&gt;x" in text
    assert r"\$x^\$ \| \*a\*" in text
