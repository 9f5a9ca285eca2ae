"""Information criteria."""

from __future__ import annotations

from typing import Any

import numpy as np


def aicc(loglik: Any, parameters: Any, n: Any) -> Any:
    """NaN where the observations are too few. ``parameters`` counts variances too."""
    spare = n - parameters - 1
    return -2 * loglik + 2 * parameters * n / np.where(spare > 0, spare, np.nan)
