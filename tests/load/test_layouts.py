"""Tables that people really have, read rightly or refused. The values are invented; the headers are not."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecofit
from ecofit import InputError
from ecofit.fit.sad.communities import one_community
from ecofit.load.census.reading import read_censuses
from ecofit.load.community.table import read_community

pytestmark = pytest.mark.filterwarnings("error::ecofit.DataWarning")

BEETLES = ["Carabus nemoralis", "Abax ater", "Nebria brevicollis", "Leistus fulvus", "Amara aenea"]
BEETLES += ["Badister bullatus", "Cychrus caraboides"]
NAMES, CODES, COUNTS = BEETLES[:6], [101, 102, 230, 240, 555, 556], [30, 12, 4, 1, 6, 2]
WORDS = ["zork", "blat", "miff", "quux", "wibble", "snerd", "ulp"]
TAXA = ["Plants"] * 4 + ["Mosses"] * 2
GENERA = ["Parus", "Dendrocopos", "Ardea", "Motacilla", "Tyto", "Turdus", "Sitta", "Pica"]
EPITHETS = ["major", "major", "alba", "alba", "alba", "merula", "europaea", "pica"]
BIRDS = [40, 3, 2, 9, 1, 25, 5, 12]
SITES = [60, 20, 7, 2, 1, 0, 1], [41, 9, 3, 0, 1, 1, 0], [22, 14, 5, 3, 0, 0, 0]
POOLED = list(np.sum(SITES, axis=0))
RODENTS = ["DM"] * 6 + ["PP"] * 3 + ["OT", "OT", "NL", "DO", "DM", "PP"]
CAUGHT, PLOTS, SIZES = (
    [7, 4, 2, 1, 1],
    [1, 2, 3] * 5,
    [12, 15, 33, 21, 18, 40, 11, 10, 25, 31, 17, 52, 19, 23, 14],
)
FISH = [31, 22, 40, 27], [8, 11, 6, 9], [3, 0, 2, 4], [1, 0, 1, 0], [0, 1, 0, 0]
HAULS, LANDED = "cod,haddock,plaice,ling,dab", [120, 34, 9, 2, 1]
ROUTE = "RouteDataID,CountryNum,StateNum,Route,RPID,Year,AOU", 6227, 840, "02", "001", 101, 1997


def table(header, *columns):
    """Through a file, as users' tables come. A single value fills its column."""
    cells = pd.DataFrame(dict(enumerate(columns)))
    return ecofit.read_table(io.StringIO(f"{header}\n{cells.to_csv(index=False, header=False)}"))


def totals(data, column=None, **options):
    options = dict.fromkeys(["species", "layout", "exclude"]) | options
    values = one_community(data, column=column, blanks="error", **options).abundances[0]
    return sorted(values[values > 0])


