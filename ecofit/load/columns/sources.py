"""Published layouts, known by their headers."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from ecofit.core.columns import bare_name, columns_named
from ecofit.load.columns.contents import rough_numbers
from ecofit.load.columns.names import OTU_NAMES, PLOT_NAMES, words_of


class Source(NamedTuple):
    """Columns by role, as bare names. A table needs one column from each group of ``marks``.

    It takes the first of ``species`` and ``abundance`` that it has, and every ``plot`` that has no blanks.
    Records of ``occurrences`` may lack a count or a species.
    """

    title: str = ""
    marks: tuple[str, ...] = ()
    species: str = ""
    abundance: str = ""
    plot: str = ""
    time: str = ""
    unused: str = ""
    occurrences: bool = False

    def first(self, data: pd.DataFrame, role: str) -> list[Hashable]:
        return [name for name in self.every(data, role) if _is_filled(data[name])][:1]

    def every(self, data: pd.DataFrame, role: str) -> list[Hashable]:
        return [name for usual in getattr(self, role).split() for name in columns_named(data, [usual])]

    def plots(self, data: pd.DataFrame) -> list[Hashable]:
        named = self.every(data, "plot") + columns_named(data, PLOT_NAMES) * bool(self.abundance)
        return [name for name in dict.fromkeys(named) if data[name].notna().all()]


_OTUS = " ".join(sorted(OTU_NAMES))
_NO_DAY = r"^\d{4}$|^\d{4}-.*/"
_DARWIN_CORE = Source(
    "Darwin Core occurrences",
    ("scientificname", "occurrenceid basisofrecord individualcount organismquantity"),
    species="scientificname",
    abundance="individualcount organismquantity",
    plot="locationid locality",
    time="year eventdate",
    occurrences=True,
)
LIVING_PLANET = Source(
    "the Living Planet Database", ("id", "binomial", "units system popvalue"), species="binomial", plot="id"
)
_SOURCES = (
    Source(
        "BioTIME",
        ("studyid idallrawdata idspecies sampledesc", "validname genusspecies"),
        species="validname genusspecies",
        abundance="abundance sumallrawdataabundance biomass sumallrawdatabiomass",
        plot="studyid plot",
    ),
    Source(
        "the Breeding Bird Survey",
        ("aou", "speciestotal stop1 count10"),
        species="aou",
        abundance="speciestotal",
        plot="countrynum statenum route",
    ),
    # GBIF's scientificName keeps subspecies and synonyms apart, which its species does not.
    _DARWIN_CORE._replace(marks=("gbifid", "species scientificname"), species="species scientificname"),
    _DARWIN_CORE,
    _DARWIN_CORE._replace(
        title="iNaturalist observations",
        marks=("scientificname", "iconictaxonname speciesguess"),
        time="observedon",
    ),
    LIVING_PLANET,
    Source("a mothur table", ("group", "numotus numasvs"), plot="group", unused="label numotus numasvs"),
    Source("an OTU table", (_OTUS,), species=_OTUS, unused="confidence"),
)


def known_source(data: pd.DataFrame) -> tuple[pd.DataFrame, Source]:
    """The table's source, or an empty one. A column may be added: the sum of a route's stops, or the year."""
    fitting = (one for one in _SOURCES if all(columns_named(data, group.split()) for group in one.marks))
    source = next(fitting, Source())
    if source.abundance == "speciestotal" and not source.every(data, "abundance"):
        stops = [name for name in data.columns if words_of(name)[:1] in (["stop"], ["count"])]
        stops = [name for name in stops if words_of(name)[-1].isdigit()]
        total = f"{stops[0]} to {stops[-1]}, summed"
        data = data.assign(**{total: rough_numbers(data, stops).sum(axis=1)})
        source = source._replace(abundance=total.replace(" ", ""))
    if source.occurrences and (dates := source.first(data, "time")) and data[dates[0]].dtype.kind == "O":
        # Darwin Core allows spans and bare years among its dates.
        years = data[dates[0]].astype(str).str.extract(r"^(\d{4})(?:$|[-/])")[0].astype(float)
        if (
            years.count() == data[dates[0]].count()
            and data[dates[0]].dropna().astype(str).str.contains(_NO_DAY).any()
        ):
            data = data.assign(**{f"year of {dates[0]}": years})
            source = source._replace(time=f"yearof{bare_name(dates[0])}")
    return data, source


def _is_filled(column: pd.Series) -> bool:
    """BioTIME writes 0 throughout a measure that a study did not take."""
    return bool((column.dropna() != 0).any())
