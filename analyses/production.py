"""The exponent of production against biomass in public field data, and what changes it."""

import ecofit

for name in ("michaletz-forests", "forc-forests", "patrick-streams", "hengill-streams"):
    rows = ecofit.load_dataset(name)
    fit = ecofit.fit_power_law(rows["biomass"], rows["production"], clusters=rows["cluster"])
    groups = ecofit.fit_power_law_many(rows, x="biomass", y="production", by="group", robust=True)
    estimate, lower, upper = fit.params.loc["exponent"]
    print(f"\n{rows.attrs['title']}\n{rows.attrs['caveat']}")
    print(
        f"One line: k = {estimate:.2f} ({lower:.2f} to {upper:.2f}). Within groups: {groups.common.estimate:.2f}."
    )
    print(groups.table[["series", "n", "exponent", "exponent_lower", "exponent_upper"]].round(2))

# Old stands hold much wood that no longer grows, so age flattens the line unless it is allowed for.
forests = ecofit.load_dataset("forc-forests")
options = {"log_covariates": forests[["age"]], "clusters": forests["cluster"]}
print("\nForC forests of the same age")
print(ecofit.compare_power_law(forests["biomass"], forests["production"], **options))
