import pytest

from ecofit.studies.thresholds.critique import at_every_floor
from ecofit.studies.thresholds.floor_map import sizes_text
from ecofit.studies.thresholds.protocol import STARTS, score


@pytest.mark.parametrize("start", STARTS)
def test_a_run_that_is_reused_for_a_lower_floor_scores_as_a_fresh_one(start):
    for S, seed in [(20, 1), (30, 2), (30, 3), (100, 4)]:
        for row in at_every_floor("sublinear", start, S, seed)["scores"]:
            floor = row.pop("floor")
            assert row == pytest.approx(score("sublinear", start, floor, S, seed), nan_ok=True)


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ([], "at no richness tried"),
        ([22, 28, 36], "at a richness of 22 to 36"),
        ([22, 36, 46], "at a richness of 22 and 36 to 46"),
        ([350, 450], "at a richness of 350 to 450 (the most tried)"),
    ],
)
def test_a_range_of_sizes_hides_no_gap(sizes, words):
    assert sizes_text(sizes) == words
