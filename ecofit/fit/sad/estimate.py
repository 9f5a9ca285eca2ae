"""One model fitted to one community: what is refused, what is estimated, and what is flagged."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ecofit.core.flags import Flag
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.criteria import aicc
from ecofit.fit.sad.curve import Curve
from ecofit.fit.sad.likelihood import Likelihood, Maximum
from ecofit.fit.sad.models import CONTINUOUS, COUNTS, MODELS, Floats, Model, Sample

FEW_SPECIES = 10
_TRUNCATION_OF_COUNTS = 0.5
_LARGEST_COUNT = 1e15
# Without a bootstrap: √n times a Kolmogorov–Smirnov distance that few samples pass, with up to one parameter fitted
# and with two. They are near Lilliefors' 2.5% points for the exponential and the normal.
_FAR = (1.19, 0.96)
_CONTINUOUS_TWINS = {
    "poisson-shifted-lognormal": "shifted-lognormal",
    "broken-stick": "continuous-broken-stick",
}

MESSAGES = {
    "zeros_left_out": "Species with an abundance of zero were left out, because every model describes only "
    "the species that were found.",
    "missing_left_out": "Missing abundances were left out.",
    "few_species": f"With fewer than {FEW_SPECIES} species the intervals are rough, and almost any model fits.",
    "runaway": "The likelihood keeps rising towards a limiting form: a power law for the lognormals, the "
    "log-series for the negative binomial. The estimates are where the search stopped, so do not report them; "
    "the log-likelihood is still usable.",
    "no_spread": "The counts differ no more than chance alone would make them, so the spread among species is "
    "estimated as none.",
    "open_interval": "The data put no limit on one side of an interval. Report the other side only.",
    "counts_as_continuous": "Small counts were treated as continuous, which ignores sampling and ties. The "
    "Poisson-sampled models are made for counts.",
    "aicc_undefined": "There are too few species for AICc, which needs two more than there are parameters.",
    "poor_fit": "Samples simulated from the fitted model seldom lie as far from it as these data do, so the "
    "model is doubtful whatever its AICc.",
    "far_from_model": "These data lie further from the fitted model than chance would usually put them, so it is "
    "doubtful whatever its AICc. Test it with --bootstrap 200 (bootstrap=200 in Python).",
    "rarest_missing": "The abundances stop short at the low end, as they do when rare species are missed. That "
    "makes μ too high and σ too low. Fit --model truncated-lognormal (model= in Python).",
    "failed_communities": "No fit could be made; the column 'reason' says why.",
}


@dataclass(frozen=True)
class Estimate:
    """``fitted`` counts the quantities taken from the data, for AICc. ``distance`` is Kolmogorov–Smirnov's."""

    model: Model
    sample: Sample
    maximum: Maximum
    parameters: dict[str, tuple[float, float, float]]
    fitted: int
    curve: Curve
    distance: float
    n_zero: int
    n_missing: int

    @property
    def aicc(self) -> float:
        return float(aicc(self.maximum.loglik, self.fitted, self.sample.richness))

    def flags(self, p_value: float, level: float) -> tuple[Flag, ...]:
        limit, limits = self.maximum.limit, np.array([row[1:] for row in self.parameters.values()])
        raised = {
            "zeros_left_out": self.n_zero,
            "missing_left_out": self.n_missing,
            "few_species": self.sample.richness < FEW_SPECIES,
            "runaway": limit == self.model.runaway,
            "no_spread": limit == -self.model.runaway,
            "open_interval": not limit and (np.isinf(limits).any() or (limits == 0).any()),
            "counts_as_continuous": self.model.kind == CONTINUOUS
            and self.sample.whole
            and self.sample.values[0] < 10,
            "aicc_undefined": math.isnan(self.aicc),
            "poor_fit": p_value < 1 - level,
            "far_from_model": math.isnan(p_value)
            and is_far(self.distance, self.sample.richness, len(self.parameters)),
            "rarest_missing": self.model is MODELS["lognormal"] and _stops_short(self.sample),
        }
        how_many = {"zeros_left_out": self.n_zero, "missing_left_out": self.n_missing}
        return tuple(
            Flag(code, MESSAGES[code] + (f" There {_were(how_many[code])}." if code in how_many else ""))
            for code, applies in raised.items()
            if applies
        )


