"""One value a plot for each predictor that the user names."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ecofit.core.checks import did_you_mean
from ecofit.core.columns import Columns, column_list, find_column, get_column, numeric_column, row_name
from ecofit.errors import InputError
from ecofit.fit.temporal.measures import Floats
from ecofit.load.community.table import CommunityTable


def as_names(names: Columns | None) -> list[Hashable]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple | pd.Index) else [names]


def column_or_none(data: pd.DataFrame, name: Hashable) -> Hashable | None:
    try:
        return find_column(data, name)
    except InputError:
        return None


def covariate(data: pd.DataFrame, community: CommunityTable, name: Hashable) -> pd.Series:
    """A column of numbers, a column of text as a factor, or a species' mean abundance."""
    column = column_or_none(data, name)
    if column is None:
        return pd.Series(_species_mean(data, community, name), name=str(name))
    values = get_column(data, column).dropna()
    is_text = values.dtype.kind in "OU" and pd.to_numeric(values.astype(object), errors="coerce").isna().all()
    if is_text or values.dtype.kind == "b" or isinstance(values.dtype, pd.CategoricalDtype):
        return factor(data, community, column)
    return pd.Series(time_mean(data, community, column), name=str(column))


def time_mean(data: pd.DataFrame, community: CommunityTable, name: Hashable) -> Floats:
    """Each sampling time counts once, however many species it lists."""
    samples = pd.Series(numeric_column(data, name)).groupby([community.row_plot, community.row_time])
    varies = (samples.transform("max") > samples.transform("min")).to_numpy()
    if varies.any():
        raise InputError(
            f"In column {str(find_column(data, name))!r}, {row_name(data, varies.argmax())}: the value differs "
            "between the rows of one plot at one time. A predictor must describe the plot, not a species in it."
        )
    means = samples.max().groupby(level=0).mean()
    return np.asarray(means.reindex(range(len(community.plots))), dtype=float)


def factor(data: pd.DataFrame, community: CommunityTable, name: Hashable) -> pd.Series:
    """Each plot's one label, as a categorical."""
    column = find_column(data, name)
    codes, labels = pd.factorize(get_column(data, column).astype(object))
    plots = pd.Series(codes).where(codes >= 0).groupby(community.row_plot)
    differs = (codes >= 0) & (codes != plots.transform("first").to_numpy())
    if differs.any():
        row = differs.argmax()
        plot = str(community.plots["series"].iloc[community.row_plot[row]])
        raise InputError(
            f"In column {str(column)!r}, {row_name(data, row)}: {str(labels[codes[row]])!r} differs from the "
            f"earlier rows of plot {plot!r}. A factor has one label a plot: correct it, or if these are "
            "different plots, add the column with --plot (plot= in Python)."
        )
    chosen = plots.first().reindex(range(len(community.plots))).fillna(-1).astype(int)
    names = [str(label) for label in labels]
    values = np.array([*names, None], dtype=object)[chosen]
    return pd.Series(pd.Categorical(values, sorted(set(names))), name=str(column))


def _species_mean(data: pd.DataFrame, community: CommunityTable, name: Hashable) -> Floats:
    known = [str(species) for species in community.species]
    if str(name) not in known:
        raise InputError(
            f"The covariate {name!r} is neither a column nor a species."
            f"{did_you_mean(name, [*data.columns, *known])} The columns are {column_list(data.columns)}."
        )
    abundance = community.abundance[:, [known.index(str(name))]].toarray().ravel()
    means = pd.Series(abundance).groupby(community.sample_plot).mean()
    return np.asarray(means.reindex(range(len(community.plots))), dtype=float)
