"""One abundance distribution fitted to one community."""

from __future__ import annotations

from matplotlib.axes import Axes

from ecofit.core.text import fixed, listed
from ecofit.fit.sad.results import HOW_TO_TEST, SadFit
from ecofit.report.document import Document
from ecofit.report.views import _sad
from ecofit.report.views._estimates import SAD_MEANINGS, add_parameters

_MEANINGS = {
    "mu": "μ rises with the typical species' abundance",
    "sigma": "σ with how uneven the species are",
    "alpha": "α rises with diversity",
    "size": "a smaller k means more uneven species",
}


def plot(fit: SadFit, ax: Axes, kind: str = "octaves") -> None:
    _sad.DRAW[kind](ax, [fit])


def document(fit: SadFit) -> Document:
    report = Document(
        "Abundance distribution", f"Does the {fit._title} describe how common and rare the species are?"
    )
    meanings = listed(_MEANINGS[name] for name in fit.params.index if name in _MEANINGS)
    report.finding(
        fit._goodness_text(),
        f"For {fit._size_text()}, it has {_sad.estimates_text(fit)}." + f" Here {meanings}." * bool(meanings),
    )
    _sad.add_octaves(report, [fit])
    report.flags(fit.flags)
    remark = f"The log-likelihood is {fixed(fit.loglik, 3)} and AICc {fixed(fit.aicc)}."
    add_parameters(report, fit, remark, SAD_MEANINGS.__getitem__)
    _sad.add_checks(report, [fit])
    report.paragraph(HOW_TO_TEST * (not fit.bootstrap))
    shown = fit.octaves.set_axis(["Abundance up to", "Species observed", "Species expected"], axis=1)
    report.table("octaves", "Each octave includes its upper limit.", fit.octaves, shown=shown)
    _sad.add_methods(report, fit.notes)
    return report