READ = [
    (COUNTS, "YEAR,ID_SPECIES,taxon,ABUNDANCE", 2001, CODES, TAXA, COUNTS),
    (COUNTS, "Taxon,Organism,Total", TAXA, NAMES, COUNTS),
    (COUNTS, "Nr,Art,Anzahl", range(1, 7), WORDS[:6], COUNTS),
    (COUNTS, "species,no_caught,length", WORDS[:6], COUNTS, CODES),
    (COUNTS, "STUDY_ID,YEAR,PLOT,GENUS_SPECIES,sum.allrawdata.ABUNDANCE,sum.allrawdata.BIOMASS",
     9, 2001, None, NAMES, COUNTS, 0),
    (COUNTS, "ID_ALL_RAW_DATA,ABUNDANCE,BIOMASS,ID_SPECIES,YEAR,STUDY_ID,valid_name,taxon",
     range(6), COUNTS, 0.5, CODES, 2001, 9, NAMES, TAXA),
    (COUNTS, "gbifID,genus,species,scientificName,individualCount,decimalLatitude,year",
     CODES, "A", NAMES, "x", COUNTS, 51.2, 2001),
    (COUNTS, "eventID,scientificName,organismQuantity,organismQuantityType", "e1", NAMES, COUNTS, "individuals"),
    (COUNTS, f"{ROUTE[0]},Count10,Count20,StopTotal,SpeciesTotal", *ROUTE[1:], CODES, COUNTS, 0, 1, COUNTS),
    (POOLED, f"{ROUTE[0]},Stop1,Stop2,Stop3", *ROUTE[1:], range(3000, 3007), *SITES),
    (COUNTS, "occurrenceID,scientificName,count", CODES, NAMES, COUNTS),
    (COUNTS, "species,flock size,distance", WORDS[:6] * 2, COUNTS + [0] * 6, 50),
    (BIRDS, "genus,specificEpithet,n", GENERA, EPITHETS, BIRDS),
    (BIRDS, "Genus,Species,north,south", GENERA, "sp.", BIRDS, 0),
    (POOLED, "#OTU ID,a,b,c,taxonomy", range(7), *SITES, "k__Bacteria; p__Firmicutes"),
    (POOLED, "name,A,B,C,Total", [name.replace(" ", ".") for name in BEETLES], *SITES, POOLED),
    (POOLED, "No,Species,Body mass (g),Soil,Water,Sand", range(1, 8), WORDS, 3, *SITES),
    (POOLED, ",2001,2002,2003", ["Blue tit", "Robin", "Wren", "Dunnock", "Blackbird", "Serin", "Twite"], *SITES),
    (CAUGHT, "plot,species,DBH_cm", PLOTS, RODENTS, SIZES),
    (CAUGHT, "number,species", range(1, 16), RODENTS),
    (CAUGHT, "site,species,mass,sex", PLOTS, RODENTS, SIZES, "f"),
    (CAUGHT, "occurrenceID,scientificName,occurrenceStatus",
     range(16), [*RODENTS, "PF"], ["PRESENT"] * 15 + ["ABSENT"]),
    (LANDED, f"Fangst,Salinity,{HAULS}", range(356, 360), [35, 34, 35, 33], *FISH),
    (LANDED, f"Set No.,Depth (m),pH,{HAULS},all", [11, 14, 17, 22], 40, [7, 6, 7, 8], *FISH, np.sum(FISH, axis=0)),
    (LANDED, "label,Group,numOtus,Otu1,Otu2,Otu3,Otu4,Otu5", 0.03, list("ABCD"), 5, *FISH),
    (LANDED, ",Pandhali,Falcsubb,Tetrtetr,Charhiat,Scolrust", ["Svartholm", "Onas", "Granlndet", "Ledholmen"], *FISH),
    (LANDED, "plot,DM,DO,PP,PH,Set", [1, 2, 3, 4], *FISH),
    (COUNTS, "Taxon group,Name,Count", ["Birds"] * 4 + ["Fish"] * 2, WORDS[:6], COUNTS),
    (COUNTS, "TSN,Species,Qty", CODES, NAMES, COUNTS),
    (COUNTS, "Especie,Individuos,Peso", NAMES, COUNTS, CODES),
    (COUNTS, "Haul,Year,SpecCode,TotalNo", 1, 1999, CODES, COUNTS),
    (COUNTS, "site,variable,value", [*"AAAAAABBBBBB"], WORDS[:6] * 2, COUNTS + [0] * 6),
    (BIRDS, "Genero,Espécie,Abundância", GENERA, EPITHETS, BIRDS),
    (POOLED, "Species,T1,T2,T3,Mean,Frequency", NAMES + WORDS[:1], *SITES, np.mean(SITES, 0).round(1),
     np.count_nonzero(SITES, 0)),
    (POOLED, "Species,N,S,E", BEETLES, *SITES),
    (POOLED, "Species,Field,Hedge,Wood", BEETLES, *SITES),
    (POOLED, "Species,Control,Nitrogen,Slope", BEETLES, *SITES),
    (POOLED, "Taxon,Spring,Summer,Winter", BEETLES, *SITES),
    (POOLED, "#OTU ID,101,102,103", range(4401, 4408), *SITES),
    (POOLED, ",Q1,Q2,Q3", [f"{word}idae" for word in WORDS], *SITES),
    (CAUGHT, "Plot,Tree no,Species,Höhe", np.repeat([1, 2, 3], 5), [1, 2, 3, 4, 5] * 3, RODENTS, SIZES),
    (CAUGHT, "id,observed_on,num_identification_agreements,species_guess,scientific_name",
     range(15), "2020-01-02", PLOTS, "mouse", RODENTS),
    (CAUGHT, "occurrenceID,scientificName,eventDate", range(15), RODENTS, ["2019-05-03/07", "2019", "2020-06"] * 5),
    (LANDED, f"Probe,Tiefe,Temperatur,{HAULS}", range(11, 15), [45, 60, 38, 72], [8, 7, 9, 6], *FISH),
    (LANDED, f"Site,{HAULS},N", list("ABCD"), *FISH, np.sum(FISH, axis=0)),
]  # fmt: skip


