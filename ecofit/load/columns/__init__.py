"""Which column plays which role, for every reader.

``names`` and ``contents`` give the evidence, and ``sources`` the published layouts. ``roles`` weighs them for one
role, and ``screening`` for the columns of a matrix. The layouts of censuses and communities put it all together.
"""
