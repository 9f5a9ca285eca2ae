import json

import numpy as np
import pandas as pd
import pytest

from ecofit.studies import evidence
from ecofit.studies.growth_shape import hierarchy, sets
from ecofit.studies.growth_shape.hierarchy import study_of, typical
from ecofit.studies.growth_shape.profiles import Z
from ecofit.studies.index import publish_index


def deviances(centres, error):
    """Of series whose estimates of asinh θ are normal."""
    return ((Z - np.reshape(centres, (-1, 1))) / error) ** 2


def studies(rng, count, theta):
    centres = rng.normal(np.arcsinh(theta), 0.3, count)
    return [study_of(deviances(rng.normal(centre, np.hypot(0.2, 0.3), 5), 0.3)) for centre in centres]


@pytest.mark.parametrize("theta", [-0.25, 1])
def test_the_typical_theta_is_recovered(theta):
    rng = np.random.default_rng(1)
    median, lower, upper = np.transpose([typical(studies(rng, 10, theta)) for _ in range(12)])
    assert np.median(median) == pytest.approx(theta, abs=0.12)
    assert ((lower < theta) & (theta < upper)).sum() >= 11


def test_a_thousand_wells_are_one_study():
    others = studies(np.random.default_rng(2), 5, 1)
    few, many = (typical([*others, study_of(deviances(np.zeros(count), 0.2))]) for count in (10, 1000))
    assert many == pytest.approx(few, abs=0.05)


def test_open_profiles_count_only_on_their_closed_side():
    assert typical([study_of(np.zeros((3, Z.size)))]) == pytest.approx(typical([]), rel=1e-3)
    above_one = study_of(np.minimum(Z - np.arcsinh(1), 0)[None] ** 2 * 100)
    assert typical([above_one] * 8)[1] > 1
    assert above_one.limits()[2] == 31.6


@pytest.mark.bayes
@pytest.mark.long
def test_pymc_agrees_with_the_quadrature():
    own = studies(np.random.default_rng(3), 6, 0.5)
    drawn = hierarchy.sample({"kind": own}, seed=1, draws=500)[0]["kind"]
    # Monte Carlo error in the tails.
    assert hierarchy.limits_of(drawn["typical"]) == pytest.approx(typical(own), abs=0.1)
    assert drawn["new"].std() > 2 * drawn["typical"].std()


def test_entry_depends_on_length_range_and_precision():
    rows = {"good": (10, 20, 0.1), "short": (6, 20, 0.1), "narrow": (10, 3, 0.1), "vague": (10, 20, 0.5)}
    table = pd.concat(
        pd.DataFrame(
            {
                "series": name,
                "time": range(n),
                "abundance": (counts := np.geomspace(1, top, n)),
                "se": cv * counts,
            }
        )
        for name, (n, top, cv) in rows.items()
    )
    reasons = sets.entry(sets.Set("study", "wild populations", "census", table))["reason"]
    assert list(reasons) == ["", "too few observations", "too narrow a range", "too imprecise"]


def test_the_index_opens_with_every_line_of_evidence(tmp_path, request):
    folder = request.config.rootpath / "reports"
    summaries = {name: json.loads((folder / name / "summary.json").read_bytes()) for name in evidence.SOURCES}
    table = evidence.evidence({name: summary["results"] for name, summary in summaries.items()})
    assert len(table) == 8
    assert table["theta"].between(table["lower"], table["upper"]).all()
    for _ in range(2):
        publish_index(tmp_path, summaries, {}, quick=False)
    assert (tmp_path / "figures" / "evidence.png").exists()
    assert "figures/evidence.png" in (tmp_path / "README.md").read_text("utf-8").split("##")[0]
