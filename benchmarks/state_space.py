"""The state-space fit against TMB: speed and agreement. Needs R with TMB, and the public data.

TMB does what its own examples do: one start, nlminb, and standard errors from sdreport; and then, timed apart, a
profile interval for each parameter. ecofit reads the table, searches the whole range of θ from several starts, and
traces every profile interval. Both sides use a diffuse start and are timed in CPU seconds. ecofit's first call
counts. TMB's compilation does not, and is kept in a temporary folder.
"""

import getpass
import hashlib
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from timing import print_ratio

import ecofit
from ecofit import fit_growth

SOURCES = Path(__file__).parent / "state_space_tmb"
SIMULATED = "20 simulated series of 30 counts"


def fit_with_tmb(counts: pd.DataFrame) -> pd.DataFrame:
    template = SOURCES / "theta_logistic.cpp"
    digest = hashlib.sha256(template.read_bytes()).hexdigest()[:12]
    build = Path(tempfile.gettempdir()) / f"ecofit-tmb-{getpass.getuser()}-{digest}"
    build.mkdir(mode=0o700, exist_ok=True)
    shutil.copy(template, build)
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(Path(folder) / "counts.csv", index=False)
        command = ["Rscript", str(SOURCES.resolve() / "fit.R"), folder]
        subprocess.run(command, cwd=build, check=True, stdout=subprocess.DEVNULL)
        return pd.read_csv(Path(folder) / "tmb.csv", dtype={"series": str}).set_index("series")


def fit_with_ecofit(rows: pd.DataFrame) -> dict[str, float]:
    model = "gompertz" if rows["gompertz"].iloc[0] else "theta-logistic"
    began = time.process_time()
    fit = fit_growth(rows["abundance"], rows["time"], model=model, observation_error=True, start="diffuse")
    return {
        "seconds": time.process_time() - began,
        "loglik": fit.loglik,
        "theta": fit.params["estimate"]["theta"],
    }


def main() -> None:
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R and TMB (on Debian, r-cran-tmb).")
    simulated = ecofit.simulate_censuses(20, theta=[1, -0.25] * 10, sigma=0.2, tau=0.2, seed=1)
    cases = {
        "thetalog": ecofit.load_dataset("thetalog").assign(gompertz=0),
        "redstart, Gompertz": ecofit.load_dataset("redstart").assign(gompertz=1),
        SIMULATED: simulated.assign(gompertz=0, series=simulated["series"].astype(str)),
    }
    counts = pd.concat(cases.values(), ignore_index=True)
    theirs = fit_with_tmb(counts)
    ours = pd.DataFrame(
        {label: fit_with_ecofit(rows) for label, rows in counts.groupby("series", sort=False)}
    ).T
    for case, rows in cases.items():
        labels = rows["series"].unique()
        for what, column in (("", "seconds"), (", TMB with profile intervals", "profiled")):
            print_ratio(case + what, ours["seconds"][labels].sum(), theirs[column][labels].sum(), target=0.5)
    again = fit_with_ecofit(cases["thetalog"])["seconds"]
    print(
        f"The first fit took {ours['seconds']['thetalog'] / again:.2f} times as long as the same fit again."
    )
    for name in ("theta", "loglik"):
        print(f"thetalog {name}: ecofit {ours[name]['thetalog']:.5f}, TMB {theirs[name]['thetalog']:.5f}")

    labels = cases[SIMULATED]["series"].unique()
    gain = (ours["loglik"] - theirs["loglik"])[labels][theirs["converged"][labels]]
    print(
        f"TMB converged on {gain.size} of {SIMULATED}. ecofit's log-likelihood is the same to 0.01 in "
        f"{(gain.abs() <= 0.01).sum()} of those, higher in {(gain > 0.01).sum()} and lower in {(gain < -0.01).sum()}."
    )


if __name__ == "__main__":
    main()
