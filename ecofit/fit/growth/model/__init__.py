"""How a population grows: laws, by name or formula, with covariates and removals."""
