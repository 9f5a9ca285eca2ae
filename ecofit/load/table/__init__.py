"""Reading tables from files as people keep them.

``source`` finds the format. ``delimited`` and ``workbook`` give cells of text below the ``header``, and
``stray_rows`` sets aside what is not data. ``dataframe`` and ``column_type`` then decide each column's type.
"""

from ecofit.load.table.reading import read_table

__all__ = ["read_table"]