@pytest.mark.parametrize("case", READ, ids=lambda case: case[1][:40])
def test_a_table_is_read_by_its_names_and_contents(case):
    assert totals(table(*case[1:])) == sorted(case[0])


@pytest.mark.parametrize(
    ("case", "species", "individuals", "alpha"),
    [
        (("YEAR,ID_SPECIES,valid_name,taxon,ABUNDANCE", 2001, CODES, NAMES, TAXA, COUNTS), 6, 55, 1.715),
        (("Genus,Species,Count", GENERA, EPITHETS, BIRDS), 8, 97, 2.067),
        ((",north,south,east", BEETLES, *SITES), 7, 190, 1.429),
        (("record_id,year,plot_id,species_id", range(1, 16), 1977, PLOTS, RODENTS), 5, 15, 2.626),
        # This α is the root of S = α·ln(1 + N/α).
        ((f"ID No,Temperature,{HAULS}", range(356, 360), [4, 3, 5, 2], *FISH), 5, 166, 0.971),
    ],
    ids=["BioTIME", "genus", "rows", "individuals", "hauls"],
)
def test_fishers_alpha_of_awkward_tables(case, species, individuals, alpha):
    fit = ecofit.fit_sad(table(*case), model="log-series")
    assert (fit.n, fit.total, round(fit.params.loc["alpha", "estimate"], 3)) == (species, individuals, alpha)


DOUBTS = [
    (POOLED, {"layout": "species-in-rows"}, ",A,B,C", WORDS, *SITES),
    (POOLED, {"layout": "species-in-rows"}, "Code,Q1,Q2,Q3", WORDS, *SITES),
    (POOLED, {"layout": "species-in-rows"}, ",Epping,Dean,Kew", WORDS, *SITES),
    (POOLED, {"species": "Vogel"}, "Route,Vogel,Z", np.repeat([1, 2, 3], 7), [*range(701, 708)] * 3, np.ravel(SITES)),
    (COUNTS, {"exclude": ["Basal area"]}, "Species,Stems,Basal area", NAMES, COUNTS, np.divide(CODES, 99)),
    (LANDED, {"exclude": ["Lfd", "Wassertemp"]}, f"Lfd,Wassertemp,{HAULS}", range(1, 5), [4.5, 3.1, 5.2, 2.2], *FISH),
    (CAUGHT, {"layout": "individuals"}, "plot,species,BHD", PLOTS, RODENTS, SIZES),
    (CAUGHT, {"layout": "individuals"}, "scientificName,individualCount", RODENTS, [1, None, 1] * 5),
    (BIRDS, {"species": ["Gen", "Species"]}, "Gen,Species,count", GENERA, EPITHETS, BIRDS),
    (COUNTS, {"species": "name"}, "name,taxon,count", WORDS[:6], TAXA, COUNTS),
    (COUNTS, {"species": "Tier"}, "Ort,Tier,count", [*"AAAAAABBBBBB"], WORDS[:6] * 2, COUNTS + [0] * 6),
]  # fmt: skip


@pytest.mark.parametrize("case", DOUBTS, ids=lambda case: case[2][:40])
def test_a_doubt_stops_and_names_the_option_that_settles_it(case):
    expected, options, data = *case[:2], table(*case[2:])
    with pytest.raises(InputError, match=f"--{next(iter(options))}") as caught:
        totals(data)
    assert options in [reading.options for reading in caught.value.readings]
    assert totals(data, **options) == sorted(expected)


@pytest.mark.parametrize(
    ("species", "sites"), [("ABCDE", "abcd"), (WORDS[:5], ["Ash", "Epping", "Dean", "Kew"])]
)
def test_labels_that_say_nothing_leave_species_in_columns_with_a_flag(species, sites):
    matrix = pd.DataFrame(np.transpose(FISH), list(sites), list(species))
    assert (totals(matrix), read_community(matrix).flags) == (sorted(LANDED), ("layout_assumed",))
    assert not read_community(matrix, layout="species-in-columns").flags
    with pytest.raises(InputError, match="Are the species the rows"):
        totals(matrix.T)


