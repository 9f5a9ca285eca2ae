"""The examples in the README, the manual, the docstrings and analyses/ run as written."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import ecofit
from tests.public import public_objects

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch, _in_project_folder):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.study
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, request):
    code = "\n".join(blocks(page, "python"))
    if re.search("load_dataset|load_gpdd|gpdd_audit", code):
        request.getfixturevalue("data_dir")
    names = {"__name__": "example"}
    exec(compile(code, page.name, "exec"), names)
    assert len(names) > 2


@pytest.mark.study
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name
)
def test_console_examples_run(page, cli):
    commands = re.findall(r"^\$ ecofit (.*)", "\n".join(blocks(page, "console")), re.M)
    assert commands
    for command in commands:
        run = cli(*shlex.split(command, comments=True))
        assert run.status == 0, run.err
        assert run.out


@pytest.mark.study
def test_docstring_examples_run():
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for name, thing in public_objects().items():
        if callable(thing):
            names = vars(__import__(thing.__module__, fromlist=["_"])) | {"ecofit": ecofit}
            for example in doctest.DocTestFinder(recurse=False).find(thing, name, globs=names):
                runner.run(example)
    assert runner.tries
    assert not runner.failures


@pytest.mark.study
@pytest.mark.parametrize("script", sorted(ROOT.glob("analyses/*.py")), ids=lambda script: script.name)
def test_analysis_scripts_run(script, request, capsys):
    if "load_" in script.read_text(encoding="utf-8"):
        request.getfixturevalue("data_dir")
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


def test_generated_pages_are_current():
    for page, text in runpy.run_path(str(ROOT / "docs/generate.py"))["current_pages"]():
        assert page.read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.M)
    public = public_objects()
    assert set(listed) <= set(public)
    assert [name for name in public if not any(public[name] is public[other] for other in listed)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {ecofit.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
