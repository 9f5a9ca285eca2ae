"""Any growth model by Bayesian inference in PyMC, with quadrature as a fast path for the nested laws."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
