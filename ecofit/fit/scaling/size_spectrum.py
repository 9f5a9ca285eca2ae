"""The size spectrum: how many individuals there are of each size, whatever their species."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_level, check_number
from ecofit.core.columns import (
    Columns,
    as_series,
    check_table,
    get_column,
    group_rows,
    numeric_values,
    row_name,
)
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers
from ecofit.core.text import counted, number
from ecofit.errors import InputError
from ecofit.fit.batch_flags import flags_of_batch
from ecofit.fit.criteria import aicc
from ecofit.fit.power_law import fit_power_law
from ecofit.fit.power_law.points import Floats, described, label_of, paired
from ecofit.fit.scaling.batch import LINE_MESSAGES, fit_groups, line_flags, members
from ecofit.fit.scaling.bounded_power_law import fit_binned_power_law, fit_bounded_power_law, log_weight
from ecofit.fit.scaling.spectrum_results import SizeSpectrumFit, SizeSpectrumFits
from ecofit.results import parameter_table

_FEWEST_INDIVIDUALS = 5
_DISPLAY_CLASSES = 12
_MOST_CLASSES = 10_000
# How far, in class widths, a rounded midpoint may lie from its place.
_ROUNDING = 0.06

MESSAGES = LINE_MESSAGES | {
    "rows_left_out": "Rows with a missing value, or a mass of zero, were left out.",
    "empty_classes": "Empty size classes have no logarithm and were left out, which flattens the line. Use "
    "wider classes, or give the individuals' masses.",
    "not_a_power_law": "The masses depart clearly from a power law, often because small individuals were "
    "missed. Leave out those below the size that is caught reliably.",
    "fractional_counts": "The counts are not whole numbers. The interval takes their sum for the number of "
    "individuals measured, so if they are densities it is wrong: scale them to that number.",
    "gaps_between_classes": "Most classes end before the next begins, and the gaps were taken as empty. If "
    "masses were rounded, widen the bounds until they meet.",
}


def fit_size_spectrum(
    mass: Any = None,
    abundance: Any = None,
    *,
    biomass: Any = None,
    class_width: float | None = None,
    level: float = 0.95,
    lower: Any = None,
    upper: Any = None,
) -> SizeSpectrumFit:
    """Fit the number of individuals per logarithmic size class as a power of mass.

    Sheldon's spectrum, with equal biomass in every class, has the exponent −1.

    Parameters
    ----------
    mass
        Alone, the masses of individuals, which are fitted by maximum likelihood without classes.
        With ``abundance`` or ``biomass``, the midpoints of classes, which are fitted by least squares.
    abundance, biomass
        The individuals, or their summed mass, at each mass. Rows of one class are added up.
    class_width
        Gather the rows into classes this many decades wide. It is needed unless the masses already are
        the midpoints of classes of equal logarithmic width.
    lower, upper
        In place of ``mass``, the bounds of classes of any width, which may overlap, with the count of each
        in ``abundance``. They are fitted by the binned likelihood.
    """
    masses, numbers = _read(mass, abundance, biomass, lower, upper)
    width = _check_width(class_width, masses, numbers)
    return _fit(masses, numbers, width, check_level(level), label_of(mass, "mass"))


def fit_size_spectrum_many(
    data: pd.DataFrame,
    *,
    by: Columns,
    mass: str = "mass",
    abundance: str | None = None,
    biomass: str | None = None,
    class_width: float | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    lower: str | None = None,
    upper: str | None = None,
) -> SizeSpectrumFits:
    """Fit a size spectrum to each group of rows, as ``fit_size_spectrum`` does.

    The options name columns. Without ``abundance`` or ``biomass``, a row is one individual.
    """
    check_table(data)
    names = (mass if lower is None and upper is None else None, abundance, biomass, lower, upper)
    masses, numbers = _read(*(None if name is None else get_column(data, name) for name in names))
    codes, keys = group_rows(data, by)
    groups = [(masses[rows], None if numbers is None else numbers[rows]) for rows in members(codes)]
    fit = partial(
        _fit, width=_check_width(class_width, masses, numbers), level=check_level(level), label="mass"
    )
    batch = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    table = fit_groups(fit, keys, groups, "Fitting spectra", batch)
    return SizeSpectrumFits(
        table=table, level=level, flags=flags_of_batch(table, MESSAGES, "failed_groups", "group")
    )


def _read(mass: Any, abundance: Any, biomass: Any, lower: Any, upper: Any) -> tuple[Floats, Floats | None]:
    """The masses have two columns where they are bounds."""
    if abundance is not None and biomass is not None:
        raise InputError("Give abundance or biomass, not both: each follows from the other.")
    bounded = lower is not None or upper is not None
    if bounded and (mass is not None or any(given is None for given in (lower, upper, abundance))):
        raise InputError(
            "Classes with bounds need lower, upper and the count of each in abundance, and no mass or biomass."
        )
    like = as_series(lower, "lower") if bounded else as_series(mass, "mass")

    def values(given: Any, role: str) -> Floats:
        numbers = numeric_values(paired(given, role, len(like), like), described(given, role))
        for row in np.flatnonzero(numbers < 0)[:1]:
            raise InputError(
                f"In {described(given, role)}, {row_name(like, row)}: {numbers[row]:g} is negative. If the "
                "values are logarithms, undo them; if it marks a missing value, say so with --missing."
            )
        return numbers

    if bounded:
        bounds, counts = (
            np.column_stack([values(lower, "lower"), values(upper, "upper")]),
            values(abundance, "abundance"),
        )
        for row in np.flatnonzero(~((bounds[:, 0] > 0) & (bounds[:, 0] < bounds[:, 1])) & (counts > 0))[:1]:
            raise InputError(
                f"In {row_name(like, row)}: the class runs from {' to '.join(map(number, bounds[row]))}. "
                "It needs a lower bound above 0 and a greater upper one. Remove an open class at either end."
            )
        return bounds, counts
    masses = values(like, "mass")
    masses[masses == 0] = np.nan
    if biomass is not None:
        return masses, values(biomass, "biomass") / masses
    return masses, None if abundance is None else values(abundance, "abundance")


def _check_width(class_width: float | None, masses: Floats, numbers: Floats | None) -> float | None:
    if class_width is not None and masses.ndim == 2:
        raise InputError("These classes have their own bounds. Leave out class_width.")
    if class_width is not None and numbers is None:
        raise InputError("Individuals are fitted without classes. Leave out class_width, or give abundances.")
    return None if class_width is None else check_number("class_width", class_width, above=0)


def _fit(
    masses: Floats, numbers: Floats | None, width: float | None, level: float, label: str
) -> SizeSpectrumFit:
    usable = ~np.isnan(np.column_stack([masses] if numbers is None else [masses, numbers])).any(axis=1)
    flags = [_counted_flag("rows_left_out", int((~usable).sum()))] * (not usable.all())
    if masses.ndim == 2 and numbers is not None:
        return _fit_bounded_classes(masses[numbers > 0], numbers[numbers > 0], level, flags)
    if np.unique(masses[usable]).size < 3:
        raise InputError("A size spectrum needs at least 3 different masses. Check the mass column.")
    if numbers is None:
        return _fit_individuals(np.sort(masses[usable]), level, label, flags)
    return _fit_classes(masses[usable], numbers[usable], width, level, label, flags)


def _fit_classes(
    masses: Floats, numbers: Floats, width: float | None, level: float, label: str, flags: list[Flag]
) -> SizeSpectrumFit:
    logs = np.log10(masses)
    if width is None:
        width, origin = _class_spacing(logs), logs.min()
        place = np.round((logs - origin) / width)
    else:
        place = np.floor(logs / width + 1e-9)
        origin, place = (place.min() + 0.5) * width, place - place.min()
    if place.max() > _MOST_CLASSES:
        raise InputError(
            f"Classes {width:g} decades wide would number over {_MOST_CLASSES:,}. Raise class_width."
        )
    totals = np.bincount(place.astype(int), numbers)
    classes = pd.DataFrame({"mass": 10 ** (origin + width * np.arange(totals.size)), "abundance": totals})
    filled = classes[totals > 0]
    line = fit_power_law(filled["mass"].rename(label), filled["abundance"], against=-1, level=level)
    classes["fitted"] = line.predict(classes["mass"])["median"].to_numpy()
    empty = int(np.ptp(filled.index)) + 1 - len(filled)
    return SizeSpectrumFit(
        params=line.params,
        n=line.n,
        level=level,
        flags=(*flags, *[_counted_flag("empty_classes", empty)] * bool(empty), *line_flags(line.flags)),
        line=line,
        classes=classes,
        class_width=width,
        mass_label=label,
        loglik=line.loglik,
        aicc=line.aicc,
    )


def _class_spacing(logs: Floats) -> float:
    offsets = np.unique(logs.round(9)) - logs.min()
    gaps = np.diff(offsets)
    steps = np.round(gaps / gaps.min()).cumsum()
    width = float(offsets[-1] / steps[-1])
    if np.abs(offsets[1:] / width - steps).max() > _ROUNDING or steps[-1] > 2 * steps.size:
        raise InputError(
            "The masses are not midpoints of classes of equal logarithmic width, so their abundances cannot be "
            "compared as they stand. Gather them with --class-width 0.5 (class_width= in Python, in decades). "
            "For one density a species, fit size against density instead."
        )
    return width


def _fit_individuals(masses: Floats, level: float, label: str, flags: list[Flag]) -> SizeSpectrumFit:
    count = masses.size
    if count < _FEWEST_INDIVIDUALS:
        raise InputError(
            f"A size spectrum needs at least {_FEWEST_INDIVIDUALS} individuals, not {count}. Pool samples."
        )
    exponent, loglik = fit_bounded_power_law(masses, level)
    edges = np.geomspace(masses[0], masses[-1], _DISPLAY_CLASSES + 1)
    return _by_likelihood(edges, np.histogram(masses, edges)[0], exponent, loglik, level, label, flags)


def _fit_bounded_classes(bounds: Floats, counts: Floats, level: float, flags: list[Flag]) -> SizeSpectrumFit:
    bounds, which = np.unique(bounds, axis=0, return_inverse=True)
    whole, counts = not (counts % 1).any(), np.bincount(which.ravel(), counts).astype(float)
    if len(bounds) < 3 or counts.sum() < _FEWEST_INDIVIDUALS:
        raise InputError(
            f"A size spectrum needs at least {_FEWEST_INDIVIDUALS} individuals in 3 classes, not {counts.sum():g} in "
            f"{len(bounds)}. Give counts, and pool samples."
        )
    lower, upper = bounds.T
    exponent, loglik = fit_binned_power_law(lower, upper, counts, level)
    overlap = (lower[1:] < upper[:-1]).any()
    edges = np.geomspace(lower[0], upper.max(), _DISPLAY_CLASSES + 1) if overlap else np.unique(bounds)
    observed = np.zeros(edges.size - 1)
    if overlap:
        # Each class is shared among those that are shown, as the fitted law would share it.
        for shown, (start, end) in enumerate(pairwise(edges)):
            inside = (lower < end) & (upper > start)
            part = log_weight(lower[inside].clip(min=start), upper[inside].clip(max=end), exponent[0])
            observed[shown] = counts[inside] @ np.exp(
                part - log_weight(lower[inside], upper[inside], exponent[0])
            )
    else:
        observed[np.searchsorted(edges, lower)] = counts
    doubts = {
        "fractional_counts": not whole,
        "gaps_between_classes": not overlap and (lower[1:] > 1.001 * upper[:-1]).mean() > 0.5,
    }
    flags = flags + [Flag(code, MESSAGES[code]) for code, applies in doubts.items() if applies]
    fit = _by_likelihood(edges, observed, exponent, loglik, level, "mass", flags)
    # Classes of unequal width can be drawn together only as numbers in a common width.
    share = fit.class_width / np.log10(edges[1:] / edges[:-1])
    classes = fit.classes.assign(abundance=observed * share, fitted=fit.classes["fitted"] * share)
    return replace(fit, classes=classes.assign(lower=edges[:-1], upper=edges[1:], count=observed))


def _by_likelihood(
    edges: Floats,
    observed: Any,
    exponent: tuple[float, float, float],
    loglik: float,
    level: float,
    label: str,
    flags: list[Flag],
) -> SizeSpectrumFit:
    count = observed.sum()
    weights = log_weight(edges[:-1], edges[1:], exponent[0])
    fitted = count * np.exp(weights - log_weight(edges[0], edges[-1], exponent[0]))
    # Kolmogorov's 1% point, which is cautious for a fitted exponent and grouped masses.
    departs = np.abs(np.cumsum(observed - fitted)).max() > 1.63 * math.sqrt(count)
    return SizeSpectrumFit(
        params=parameter_table({"exponent": exponent}),
        n=round(count),
        level=level,
        flags=(*flags, *[Flag("not_a_power_law", MESSAGES["not_a_power_law"])] * bool(departs)),
        line=None,
        classes=pd.DataFrame(
            {"mass": np.sqrt(edges[1:] * edges[:-1]), "abundance": observed, "fitted": fitted}
        ),
        class_width=math.log10(edges[-1] / edges[0]) / observed.size,
        mass_label=label,
        loglik=loglik,
        # The two limits count as parameters beside the exponent.
        aicc=float(aicc(loglik, 3, count)),
    )


def _counted_flag(code: str, count: int) -> Flag:
    what = counted(count, "row") if code == "rows_left_out" else counted(count, "class", "classes")
    return Flag(code, f"{MESSAGES[code]} That was {what}.")
