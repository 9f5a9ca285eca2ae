"""One package for each published analysis, with its ``run(settings)``."""

STUDIES = (
    "sibly",
    "density-dependence",
    "production",
    "macroecology",
    "stability",
    "thresholds",
    "temporal-stability",
)
