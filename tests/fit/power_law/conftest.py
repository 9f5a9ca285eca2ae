import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def plots():
    """Three groups with k = 0.75, a covariate of each kind, and sites of four plots."""
    rng = np.random.default_rng(3)
    row = np.arange(120)
    table = pd.DataFrame({"group": np.array(["a", "b", "c"])[row // 40], "site": row // 4})
    table["lx"] = rng.normal(2, 0.6, 120)
    table["warmth"], table["age"] = rng.uniform(0, 20, 120), rng.uniform(5, 200, 120)
    table["ly"] = 0.75 * table["lx"] + 0.02 * table["warmth"] - 0.3 * np.log10(table["age"])
    table["ly"] += 0.3 * (row // 40) + rng.normal(0, 0.15, 120)
    return table.assign(x=10 ** table["lx"], y=10 ** table["ly"])
