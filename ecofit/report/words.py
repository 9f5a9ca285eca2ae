"""Flags in a few words, for the cells of tables."""

from __future__ import annotations

import pandas as pd

# Any other code reads well with spaces for its underscores.
_FLAG_WORDS = {
    "aicc_undefined": "too few data for AICc",
    "alpha_at_bound": "α at the end of its range",
    "at_bound": "an estimate at the end of its range",
    "autocorrelated": "correlated residuals",
    "curved": "points bend",
    "divergences": "sampler lost its way",
    "dynamics_matter": "θ differs in continuous time",
    "gap_matters": "large change across a gap",
    "growth_curve": "looks like a growth curve",
    "loo_unreliable": "leave-one-out score unreliable",
    "max_tree_depth": "sampler cut off",
    "misfit": "law does not fit",
    "no_axis": "axis undefined",
    "no_msy": "no maximum sustainable yield",
    "no_sign": "slope has no sign",
    "noise_not_separated": "noise and counting error not told apart",
    "not_normal": "residuals not normal",
    "not_positive": "readings of 0 or less left out",
    "not_reproduced": "simulations unlike the data",
    "open_interval": "interval open at an end",
    "overflow": "readings beyond the instrument's range",
    "prior_conflict": "data conflict with the prior",
    "prior_dominated": "estimate rests on the prior",
    "rough_quadrature": "limits are rough",
    "runaway": "tends to a limiting form",
    "sigma_zero": "no process noise found",
    "split_interval": "interval has a gap",
    "tau_near_zero": "counts may be exact",
    "tau_zero": "no counting error found",
    "theta_at_bound": "θ at the end of its range",
    "unbounded": "interval has no limits",
    "undecided": "no model clearly best",
    "unsettled_start": "first count far from the rest",
}


def flag_words(code: str) -> str:
    return _FLAG_WORDS.get(code) or code.replace("_", " ")


def remarks(table: pd.DataFrame) -> pd.Series:
    """Each row's ``flags`` in words, and its ``reason`` for failing if it has one."""
    reasons = table["reason"] if "reason" in table else [""] * len(table)
    cells = [
        "; ".join(filter(None, [*map(flag_words, codes.split(";")), reason]))
        for codes, reason in zip(table["flags"], reasons, strict=True)
    ]
    return pd.Series(cells, table.index, dtype=object)
