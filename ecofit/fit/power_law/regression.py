"""Least squares: one regression through statsmodels, or thousands at once with the same formulas."""

from __future__ import annotations

import functools
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.fit.power_law.points import Codes, Floats

# A term is redundant when the earlier ones leave less than this share of its length.
_REDUNDANT = 1e-10
_FULL_LEVERAGE = 1 - 1e-9


@dataclass(frozen=True)
class Groups:
    """The group of each point, numbered from 0 to ``count - 1``. A group may be empty."""

    codes: Codes
    count: int

    def sizes(self) -> NDArray[np.intp]:
        return np.bincount(self.codes, minlength=self.count)

    def sum(self, values: Floats) -> Floats:
        totals = np.zeros(self.count)
        np.add.at(totals, self.codes[self._run_starts], np.add.reduceat(values, self._run_starts))
        return totals

    @functools.cached_property
    def _run_starts(self) -> Codes:
        # A batch's points are sorted by group, and summing runs is much quicker than scattering each point.
        return np.flatnonzero(np.diff(self.codes, prepend=-1))

    def mean(self, values: Floats) -> Floats:
        return self.sum(values) / np.maximum(self.sizes(), 1)

    def centred(self, values: Floats) -> Floats:
        return values - self.mean(values)[self.codes]

    def within(self, clusters: Codes) -> tuple[Groups, Groups]:
        """The points grouped by cluster within group, and those cells grouped by group."""
        stride = int(clusters.max(initial=0)) + 1
        cell_of_point, cells = pd.factorize(self.codes * stride + clusters)
        return Groups(cell_of_point, len(cells)), Groups(cells // stride, self.count)


@dataclass(frozen=True)
class Basis:
    """Each group's QR decomposition. ``q`` is (terms, points), ``r`` is (groups, terms, terms).

    ``redundant`` is (groups, terms). Such a term has zeros in ``q`` and a 1 on the diagonal of ``r``.
    """

    q: Floats
    r: Floats
    redundant: NDArray[np.bool_]

    @classmethod
    def empty(cls, groups: Groups) -> Basis:
        count = groups.count
        return cls(np.empty((0, len(groups.codes))), np.empty((count, 0, 0)), np.empty((count, 0), bool))

    @classmethod
    def of(cls, design: Floats, groups: Groups) -> Basis:
        basis = cls.empty(groups)
        for term in design:
            basis = basis.extended(term, groups)
        return basis

    def split(self, values: Floats, groups: Groups) -> tuple[Floats, Floats]:
        """The coordinates of ``values`` along the basis, and what is left (modified Gram-Schmidt)."""
        coordinates = np.empty((groups.count, len(self.q)))
        for position, direction in enumerate(self.q):
            coordinates[:, position] = along = groups.sum(direction * values)
            values = values - along[groups.codes] * direction
        return coordinates, values

    def extended(self, term: Floats, groups: Groups) -> Basis:
        coordinates, rest = self.split(term, groups)
        length = np.sqrt(groups.sum(rest**2))
        redundant = length <= _REDUNDANT * np.sqrt(length**2 + (coordinates**2).sum(axis=1))
        r = np.pad(self.r, ((0, 0), (0, 1), (0, 1)))
        r[:, :-1, -1], r[:, -1, -1] = coordinates, np.where(redundant, 1, length)
        direction = rest / np.where(redundant, np.inf, length)[groups.codes]
        return Basis(np.vstack([self.q, direction]), r, np.column_stack([self.redundant, redundant]))

    def leverage(self) -> Floats:
        return np.einsum("tp,tp->p", self.q, self.q)

    def hangs_on_one_point(self, groups: Groups) -> NDArray[np.bool_]:
        return groups.sum((self.leverage() > _FULL_LEVERAGE).astype(float)) > 0


@dataclass(frozen=True)
class Regression:
    """``coefficients`` is (groups, terms) and ``covariance`` (groups, terms, terms)."""

    coefficients: Floats
    covariance: Floats
    residuals: Floats


def regress_groups(
    basis: Basis, y: Floats, groups: Groups, errors: str, clusters: Codes | None
) -> Regression:
    coordinates, residuals = basis.split(y, groups)
    terms, n = len(basis.q), groups.sizes()
    if errors == "classical":
        meat = np.eye(terms) * (groups.sum(residuals**2) / (n - terms))[:, None, None]
    elif clusters is None:
        meat = _cross_products(basis.q * (residuals / (1 - basis.leverage())), groups)
    else:
        cells, cells_by_group = groups.within(clusters)
        scores = np.array([cells.sum(direction * residuals) for direction in basis.q])
        count = cells_by_group.sizes()
        correction = count / (count - 1) * (n - 1) / (n - terms)
        if errors == "jackknife":
            # How far the fit moves without each cluster. A term that one cluster alone fixes stays as it is.
            others = np.eye(terms) / _FULL_LEVERAGE - _cross_products(basis.q, cells)
            scores, correction = np.linalg.solve(others, scores.T[..., None])[..., 0].T, (count - 1) / count
        meat = _cross_products(scores, cells_by_group) * correction[:, None, None]
    inverse = np.linalg.inv(basis.r)
    coefficients = np.einsum("gij,gj->gi", inverse, coordinates)
    return Regression(coefficients, inverse @ meat @ inverse.transpose(0, 2, 1), residuals)


def regress_one(design: Floats, y: Floats, errors: str, clusters: Codes | None) -> Regression:
    from statsmodels.regression.linear_model import OLS

    # statsmodels judges rank on the columns as given, so a covariate in huge or tiny units is scaled first.
    scale = np.sqrt((design**2).mean(axis=1))
    model = OLS(y, design.T / scale)
    with warnings.catch_warnings():
        # Negative variances from rounding, in an exact fit, are dealt with by the caller.
        warnings.simplefilter("ignore", RuntimeWarning)
        if clusters is not None:
            fitted = model.fit("qr", "cluster", {"groups": pd.factorize(clusters)[0]})
        else:
            fitted = model.fit("qr", "nonrobust" if errors == "classical" else "HC3")
    covariance = fitted.cov_params() / np.outer(scale, scale)
    return Regression((fitted.params / scale)[None], covariance[None], fitted.resid)


def _cross_products(scores: Floats, groups: Groups) -> Floats:
    products = np.empty((groups.count, len(scores), len(scores)))
    for i, j in zip(*np.triu_indices(len(scores)), strict=True):
        products[:, i, j] = products[:, j, i] = groups.sum(scores[i] * scores[j])
    return products
