"""Setting the contenders' forecasts against one table of data."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ecofit.core.checks import check_choice, check_level, check_number, resolve_seed
from ecofit.core.columns import Columns, check_table
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.power_law import fit_power_law
from ecofit.fit.sad.communities import as_table
from ecofit.fit.scaling.size_spectrum import fit_size_spectrum
from ecofit.fit.scaling.taylor import fit_table, taylor_options
from ecofit.predict.contenders import PATTERNS
from ecofit.predict.evidence import Evidence
from ecofit.predict.parameters import GROUP_NAMES, GroupParameters, as_group
from ecofit.predict.score_distributions import LEAST_CLUMPING, score_distribution
from ecofit.predict.score_slopes import score_growth, score_input, score_taylor
from ecofit.predict.scorecard import Scorecard, build_scorecard
from ecofit.predict.verdicts import Line
from ecofit.theory.fluctuating.moments import NOISES

_OF_COMMUNITIES = ("abundance-shape", "abundance-width", "taylor", "temporal-taylor")


def compare_forecasts(
    data: Any,
    *,
    pattern: str | Sequence[str] | None = None,
    group: str | GroupParameters | None = None,
    plot: Columns | None = None,
    time: Columns | None = None,
    species: Columns | None = None,
    abundance: str | None = None,
    biomass: str | None = None,
    production: str | None = None,
    mass: str | None = None,
    growth_rate: str | None = None,
    clusters: str | None = None,
    exclude: Columns | None = None,
    repeats: str = "error",
    blanks: str = "error",
    pool: bool = False,
    over: str = "space",
    min_present: int = 1,
    noise: str | None = None,
    reliability: float = 0.25,
    class_width: float | None = None,
    label: str = "data",
    seed: int | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    clumping: float = 0.5,
    layout: str | None = None,
) -> Scorecard:
    """Score the sublinear, plain logistic and trade-off logistic forecasts on whatever a table can test.

    Every contender fits the same number of quantities, and a value that was an input earns no credit.

    Parameters
    ----------
    data
        A table, or one abundance for each species.
    pattern
        One or several of ``"abundance-shape"``, ``"abundance-width"``, ``"growth-abundance"``, ``"taylor"``,
        ``"temporal-taylor"``, ``"production"``, ``"size-density"`` and ``"size-spectrum"``. The default is
        every one that the columns allow, except the spectrum.
    group
        A name from ``ecofit.predict.group_parameters``, or ``GroupParameters``. The width needs one, for its
        σ_r. Without one the other patterns use the mammals' values, on which they depend little.
    plot, time, species, abundance, exclude, repeats, blanks, layout
        As in ``temporal_stability``. Each plot is a community.
    biomass, production, mass, growth_rate
        Further columns, if their names do not give them away. ``mass`` is that of one individual.
    clusters
        A column whose rows are not independent, for the exponents other than Taylor's. For size and for
        growth rate the default is the species.
    pool
        Take all plots as one community.
    over, min_present
        As in ``fit_taylor``. ``over`` is ``"space"`` or ``"species"``, and applies to ``"taylor"``.
    noise
        Hold ``"temporal-taylor"`` to one kind of fluctuation, as in ``ecofit.theory.temporal_moments``.
        By default a contender may use any.
    reliability
        The least share of the variance of ln growth rate that is real and not error of measurement.
    clumping
        The most that whole-number counts may be clumped: a count with mean m has variance up to m + clumping·m².
        Each contender takes what suits it best. Give 0 for counts known to be Poisson samples.
    class_width
        As in ``fit_size_spectrum``.
    label
        What the scorecard calls these data.
    seed, workers, checkpoint, progress
        As in ``fit_sad``.
    """
    named = {"abundance": abundance, "biomass": biomass, "production": production}
    evidence = Evidence(
        data=check_table(as_table(data, of_list=True)),
        named=named | {"mass": mass, "growth_rate": growth_rate},
        plot=plot,
        time=time,
        species=species,
        reading={"exclude": exclude, "repeats": repeats, "blanks": blanks},
        pool=pool,
        layout=layout,
    )
    options: dict[str, Any] = {
        "group": None if group is None else as_group(group),
        "clusters": clusters,
        "over": check_choice("over", over, ("space", "species")),
        "taylor": taylor_options(min_present, 0, None, level),
        "noise": None if noise is None else check_choice("noise", noise, NOISES),
        "reliability": check_number("reliability", reliability, above=0, at_most=1),
        "clumping": _checked_clumping(clumping),
        "class_width": class_width,
        "seed": resolve_seed(seed, checkpoint),
        "level": check_level(level),
        "batch": {"workers": workers, "checkpoint": checkpoint, "progress": progress},
    }
    asked = [pattern] if isinstance(pattern, str) else pattern
    wanted = [check_choice("pattern", name, PATTERNS) for name in asked or []]
    wanted = wanted or evidence.patterns(with_width=group is not None, over=over)
    lines, refusals = [], {}
    for name in sorted(set(wanted), key=list(PATTERNS).index):
        if name.startswith("abundance-"):
            # Read outside the guard below, so that a bad cell stops the comparison.
            _ = evidence.communities
        try:
            lines.append(_score(name, evidence, options))
        except InputError as error:
            if asked or name not in _OF_COMMUNITIES:
                raise
            refusals[name] = str(error)
    if not lines:
        raise InputError(
            f"No pattern can be scored. {' '.join([*evidence.notes, *dict.fromkeys(refusals.values())])}"
        )
    if not asked and group is None and "abundance-shape" in wanted and "abundance-shape" not in refusals:
        evidence.notes.append(
            "To score the width of the distribution too, give --group or --sigma-r (group= in Python)."
        )
    skipped = [
        Flag("not_scored", f"{PATTERNS[name]} was not scored. {why}") for name, why in refusals.items()
    ]
    return build_scorecard(
        lines,
        label=str(label),
        level=options["level"],
        seed=options["seed"],
        notes=evidence.notes,
        flags=[*evidence.flags, *skipped],
    )


def _checked_clumping(clumping: float) -> float:
    if check_number("clumping", clumping, at_least=0, at_most=5):
        check_number("clumping, unless it is 0,", clumping, at_least=LEAST_CLUMPING)
    return float(clumping)


def _score(pattern: str, evidence: Evidence, options: dict[str, Any]) -> Line:
    given, seed, level = options["group"], options["seed"], options["level"]
    group = given or as_group(GROUP_NAMES[0])

    def column(*roles: str) -> pd.Series:
        return evidence.column(*roles, purpose=pattern)

    if pattern.startswith("abundance-"):
        if pattern == "abundance-width" and given is None:
            raise InputError(
                "The width is forecast from the spread of growth rates. Give --group or --sigma-r (group= in Python)."
            )
        widths = given if pattern == "abundance-width" else None
        scored = score_distribution(
            evidence.communities,
            widths,
            seed=seed,
            level=level,
            batch=options["batch"],
            clumping=options["clumping"],
        )
        evidence.notes += evidence.communities.notes
        return scored
    if pattern.endswith("taylor"):
        over = options["over"] if pattern == "taylor" else "time"
        fit = fit_table(evidence.table, over, options["taylor"], options["batch"])
        return score_taylor(
            fit,
            group,
            min_present=options["taylor"].min_present,
            noise=options["noise"],
            seed=seed,
            clumped=options["clumping"] > 0,
        )
    if pattern == "growth-abundance":
        return score_growth(
            column("growth_rate"),
            column("abundance", "biomass"),
            group,
            mass=None if evidence.find("mass") is None else column("mass"),
            plots=evidence.plot_codes(),
            clusters=evidence.clusters(options["clusters"]),
            reliability=options["reliability"],
            level=level,
        )
    if pattern == "size-spectrum":
        sizes, amount = column("mass"), column("abundance", "biomass")
        role = "abundance" if amount.name == evidence.find("abundance") else "biomass"
        spectrum = fit_size_spectrum(sizes, class_width=options["class_width"], level=level, **{role: amount})
        assert spectrum.line is not None
        scored = score_input(pattern, spectrum.line, counted(spectrum.n, "size class", "size classes"), group)
        return dataclasses.replace(scored, flags=spectrum.flags)
    x, y = ("biomass", "production") if pattern == "production" else ("mass", "abundance")
    clusters = evidence.clusters(options["clusters"], by_species=pattern == "size-density")
    line = fit_power_law(column(x), column(y), clusters=clusters, level=level)
    return score_input(pattern, line, counted(line.n, "point"), group)