@pytest.mark.parametrize(
    ("species", "others"), [(BEETLES, [[1, 1, 0, 0, 2], [0, 2, 0, 1, 3]]), (WORDS, [[0] * 5] * 2)]
)
def test_a_species_that_is_the_sum_of_the_others_by_chance_is_kept(species, others):
    matrix = pd.DataFrame([[1, 1, 1, 1, 4], *others], ["Site 1", "Site 2", "Site 3"], species[:5])
    assert totals(matrix) == sorted(matrix.sum())


def test_a_column_unlike_the_samples_is_flagged():
    data = table("Species,Trophic level,T1,T2,T3", BEETLES, [2, 3, 3, 2, 4, 2, 3], *SITES)
    assert "'Trophic level'" in read_community(data).flags[0].message


YEARS, GEESE = range(2001, 2007), [2010, 2050, 2100, 1990, 2020, 2080]
CENSUSES = [
    ([COUNTS], "Coppie,Stagione", COUNTS, YEARS),
    ([GEESE], "Geese,Weeks", GEESE, range(6)),
    ([COUNTS], "Days since start,Daphnia", range(6), COUNTS),
    ([COUNTS], "variable,value", [f"X{year}" for year in YEARS], COUNTS),
    ([COUNTS], "timepoint,count", [f"T{number}" for number in range(6)], COUNTS),
    ([COUNTS], "N,Year,Pups", range(1, 7), YEARS, COUNTS),
    ([COUNTS], "Year,Moose,SE,Temperature", YEARS, COUNTS, 1.5, CODES),
    ([COUNTS[:3], COUNTS[3:]], "Lake,Year,Count", ["Erie"] * 3 + ["Huron"] * 3, YEARS, COUNTS),
    ([COUNTS[:3], COUNTS[3:]], "Flask,0h,6h,12h", ["a", "b"], *zip(COUNTS[:3], COUNTS[3:], strict=True)),
]


@pytest.mark.parametrize("case", CENSUSES, ids=lambda case: case[1])
def test_censuses_are_read_by_their_names_and_contents(case):
    assert [census.abundance.tolist() for census in read_censuses(table(*case[1:]))] == case[0]


def test_n_beside_a_mean_may_be_the_size_of_its_sample():
    with pytest.raises(InputError, match="any of 'n' and 'Mean density'"):
        read_censuses(table("Year,n,Mean density", YEARS, 5, COUNTS))


def test_minus_infinity_is_read_as_the_logarithm_of_none():
    data = table("year,count", YEARS[:3], ["2.301", "1", "-Inf"])
    assert read_censuses(data, logged="log10").abundance.round().tolist() == [200, 10, 0]


def test_a_column_that_was_set_aside_may_be_excluded_too():
    data = table(f"site,Latitude,{HAULS}", list("ABCD"), -45.5, *FISH)
    assert totals(data, exclude=["latitude", "dab"]) == sorted(LANDED[:4])


def test_rows_are_not_counted_in_place_of_a_count_that_cannot_be_read():
    with pytest.raises(InputError, match="'few' is not a finite number"):
        totals(table("plot,species,count", PLOTS, RODENTS, "few"))


def test_unidentified_individuals_and_mixed_units_are_flagged():
    assert read_community(table("tag,species", range(16), [*RODENTS, None])).flags == (
        "unidentified_left_out",
    )
    kinds = ["individuals"] * 5 + ["% cover"]
    assert read_community(
        table("scientificName,organismQuantity,organismQuantityType", NAMES, COUNTS, kinds)
    ).flags == ("mixed_units",)


def test_routes_of_the_breeding_bird_survey_are_kept_apart():
    header = "CountryNum,StateNum,Route,RPID,Year,AOU,Count10,SpeciesTotal"
    data = table(header, 840, [2, 2, 2, 3, 3, 3], 1, 101, [1997, 1998, 1999] * 2, "07360", 1, COUNTS)
    assert read_community(data).abundance.toarray().ravel().tolist() == COUNTS
    assert [census.abundance.tolist() for census in read_censuses(data)] == [COUNTS[:3], COUNTS[3:]]


