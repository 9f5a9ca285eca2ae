"""Reports open with a question and its answer, and their tables show no name from the code."""

import gzip
import re
from pathlib import Path

import pytest

import ecofit
from ecofit.report.dispatch import view_of
from ecofit.report.document import without_figures

STORED = Path(__file__).parents[1] / "stored/0.1.0"
KINDS = (
    "Forecast GrowthPower GrowthProjection HierarchicalGrowthFit PooledGrowthFit Scorecard StabilityCurve "
)
KINDS += "TemporalMoments TemporalStability"


@pytest.mark.parametrize("kind", KINDS.split())
def test_a_question_an_answer_and_no_codes(kind, tmp_path):
    saved = tmp_path / "saved.json"
    saved.write_bytes(gzip.decompress((STORED / f"{kind}.json.gz").read_bytes()))
    result = ecofit.load_result(saved)
    with without_figures():
        report = view_of(result).document(result)
    assert report.subtitle.endswith("?")
    assert report.blocks[0].kind == "finding"
    words = [block.cells()[0].to_csv() for block in report.blocks if block.kind == "table"]
    words += [" ".join(block.content) for block in report.blocks if block.kind in ("finding", "bullets")]
    assert re.findall(r"[a-z]+_[a-z]{2,}|\b[SLC][1-4]\b", " ".join(words)) == []
