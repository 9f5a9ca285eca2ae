import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecofit.core.text import csv_text, number, printable


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.09996, "0.100"),
        (-1234.5, "−1234"),
        (2e6, "2,000,000"),
        (3e-7, "3.00e−07"),
        (np.inf, "∞"),
        (np.nan, "–"),
    ],
)
def test_rounding_for_display(value, text):
    assert number(value) == text


@given(st.text())
def test_no_label_can_drive_the_terminal(label):
    assert not any(ord(letter) < 32 for letter in printable(label))


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_csv_keeps_full_precision(values):
    written = csv_text(pd.DataFrame({"x": values}))
    assert pd.read_csv(io.StringIO(written), dtype=str)["x"].map(float).tolist() == values


def test_csv_disarms_formulas_but_not_numbers():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "+cmd", "-1.5", "fox"], "value": -1.0})
    assert csv_text(table).split() == [
        "'=name,value",
        "'=1+1,-1.0",
        "'@x,-1.0",
        "'+cmd,-1.0",
        "-1.5,-1.0",
        "fox,-1.0",
    ]
