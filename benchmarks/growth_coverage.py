"""How often the 95% interval for θ holds the truth, from the profile and from the bootstrap."""

import itertools

import pandas as pd

import ecofit

SERIES, BOOTSTRAPPED = 4000, 500

rows = []
for seed, (n, theta, start) in enumerate(itertools.product((10, 20, 50), (1, -0.25), ("K", "K/10"))):
    initial = None if start == "K" else 100
    data = ecofit.simulate_censuses(SERIES, length=n + 1, theta=theta, initial=initial, seed=seed)
    table = ecofit.fit_growth_many(data).table
    row = {"transitions": n, "theta": theta, "start": start}
    row["profile"] = ((table["theta_lower"] <= theta) & (theta <= table["theta_upper"])).mean()
    row["open"] = table["flags"].str.contains("open_interval").mean()
    limits = [
        ecofit.fit_growth(counts.to_numpy(), bootstrap=400, seed=series).params.loc["theta"]
        for series, counts in itertools.islice(data.groupby("series")["abundance"], BOOTSTRAPPED)
    ]
    row["bootstrap"] = sum(limit["lower"] <= theta <= limit["upper"] for limit in limits) / BOOTSTRAPPED
    rows.append(row)
print(pd.DataFrame(rows).round(3).to_string(index=False))

print("\nLogistic series with as much counting error as process noise:")
for n in (10, 20, 50):
    table = ecofit.fit_growth_many(ecofit.simulate_censuses(SERIES, length=n + 1, tau=0.2, seed=n)).table
    print(f"{n} transitions: {((table['theta_lower'] <= 1) & (table['theta_upper'] >= 1)).mean():.3f}")
