"""The names that people give to columns. Matching ignores case, punctuation and units in brackets."""

import functools

from ecofit.core.columns import bare_name

YEAR_NAMES = [
    "year",
    "yr",
    "years",
    "sample year",
    "survey year",
    "census year",
    "jahr",
    "année",
    "año",
    "ano",
]
DATE_NAMES = ["date", "datum", "fecha", "census date", "survey date", "sample date", "event date"]
DAY_OF_YEAR_NAMES = ["day of year", "doy", "yday", "julian day", "julian", "day"]

# In order of preference; a tie within one entry is the user's to settle.
TIME_NAMES = [
    ["time"],
    YEAR_NAMES,
    DATE_NAMES,
    ["season", "winter", "breeding season"],
    ["t", "day", "days", "week", "month", "generation", "census", "period"],
]
ABUNDANCE_NAMES = [
    ["abundance"],
    ["count", "counts", "n", "number", "density", "biomass", "individuals", "pairs", "population size"],
    ["population", "pop", "popvalue", "total", "index", "estimate", "mean", "nhat", "value", "anzahl"],
]
LABEL_NAMES = [
    *("species", "species name", "taxon", "binomial", "scientific name", "name", "population"),
    *("site", "site id", "location", "plot", "colony", "station", "region", "treatment", "replicate"),
    *("flask", "culture", "strain", "tank", "espèce", "especie"),
]
ID_NAMES = ["id", "series id", "population id", "main id"]

ANY_TIME_NAME = [name for names in TIME_NAMES for name in names]
ANY_ABUNDANCE_NAME = [name for names in ABUNDANCE_NAMES for name in names]
ANY_LABEL_NAME = ["series", *LABEL_NAMES, *ID_NAMES]
USUAL_NAMES = (*ANY_TIME_NAME, *ANY_ABUNDANCE_NAME, *ANY_LABEL_NAME)


def is_named(name: object, usual_names: tuple[str, ...]) -> bool:
    return bare_name(name) in _bare_names(usual_names)


@functools.cache
def _bare_names(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(bare_name, names))