def estimate(abundance: Floats, name: str, truncation: float | None, level: float) -> Estimate:
    model, sample = MODELS[name], Sample.of(abundance[abundance > 0])
    _refuse_unfit(name, sample)
    cut_is_fitted = False
    if name == "truncated-lognormal":
        cut_is_fitted = truncation is None and not sample.whole
        sample = _truncated(sample, truncation)
    likelihood = Likelihood(model, sample)
    maximum = likelihood.maximise()
    if math.isinf(maximum.loglik):
        raise InputError(
            f"One species, at {sample.values[-1]:g}, holds so nearly the whole total that the {model.title} gives "
            "these data no likelihood. Check that value, or use the model 'lognormal'."
        )
    curve = Curve(model, sample, maximum.parameters)
    rows = zip(likelihood.axes, maximum.parameters, likelihood.intervals(maximum, level), strict=True)
    # The broken stick has nothing to search for: the totals fix its one quantity, the mean.
    parameters = {axis.name: (value, *limits) for axis, value, limits in rows} or {
        "mean": (sample.total / sample.richness, math.nan, math.nan)
    }
    return Estimate(
        model,
        sample,
        maximum,
        parameters,
        len(parameters) + cut_is_fitted,
        curve,
        curve.distance(sample),
        int((abundance == 0).sum()),
        int(np.isnan(abundance).sum()),
    )


def has_estimate(model: Model, sample: Sample) -> bool:
    return bool(sample.values[-1] > 1 if model.kind == COUNTS else sample.values.size > 1)


def is_far(distance: float, richness: int, parameters: int) -> bool:
    return distance * math.sqrt(richness) > _FAR[parameters > 1]


def _stops_short(sample: Sample) -> bool:
    """A test at 5% against a lognormal cut off at the rarest species, whose likelihood ratio depends only on ``depth``.

    The limit is that for the lowest of n normal values, plus a term fitted by simulation for estimating μ and σ.
    """
    n, depth = sample.richness, sample.mean_log - math.log(sample.values[0])
    return n >= FEW_SPECIES and bool(depth < (ndtri(0.05 ** (1 / n)) + 2.35 / n**0.675) * sample.sd_log)


def _refuse_unfit(name: str, sample: Sample) -> None:
    model = MODELS[name]
    needed = 2 if name == "log-series" else 3
    if sample.richness < needed:
        raise InputError(
            f"The {model.title} needs at least {needed} species with a positive abundance, but there "
            f"{_were(sample.richness)}. Give one abundance for each species, or pool samples."
        )
    if model.kind == COUNTS and not sample.whole:
        raise InputError(
            f"The {model.title} is a model of counts, but {sample.values[sample.values % 1 > 0][0]:.12g} is not a "
            "whole number. For biomass, cover or density, use the continuous model "
            f"{_CONTINUOUS_TWINS.get(name, 'lognormal')!r} (--model, or model= in Python)."
        )
    if model.kind == COUNTS and sample.values[-1] > _LARGEST_COUNT:
        raise InputError(
            f"{sample.values[-1]:g} is too large to be an exact count. Use the model 'lognormal'."
        )
    if not has_estimate(model, sample):
        raise InputError(
            f"Every species has the abundance {sample.values[0]:g}, so the {model.title} has no finite estimate. "
            "Check that the column holds abundances and not presences, or pool samples."
        )


def _truncated(sample: Sample, truncation: float | None) -> Sample:
    if truncation is None:
        truncation = _TRUNCATION_OF_COUNTS if sample.whole else float(sample.values[0])
    if below := int(sample.species[sample.values < truncation].sum()):
        raise InputError(
            f"The truncation is {truncation:g}, but {counted(below, 'abundance is', 'abundances are')} below it, "
            f"down to {sample.values[0]:g}. Lower it, or remove those species."
        )
    return dataclasses.replace(sample, truncation=truncation)


def _were(count: int) -> str:
    return f"{'was' if count == 1 else 'were'} {count:,}"
