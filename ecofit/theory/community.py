"""Species, the interactions between them, and what happens to the rare."""

from __future__ import annotations

from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice, check_number, resolve_seed
from ecofit.core.records import BULKY, Record
from ecofit.errors import InputError
from ecofit.theory.arguments import check_abundances, check_kind, shared_names
from ecofit.theory.dynamics import Dynamics
from ecofit.theory.ensembles import random_interactions
from ecofit.theory.growth import Growth, check_growth
from ecofit.theory.kernels import FLOOR_RULES, Floats

# Beyond this, equilibrium abundances come near the smallest numbers that a float can hold.
_STRONGEST = 1e100


class Community(Record):
    """S species that follow dB_i/dt = B_i·[p_i(B_i) − Σ_j A_ij·B_j].

    Attributes
    ----------
    growth
        p, for all species alike or for each.
    interactions
        The matrix A, with a zero diagonal. A_ij > 0 means that species j harms species i.
        A DataFrame's labels become the names.
    floor
        The abundance below which a species counts as lost, if any.
    floor_rule
        What happens below the floor. ``"removal"``: the species is set to zero for good, at the start too.
        ``"step"``: its gain stops and its losses go on. ``"capped"``: its gain per unit abundance stays
        at its value at the floor. ``"none"``: nothing changes, and the floor only marks who counts.
    names
        The species' labels. The default is those of ``interactions`` or ``growth``, or else their positions.
    seed
        The seed from which ``random_community`` drew the matrix.
    """

    growth: Growth
    interactions: Any = field(metadata=BULKY)
    floor: float | None = None
    floor_rule: str = "removal"
    names: tuple[str, ...] | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        check_growth(self.growth)
        given, names = vars(self)["interactions"], self.names
        matrix = _checked_matrix(given)
        if names is None and isinstance(given, pd.DataFrame):
            names = tuple(given.index)
        if len(self.growth) not in (1, len(matrix)):
            raise InputError(
                f"growth describes {len(self.growth)} species and interactions {len(matrix)}. Make them agree."
            )
        names = None if names is None else tuple(map(str, names))
        if len(self.growth) == len(matrix):
            names = shared_names(growth=self.growth.names, interactions=names)
        if names is not None and not len(set(names)) == len(names) == len(matrix):
            raise InputError(f"names must hold {len(matrix)} different labels, one for each species.")
        floor = check_floor(self.floor, self.floor_rule)
        vars(self).update(interactions=matrix, names=names, floor=floor)

    @property
    def S(self) -> int:
        """The number of species."""
        return len(self.interactions)

    def rates(self, abundance: ArrayLike) -> Floats:
        """dB/dt at the abundances given."""
        return self._dynamics().rates(check_abundances("abundance", abundance, self.S, self.names))

    def jacobian(self, abundance: ArrayLike) -> Floats:
        """The matrix of derivatives of dB_i/dt by B_j, at any state."""
        matrix = self._dynamics().jacobian(check_abundances("abundance", abundance, self.S, self.names))
        if not np.isfinite(matrix).all():
            raise InputError(
                f"The Jacobian is infinite at this abundance of species {np.isfinite(matrix).all(0).argmin()}, "
                "as it is where a sublinear species is at zero. Leave that species out of the community."
            )
        return matrix

    def __repr__(self) -> str:
        return f"Community of {self._describe()}"

    def _describe(self) -> str:
        floor = "no floor" if self.floor is None else f"a floor at {self.floor:g} (rule: {self.floor_rule})"
        return f"{self.S:,} species with {self.growth.model} growth and {floor}"

    def _labels(self) -> list[str] | list[int]:
        return list(self.names) if self.names else list(range(self.S))

    def _dynamics(self) -> Dynamics:
        return Dynamics(self.growth, vars(self)["interactions"], self.floor, self.floor_rule)


def random_community(
    growth: Growth,
    *,
    S: int,
    mu: float,
    sigma: float = 0.0,
    distribution: str = "normal",
    symmetric: bool = False,
    floor: float | None = None,
    floor_rule: str = "removal",
    seed: int | None = None,
) -> Community:
    """A ``Community`` whose matrix is drawn by ``random_interactions``.

    Examples
    --------
    >>> random_community(Growth.sublinear(), S=50, mu=0.01, sigma=0.005, seed=1)
    Community of 50 species with sublinear growth and no floor
    """
    seed = resolve_seed(seed)
    matrix = random_interactions(
        S, mu=mu, sigma=sigma, distribution=distribution, symmetric=symmetric, seed=seed
    )
    return Community(growth=growth, interactions=matrix, floor=floor, floor_rule=floor_rule, seed=seed)


def check_community(community: Any) -> None:
    check_kind("community", community, Community, "Make one with random_community(growth, S=..., mu=...).")


def check_floor(floor: float | None, rule: str) -> float | None:
    check_choice("floor_rule", rule, FLOOR_RULES)
    if floor is None and rule in ("step", "capped"):
        raise InputError(f"floor_rule={rule!r} acts below a floor. Give one with floor=.")
    return None if floor is None else check_number("floor", floor, at_least=1e-200)


def _checked_matrix(given: Any) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("some are complex")
        matrix = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"interactions must be a square matrix of real numbers ({error}).") from error
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"interactions must be a square matrix, one row a species, not of shape {matrix.shape}."
        )
    if isinstance(given, pd.DataFrame) and list(map(str, given.index)) != list(map(str, given.columns)):
        raise InputError(
            "interactions must have the same species, in the same order, as its index and as its columns. "
            "To go by position, pass interactions.to_numpy()."
        )
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"interactions[{i}, {j}] is {matrix[i, j]}. Give 0 where two species do not interact."
        )
    if max(matrix.max(), -matrix.min()) > _STRONGEST:
        raise InputError(
            f"interactions must lie within ±{_STRONGEST:g}. Measure abundance in a smaller unit."
        )
    if matrix.diagonal().any():
        i = np.flatnonzero(matrix.diagonal())[0]
        raise InputError(
            f"interactions[{i}, {i}] is {matrix[i, i]:g}, but the diagonal must be 0. "
            "A species' effect on itself belongs in its growth, as K or d."
        )
    return matrix
