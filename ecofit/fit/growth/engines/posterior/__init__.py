"""The θ-logistic by Bayesian inference: by quadrature, or in PyMC with or without counting error."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
