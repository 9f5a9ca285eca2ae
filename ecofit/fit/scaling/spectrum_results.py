"""What fitting a size spectrum gives back."""

from __future__ import annotations

from typing import ClassVar

import pandas as pd

from ecofit.core.summary import Summary
from ecofit.core.text import counted, level_text, number
from ecofit.fit.power_law import PowerLawFit
from ecofit.fit.power_law.wording import verdict
from ecofit.fit.scaling.batch import exponent_parts, limits_text
from ecofit.results import Fit, FitTable

CONVENTION = (
    "The exponent is that of numbers in logarithmic size classes, so −1 means equal biomass in every class. "
    "Add 1 for the biomass spectrum; subtract 1 for numbers per unit of mass."
)


class SizeSpectrumFit(Fit):
    """The number of individuals in logarithmic size classes, as a power of their mass.

    Attributes
    ----------
    params
        ``exponent``; for least squares also ``log10_intercept`` and ``sigma``.
    n
        The number of classes for least squares, and otherwise of individuals.
    line
        The regression through the classes. ``None`` for a fit by maximum likelihood.
    classes
        Each class's ``mass`` (its geometric midpoint), ``abundance`` and ``fitted`` abundance. Classes with
        bounds also have ``lower``, ``upper`` and ``count``, and their abundance is scaled to ``class_width``.
    class_width
        In decades of mass.
    loglik, aicc
        Of log10 abundance for least squares, and otherwise of the individuals' masses or classes.
    """

    line: PowerLawFit | None
    classes: pd.DataFrame
    class_width: float
    mass_label: str
    loglik: float
    aicc: float

    _view: ClassVar[str] = "size_spectrum"

    def _finding(self) -> str:
        exponent = self.params.loc["exponent"]
        units = (
            counted(self.n, "individual")
            if self.line is None
            else counted(self.n, "size class", "size classes")
        )
        return (
            f"Over {units}, abundance scales with mass to the power {limits_text(exponent, 3)}, with a "
            f"{level_text(self.level)} interval. {verdict((-1.0,), *exponent.iloc[1:])}"
        )

    def _method(self) -> str:
        if self.line is None:
            return (
                f"maximum likelihood for {'counts in classes' if 'count' in self.classes else 'individuals'}"
            )
        return f"least squares on classes {number(self.class_width)} decades wide"

    def _summary(self) -> Summary:
        return Summary(f"Size spectrum, by {self._method()}", [self._finding(), self.params, CONVENTION])


class SizeSpectrumFits(FitTable):
    """A size spectrum for each group; ``table`` has the parameters of ``SizeSpectrumFit``."""

    _view: ClassVar[str] = "size_spectrum_many"

    def _summary(self) -> Summary:
        return Summary(
            f"Size spectra, with {level_text(self.level)} intervals",
            [*exponent_parts(self.table), CONVENTION],
        )