@pytest.mark.parametrize(
    "command",
    [
        "fit sad",
        "fit taylor --simulations 0",
        "fit stability --bootstrap 0",
        "compare --pattern temporal-taylor",
    ],
)
def test_every_command_counts_individuals_of_species_named_by_two_columns(cli, tmp_path, command):
    counts = pd.DataFrame({"year": np.repeat(range(2001, 2005), 8), "A": GENERA * 4, "B": EPITHETS * 4})
    counts["count"] = np.random.default_rng(1).poisson(np.tile(BIRDS, 4)) + 1
    counts.assign(species=counts["A"] + " " + counts["B"]).drop(columns=["A", "B"]).to_csv(
        tmp_path / "counts.csv"
    )
    counts.loc[counts.index.repeat(counts["count"])].to_csv(tmp_path / "each.csv", index=False)
    told = ["--layout", "individuals", "--species", "A", "--species", "B"]
    plain, each = (
        cli(*command.split(), tmp_path / name, *options, "--seed", 1, "--format", "csv")
        for name, options in (("counts.csv", []), ("each.csv", told))
    )
    assert (each.status, each.out) == (0, plain.out)


@given(
    counts=st.lists(st.lists(st.integers(0, 60), min_size=5, max_size=5), min_size=3, max_size=6),
    species=st.sampled_from([BEETLES, WORDS, HAULS.split(","), [f"OTU_{number}" for number in range(5)]]),
    sites=st.sampled_from(["Site {}", "S{}", "{}", "Oak{}ton"]),
    corner=st.sampled_from(["", "name", "X", "Site"]),
    extras=st.sampled_from([(), ("ID No", "Temperature"), ("record_id", "Depth (m)")]),
    random=st.randoms(use_true_random=False),
)
def test_renaming_reordering_and_turning_give_the_same_or_a_refusal(
    counts, species, sites, corner, extras, random
):
    matrix = pd.DataFrame(counts, [sites.format(number) for number in range(len(counts))], species[:5])
    matrix.iloc[0] += 1
    expected = sorted(matrix.sum())
    long = matrix.stack().rename_axis(["plot", "taxon"]).rename("n").reset_index()
    matrix = matrix.assign(**{name: np.arange(len(matrix)) + 7 for name in extras})
    matrix = matrix.iloc[random.sample(range(len(matrix)), len(matrix))]
    matrix = matrix[random.sample(list(matrix), matrix.shape[1])]
    assert totals(long[random.sample(list(long), 3)]) == expected
    # Nothing could show that made-up words below the heading Site are species.
    for turned in (matrix, matrix.T)[: 1 if species is WORDS and corner == "Site" else 2]:
        for form in (turned, turned.rename_axis(corner or "Unnamed: 0").reset_index()):
            try:
                found = totals(form)
            except InputError as error:
                assert "--" in str(error)
            else:
                # Only where no label tells species from sites may the custom be wrong, and then it is flagged.
                assert found == expected or (
                    species is WORDS and "layout_assumed" in read_community(form).flags
                )


def test_inspect_gives_lines_that_run_for_each_reading(cli, tmp_path):
    path = tmp_path / "my beetles.csv"
    path.write_text(pd.DataFrame(dict(zip("ABC", SITES, strict=True)), WORDS).to_csv(sep=";"))
    shown = cli("inspect", path, "--delimiter", ";").out
    assert "7 species in 3 samples" in " ".join(shown.split())
    lines = [shlex.split(line)[1:] for line in shown.splitlines() if " ecofit fit sad " in line]
    assert [json.loads(cli(*line, "--format", "json").out)["n"] for line in lines] == [3, 7]


def test_inspect_says_what_is_left_out_and_what_suits(cli, tmp_path):
    (tmp_path / "a.csv").write_text("year,count,observer\n" + "".join(
        f"{2000 + at},{count},Ann\n" for at, count in enumerate([*SIZES, 0, "", 12])
    ))  # fmt: skip
    shown = " ".join(cli("inspect", tmp_path / "a.csv").out.split())
    assert "Left out by default: 1 missing value, 1 zero. Not used: 'observer'." in shown
    assert ("ecofit fit growth" in shown, "ecofit fit sad" in shown) == (True, False)


def test_labels_that_are_not_used_to_tell_series_apart_are_named():
    counts = [20, 25, 31, 28, 33, 30, 27, 32, 29, 35, 31, 26]
    table = pd.DataFrame(
        {"critter": ["vole"] * 6 + ["stoat"] * 6, "year": range(1990, 2002), "count": counts}
    )
    assert "differ in 'critter'" in " ".join(repr(ecofit.fit_growth(table)).split())
