import warnings

import pytest

import ecofit
from ecofit.report.document import Document


def test_letters_in_no_font_give_one_warning_and_others_pass_through():
    def draw(ax):
        ax.set_title("\U00013000\U00013001")
        warnings.warn("another", RuntimeWarning, stacklevel=1)

    with pytest.warns(Warning) as caught:
        Document("Title").figure("figure", "Caption", draw)
    assert [found.category for found in caught] == [RuntimeWarning, ecofit.EcofitWarning]
