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
