import io
import warnings

import pytest

import ecofit
from ecofit.core.columns import UNSETTLED


@pytest.fixture
def read():
    """Read text or bytes. ``warns`` is a pattern for the warning expected; any other is an error."""

    def run(content, *, warns=None, **options):
        stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
        if warns:
            with pytest.warns(ecofit.DataWarning, match=warns):
                return ecofit.read_table(stream, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return ecofit.read_table(stream, **options)

    return run


@pytest.fixture
def question(read):
    """The question that reading leaves open about a column, which must have stayed text."""

    def run(content, column, **options):
        table = read(content, warns="left as text", **options)
        assert table[column].dtype.kind == "O"
        return table.attrs[UNSETTLED][column]

    return run
