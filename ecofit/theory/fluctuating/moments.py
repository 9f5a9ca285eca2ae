"""Means and covariances over time of a community that small fluctuations keep near its equilibrium."""

from __future__ import annotations

from dataclasses import field

import numpy as np
import pandas as pd
from scipy import linalg

from ecofit.core.checks import check_choice, check_number
from ecofit.core.flags import Flag
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import number
from ecofit.errors import InputError
from ecofit.fit.temporal.measures import from_moments
from ecofit.results import Result
from ecofit.theory.community import Community
from ecofit.theory.dynamics import logarithm
from ecofit.theory.equilibrium import Equilibrium, find_equilibrium
from ecofit.theory.kernels import Floats

NOISES = {
    "capacity": "the room that each species has",
    "births": "each species' birth rate",
    "additive": "each species' growth rate, by an added term",
}
_LARGEST_SMALL_CV = 0.3


class TemporalMoments(Result):
    """What ``temporal_moments`` gives. A species that is lost has mean and variance zero.

    Attributes
    ----------
    mean, covariance
        Of the species' abundances over time.
    measures
        ``stability`` and its parts, named as in ``ecofit.temporal_stability``.
    """

    mean: Floats
    covariance: Floats = field(metadata=BULKY)
    measures: dict[str, float]
    names: tuple[str, ...]
    noise: str
    strength: float
    correlation_time: float
    correlation: float

    _view = "temporal_moments"

    @property
    def variance(self) -> Floats:
        """Each species' variance over time."""
        return self.covariance.diagonal()

    def to_frame(self) -> pd.DataFrame:
        """One row a species, with its ``mean`` and ``variance``."""
        return pd.DataFrame({"species": self.names, "mean": self.mean, "variance": self.variance})

    def _verdict(self) -> str:
        measures = self.measures
        return (
            f"When the environment changes {NOISES[self.noise]} (SD {number(self.strength)}, correlation time "
            f"{number(self.correlation_time)}), the total has stability {number(measures['stability'])} and "
            f"the average species {number(measures['species_stability'])}. Stability is mean over SD."
        )

    def _summary(self) -> Summary:
        return Summary("Fluctuations about an equilibrium", [self._verdict(), self.to_frame()])


def temporal_moments(
    community: Community | Equilibrium,
    *,
    noise: str = "capacity",
    strength: float = 0.1,
    correlation_time: float = 1.0,
    correlation: float = 0.0,
) -> TemporalMoments:
    """Each species' mean and variance over time, for small fluctuations about a stable equilibrium.

    Each species i feels its own environment ξ_i, an Ornstein–Uhlenbeck process. The equations are
    linearised, so the means are the equilibrium and the variances grow as ``strength`` squared.

    Parameters
    ----------
    community
        A community, or its equilibrium if that has been found already.
    noise
        What the environment changes. ``"capacity"``: species i feels every abundance, its own too, as
        1 + ξ_i times larger. For logistic growth this is Lehman and Tilman's fluctuating K, and it needs
        no K. ``"births"``: its birth rate is multiplied by 1 + ξ_i. ``"additive"``: ξ_i, which is then a
        rate, is added to its growth per unit abundance. Comparisons of growth models can turn on this
        choice, so try all three.
    strength, correlation_time
        The SD of ξ, and the time over which its autocorrelation falls to 1/e.
    correlation
        Between the environments of any two species, from 0 to 1.

    Examples
    --------
    >>> from ecofit.theory import Growth, random_community
    >>> moments = temporal_moments(random_community(Growth.logistic(), S=2, mu=0.5))
    >>> round(moments.measures["stability"], 6)
    20.0
    """
    check_choice("noise", noise, NOISES)
    strength = check_number("strength", strength, above=0)
    correlation_time = check_number("correlation_time", correlation_time, at_least=1e-12, at_most=1e12)
    correlation = check_number("correlation", correlation, at_least=0, at_most=1)
    equilibrium = community if isinstance(community, Equilibrium) else find_equilibrium(community)
    mean = equilibrium.abundance
    present = mean > 0
    if not equilibrium.stable or not present.any():
        raise InputError(
            f"The community has no stable equilibrium to fluctuate about (find_equilibrium says "
            f"{equilibrium.outcome!r}). Weaken the interactions, or follow it with simulate_community."
        )
    dynamics, log_b = equilibrium.community._dynamics(), logarithm(mean)
    jacobian = dynamics.log_jacobian(log_b, dynamics.linearise(dynamics.sides(mean), log_b)[1], present)
    push = strength * _sensitivity(equilibrium, jacobian, noise)
    forcing = np.outer(push, push) * (correlation + (1 - correlation) * np.eye(push.size))
    # The covariance of ln B with the forcing comes first; it then drives the covariance of ln B itself.
    driven = linalg.solve(np.eye(push.size) / correlation_time - jacobian, forcing)
    relative = linalg.solve_continuous_lyapunov(jacobian, -(driven + driven.T))
    covariance = np.zeros((mean.size, mean.size))
    covariance[np.ix_(present, present)] = relative * np.outer(mean[present], mean[present])
    return TemporalMoments(
        mean=mean,
        covariance=covariance,
        measures=from_moments(mean, covariance.diagonal(), covariance.sum()),
        names=tuple(map(str, equilibrium.community._labels())),
        noise=noise,
        strength=strength,
        correlation_time=correlation_time,
        correlation=correlation,
        flags=_size_flags(np.sqrt(relative.diagonal().max())),
    )


def _sensitivity(equilibrium: Equilibrium, jacobian: Floats, noise: str) -> Floats:
    """The change in each living species' growth per unit abundance, for a unit change in its ξ."""
    if noise == "capacity":
        return np.asarray(jacobian.sum(axis=1))
    if noise == "additive":
        return np.ones(len(jacobian))
    growth, present = equilibrium.community.growth, equilibrium.abundance > 0
    if growth.log_crowding.any():
        raise InputError("Gompertz growth has no separate birth rate. Choose noise='capacity' or 'additive'.")
    ratio = np.where(present, equilibrium.abundance, 1) / growth.scale
    return np.asarray(growth.birth * ratio**growth.birth_power)[present]


def _size_flags(largest_cv: float) -> tuple[Flag, ...]:
    message = (
        f"A species' SD is {number(largest_cv)} of its mean, too large for the linear approximation to be "
        "trusted. Lower the strength."
    )
    return (Flag("large_fluctuations", message),) * bool(largest_cv > _LARGEST_SMALL_CV)
