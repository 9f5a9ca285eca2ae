import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecofit
from ecofit.theory import (
    Community,
    Growth,
    cavity_solution,
    find_equilibrium,
    random_community,
    simulate_community,
)

G = Growth.sublinear()
NAMED = Community(
    growth=Growth.logistic(), interactions=[[0, 2], [0, 0]], floor=0.01, names=("<script>x</script>", "$x^$")
)
RESULTS = {
    "stable": lambda: find_equilibrium(random_community(G, S=30, mu=0.1, sigma=0.02, seed=1)),
    "runaway": lambda: find_equilibrium(random_community(G, S=1, mu=0)),
    "all lost": lambda: find_equilibrium(random_community(G, S=3, mu=0.1, floor=100)),
    "named": lambda: find_equilibrium(NAMED),
    "trajectory": lambda: simulate_community(NAMED, time=20, start=1),
    "no events": lambda: simulate_community(random_community(G, S=3, mu=0.1), time=5, start=0),
    "cavity": lambda: cavity_solution(G, S=100, mu=0.01, sigma=0.005),
}


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_result_shows_saves_draws_and_reports(name, tmp_path):
    result = RESULTS[name]()
    loaded = ecofit.load_result(result.save(tmp_path / "result.json"))
    assert repr(loaded) == repr(result)
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    assert loaded.plot(Figure().subplots()).get_xlabel()
    page = loaded.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Methods" in page
    assert "<script>x" not in page + loaded._repr_html_()
