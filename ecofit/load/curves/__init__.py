"""Growth curves, from a plate reader's export, a wide or long table, or arrays.

``export`` finds the readings in an instrument's file. A command calls its ``load_readings(file, options)``
in place of ``load_table``, and passes the result to ``reading.read_curves``. There ``as_table`` makes a table of
any input, ``arrangement`` finds the curves, ``times`` and ``instrument_values`` read the cells, and ``labels`` and
``plate_map`` say what each curve is.
"""
