"""How each species grows when alone."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecofit.core.checks import check_number
from ecofit.core.records import Record
from ecofit.core.text import listed
from ecofit.errors import EcofitWarning, InputError
from ecofit.theory.arguments import check_kind, check_numbers, shared_names
from ecofit.theory.kernels import Floats

_LIMITS: dict[str, dict[str, float]] = {
    "birth": {"at_least": 0},
    "birth_power": {},
    "death": {"at_least": 0},
    "crowding": {"at_least": 0},
    "crowding_power": {},
    "log_crowding": {"at_least": 0},
    "scale": {"above": 0},
}
# Nearer zero than this, α/θ would lose more digits than the Gompertz limit does.
_GOMPERTZ_THETA = 1e-7


class Growth(Record):
    """The growth of one kind of species, or of several, without competitors.

    Make one with ``logistic``, ``sublinear``, ``general`` or ``from_fit``. Any parameter but β and γ may be
    a list with one value a species, and a Series' labels become the ``names``. With u = B/``scale``, growth
    per unit abundance is::

        p(B) = birth·u^birth_power − log_crowding·ln u − death − crowding·u^crowding_power

    The first two terms are the gain, on which a floor acts. In a community, species i also loses
    B_i^``beta``·Σ_j A_ij·B_j^``gamma`` per unit time.

    Examples
    --------
    >>> float(Growth.sublinear(r=1, z=0.25).per_capita(16)[0])
    0.25
    """

    model: str
    birth: Floats
    birth_power: Floats
    death: Floats
    crowding: Floats
    crowding_power: Floats
    log_crowding: Floats
    scale: Floats
    beta: float = 1.0
    gamma: float = 1.0
    names: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        columns = _aligned(
            **{name: check_numbers(name, vars(self)[name], **_LIMITS[name]) for name in _LIMITS}
        )
        vars(self).update(zip(_LIMITS, columns, strict=True))
        vars(self).update({name: check_number(name, vars(self)[name], above=0) for name in ("beta", "gamma")})

    @classmethod
    def logistic(cls, *, r: ArrayLike = 1.0, z: ArrayLike = 0.0, K: ArrayLike = 1.0) -> Growth:
        """p = (r − z)·(1 − B/K), with birth rate r, death rate z and carrying capacity K."""
        birth, death, capacity = _aligned(
            r=check_numbers("r", r, above=0),
            z=check_numbers("z", z, at_least=0),
            K=check_numbers("K", K, above=0),
        )
        if (birth <= death).any():
            i = int((birth <= death).argmax())
            raise InputError(
                f"r must exceed z, or a logistic species cannot grow: species {i} has r = {birth[i]:g} "
                f"and z = {death[i]:g}."
            )
        names = shared_names(r=r, z=z, K=K)
        return cls._of(
            "logistic", birth=birth, death=death, crowding=birth - death, scale=capacity, names=names
        )

    @classmethod
    def sublinear(
        cls,
        *,
        r: ArrayLike = 1.0,
        z: ArrayLike = 0.0,
        k: ArrayLike = 0.75,
        B0: ArrayLike = 1.0,
        d: ArrayLike = 0.0,
    ) -> Growth:
        """p = r·(B/B0)^(k−1) − z − d·B, with 0 < k < 1.

        r is the birth rate at abundance B0, z the death rate, and d an optional logistic self-regulation.
        With z = d = 0 a lone species grows without bound.
        """
        birth, death, exponent, scale, regulation = _aligned(
            r=check_numbers("r", r, above=0),
            z=check_numbers("z", z, at_least=0),
            k=check_numbers("k", k, above=0, below=1),
            B0=check_numbers("B0", B0, above=0),
            d=check_numbers("d", d, at_least=0),
        )
        return cls._of(
            "sublinear",
            birth=birth,
            birth_power=exponent - 1,
            death=death,
            crowding=regulation * scale,
            scale=scale,
            names=shared_names(r=r, z=z, k=k, B0=B0, d=d),
        )

    @classmethod
    def general(
        cls,
        *,
        alpha: ArrayLike,
        beta: float = 1.0,
        gamma: float = 1.0,
        r: ArrayLike = 1.0,
        d: ArrayLike = 0.0,
    ) -> Growth:
        """dB_i/dt = r·B_i^α − d·B_i^(β+γ) − B_i^β·Σ_j A_ij·B_j^γ, with β + γ > α.

        More species stabilise a uniform community if α < β, and destabilise it if α > β.
        """
        beta, gamma = check_number("beta", beta, above=0), check_number("gamma", gamma, above=0)
        exponent, birth, regulation = _aligned(
            alpha=check_numbers("alpha", alpha, above=0),
            r=check_numbers("r", r, above=0),
            d=check_numbers("d", d, at_least=0),
        )
        if exponent.max() >= beta + gamma:
            raise InputError(
                f"alpha must be below beta + gamma = {beta + gamma:g}, or nothing limits growth; "
                f"it is {exponent.max():g}."
            )
        losses = {"crowding": regulation, "crowding_power": beta + gamma - 1, "beta": beta, "gamma": gamma}
        names = shared_names(alpha=alpha, r=r, d=d)
        return cls._of("general", birth=birth, birth_power=exponent - 1, names=names, **losses)

    @classmethod
    def from_fit(cls, fit: Any) -> Growth:
        """The species that a growth fit describes, or one for each of a list of fits.

        The species grows at the fitted rate (α/θ)·(1 − (B/K)^θ), in the census's unit of abundance. θ < 0 is
        sublinear growth with k = 1 + θ. Noise, covariates, removals and the estimates' uncertainty are left behind.

        A fit with ``GrowthModel(dynamics="continuous")`` is taken as it is, with rates per unit of the census's
        time. A discrete fit gives a warning: its step from one census to the next is read as a rate per time step,
        which holds only if α is well below 1. Otherwise the map's θ and α lie nearer 0 than the flow's.
        """
        many = isinstance(fit, list | tuple)
        fits = {f"fit[{i}]": one for i, one in enumerate(fit)} if many else {"fit": fit}
        species = [cls._from_one_fit(one, name) for name, one in fits.items()]
        if maps := [name for name, one in fits.items() if not one._model._is_continuous]:
            warnings.warn(
                f"The theory is in continuous time, but {maps[0]}{f' (and {len(maps) - 1:,} more)' * (len(maps) > 1)} "
                "is a map from one census to the next. Its step is read as a rate per time step, which holds only if "
                "α is well below 1; otherwise its θ and α lie nearer 0 than the flow's. Fit with "
                'model=GrowthModel(dynamics="continuous") to estimate those.',
                EcofitWarning,
                stacklevel=2,
            )
        return cls.join(species) if many else species[0]

    @classmethod
    def join(cls, growths: Iterable[Growth]) -> Growth:
        """The species of several, in order: for a community that mixes growth models."""
        parts = list(growths)
        for i, part in enumerate(parts):
            check_growth(part, f"growths[{i}]")
        if len({(part.beta, part.gamma) for part in parts}) != 1:
            raise InputError("growths must hold at least one Growth, and all with the same beta and gamma.")
        models = {part.model for part in parts}
        columns = {name: np.concatenate([vars(part)[name] for part in parts]) for name in _LIMITS}
        model = models.pop() if len(models) == 1 else "mixed"
        names = tuple(name for part in parts for name in part.names or ())
        whole = names if len(names) == sum(map(len, parts)) else None
        return cls._of(model, beta=parts[0].beta, gamma=parts[0].gamma, names=whole, **columns)

    def __len__(self) -> int:
        return self.birth.size

    def __repr__(self) -> str:
        spans = {name: dict.fromkeys([vars(self)[name].min(), vars(self)[name].max()]) for name in _LIMITS}
        spans |= {"beta": {self.beta: None}, "gamma": {self.gamma: None}}
        values = (f"{name}={' to '.join(f'{end:.4g}' for end in ends)}" for name, ends in spans.items())
        kinds = "" if len(self) == 1 else f" of {len(self):,} species"
        return f"Growth({self.model}{kinds}: {', '.join(values)})"

    def per_capita(self, abundance: ArrayLike) -> Floats:
        """p(B) at positive abundances: at any number of them for one kind of species, else at one each."""
        given = check_numbers("abundance", abundance, above=0)
        return self._per_capita(_aligned(abundance=given, growth=self.scale)[0])

    def _per_capita(self, abundance: Floats) -> Floats:
        ratio = abundance / self.scale
        gain = self.birth * ratio**self.birth_power - self.log_crowding * np.log(ratio)
        return gain - self.death - self.crowding * ratio**self.crowding_power

    def _self_regulation(self, abundance: Floats) -> Floats:
        """D = −dp/dB."""
        ratio = abundance / self.scale
        crowding = self.crowding_power * self.crowding * ratio**self.crowding_power
        return (
            crowding + self.log_crowding - self.birth_power * self.birth * ratio**self.birth_power
        ) / abundance

    def _terms(self, S: int) -> Floats:
        """The table that the compiled kernels read."""
        terms = np.full((S, len(_LIMITS) + 1), -np.inf)
        for column, name in enumerate(_LIMITS):
            terms[:, column] = np.log(self.scale) if name == "scale" else vars(self)[name]
        return terms

    def _take(self, species: ArrayLike) -> Growth:
        columns = {name: vars(self)[name][species] for name in _LIMITS}
        return self._of(self.model, beta=self.beta, gamma=self.gamma, **columns)

    @classmethod
    def _of(cls, model: str, **given: Any) -> Growth:
        absent: dict[str, Any] = dict.fromkeys(_LIMITS, 0.0) | {"crowding_power": 1.0, "scale": 1.0}
        return cls(model=model, **(absent | given))

    @classmethod
    def _from_one_fit(cls, fit: Any, name: str) -> Growth:
        estimates = getattr(fit, "params", {}).get("estimate", {})
        if "sigma" not in estimates or not hasattr(fit, "model") or "exponent" in estimates:
            raise InputError(
                f"{name} must be the result of fit_growth or sample_growth, not {type(fit).__name__}."
            )
        if fit.model != "exponential" and not fit._model._is_theta_logistic:
            raise InputError(
                f"{name} is a fit of {fit.model!r}, and the theory's species follow the θ-logistic. Fit that, or a "
                "law nested in it."
            )
        theta, alpha, K = (float(estimates.get(row, math.nan)) for row in ("theta", "alpha", "K"))
        if not (math.isfinite(theta) and 0 < alpha < math.inf and 0 < K < math.inf):
            raise InputError(
                f"{name} has no equilibrium (no α and K), so it describes no regulated species. "
                "Fit another model, or set the parameters with Growth.logistic or Growth.sublinear."
            )
        if abs(theta) < _GOMPERTZ_THETA:
            return cls._of("gompertz", log_crowding=alpha, scale=K)
        rate = alpha / abs(theta)
        if theta < 0:
            model = "sublinear" if theta > -1 else "theta-logistic"
            return cls._of(model, birth=rate, birth_power=theta, death=rate, scale=K)
        model = "logistic" if theta == 1 else "theta-logistic"
        return cls._of(model, birth=rate, crowding=rate, crowding_power=theta, scale=K)


def check_growth(growth: Any, name: str = "growth") -> None:
    check_kind(
        name, growth, Growth, "Make one with Growth.sublinear(), Growth.logistic() or Growth.from_fit(fit)."
    )


def check_family(growth: Growth, purpose: str, *families: str, alike: bool = True) -> str:
    """Which of ``families`` the growth belongs to, for theory that holds only for those.

    With no families any growth will do. With ``alike``, all species must have the same parameters.
    """
    check_growth(growth)
    if alike and any(np.ptp(vars(growth)[name]) for name in _LIMITS):
        raise InputError(f"{purpose} is for identical species. Give growth one value of each parameter.")
    plain = (
        growth.beta == growth.gamma == 1
        and not growth.log_crowding.any()
        and (growth.crowding_power == 1).all()
    )
    family = "other"
    if plain and (growth.birth_power < 0).all() and (growth.birth_power > -1).all():
        family = "sublinear"
    elif plain and not growth.birth_power.any() and growth.crowding.all():
        family = "logistic"
    if families and family not in families:
        raise InputError(
            f"{purpose} needs {listed(families, 'or')} growth, and this growth is {growth.model}."
        )
    return family


def _aligned(**columns: Floats) -> list[Floats]:
    """The columns at one length, where each has that length or a single value."""
    lengths = {name: column.size for name, column in columns.items() if column.size > 1}
    if len(set(lengths.values())) > 1:
        found = listed(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"Give one value for all species or one for each: {found}.")
    length = max(lengths.values(), default=1)
    return [column if column.size == length else np.full(length, column[0]) for column in columns.values()]
