"""The Global Population Dynamics Database."""

from ecofit.load.public.gpdd.subsets import gpdd_audit, load_gpdd

__all__ = ["gpdd_audit", "load_gpdd"]
