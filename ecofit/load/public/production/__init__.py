"""Public data on production and biomass. Every table opens with the columns of ``tidy.tidy``."""
