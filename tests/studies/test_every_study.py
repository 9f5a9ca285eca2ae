"""Each study runs from the command line, and writes a whole folder that a browser can show."""

import json
import re

import pytest

from ecofit.studies import STUDIES
from tests.browser import check_report, chromium

NEED_NO_DATA = ("stability", "thresholds")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("reports")


@pytest.fixture
def folder(study, out, cli, request):
    if study not in NEED_NO_DATA:
        request.getfixturevalue("data_dir")
    if not (out / study).exists():
        run = cli("reproduce", study, "--quick", "--out", out)
        assert run.status == 0, run.err
    return out / study


def key_paths(value, depth=2):
    """Deeper keys are often values, such as the sizes simulated, which a quick run changes."""
    if not isinstance(value, dict) or not depth:
        return set()
    return {(key, *rest) for key, item in value.items() for rest in {(), *key_paths(item, depth - 1)}}


@pytest.mark.study
@pytest.mark.parametrize("study", [pytest.param(s, marks=pytest.mark.xdist_group(s)) for s in STUDIES])
class TestStudy:
    def test_the_folder_is_whole(self, study, folder):
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        assert (summary["schema"], summary["study"], summary["options"]["quick"]) == (1, study, True)
        assert summary["finding"]
        assert summary["claims"]
        assert all(all(claim.values()) for claim in summary["claims"])
        assert bool(summary["data"]) == (study not in NEED_NO_DATA)
        written = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
        assert written == set(summary["files"])
        markdown = (folder / "README.md").read_text(encoding="utf-8")
        assert "quick run" in markdown
        assert set(re.findall(r"\]\(((?:figures|tables)/[^)]+)\)", markdown)) <= written

    def test_the_summary_keeps_the_keys_of_the_committed_one(self, study, folder, request):
        committed, fresh = (
            json.loads((parent / study / "summary.json").read_text(encoding="utf-8"))
            for parent in (request.config.rootpath / "reports", folder.parent)
        )
        assert not committed["options"]["quick"]
        assert key_paths(committed) <= key_paths(fresh)

    @pytest.mark.browser
    def test_the_page_works_wide_and_narrow(self, folder):
        with chromium() as browser:
            check_report(browser, folder / "report.html")


@pytest.mark.study
@pytest.mark.xdist_group("sibly")
@pytest.mark.parametrize("study", ["sibly"])
def test_sibly_gives_the_reference_figures(folder):
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    results = summary["results"]
    assert (results["data"], results["series_flow"][-1]["remaining"]) == ("real", 1655)
    shares = {"excludes_logistic": 0.37, "excludes_sublinear": 0.16, "open_interval": 0.41}
    shares |= {"inside_sublinear_band": 0.004, "sublinear_beats_logistic": 0.69, "no_equilibrium": 0.015}
    assert {name: results["single_series"][name] for name in shares} == pytest.approx(shares, abs=0.005)
    assert results["agreement_with_sibly"]["spearman"] == pytest.approx(0.88, abs=0.005)
    assert results["agreement_with_sibly"]["close"] == pytest.approx(0.78, abs=0.005)
    # One replicate of each control, here and in the reference, leaves a sampling error near 0.03.
    assert results["shuffled_median_theta"] == pytest.approx(0.006, abs=0.06)
    logistic = [row["median"] for row in results["simulated_controls"] if row["true_theta"] == 1]
    assert logistic == pytest.approx([0.79, 0.39, 0.15, 0.05, 0.0], abs=0.09)
    # Euler's method with 500 steps a year, from the gamma law, for the logistic flows that are counted exactly.
    flow = results["continuous_controls"][0]
    assert (flow["median"], flow["excludes_logistic"]) == pytest.approx((0.099, 0.175), abs=0.05)
    assert "birds" in summary["claims"][1]["verdict"]
