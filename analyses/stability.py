"""Does diversity stabilise a model community? Hatton et al.'s (2024) central experiment, beside theory."""

from ecofit import theory

MU, SIGMA = 0.01, 0.005
logistic, sublinear = theory.Growth.logistic(K=20), theory.Growth.sublinear(k=0.75)

for growth in (logistic, sublinear):
    table = theory.sweep_stability(growth, S=[10, 20, 30, 50], mu=MU, sigma=SIGMA, draws=50, seed=1)
    print(f"\n{growth.model.capitalize()} growth: the share of communities with each outcome")
    columns = [
        "S",
        "stable",
        "stable_lower",
        "stable_upper",
        "unstable",
        "infeasible",
        "runaway",
        "not_converged",
    ]
    print(table[columns].round(2).to_string(index=False))

print(f"\nThe greatest σ at which theory expects coexistence (here σ = {SIGMA})")
for S in (10, 20, 30, 50):
    first_loss = theory.extinction_line(logistic, S=S, mu=MU)
    print(f"S = {S}: logistic {first_loss:.4f}, sublinear {theory.stability_line(sublinear, S=S, mu=MU):.4f}")

found = theory.find_equilibrium(theory.random_community(sublinear, S=300, mu=MU, sigma=SIGMA, seed=1))
print(f"\n{found}")
print(f"Random-matrix theory puts λ_max at {theory.predict_spectrum(found).edge:.3f}.")
print(theory.cavity_solution(sublinear, S=300, mu=MU, sigma=SIGMA))
