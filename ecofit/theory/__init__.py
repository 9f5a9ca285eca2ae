"""Communities of competing species: their dynamics, their stability, and the theory of both."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
