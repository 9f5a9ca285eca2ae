"""How often the 95% interval for θ holds the truth, from the profile and from the bootstrap."""

import itertools

import pandas as pd

import ecofit

SERIES = 4000

rows = []
for seed, (n, theta, start) in enumerate(itertools.product((10, 20, 50), (1, -0.25), ("K", "K/10"))):
    initial = None if start == "K" else 100
    data = ecofit.simulate_censuses(SERIES, length=n + 1, theta=theta, initial=initial, seed=seed)
    table = ecofit.fit_growth_many(data).table
    row = {"transitions": n, "theta": theta, "start": start}
    covered = (table["theta_lower"] <= theta) & (theta <= table["theta_upper"])
    # The bootstrap narrows no interval, so only the series that were missed can change.
    missed = data[data["series"].isin(table.loc[~covered, "series"])]
    limits = [
        ecofit.fit_growth(counts.to_numpy(), bootstrap=1000, seed=series).params.loc["theta"]
        for series, counts in missed.groupby("series")["abundance"]
    ]
    row["profile"] = covered.mean()
    row["bootstrap"] = (
        covered.sum() + sum(ends["lower"] <= theta <= ends["upper"] for ends in limits)
    ) / SERIES
    row["open"] = table["flags"].str.contains("open_interval").mean()
    rows.append(row)
print(pd.DataFrame(rows).round(3).to_string(index=False))

print("\nLogistic series with as much counting error as process noise:")
for n in (10, 20, 50, 100):
    table = ecofit.fit_growth_many(ecofit.simulate_censuses(SERIES, length=n + 1, tau=0.2, seed=n)).table
    print(f"{n} transitions: {((table['theta_lower'] <= 1) & (table['theta_upper'] >= 1)).mean():.3f}")
