"""One package for each published analysis, with its ``run(settings)``."""

STUDIES = (
    "sibly",
    "density-dependence",
    "production",
    "growth-shape",
    "macroecology",
    "stability",
    "thresholds",
    "temporal-stability",
)
