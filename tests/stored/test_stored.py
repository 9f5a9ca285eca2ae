"""What any release saved opens whole, and can still be shown and reported."""

import gzip
import inspect
import json
from pathlib import Path

import pytest

import ecofit
from tests.browser import check_report, chromium
from tests.public import public_objects

STORED = sorted(Path(__file__).parent.glob("*/*.json.gz"))
pytestmark = pytest.mark.xdist_group("stored")


@pytest.fixture(scope="module", params=STORED, ids=lambda path: f"{path.parent.name}-{path.name}")
def saved(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "saved.json"
    path.write_bytes(gzip.decompress(request.param.read_bytes()))
    return path


@pytest.fixture(scope="module")
def result(saved):
    return ecofit.load_result(saved)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def holds(new, old):
    """Whether every stored value is still there; a later release may add fields."""
    if isinstance(old, dict):
        return all(key == "dtype" or holds(new[key], item) for key, item in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_every_kind_of_result_has_a_stored_example():
    kinds = [thing for thing in public_objects().values() if inspect.isclass(thing)]
    results = {kind.__name__ for kind in kinds if issubclass(kind, ecofit.Result)}
    assert results - {path.name.split(".")[0] for path in STORED} == {
        "Result",
        "Fit",
        "FitTable",
        "DesignFit",
    }


def test_it_opens_whole(saved, result, tmp_path):
    again = result.save(tmp_path / "again.json")
    assert holds(*(json.loads(path.read_bytes())["result"] for path in (again, saved)))
    assert len(result.to_frame())
    assert json.dumps(result.to_dict(), allow_nan=False)
    assert repr(result)
    assert result._repr_html_()


@pytest.mark.browser
def test_its_report_works_wide_and_narrow(result, browser, tmp_path):
    check_report(browser, result.report(tmp_path / "report.html"))
