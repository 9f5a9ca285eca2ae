"""Why a line can fail, and what can be doubtful about one that does not."""

from __future__ import annotations

from collections.abc import Iterable

from ecofit.core.flags import Flag
from ecofit.core.text import counted
from ecofit.errors import InputError

FEW_POINTS = 10
FEW_CLUSTERS = 20
NARROW_FACTOR = 3
# A model is set aside once it trails the best by this many standard errors of the difference in LOO.
DECISIVE_ERRORS = 2

MESSAGES = {
    "failed_groups": "No line could be fitted; the column 'reason' says why.",
    "few_points": f"With fewer than {FEW_POINTS} points, the intervals lean heavily on normal scatter.",
    "narrow_range": f"x spans less than a factor of {NARROW_FACTOR}. Over so short a range many curves look "
    "like a power law, and error in x flattens the least-squares line.",
    "curved": "The points bend on log-log axes, so no one exponent holds over the whole range. Read it as "
    "an average slope, and do not extrapolate.",
    "unequal_scatter": "The scatter changes with x, so the intervals may be too narrow or too wide. Least "
    "squares with --robust (robust=True) allows for that.",
    "few_clusters": f"With fewer than {FEW_CLUSTERS} clusters, cluster-robust intervals tend to be too narrow.",
    "exact_fit": "The points lie exactly on the line, so the intervals have no width and nothing is tested. "
    "Check whether y is constant or was calculated from x.",
    "sign_uncertain": "x and y are not clearly correlated, so even the sign of the axis is in doubt, whatever "
    "its interval says. Do not interpret this exponent.",
    "unbounded": "A vertical major axis cannot be ruled out, so the exponent has no finite limits.",
    "aicc_undefined": "There are too few points for AICc, which needs two more than there are parameters.",
    "undecided": f"Another model comes within {DECISIVE_ERRORS} standard errors of the best in leave-one-out "
    "accuracy, so these data do not single one out.",
    "no_ceiling": "The logistic parabola fits best with no ceiling (K infinite), where it is proportionality.",
    "dependent_points": "AICc and the leave-one-out scores treat the points as independent, so with clusters "
    "they overstate the evidence. Only the standard errors of the differences allow for the clusters.",
    "not_compared": "The models were not compared: the points are too few, lie exactly on the line, or leave "
    "the slope to one of them.",
}

REASONS = {
    "too_few": "A line needs at least {needed} usable points here, but there {have}.{left_out}",
    "constant_x": "Every usable x is the same, so there is no slope. Give points that differ in x.",
    "redundant": "The covariate {name!r} is constant, or follows exactly from x and the other covariates, so "
    "its effect cannot be told apart. Leave it out.",
    "one_cluster": "Every point is in one cluster, and cluster-robust intervals need several. Choose a finer "
    "cluster column, or none.",
    "one_point_decides": "One point alone fixes a coefficient, so robust intervals are undefined. Fit without "
    "--robust (robust=True), or add points.",
    "no_sign": "x and y are uncorrelated, so the slope of the standardised major axis has no sign: it is as "
    "much {size} as −{size}. Report that there is no relation, or use least squares.",
    "no_axis": "x and y are uncorrelated and y varies at least as much as x, so the major axis is vertical or "
    "undefined. Report that there is no relation, or use least squares.",
    "constant_y": "Every usable y is the same, so there is no standardised major axis. Use least squares.",
}


def too_few(n: int, needed: int, n_missing: int, n_non_positive: int) -> str:
    left_out = f" {left_out_text(n_missing, n_non_positive)}" if n_missing or n_non_positive else ""
    have = f"{'is' if n == 1 else 'are'} {n}"
    return REASONS["too_few"].format(needed=needed, have=have, left_out=left_out or " Add more rows.")


def left_out_text(n_missing: int, n_non_positive: int) -> str:
    sentences = []
    if n_missing:
        sentences.append(f"Left out: {counted(n_missing, 'row')} with a missing value.")
    if n_non_positive:
        sentences.append(
            f"Left out: {counted(n_non_positive, 'row')} with a zero or negative value, which has no logarithm. "
            "That biases the line if low values of y were lost. If x and y are logarithms already, say so with "
            "--logged log10 or --logged ln (logged= in Python)."
        )
    return " ".join(sentences)


def flags_of_one(codes: Iterable[str], n_missing: int, n_non_positive: int) -> tuple[Flag, ...]:
    messages = MESSAGES | {"rows_left_out": left_out_text(n_missing, n_non_positive)}
    return tuple(Flag(code, messages[code]) for code in codes)


def refuse_with_axis(method: str, **given: bool) -> None:
    for option, is_given in given.items():
        if is_given and method != "ols":
            raise InputError(f"{option} can be used only with method 'ols', not {method!r}. Leave one out.")
