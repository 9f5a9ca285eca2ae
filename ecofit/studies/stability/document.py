"""The report on diversity and stability."""

from __future__ import annotations

from ecofit.core.text import fixed, listed
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.views._community import AHMADIAN_2015, BUNIN_2017, MAY_1972, MAZZARISI_2022
from ecofit.studies.experiments import INTERVALS_NOTE
from ecofit.studies.stability.abundances import Abundances
from ecofit.studies.stability.diversity import MU, SIGMA, Diversity
from ecofit.studies.stability.exponents import Exponents
from ecofit.studies.stability.phases import PAPER_SLOPE, SPECIES, Phases
from ecofit.studies.stability.setting import MAX_STEPS, MODELS, NOTES, START_RANGE
from ecofit.studies.stability.spectra import Spectra
from ecofit.studies.stability.symmetric import Symmetric
from ecofit.studies.stability.trajectories import Trajectories
from ecofit.studies.wording import HATTON, TWO_KINDS
from ecofit.theory import may_bound


def stability_document(
    trajectories: Trajectories,
    diversity: Diversity,
    spectra: Spectra,
    phases: Phases,
    abundances: Abundances,
    symmetric: Symmetric,
    exponents: Exponents,
) -> Document:
    report = Document(
        "Does diversity stabilise a community?", f"The model experiments of {HATTON}, run again"
    )
    report.finding(*_finding(diversity))
    report.details(TWO_KINDS, *_details(diversity))
    for experiment in (trajectories, diversity, spectra, phases, abundances, symmetric, exponents):
        experiment.add_to(report)
    report.heading("Where we differ from the authors, and why", folded=True)
    report.bullets(_differences(diversity, phases))
    report.heading("Methods")
    report.paragraph(
        "Each species follows dB_i/dt = B_i·[p(B_i) − Σ_j A_ij·B_j]. Logistic growth is p = (1 − z)·(1 − "
        "B/K), and sublinear growth is p = B^(−1/4) − z. Unless a section says otherwise, z = 0, K = 20, "
        "there is no floor, and the A_ij are independent and normal with mean μ and SD σ, negative ones "
        f"included. Equilibria come from Newton's method or from at most {MAX_STEPS:,} steps of integration. "
        f"The paper's random start is uniform from {START_RANGE[0]:g} to {START_RANGE[1]:g}."
    )
    report.paragraph(
        f"{INTERVALS_NOTE} A half-way point is interpolated, and its range is where the two limits pass one "
        "half."
    )
    report.references([HATTON_2024, AHMADIAN_2015, BUNIN_2017, MAY_1972, MAZZARISI_2022])
    report.lead_with("diversity")
    return report


def _finding(diversity: Diversity) -> list[str]:
    holds = (diversity.trend("sublinear"), diversity.trend("logistic")) == ("rises", "falls")
    opening = (
        f"In the model, yes if growth is sublinear and no if it is logistic, as {HATTON} say."
        if holds
        else f"These runs do not confirm the contrast that {HATTON} draw between sublinear and logistic growth."
    )
    return [
        opening,
        f"The chance that all species coexist stably {diversity.trend('sublinear')} with their number under "
        f"sublinear growth, passing one half at {diversity.halfway('sublinear').text(0)} species. Under logistic "
        f"growth it {diversity.trend('logistic')}, passing one half at {diversity.halfway('logistic').text(0)}.",
        "Here a sublinear species cannot die out, however rare it becomes; the study of extinction thresholds "
        "tests the claim when it can.",
    ]


def _details(diversity: Diversity) -> list[str]:
    return [
        f"The figures above are for interactions with mean μ = {MU} and SD σ = {SIGMA}. Neither this study nor that of "
        "thresholds says which kind of growth real populations have.",
        f"The authors' archived table puts the logistic half-way point at {diversity.archived_halfway:.0f} "
        f"species. We get {diversity.halfway('early_stop').text()} if we stop each run early and so count "
        "species that are still dying as alive.",
    ]


def _differences(diversity: Diversity, phases: Phases) -> list[str]:
    bound = may_bound(MODELS["logistic"], S=SPECIES, mu=0) * SPECIES**0.5
    slopes = listed(f"{fixed(slope, 4)} at {cutoff:,}" for cutoff, slope in phases.slopes.items())
    return [
        "Logistic feasibility. Our exact shares differ from the archived ones by up to "
        f"{fixed(diversity.gap_to_archive('logistic', 'logistic'))}. Stopping once every |dB/dt| is under "
        "10⁻³, and counting any B above 10⁻⁸ as alive, makes that "
        f"{fixed(diversity.gap_to_archive('early_stop', 'logistic'))}. The sublinear shares differ by at "
        f"most {fixed(diversity.gap_to_archive('sublinear', 'sublinear'))}.",
        f"The logistic region. The paper bounds it by May's line, at σ√S = {fixed(bound)}. Half of our "
        f"logistic communities have already lost a species by {fixed(phases.logistic_halfway, 3)}, because "
        "May's line tests the stability of an equilibrium without asking that its abundances be positive. "
        "We also draw the line as σ√S + μ = 1/K, which tilts it a little.",
        f"The sublinear line. The archived slope is {PAPER_SLOPE:.3f}. The cavity averages diverge unless "
        f"very large abundances are cut off, and the slope depends on the cutoff: {slopes} times the mean.",
        "Formulas. The paper writes May's bound with σS, where we use σ√S. Its stability condition for "
        "equal interactions has k − 1 where 1 − k is needed, and its random-matrix condition omits that "
        f"every D_i must exceed μ. The Gaussian approximation of {NOTES} holds only for a birth rate of 1; "
        "ours holds for any.",
        "Sources. The paper gives no starting state or stopping rule, so those follow the authors' code. We "
        "did not have its supplement or figure images. The replica equations are the noiseless limit of "
        "those in the authors' working notes, with the random field cut at 5 SDs.",
    ]
