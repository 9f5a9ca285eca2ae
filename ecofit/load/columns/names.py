"""The names that people give to columns. Matching ignores case, punctuation and units in brackets."""

import functools
import re
import unicodedata
from collections.abc import Iterable

from ecofit.core.columns import bare_name


def _words(text: str) -> frozenset[str]:
    """With their spellings that lack accents, unless those are short enough to mean something else."""
    words = text.split()
    plain = (re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", word)) for word in words)
    return frozenset([*words, *(word for word in plain if len(word) > 3)])


# Names are compared without their spaces, so many are written without.
YEAR_NAMES = sorted(_words("year yr years sampleyear surveyyear censusyear jahr année año ano"))
DATE_NAMES = ["date", "datum", "fecha", "census date", "survey date", "sample date", "event date"]
CALENDAR_NAMES = ["time", *YEAR_NAMES, *DATE_NAMES, "month"]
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
    [
        "population",
        "pop",
        "popvalue",
        "total",
        "index",
        "estimate",
        "mean",
        "nhat",
        "value",
        "anzahl",
        "nombre",
    ],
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

SPECIES_NAMES = _words("""species speciesname scientificname latinname validname binomial genusspecies espèce
    especie espécie art artname soort laji gatunek""")
# These may hold a code, or a group far wider than a species.
TAXON_NAMES = _words(
    "taxon taxa sp spp specie morphospecies commonname vernacularname epithet specificepithet aou"
)
GENUS_NAMES = _words("genus genusname gattung genre género gênero genere geslacht")
RANK_WORDS = _words("group groupe grupo artengruppe guild kingdom phylum class order family familie familia")
OTU_NAMES = _words("otu otuid zotu zotuid asv asvid featureid representativesequence")
AMOUNT_NAMES = _words("abundance biomass cover percentcover mass count density")
COUNT_NAMES = _words("n number counts individuals abundances")
# From coarse to fine. Plots are often numbered afresh within each site or field.
_PLACES = ["site", "location", "field", "watershed", "station", "community", "transect", "plot", "subplot"]
PLOT_NAMES = [place + end for place in _PLACES for end in ("", "id", "code", "name", "no", "number")]
# These tell plots apart only where rows would otherwise repeat.
DESIGN_NAMES = _words("""series block treatment trt replicate rep quadrat quad sample id haul tow trawl trap net set
    trip route stand relevé survey visit point cruise core locality stn standort probe parzelle fläche muestra
    amostra sitio estación parcela placette échantillon stazione lokal""")
# As text, these name populations. As numbers they may be counts: a herd's size, or the catch in a lake.
HOME_NAMES = _words("lake pond river stream island area country herd flock stock jar gebiet standort sitio")
PLACE_NAMES = DESIGN_NAMES.union(PLOT_NAMES)
# A line that holds one of these names the columns.
USUAL_NAMES = frozenset([*ANY_TIME_NAME, *ANY_ABUNDANCE_NAME, *ANY_LABEL_NAME, *OTU_NAMES])
QUANTITY_NAMES = {
    "production": _words("production productivity npp"),
    "biomass": _words("biomass"),
    "mass": _words("mass bodymass massg bodymassg bodysize weight"),
    "growth_rate": _words("growthrate r rmax intrinsicgrowthrate"),
    "abundance": _words("abundance density count") | COUNT_NAMES,
    "lower": _words("wmin massmin minmass lower lowerbound binmin binlower masslower lowermass sizemin xmin"),
    "upper": _words("wmax massmax maxmass upper upperbound binmax binupper massupper uppermass sizemax xmax"),
    "start": _words("start initial n0 stock spawn spawners ssb sown seedssown initialdensity"),
    "end": _words("end final n1 recruits recruit recruitment yield finaldensity"),
    "index": _words("index cpue abundanceindex survey obsi"),
    "catch": _words("catch catches landings harvest removals obsc"),
}

_RECORDS = _words("""record rec row line obs observation entry serial specimen catalog accession event ring band tag
    state country study occurrence collection voucher photo object camera vessel gear""")
_IDENTIFIER = re.compile(
    rf"({'|'.join(_RECORDS | DESIGN_NAMES | {*_PLACES})})(id|no|nr|num|number|code|name)|"
    r"(tree|stem|individual|ind|animal|f)id|record|rec|row|obs|entry|serial|tag|voucher|camera|vessel|gear|"
    r"rank|rang|lfdnr|unnamed\d*|rownames|"
)
_SPECIES_CODE = re.compile(
    r"(id|latin)?(species|spec|taxon|spp?|art)(id|code|name|key|latin)|id(species|taxon)|"
    r"artnr|alphacode|euring(code)?|(valid)?aphia(id)?|tsn"
)
_SPECIES_WORDS = _words("species sp spp taxon taxa")
_TOTAL_WORDS = _words("total totals sum summe gesamt totaal totale")
_TIME_WORDS = _words("""time date datetime timestamp timepoint elapsed year years yr day days week weeks wk month
    months hour hours hr hrs h minute minutes second seconds generation generations timestep zeit zeitpunkt temps
    tiempo stunden tage woche jour jours semaine heures día días semana horas år jaar anno vuosi rok""")
_AMOUNT_WORDS = _words("""abundance abund count counts counted individuals indiv density biomass cover cpue catch
    caught seen quantity qty reads freq frequency tally anzahl individuen effectif abondance individus abundancia
    abundância individuos aantal antal""")
_GROUP_WORDS = _words("population pop flock group colony herd pod school shoal cluster")
NUMBER_WORDS = _words("n no nr num number")
_SIZE_WORDS = _words("""dbh gbh diameter diam girth circumference height ht length len width weight wt wgt mass size
    age sex hindfoot wing wingspan tarsus svl forearm lngt crown höhe länge gewicht hauteur longueur taille poids
    circonférence altura talla peso""")
_NEVER_COUNTED = _words("lat lon long area year month day date notes comments gx gy pointx pointy")
# Above a column of counts, these name its treatment or habitat.
TREATMENT_NAMES = _words("nitrogen phosphorus nitrate phosphate rainfall slope grazed grazing disturbance")
_SETTING_WORDS = _words("""temperature salinity depth elevation altitude latitude longitude easting northing utm
    precipitation rainfall humidity moisture conductivity turbidity secchi oxygen nitrogen phosphorus nitrate
    phosphate effort duration distance nights observer observers richness diversity shannon evenness slope aspect
    velocity pressure ndvi tmax tmin tmean disturbance grazed grazing habitat identification julian tiefe
    temperatur profondeur température pente profundidad temperatura salinidad""")
# One of these may also be a species' code, or part of its name.
_MAYBE_SETTING_WORDS = _words("""temp ph do ec sal alt elev lat lon long lng cond precip rain snow wind cloud light sst
    chl chla dist area coord soil water air canopy flow tide sand silt clay speed volume doy season traps bod tss""")
_QUALIFIERS = _words(
    "mean avg max min start end surface bottom annual body deg c g s m km cm mm ha pct cover x y of"
)

_UNITS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
    "weeks": "weeks?",
    "years": "yrs?|years?",
}
_ANY_UNIT = "|".join(_UNITS.values())

