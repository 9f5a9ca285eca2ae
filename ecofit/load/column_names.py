"""The names that people give to columns. Matching ignores case, punctuation and units in brackets."""

import functools
import re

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


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Names are compared without their spaces, so those below are written without.
SPECIES_NAMES = _words(
    "species speciesname scientificname latinname validname binomial genusspecies espèce especie art"
)
# These may hold a code, or a group far wider than a species.
TAXON_NAMES = _words(
    "taxon taxa sp spp specie morphospecies commonname vernacularname epithet specificepithet aou"
)
GENUS_NAMES = _words("genus genusname gattung genre género genero")
OTU_NAMES = _words("otu otuid zotu zotuid asv asvid featureid")
AMOUNT_NAMES = _words("abundance biomass cover percentcover mass count density")
COUNT_NAMES = _words("n number counts individuals abundances")
# From coarse to fine. Plots are often numbered afresh within each site or field.
_PLACES = ["site", "location", "field", "watershed", "station", "community", "transect", "plot", "subplot"]
PLOT_NAMES = [place + end for place in _PLACES for end in ("", "id", "code", "name", "no", "number")]
# These tell plots apart only where rows would otherwise repeat.
DESIGN_NAMES = _words("""series block treatment trt replicate rep quadrat quad sample id haul tow trawl trap net set
    trip route stand releve relevé survey visit point cruise core locality stn""")
PLACE_NAMES = DESIGN_NAMES.union(PLOT_NAMES)
QUANTITY_NAMES = {
    "production": _words("production productivity npp"),
    "biomass": _words("biomass"),
    "mass": _words("mass bodymass massg bodymassg bodysize weight"),
    "growth_rate": _words("growthrate r rmax intrinsicgrowthrate"),
    "abundance": _words("abundance density count") | COUNT_NAMES,
    "lower": _words("wmin massmin minmass lower lowerbound binmin binlower masslower lowermass sizemin xmin"),
    "upper": _words("wmax massmax maxmass upper upperbound binmax binupper massupper uppermass sizemax xmax"),
}

_RECORDS = _words("""record rec row line obs observation entry serial specimen catalog accession event ring band tag
    state country study occurrence collection""")
_IDENTIFIER = re.compile(
    rf"({'|'.join(_RECORDS | DESIGN_NAMES | {*_PLACES})})(id|no|nr|num|number|code|name)|"
    r"(tree|stem|individual|ind|animal)id|record|rec|row|obs|entry|serial|tag|unnamed\d*|rownames|"
)
_SPECIES_CODE = re.compile(r"(id|latin)?(species|taxon|spp?)(id|code|name|key|latin)|id(species|taxon)")
_SPECIES_WORDS = _words("species sp spp taxon taxa")
_TOTAL_WORDS = _words("total totals sum")
_TIME_WORDS = _words("""time date datetime timestamp timepoint elapsed year years yr day days week weeks wk month
    months hour hours hr hrs h minute minutes second seconds generation generations zeit temps tiempo""")
_AMOUNT_WORDS = _words("""abundance abund count counts counted individuals indiv density biomass cover cpue catch
    caught seen quantity qty reads freq frequency tally anzahl effectif""")
_GROUP_WORDS = _words("population pop flock group colony herd pod school shoal cluster")
NUMBER_WORDS = _words("n no nr num number")
_SIZE_WORDS = _words("""dbh gbh diameter diam girth circumference height ht length len width weight wt wgt mass size
    age sex hindfoot wing wingspan tarsus svl""")
_NEVER_COUNTED = _words("lat lon long area year month day date notes comments gx gy")
_SETTING_WORDS = _words("""temperature salinity depth elevation altitude latitude longitude easting northing utm
    precipitation rainfall humidity moisture conductivity turbidity secchi oxygen nitrogen phosphorus nitrate
    phosphate effort duration distance nights observer observers richness diversity shannon evenness slope aspect
    velocity pressure ndvi tmax tmin tmean""")
# One of these may also be a species' code, or part of its name.
_MAYBE_SETTING_WORDS = _words("""temp ph do ec sal alt elev lat lon long lng cond precip rain snow wind cloud light sst
    chl chla dist area coord soil water air canopy flow tide sand silt clay speed volume doy season traps""")
_QUALIFIERS = _words(
    "mean avg max min start end surface bottom annual body deg c g s m km cm mm ha pct cover x y of"
)


def is_named(name: object, usual_names: tuple[str, ...] | frozenset[str]) -> bool:
    return _bare(str(name)) in _bare_names(usual_names)


def words_of(name: object) -> list[str]:
    """``CountYear``, ``count_year`` and ``Count year (AD)`` have the same two words."""
    spaced = re.sub(r"\(.*\)|\[.*\]|(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", str(name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


@functools.lru_cache(maxsize=100_000)
def kind_of_name(name: str) -> str:
    """What a name's words suggest, or "" if nothing.

    One of "species", "identifier", "time", "total", "amount", "size", "setting" and "maybe setting".
    """
    words, bare = words_of(name), _bare(name)
    own = set(words)
    if _SPECIES_CODE.fullmatch(bare):
        return "species"
    numbered = any(word.isdigit() for word in words)
    if _IDENTIFIER.fullmatch(bare) or (not numbered and ("id" in own or words[-1] in ("code", "key"))):
        return "identifier"
    if own & _TOTAL_WORDS and own <= _TOTAL_WORDS | _AMOUNT_WORDS | NUMBER_WORDS | _SPECIES_WORDS | {"grand"}:
        return "total"
    timed = own & _TIME_WORDS and not numbered and not own & {"per", "od"}
    if timed and (len(own - _TIME_WORDS) <= 1 or words[0] == "time"):
        return "time" if own & {"year", "yr", "date"} or not own & (_AMOUNT_WORDS | _SETTING_WORDS) else ""
    if own & (_AMOUNT_WORDS - {"cover"}) or ("size" in own and own & _GROUP_WORDS):
        return "amount"
    if bare in _NEVER_COUNTED or own & _SETTING_WORDS or (own & _SPECIES_WORDS and own & NUMBER_WORDS):
        return "setting"
    if own & _MAYBE_SETTING_WORDS and own <= _MAYBE_SETTING_WORDS | _QUALIFIERS:
        return "maybe setting"
    if own & _SIZE_WORDS and not numbered and bare != "size":
        return "size"
    # "No. of birds" is an amount, but "Photo no." may not be.
    return "amount" if own & _AMOUNT_WORDS or (words[0] in NUMBER_WORDS and len(words) > 1) else ""


def is_plainly_named(name: object) -> bool:
    """Whether it has no word of its own, as "Low salinity", "Depth 5" and "Day gecko" have."""
    known = _SETTING_WORDS | _MAYBE_SETTING_WORDS | _SIZE_WORDS | _TIME_WORDS | _QUALIFIERS
    return _bare(str(name)) in _NEVER_COUNTED or set(words_of(name)) <= known


_bare = functools.lru_cache(maxsize=100_000)(bare_name)


@functools.cache
def _bare_names(names: tuple[str, ...] | frozenset[str]) -> frozenset[str]:
    return frozenset(map(bare_name, names))
