"""Body sizes with densities or life histories, in grams, square metres and years."""

from __future__ import annotations

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.files import only_file

_GUILDS = {
    1: "herbivorous mammals",
    2: "carnivorous mammals",
    3: "protists",
    4: "plants",
    5: "invertebrates",
    6: "ectothermic vertebrates",
    7: "birds",
    8: "prokaryotes",
    9: "omnivorous mammals",
    9999: "unidentified mammals",
}
_DAYS_A_YEAR = 365.25
_MONTHS_A_YEAR = 12


def load_populations(data_dir: PathLike | None = None) -> pd.DataFrame:
    raw = pd.read_csv(only_file("hatton-2019-abundance", data_dir), encoding="cp1252")
    return pd.DataFrame(
        {
            "species": raw["Species"].mask(raw["Species"].str.startswith("Unknown")),
            "taxon": raw["Major_taxa"],
            "group": raw["Plot2"].map(_GUILDS),
            "mass": raw["Mass_g"],
            "density": raw["Density_Nm2"],
            "biomass": raw["Mass_g"] * raw["Density_Nm2"],
            "region": raw["Region"],
            "reference": raw["Reference"],
        }
    )


def load_pantheria(data_dir: PathLike | None = None) -> pd.DataFrame:
    raw = pd.read_csv(only_file("pantheria", data_dir), sep="\t", na_values=[-999])
    mass, density = raw["5-1_AdultBodyMass_g"], raw["21-1_PopulationDensity_n/km2"] / 1e6
    return pd.DataFrame(
        {
            "species": raw["MSW05_Binomial"],
            "order": raw["MSW05_Order"],
            "family": raw["MSW05_Family"],
            "mass": mass,
            "density": density,
            "biomass": mass * density,
            "trophic_level": raw["6-2_TrophicLevel"],
            "longevity": raw["17-1_MaxLongevity_m"] / _MONTHS_A_YEAR,
            "age_at_maturity": raw["23-1_SexualMaturityAge_d"] / _DAYS_A_YEAR,
            "age_at_first_birth": raw["3-1_AgeatFirstBirth_d"] / _DAYS_A_YEAR,
            "gestation": raw["9-1_GestationLen_d"] / _DAYS_A_YEAR,
            "litter_size": raw["15-1_LitterSize"],
            "litters_per_year": raw["16-1_LittersPerYear"],
            "neonate_mass": raw["5-3_NeonateBodyMass_g"],
        }
    )


def load_gpdd_life_histories(data_dir: PathLike | None = None) -> pd.DataFrame:
    raw = pd.read_csv(only_file("gpdd-life-histories", data_dir), encoding="latin-1")
    return pd.DataFrame(
        {
            "series": raw["MainID"],
            "taxon": raw["TaxonName"],
            "class": raw["TaxonomicClass"],
            "mass": raw["Mass_g"],
            "length": raw["Length_mm"],
            "age_at_maturity": raw["MinAge_mo"] / _MONTHS_A_YEAR,
            "longevity": raw["Lifespan_mo"] / _MONTHS_A_YEAR,
            "fertility": raw["Fertility"],
            "trophic_level": raw["TrL"],
        }
    )
