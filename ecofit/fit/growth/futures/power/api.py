"""How much data it would take to tell two values of a parameter apart, such as logistic from sublinear θ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.errors import InputError
from ecofit.fit.growth.futures.power.censuses import census_power
from ecofit.fit.growth.futures.power.experiments import experiment_power
from ecofit.fit.growth.futures.power.results import GrowthPower
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.results import Fit

_EXPERIMENT = ("points", "replicates", "highest", "precision")
# The options that do not serve every design.
_OPTIONS = {
    "census": ("fit", "alpha", "tau", "transitions", "parameters", "covariates", "initial", "interval"),
    "curve": (*_EXPERIMENT, "autocorrelation", "sigma_additive", "lag", "blank"),
    "density": (*_EXPERIMENT, "alpha"),
}


class _Default(int):
    """A count that the caller did not give."""


_DRAWS = _Default(500)


def growth_power(
    fit: Fit | None = None,
    *,
    alpha: float | None = None,
    sigma: float | None = None,
    tau: float | None = None,
    k: float | None = None,
    transitions: Sequence[int] = (10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500),
    depths: Sequence[float] = (1.0, 0.5, 0.25, 0.1, 0.02),
    target: float = 0.8,
    level: float = 0.95,
    draws: int = _DRAWS,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    model: str | GrowthModel | None = None,
    parameters: Mapping[str, float] | None = None,
    between: Mapping[str, Sequence[float]] | None = None,
    covariates: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
    initial: float | None = None,
    interval: float | None = None,
    design: str = "census",
    points: Sequence[int] | None = None,
    replicates: Sequence[int] | None = None,
    highest: float | None = None,
    precision: float | None = None,
    autocorrelation: float | None = None,
    sigma_additive: float | None = None,
    lag: bool | None = None,
    blank: float | None = None,
) -> GrowthPower:
    """How much data, over what range of density, would tell θ = 1 from θ = −1/4, or any two values apart?

    Censuses are simulated under each value from a start at ``depth``·K and fitted as by ``fit_growth``,
    without a model of counting error. In continuous time the fits use a closed-form approximation to its likelihood,
    and the defaults are 200 ``draws`` and at most 100 ``transitions``.

    Parameters
    ----------
    fit
        One series' growth fit, which supplies the model, true values and covariates that are not given.
    alpha, sigma, tau
        The return rate, the process noise and the counting error (SD of ln count; 0 by default).
    k
        The sublinear exponent, 3/4 by default.
    transitions, depths
        The lengths of study, and the starting abundances as shares of K, to try.
    target
        The power wanted.
    workers, checkpoint, progress
        As in ``fit_growth_many``.
    model, parameters
        A law's name, a formula or a ``GrowthModel``, and true values by name. By default the fit's model, where
        a law inside the θ-logistic gives way to that unless ``between`` is given. A name or formula takes the
        fit's dynamics.
    between
        A free parameter and its two values, such as ``{"b": (1, 2)}``.
    covariates
        A dict or table of values that the covariates and removals take. Each step draws one row at random.
    initial
        The abundance that depths are shares of, if not K or a formula's equilibrium.
    interval
        In continuous time, the time between censuses: by default the fit's time step, or else 1.
    design
        ``"census"``; ``"curve"``, for ``fit_growth_curve`` with replicates together; or ``"density"``, for
        ``fit_density_response``. The last two give an ``ExperimentPower``, for θ in the θ-logistic. In them ``sigma``
        is the SD of ln reading or ln end, and ``depths`` are the lowest densities to try. A density experiment also
        needs ``alpha``, the return rate times its duration; it is a map unless ``model`` is continuous.
    points, replicates
        The numbers to try: of readings in a curve or of starting densities, and of curves or of units at each density.
    highest
        As a share of K: where a curve's readings stop, 0.99 by default; or the highest start, 2 by default.
    precision
        The half-width wanted of the interval for θ, 0.25 by default.
    autocorrelation, sigma_additive
        For curves: the correlation of errors a twentieth of the run apart, and the SD of any error that does not
        grow with the reading, as a share of K. Both are 0 by default.
    lag, blank
        For curves: whether a lag must be estimated, as by default; and the level of a blank that must be, as a share
        of K.

    Examples
    --------
    >>> plan = growth_power(design="density", alpha=0.5, sigma=0.1, depths=[0.03], points=[6], precision=0.3)
    >>> int(plan.needed.loc[0, "replicates"])
    8
    """
    asked, defaults = dict(locals()), growth_power.__kwdefaults__ or {}
    given = {name: value for name, value in asked.items() if value is not defaults.get(name)}
    check_choice("design", design, _OPTIONS)
    for name in given:
        if (owners := [own for own, names in _OPTIONS.items() if name in names]) and design not in owners:
            raise InputError(
                f"{name} does not apply to the {design} design. Leave it out, or give design={owners[0]!r} "
                f"(--design {owners[0]})."
            )
    # A design may put its own defaults between these two.
    return (census_power if design == "census" else experiment_power)(defaults | {"design": design}, given)
