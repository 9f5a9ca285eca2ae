"""The rates and settings from which forecasts are made."""

from __future__ import annotations

import dataclasses
from typing import Any

from ecofit.core.checks import check_choice, check_count, check_number, did_you_mean
from ecofit.core.records import Record
from ecofit.core.text import listed
from ecofit.errors import InputError

# r and z from Hatton et al. (2024); σ_r from Mazzarisi's notes (2022).
_GROUPS = {
    "mammals": (0.54, 0.17, 0.16),
    "fish": (7.3, 0.25, 0.38),
    "invertebrates": (33.0, 3.0, 0.54),
    "phytoplankton": (490.0, 53.0, 0.34),
}
GROUP_NAMES = tuple(_GROUPS)
_GROWTH_RATE_AT_ONE_GRAM = 3.3


class GroupParameters(Record):
    """A group of similar species, in grams, square metres and years.

    Attributes
    ----------
    r, z
        The greatest birth rate and the measured death rate, a year. Logistic species grow at r − z.
    sigma_r
        The SD of ln r among species.
    mass
        Body mass. The default is the nominal (r/3.3)⁻⁴.
    k, B0
        The sublinear exponent, and the biomass at which births run at r and below which they stop.
    death_share
        The sublinear model's death rate as a share of r. With ``None`` it is the measured ``z``.
    S, spread
        The species in a community, and the SD of their interactions over the mean.
    """

    r: float
    z: float
    sigma_r: float
    name: str = "own group"
    mass: float | None = None
    k: float = 0.75
    B0: float = 0.01
    death_share: float | None = 0.1
    S: int = 50
    spread: float = 1.0

    def __post_init__(self) -> None:
        check_number("z", self.z, at_least=0, below=check_number("r", self.r, at_least=1e-9, at_most=1e9))
        check_number("k", self.k, at_least=0.05, at_most=0.95)
        check_number("sigma_r", self.sigma_r, at_least=1e-3, at_most=10 * (1 - self.k))
        check_number("B0", self.B0, at_least=1e-30, at_most=1e30)
        check_count("S", self.S, at_least=10, at_most=2000)
        check_number("spread", self.spread, above=0, at_most=3)
        if self.mass is not None:
            check_number("mass", self.mass, above=0)
        if self.death_share is not None:
            check_number("death_share", self.death_share, at_least=0, below=1)

    @property
    def _mass(self) -> float:
        return self.mass or (self.r / _GROWTH_RATE_AT_ONE_GRAM) ** -4

    @property
    def _death_share(self) -> float:
        return self.z / self.r if self.death_share is None else self.death_share


def group_parameters(name: str, **changes: Any) -> GroupParameters:
    """One of the four groups of Hatton et al. (2024), with any of its values changed.

    Parameters
    ----------
    name
        ``"mammals"``, ``"fish"``, ``"invertebrates"`` or ``"phytoplankton"``.

    Examples
    --------
    >>> group_parameters("fish", death_share=None).z
    0.25
    """
    r, z, sigma_r = _GROUPS[check_choice("group", name, _GROUPS)]
    known = [field.name for field in dataclasses.fields(GroupParameters)]  # type: ignore[arg-type]
    for unknown in sorted(changes.keys() - known)[:1]:
        raise InputError(
            f"A group has no parameter {unknown!r}.{did_you_mean(unknown, known)} It has {listed(known)}."
        )
    values: dict[str, Any] = {"name": name, "r": r, "z": z, "sigma_r": sigma_r}
    return GroupParameters(**values | changes)


def as_group(group: str | GroupParameters) -> GroupParameters:
    return group if isinstance(group, GroupParameters) else group_parameters(group)
