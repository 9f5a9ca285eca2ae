"""The functions for growth curves."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, check_level, check_number, find_label
from ecofit.core.columns import Columns, find_columns
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.core.records import BULKY
from ecofit.core.text import counted, listed, number
from ecofit.errors import InputError
from ecofit.fit.batch_flags import FAILED_SERIES, flags_of_batch
from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.designs.curve_batch import DERIVED, Plate, fit_plate, plate_of
from ecofit.fit.growth.designs.curve_choices import TERMS, VARIANTS, CurveOptions, solve_curves
from ecofit.fit.growth.designs.curve_screening import side_by_side
from ecofit.fit.growth.designs.flags import MESSAGES
from ecofit.fit.growth.designs.results import DesignFit, DesignFits, as_flow
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.curve import Curve
from ecofit.fit.growth.likelihoods.scatter import ERRORS, Scatter
from ecofit.fit.growth.likelihoods.squares import refuse_additions
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS
from ecofit.load.arguments import takes_table
from ecofit.load.curves.reading import read_curves
from ecofit.load.curves.records import Curves

Term = str | float | None

_VARIANT_WORDS = {"plain": "neither", "with_lag": "lag", "with_blank": "blank", "with_both": "lag and blank"}
_ERROR_WORDS = {
    "lognormal": "proportional (lognormal)",
    "normal": "additive (normal)",
    "mixed": "part additive and part proportional",
}


class GrowthCurveFit(DesignFit):
    """A growth curve.

    ``params`` has the law's parameters, ``N0`` at the first reading, ``lag`` and ``blank`` where fitted, and ``sigma``.
    ``derived`` has the highest specific growth rate ``max_rate``, its ``doubling_time``, the ``plateau`` and the
    ``area`` under the curve, all net of the blank. ``sensitivity`` has θ and the rate with and without lag and blank.

    Attributes
    ----------
    rate_at
        The density at which the rate is given: 0 if the law has a limit when rare, as the logistic does, and
        otherwise where the curve grows fastest, which is ``N0`` unless there is an Allee effect. With θ of 0 or less
        the rate has no maximum.
    """

    rate_at: float

    _view = "growth_curve"
    _kind, _varied = "growth curve", "With and without lag and blank"

    def _refit(self, model: GrowthModel) -> Solution:
        refuse_additions(model, "a growth curve", ())
        used, choices = self.fitted.query("used").rename(columns={"replicate": "track"}), self.choices
        readings = side_by_side(used, np.zeros(len(used), np.int64))[0]
        scatter = Scatter(readings.value, readings.used, choices["error"], choices["knee"], choices["floor"])
        hint = {name: value for name, value in self.params["estimate"].items() if name in model._free}
        hint |= {
            name: self.params["estimate"].get(name, choices["given"].get(name)) for name in ("N0", *TERMS)
        }
        terms = {term: None if term in choices["allowed_for"] else choices["given"][term] for term in TERMS}
        return solve_curves(model, readings, scatter, terms, [hint])

    def _equation(self) -> str:
        return self._model._equation(noise=False)

    def _curve(self, model: GrowthModel | None = None) -> tuple[Any, Any]:
        """Close times, and what this fit or another model expects at them."""
        times = self.fitted.query("used")["time"]
        values = (
            {"lag": 0, "blank": 0, **self.choices["given"], **self.params["estimate"]}
            if model is None
            else self._solve(model).values
        )
        model = model or self._model
        time = np.linspace(times.min(), times.max(), 200) if model._is_continuous else np.unique(times)
        table = pd.DataFrame({"time": time, "value": time, "smooth": time, "track": 0})
        readings, like = (
            side_by_side(table, np.zeros(time.size, np.int64))[0],
            {name: np.atleast_1d(values[name]) for name in values},
        )
        with np.errstate(all="ignore"):
            curve = Curve(model, readings, Scatter(readings.value, readings.used, "normal"), like, like)
            return time, curve.expected(like, curve.sets)[:, 0]


class GrowthCurveFits(DesignFits):
    """Many growth curves. ``fits[label]`` gives one of them in full.

    A blank well's ``status`` is ``"blank"``, and a well that never grew has failed with the flag ``no_growth``. A
    ``lag`` or ``blank`` that was not needed has the value assumed, within the limits that the data allow.
    ``theta_plain``, ``theta_with_lag``, ``theta_with_blank`` and ``theta_with_both`` are θ under each choice.

    Attributes
    ----------
    treatments
        The columns of ``table`` that describe the curves.
    fitted
        Every reading, with the ``row`` of its curve in ``table``.
    position
        Each curve's row and column, if they are the wells of one plate.
    """

    treatments: tuple[str, ...]
    choices: dict[str, Any]
    fitted: pd.DataFrame = field(metadata=BULKY)
    position: Any = field(metadata=BULKY)

    _view = "growth_curves"
    # Without this, __getitem__ would make the result look like a sequence.
    __iter__ = None

    def __getitem__(self, label: Hashable) -> GrowthCurveFit:
        row, choices = find_label(label, self.table["series"].tolist(), "curve"), self.choices
        readings, is_blank = (
            self.fitted.rename(columns={"replicate": "track"}),
            (self.table["status"] == "blank").to_numpy(),
        )
        plate = Plate(readings, self.table, is_blank, (), None, False).only(row)
        options = CurveOptions(self._model, **choices["options"])._replace(intervals=True)
        return _one_fit(plate, options, choices["decline"], choices["names"], label)

    @property
    def _leading(self) -> list[str]:
        return [*["theta"] * findings.has_theta(self._model), "max_rate", "lag", "plateau"]

    @property
    def _limits_in_words(self) -> str:
        if self.choices["options"]["intervals"]:
            return super()._limits_in_words
        return "without intervals"


@takes_table
def fit_growth_curve(
    abundance: Any,
    time: Any = None,
    *,
    model: str | GrowthModel = "theta-logistic",
    lag: Term = "auto",
    blank: Term = None,
    error: str = "auto",
    decline: str = "drop",
    autocorrelation: bool = True,
    series: Columns | None = None,
    layout: Any = None,
    blanks: Any = None,
    logged: str | None = None,
    level: float = 0.95,
) -> GrowthCurveFit:
    """Fit the growth curve of one culture, or of its replicates together. By default:

    ``d ln N/dt = (α/θ)·(1 − (N/K)^θ)``, from N0 and after a lag, with ``reading = N + blank + error``

    Parameters
    ----------
    abundance, time
        Readings and their times; or a file or table, and the names of its columns where they are not evident.
        Several columns, or times that repeat, are replicates.
    model
        A law's name or a formula, taken in continuous time; or a ``GrowthModel``.
    lag, blank
        None for none, a number, ``"fit"``, or ``"auto"``: fitted if the data call for it, and allowed for in the
        intervals even if not. The lag is Baranyi's, from the first reading. Blank wells give the blank's value.
    error
        ``"lognormal"``, ``"normal"`` (plain least squares), ``"mixed"`` (additive at low readings and proportional
        at high ones), or ``"auto"`` for the likeliest.
    decline
        ``"drop"`` or ``"keep"`` the readings after a peak, if they fall clearly. Either is flagged.
    autocorrelation
        Whether the intervals allow for errors that carry over from one reading to the next.
    series, layout, blanks, logged
        As in ``fit_growth_curve_many``.

    References
    ----------
    Baranyi & Roberts (1994), International Journal of Food Microbiology 23, 277–294.

    Examples
    --------
    >>> fit = fit_growth_curve([5, 13, 35, 84, 178, 300, 401, 459, 484, 494, 498, 499], range(12))
    >>> round(float(fit.params.loc["K", "estimate"]))
    500
    """
    curves = read_curves(
        abundance, time, series=series, layout=layout, blanks=blanks, logged=logged, single=True
    )
    plate = plate_of(curves, together=[])
    options = _options(plate, model, lag, blank, error, level, autocorrelation)
    return _one_fit(plate, options, decline, (curves.time_unit, curves.value_name), None)


def fit_growth_curve_many(
    data: Any,
    *,
    series: Columns | None = None,
    time: Any = None,
    abundance: Columns | None = None,
    layout: Any = None,
    blanks: Any = None,
    treatment: Columns = (),
    together: bool = False,
    model: str | GrowthModel = "theta-logistic",
    lag: Term = "auto",
    blank: Term = None,
    error: str = "auto",
    decline: str = "drop",
    autocorrelation: bool = True,
    intervals: bool = True,
    logged: str | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GrowthCurveFits:
    """Fit every curve of a plate or a table. One that cannot be fitted is a row with its reason.

    Parameters
    ----------
    data
        A plate reader's export as saved, a table with one column a well, or a long table; as a path or a frame.
    series, time, abundance
        Column names, where they are not evident. ``series`` tells the curves apart, and may be several columns.
    layout
        A plate-shaped grid or a list, as a path or a frame, that names each well's treatment.
    blanks
        Wells or treatments that hold medium alone, if the layout does not call them blank.
    treatment
        Columns of the table or the layout that say how each curve was treated. By default, all of the layout's.
    together
        Fit the replicates of each treatment together, as one row.
    intervals
        False gives the estimates alone, many times faster.
    logged
        ``"ln"``, ``"log10"`` or ``"log2"`` if the values are logarithms.

    The other options are those of ``fit_growth_curve`` and ``fit_growth_many``.
    """
    reading: dict[str, Any] = {"abundance": abundance, "series": series, "layout": layout, "blanks": blanks}
    curves = read_curves(data, time, keep=treatment, logged=logged, **reading)
    treatment = _treatments(curves, treatment, together)
    plate = plate_of(curves, treatment if together else None)
    options = _options(plate, model, lag, blank, error, level, autocorrelation, intervals)
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    cells, fitted, _ = fit_plate(plate, options, decline, **batch)
    cells = cells.drop(columns=["knee", "floor", "terms", "n_params"], errors="ignore")
    labels = plate.labels.rename(columns=lambda name: f"by_{name}" if name in cells else name)
    table = pd.concat([labels, cells], axis=1)
    names = dict(zip(plate.labels, labels, strict=True))
    describing = treatment or (curves.names if len(curves.names) > 1 else ())
    # A well that never grew has its own flag, and is not counted again as a failure.
    silent = table.assign(status=table["status"].mask(table["flags"].str.contains("no_growth"), "ok"))
    kept = {name: value for name, value in options._asdict().items() if name != "model"}
    return GrowthCurveFits(
        table=table,
        level=options.level,
        model=options.model.law,
        growth_model=options.model,
        notes=(*plate.notes, *_blank_in_words(options)),
        treatments=tuple(names[name] for name in describing if name in names),
        choices={"options": kept, "decline": decline, "names": (curves.time_unit, curves.value_name)},
        fitted=fitted,
        position=None if together else curves.position,
        flags=flags_of_batch(silent, FAILED_SERIES | MESSAGES, "failed_series", "curve"),
    )


def fit_one_of(
    curves: Curves, label: str, treatment: Columns, together: bool, *, decline: str, **asked: Any
) -> GrowthCurveFit:
    """The curve, or the treatment, that ``fit_growth_curve_many`` would give this label."""
    plate = plate_of(curves, _treatments(curves, treatment, together) if together else None)
    options = _options(plate, **asked)
    row = find_label(label, [str(name) for name in plate.labels["series"]], "curve")
    return _one_fit(plate.only(row), options, decline, (curves.time_unit, curves.value_name), label)


def _treatments(curves: Curves, named: Columns, together: bool) -> list[str]:
    found = [str(name) for name in find_columns(curves.labels, named)]
    found = found or [name for name in curves.labels if name not in curves.names]
    if together and not found:
        raise InputError("To fit replicates together, say what they share with --treatment or --layout.")
    return found


def _options(
    plate: Plate,
    model: str | GrowthModel,
    lag: Term,
    blank: Term,
    error: str,
    level: float,
    autocorrelation: bool,
    intervals: bool = True,
) -> CurveOptions:
    model, asked = as_flow(model), {"lag": lag, "blank": blank}
    refuse_additions(model, "a growth curve", ("N0", *TERMS, *DERIVED))
    given = {"lag": 0.0, "blank": plate.blank or 0.0}
    for term, choice in asked.items():
        if isinstance(choice, str):
            if choice not in ("auto", "fit"):
                raise InputError(
                    f"Unknown {term} {choice!r}. Give 'auto', 'fit', a number, or none (None in Python)."
                )
        elif choice is not None:
            given[term] = check_number(term, choice, at_least=0 if term == "lag" else None)
    forced, optional = (tuple(term for term in TERMS if asked[term] == word) for word in ("fit", "auto"))
    error = check_choice("error", error, (*ERRORS, "auto"))
    return CurveOptions(
        model, forced, optional, given, error, check_level(level), bool(autocorrelation), intervals
    )


def _blank_in_words(options: CurveOptions) -> list[str]:
    blank = options.given["blank"]
    unless = ", unless the curve calls for another" * ("blank" in options.optional)
    return [f"The blank is taken as {number(blank, 4)}{unless}."] * bool(
        blank and "blank" not in options.forced
    )


def _one_fit(plate: Plate, options: CurveOptions, decline: str, names: Any, label: Any) -> GrowthCurveFit:
    cells, fitted, profile = fit_plate(plate, options, decline, profile=True)
    row = {**cells.iloc[0], "profile": profile}
    if row["status"] != "ok":
        raise InputError(f"Cannot fit the curve{f' {label!r}' * (label is not None)}. {row['reason']}")
    allowed_for = next(terms for terms, word in VARIANTS.items() if word == row["terms"])
    terms = [term for term in TERMS if row[f"{term}_fitted"]]
    notes = [*plate.notes, *_blank_in_words(options)]
    if (replicates := fitted.query("used")["replicate"].nunique()) > 1:
        notes.append(f"{counted(replicates, 'replicate')} were fitted together.")
    notes += _choices_in_words(row, options, terms, allowed_for, names[0])
    choices = {name: row[name] for name in ("error", "knee", "floor")}
    choices |= {term: term in terms for term in TERMS}
    choices |= {"allowed_for": allowed_for, "given": options.given, "autocorrelation": options.dependent}
    params = [*options.model._parameters, "N0", *terms]
    return GrowthCurveFit(
        **findings.fit_fields(row, row["flags"].split(";"), options.model, params, DERIVED),
        level=options.level,
        rate_at=float(row["rate_at"]),
        choices=choices | {"time_unit": names[0], "value_name": names[1]},
        notes=tuple(notes),
        sensitivity=_under_each_variant(row),
        fitted=fitted.drop(columns="row"),
        label=label,
    )


def _choices_in_words(
    row: Values,
    options: CurveOptions,
    terms: Sequence[str],
    allowed_for: Sequence[str],
    time_unit: str | None,
) -> list[str]:
    notes = []
    if chosen := [term for term in terms if term in options.optional]:
        notes.append(f"The data call for a {listed(chosen)}.")
    if spared := [term for term in allowed_for if term not in terms]:
        notes.append(f"The data need no fitted {listed(spared, 'or')}, but the intervals allow for one.")
    why = ", as the residuals suggest" * (options.error == "auto")
    notes.append(f"Error is {_ERROR_WORDS[row['error']]}{why}.")
    which = "the first density," if np.isclose(row["rate_at"], row["N0"], atol=0) else "a density of"
    where = f"at {which} {number(row['rate_at'])}" if row["rate_at"] else "when the population is rare"
    endless = "; with θ at or below 0 it has no maximum" * bool(row.get("theta", 1) <= 0)
    per = (time_unit or "unit of time").removesuffix("s")
    return [*notes, f"The specific growth rate, per {per}, is given {where}{endless}."]


def _under_each_variant(row: Values) -> pd.DataFrame:
    columns = [name + end for name in ("theta", "max_rate") for end in LIMIT_ENDS] + ["aicc"]
    rows = {
        words: {name: row.get(f"{name}_{variant}", np.nan) for name in columns}
        for variant, words in _VARIANT_WORDS.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fitted")
    return table.dropna(how="all").dropna(axis=1, how="all")
