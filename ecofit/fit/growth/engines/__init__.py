"""How parameters are inferred: by maximum likelihood, as a posterior, or over many series."""
