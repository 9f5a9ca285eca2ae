"""A series' row in a table of posteriors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ecofit.core.flags import join_flags
from ecofit.fit.growth.engines.posterior.evidence import model_weights
from ecofit.fit.growth.engines.posterior.posterior import PROBABILITIES
from ecofit.fit.growth.engines.posterior.target import Choice
from ecofit.fit.growth.models import MODELS
from ecofit.fit.sampling import Diagnostics
from ecofit.load.census.records import Census


def table_row(
    census: Census,
    choice: Choice,
    engine: str,
    *,
    reason: str = "",
    n: int = 0,
    limits: Mapping[str, Sequence[float]] = {},
    probabilities: Mapping[str, float] = {},
    contraction: float = math.nan,
    log_evidence: Mapping[str, float] = {},
    diagnostics: Diagnostics | None = None,
    flags: Iterable[str] = (),
) -> dict[str, Any]:
    """Every cell but the labels. A series that failed has only its ``reason``, and NaN elsewhere."""
    row: dict[str, Any] = {"n": n, "status": "failed" if reason else "ok"}
    for name in choice.reported(has_errors=census.standard_error is not None):
        row |= zip((name, f"{name}_lower", f"{name}_upper"), limits.get(name, [math.nan] * 3), strict=True)
    compared: Sequence[str] = MODELS
    if choice.model == "theta-logistic":
        row |= {f"p_{name}": probabilities.get(name, math.nan) for name in PROBABILITIES}
        row["theta_contraction"] = contraction
    if choice.observation_error:
        compared = MODELS[:-1] if choice.model == "theta-logistic" else ()
    else:
        row["log_evidence"] = log_evidence.get(choice.model, math.nan)
    weights = model_weights(dict(log_evidence)) if log_evidence else {}
    row |= {f"weight_{model}": weights.get(model, math.nan) for model in compared}
    if engine == "pymc":
        row |= {name: getattr(diagnostics, name, math.nan) for name in ("divergences", "r_hat", "ess")}
    return row | {
        "flags": join_flags(flags),
        "reason": reason,
        "step": census.step_text,
        "n_zeros": int((census.abundance == 0).sum()),
        "n_missing": census.n_missing,
        "n_gaps": int((census.gap[1:] != 1).sum()),
    }