# Patterns for ``is_like``. Instruments and experimenters add wavelengths, units and drugs to these names.
ELAPSED = (
    rf"(elapsed |run |incubation )?(time|zeit|temps|tiempo)( ?(point|elapsed))?( in)?( ?({_ANY_UNIT})|[ hms]+)?"
    rf"|(t|elapsed)( ({_ANY_UNIT}))?|hours?|hrs?|minutes|seconds|days?"
)
TEMPERATURE = r"temp(erature?)?( .*)?|t (\d{3}|c|read).*|tdeg.*"
CYCLE = r"(cycles?|kinetic read|reading|read)( (nr|no|number))?|unnamed \d+"
SPREAD = r"(.* )?(sd|se|sem|std|stdev|standard (error|deviation))"
SUMMARY = rf"{SPREAD}|(.* )?(mean|average|avg|median|total)"
MEASURE = (
    r"(od|abs|absorbance|optical density|rfu|rlu|cfu|fluorescence|gfp|luminescence|cells|measurements?)"
    r"( ?\d{3}( ?nm)?)?( .*)?|a ?\d{3}|value|abundance|counts?|density|biomass"
)
REPLICATE = (
    r"((bio|tech)\w* ?)?rep(l|licate)?( id)?|well( (id|plate))?|flask|tube|bottle|run|trial|series|curve|id"
)
TREATMENT = (
    r"treatment|condition|strain|species|genotype|isolate|clone|population|medium|media|sample|culture|"
    r"(.* )?(conc|concentration|dose|dilution)( .*)?|drug|antibiotic|group|plate|experiment|site"
)
BLANK = (
    r"(.* )?(blanks?|blk)( ?\d+| .*)?|(medi(um|a)|broth)( (only|alone|control))?( ?\d+)?|"
    r"no (cells|inoculum|bacteria)|cell free|uninoculated|steril(e|ity)( (control|medium))?"
)


def is_named(name: object, usual_names: Iterable[str]) -> bool:
    return _bare(str(name)) in _bare_names(frozenset(usual_names))


def is_like(name: object, pattern: str) -> bool:
    words = re.sub(r"[\W_]+", " ", re.sub(r"^T[°º∞]", "tdeg ", str(name))).strip().casefold()
    return re.fullmatch(pattern, words) is not None


def unit_in(name: object) -> str | None:
    return next((unit for unit, forms in _UNITS.items() if is_like(name, f"(.* |time)?({forms})")), None)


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
    if timed and (len(own - _TIME_WORDS) <= 1 or words[0] == "time" or own & {"since", "after"}):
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
def _bare_names(names: frozenset[str]) -> frozenset[str]:
    return frozenset(map(bare_name, names))
